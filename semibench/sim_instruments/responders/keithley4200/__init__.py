"""The Keithley 4200-SCS and 4200A-SCS parameter analyzers, running KXCI."""

from semibench.sim_instruments.responders.keithley4200.responder import Keithley4200

__all__ = ["Keithley4200"]
