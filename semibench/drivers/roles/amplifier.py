"""Whatever takes a terminal's current to ground, and shows it to an oscilloscope as a voltage."""

import math

from semibench.drivers.instrument import Port


class Amplifier(Port):
    """A current amplifier, or a plain series resistor."""

    role = "a current amplifier or a series resistor"
    gain: float
    """In V/A, without its sign."""
    sign = 1
    """Of the output, for a current that flows out of the device."""
    bandwidth = math.inf
    """In Hz, at -3 dB."""
    clip = math.inf
    """The largest magnitude of the output, in V."""
    input_resistance = 0.0
    """Zero for a virtual ground."""

    def check(self, gain: float | None, bandwidth: float | None) -> None:
        """Raise `InputError` if it cannot be set so. None means as in the bench file. No I/O."""

    def request_for(self, gain: float | None) -> str | None:
        """What somebody must do by hand before `engage`, if anything."""
        return None

    def engage(self, gain: float | None, bandwidth: float | None) -> None:
        """Take this setting, and let the signal through."""

    def assume(self, gain: float) -> None:
        """Take it that a knob which is turned by hand stands here."""

    def overloaded(self) -> bool:
        """Whether it has reported an overload since it was last asked."""
        return False
