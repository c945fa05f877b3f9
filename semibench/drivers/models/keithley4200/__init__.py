"""The Keithley 4200-SCS and 4200A-SCS parameter analyzers, through KXCI."""

from semibench.drivers.models.keithley4200.instrument import Keithley4200

__all__ = ["Keithley4200"]
