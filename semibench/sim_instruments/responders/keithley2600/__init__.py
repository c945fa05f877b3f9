"""The Keithley 2600 series of SourceMeters."""

from semibench.sim_instruments.responders.keithley2600.responder import Keithley2600

__all__ = ["Keithley2600"]
