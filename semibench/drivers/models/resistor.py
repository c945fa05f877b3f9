"""A resistor from a terminal to ground, across which an oscilloscope reads the current."""

from typing import Annotated

from pydantic import Field

from semibench.config.fields import Model, Ohms
from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.roles.amplifier import Amplifier
from semibench.errors import InputError


class ResistorOptions(Model):
    resistance: Annotated[Ohms, Field(gt=0)]
    """As measured, with the oscilloscope's 1 Mohm in parallel."""


class _Shunt(Amplifier):
    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        self.gain = self.input_resistance = instrument.options.resistance

    def check(self, gain: float | None, bandwidth: float | None) -> None:
        if gain or bandwidth:
            raise InputError(
                f"{self.name} is a resistor, which has no gain or bandwidth to set. Remove them "
                "from the step."
            )


class SeriesResistor(Instrument):
    Options = ResistorOptions
    has_bus = False

    def make_ports(self) -> dict[str, Port]:
        return {"": _Shunt(self)}

    def identify(self) -> str:
        return f"a resistor of {self.options.resistance:g} ohm"

    def make_safe(self) -> None:
        """It sources nothing."""
