"""The temperature-controller role."""

from abc import ABC, abstractmethod
from collections import deque
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Model, PositiveSeconds, Seconds, quantity
from semibench.drivers.instrument import Port
from semibench.errors import InstrumentError
from semibench.units import format_duration

_POLL_INTERVAL = 2.0


class SettlingOptions(Model):
    tolerance: Annotated[float, Field(gt=0), quantity("delta_degC")] = 0.2
    """How near the set point, in K, counts as there."""
    stable_for: Seconds = 60.0
    """How long it must stay that near."""
    timeout: PositiveSeconds = 3600.0
    """How long it may take to get there, beyond any ramp, before the run stops."""


class Thermostat(Port, ABC):
    """Its instrument's options derive from `SettlingOptions`."""

    role = "a temperature controller"

    @abstractmethod
    def check(self, kelvin: float) -> None:
        """Raise `LimitError` for a set point that the controller cannot take. No I/O."""

    @abstractmethod
    def regulate(self, kelvin: float) -> None:
        """Set the set point and switch the heater on. Harmless to repeat."""

    @abstractmethod
    def temperature(self) -> float:
        """In K. Raises `InstrumentError` on a sensor or heater fault."""

    def ramp_time(self, start: float, stop: float) -> float:
        """How long the set point takes from one temperature to another. No I/O."""
        return 0.0

    def settle(self, kelvin: float) -> float:
        """Go to a temperature, wait until it is stable, and return what the sensor then reads."""
        clock, options = self.instrument.clock, self.instrument.options
        self.instrument.repeatable(self.regulate, kelvin)
        began = outside_at = clock.now()
        recent = deque([self.instrument.repeatable(self.temperature)], maxlen=5)
        allowed = options.timeout + self.ramp_time(recent[0], kelvin)
        while True:
            if abs(recent[-1] - kelvin) > options.tolerance:
                outside_at = clock.now()
            elif clock.now() - outside_at >= options.stable_for:
                return sum(recent) / len(recent)
            if outside_at - began > allowed:
                raise InstrumentError(
                    f"{self.instrument.label} did not settle at {kelvin:g} K within "
                    f"{format_duration(allowed)}; it reads {recent[-1]:.2f} K. Check the "
                    "heater range and the cooling, or give it a longer timeout."
                )
            clock.sleep(_POLL_INTERVAL)
            recent.append(self.instrument.repeatable(self.temperature))
