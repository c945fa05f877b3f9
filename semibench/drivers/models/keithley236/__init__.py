"""The Keithley 236, 237 and 238 source-measure units."""

from semibench.drivers.models.keithley236.instrument import Keithley236

__all__ = ["Keithley236"]
