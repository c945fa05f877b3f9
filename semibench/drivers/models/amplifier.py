"""A current amplifier that is set by hand, and described in the bench file."""

from typing import Annotated, Literal

from pydantic import Field

from semibench.config.fields import Hertz, Model, PositiveVolts, quantity
from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.roles.amplifier import Amplifier


class AmplifierOptions(Model):
    gain: Annotated[float, Field(gt=0), quantity("V/A")]
    """As set on its panel."""
    sign: Literal[1, -1] = 1
    """Of its output when current flows from the device into it; -1 if it inverts."""
    bandwidth: Hertz | None = None
    """At -3 dB, with this gain and any filter."""
    clip: PositiveVolts = 10.0
    """The largest output that is still true."""


class _Input(Amplifier):
    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        self.sign, self.clip = instrument.options.sign, instrument.options.clip
        self.engage(None, None)

    def request_for(self, gain: float | None) -> str | None:
        wanted = gain or self.instrument.options.gain
        return None if wanted == self.gain else f"Set the gain of {self.name} to {wanted:g} V/A."

    def assume(self, gain: float) -> None:
        self.gain = gain

    def engage(self, gain: float | None, bandwidth: float | None) -> None:
        options = self.instrument.options
        self.gain = gain or options.gain
        self.bandwidth = bandwidth or options.bandwidth or Amplifier.bandwidth


class ManualAmplifier(Instrument):
    Options = AmplifierOptions
    has_bus = False

    def make_ports(self) -> dict[str, Port]:
        return {"": _Input(self)}

    def identify(self) -> str:
        return "a current amplifier set by hand"

    def make_safe(self) -> None:
        """It sources nothing."""
