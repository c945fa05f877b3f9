"""A model fitted to measured curves, as a subcircuit for ngspice."""

from semibench.analysis.spice.library import subcircuit

__all__ = ["subcircuit"]
