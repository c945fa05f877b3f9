"""The Keithley 2400, 2401, 2410 and 2420 SourceMeters."""

from semibench.drivers.models.keithley2400.instrument import Keithley2400

__all__ = ["Keithley2400"]
