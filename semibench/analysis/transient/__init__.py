"""Capacitance, charge, delay and mobility from a transistor's answer to a gate pulse."""

from semibench.analysis.transient.charging import quasi_static
from semibench.analysis.transient.overdrives import delay_series
from semibench.analysis.transient.turn_on import delay

__all__ = ["delay", "delay_series", "quasi_static"]
