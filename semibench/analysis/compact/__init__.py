"""Compact models of a transistor, each fitted to all of its static curves at once."""

from semibench.analysis.compact.mosfet import mosfet_fit
from semibench.analysis.compact.points import Curve
from semibench.analysis.compact.tft import rpi_fit

__all__ = ["Curve", "mosfet_fit", "rpi_fit"]
