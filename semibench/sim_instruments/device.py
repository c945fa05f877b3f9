"""What every modelled device is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from semibench.config.fields import Model
from semibench.errors import InputError
from semibench.physics.constants import ROOM_TEMPERATURE, Array
from semibench.properties import Value
from semibench.sim_instruments.waveform import Waveform


@dataclass
class Environment:
    temperature: float = ROOM_TEMPERATURE
    irradiance: float = 0.0
    """In W/m²."""
    dose: float = 0.0
    """In Gy."""


class SimulatedDevice(ABC):
    terminals: ClassVar[tuple[str, ...]]
    Parameters: ClassVar[type[Model]] = Model
    """Its keys under [simulation]."""

    def __init__(
        self, properties: Mapping[str, Value], parameters: Any, environment: Environment
    ) -> None:
        self.properties = properties
        self.parameters = parameters
        self.environment = environment
        self.sign = -1.0 if properties.get("polarity") == "p" else 1.0

    @abstractmethod
    def currents(self, volts: Mapping[str, float]) -> Mapping[str, float]:
        """The steady current into each terminal. Finite up to ±1000 V, with no side effect."""

    def components(self, terminal: str, volts: Mapping[str, float]) -> Mapping[str, float]:
        """The parts that add up to a terminal's steady current, if the model tells them apart."""
        return {}

    def advance(
        self, seconds: float, volts: Mapping[str, float], waveforms: Mapping[str, Waveform]
    ) -> None:
        """Live through a stretch of time at these voltages, or under a terminal's waveform."""

    @property
    def remembers(self) -> bool:
        """Whether `advance` changes anything."""
        return type(self).advance is not SimulatedDevice.advance

    def admittance(self, terminal: str, volts: Mapping[str, float], frequency: float) -> complex:
        """Small-signal, from one terminal to the others."""
        raise InputError(
            f"the simulated {self._kind} has no small-signal model. Rehearse this step with "
            'another device.kind, such as "mos-capacitor" or "junction".'
        )

    def transient(self, times: Array, volts: Mapping[str, Array]) -> Mapping[str, Array]:
        """The current into each terminal over one period of voltages that repeat."""
        raise InputError(f"the simulated {self._kind} has no transient model.")

    def behind_diode(self, times: Array, source: Array, resistance: float) -> tuple[Array, Array]:
        """The anode's voltage and current over one period of a source that can only push."""
        raise InputError(f"the simulated {self._kind} has no model of its voltage decay.")

    def state(self) -> Any:
        """What it remembers of its past, as JSON values, for a run that is resumed."""

    def restore(self, state: Any) -> None:
        """Take up a `state` again."""

    def number(self, key: str, default: float) -> float:
        """A property from the bench file, such as ``width``."""
        return float(self.properties.get(key, default))

    @property
    def _kind(self) -> Value:
        return self.properties.get("kind", "device")
