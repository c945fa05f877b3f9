"""The Keithley 2400, 2401, 2410 and 2420 SourceMeters."""

from semibench.sim_instruments.responders.keithley2400.responder import Keithley2400

__all__ = ["Keithley2400"]
