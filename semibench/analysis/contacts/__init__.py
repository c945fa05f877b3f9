"""The contacts of a transistor, from devices that differ only in length."""

from semibench.analysis.contacts.transmission_line import tlm

__all__ = ["tlm"]
