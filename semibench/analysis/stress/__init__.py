"""Drift under bias stress: its laws, its recovery, and what accelerates it."""

from semibench.analysis.stress.joint import acceleration
from semibench.analysis.stress.laws import logarithmic, power_law, stretched_exponential
from semibench.analysis.stress.recovery import relaxation

__all__ = ["acceleration", "logarithmic", "power_law", "relaxation", "stretched_exponential"]
