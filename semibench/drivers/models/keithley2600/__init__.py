"""The Keithley 2600, 2600A and 2600B series of SourceMeters."""

from semibench.drivers.models.keithley2600.instrument import Keithley2600

__all__ = ["Keithley2600"]
