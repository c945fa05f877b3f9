"""A resistor, for checking a bench or a driver against Ohm's law."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Model, Ohms
from semibench.physics.constants import Array
from semibench.sim_instruments.device import SimulatedDevice


class ResistorParameters(Model):
    resistance: Annotated[Ohms, Field(gt=0)] = 1e4
    """Between anode and cathode."""


class Resistor(SimulatedDevice):
    terminals = ("anode", "cathode")
    Parameters = ResistorParameters

    def currents(self, volts: Mapping[str, float]) -> dict[str, float]:
        current = (volts["anode"] - volts["cathode"]) / self.parameters.resistance
        return {"anode": current, "cathode": -current}

    def admittance(self, terminal: str, volts: Mapping[str, float], frequency: float) -> complex:
        return complex(1 / self.parameters.resistance)

    def transient(self, times: Array, volts: Mapping[str, Array]) -> dict[str, Array]:
        current = (volts["anode"] - volts["cathode"]) / self.parameters.resistance
        return {"anode": current, "cathode": -current}
