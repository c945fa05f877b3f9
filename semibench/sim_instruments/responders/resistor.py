"""A resistor from a terminal to ground."""

from typing import Annotated

from pydantic import Field

from semibench.config.fields import Model, Ohms
from semibench.physics.constants import Array
from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.signal_path import CurrentSensor


class ResistorOptions(Model):
    resistance: Annotated[Ohms, Field(gt=0)]
    """Its true value."""


class SeriesResistor(Responder, CurrentSensor):
    Options = ResistorOptions

    def power_on(self) -> None:
        self.drive(Drive("voltage", 0.0, resistance=self.setting))

    @property
    def setting(self) -> float:
        return float(self.options.resistance)

    def output(self, times: Array, amps: Array) -> Array:
        return self.setting * amps
