"""A stage with a heat capacity, a leak to its coolant, and a heater."""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from semibench.config.fields import Kelvin, Model, PositiveSeconds, quantity

_LOOP_TIME = 20.0
"""A well-tuned loop closes its error with this time constant, where the heater lets it."""


class StageOptions(Model):
    coolant: Kelvin | None = None
    """Where the stage ends up with its heater off. Without it, the simulation's temperature."""
    thermal_resistance: Annotated[float, Field(gt=0), quantity("K/W")] = 100.0
    """From the stage to the coolant."""
    time_constant: PositiveSeconds = 300.0
    """Of cooling."""
    fault: Literal["sensor", "open heater", "shorted heater"] | None = None
    """What is broken."""


class Heating(NamedTuple):
    watts: float
    """What the heaters give whatever the temperature."""
    reserve: float = 0.0
    """What a closed loop may add to that."""
    target: float = 0.0


class Stage:
    def __init__(self, options: StageOptions, ambient: float) -> None:
        self._coolant = options.coolant or ambient
        self._resistance = options.thermal_resistance
        self._time_constant = options.time_constant

    def power(self, kelvin: float, heating: Heating) -> float:
        """What the loop adds."""
        aim = kelvin + (heating.target - kelvin) * max(self._time_constant / _LOOP_TIME, 1.0)
        wanted = (aim - self._coolant) / self._resistance - heating.watts
        return min(max(wanted, 0.0), heating.reserve)

    def after(self, seconds: float, kelvin: float, heating: Heating) -> float:
        """For a few seconds, in which the power is taken as steady."""
        end = self._coolant + self._resistance * (heating.watts + self.power(kelvin, heating))
        return end + (kelvin - end) * math.exp(-seconds / self._time_constant)
