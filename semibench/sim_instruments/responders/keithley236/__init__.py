"""The Keithley 236, 237 and 238 source-measure units."""

from semibench.sim_instruments.responders.keithley236.responder import Keithley236

__all__ = ["Keithley236"]
