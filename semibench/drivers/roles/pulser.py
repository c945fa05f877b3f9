"""A generator of pulses and sines. Every voltage is the one at the device's terminal."""

import math
from abc import abstractmethod
from dataclasses import astuple, dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from semibench.config.fields import Model, Ohms
from semibench.drivers.instrument import Instrument
from semibench.drivers.roles.source import Source
from semibench.errors import InputError, InstrumentError, LimitError
from semibench.units import format_quantity

SOURCE_RESISTANCE = 50.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Trapezoid:
    """Pulses from ``base`` to ``top``, which may be the lower of the two."""

    base: float
    top: float
    rise: float
    """The whole of the edge from base to top, 0 to 100 %."""
    fall: float
    width: float
    """At half height."""
    period: float

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, astuple(self))) or min(astuple(self)[2:]) <= 0:
            raise InputError("a pulse needs finite levels, and times above zero.")
        if self.base == self.top:
            raise InputError(f"both levels of the pulse are {self.base:g} V. Make them differ.")
        edges = (self.rise + self.fall) / 2 * (1 - _ROUNDING)
        if not edges <= self.width <= self.period - edges:
            raise InputError(
                f"a pulse {format_quantity(self.width, 's')} wide at half height does not fit "
                f"edges of {format_quantity(self.rise, 's')} and {format_quantity(self.fall, 's')} "
                f"in a period of {format_quantity(self.period, 's')}. Shorten the edges, or change "
                "the width or the period."
            )

    @classmethod
    def train(
        cls, base: float, top: float, frequency: float, duty: float, edge: float
    ) -> "Trapezoid":
        """``duty`` is the share of the time spent at the top, from 0 to 1."""
        return cls(base, top, edge, edge, duty / frequency, 1 / frequency)

    @property
    def rest(self) -> float:
        return self.base

    @property
    def span(self) -> tuple[float, float]:
        return min(self.base, self.top), max(self.base, self.top)

    @property
    def upright(self) -> "Trapezoid":
        """A train of pulses downward is a train of the gaps between them, upward."""
        if self.top > self.base:
            return self
        gap = self.period - self.width
        return Trapezoid(self.top, self.base, self.fall, self.rise, gap, self.period)

    def at(self, t: ArrayLike) -> NDArray[np.float64]:
        """Time counts from the middle of the edge from base to top."""
        middle = self.rise / 2 + self.width
        corners = [0, self.rise, middle - self.fall / 2, middle + self.fall / 2]
        phase = np.mod(np.add(t, self.rise / 2), self.period)
        return np.asarray(np.interp(phase, corners, [self.base, self.top, self.top, self.base]))


@dataclass(frozen=True)
class Sine:
    offset: float
    amplitude: float
    """The peak, from the offset."""
    frequency: float

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, astuple(self))) or min(self.amplitude, self.frequency) <= 0:
            raise InputError("a sine needs an amplitude and a frequency above zero.")

    @property
    def period(self) -> float:
        return 1 / self.frequency

    @property
    def rest(self) -> float:
        return self.offset

    @property
    def span(self) -> tuple[float, float]:
        return self.offset - self.amplitude, self.offset + self.amplitude

    def at(self, t: ArrayLike) -> NDArray[np.float64]:
        """Time counts from a rising crossing of the offset."""
        phase = 2 * np.pi * self.frequency * np.asarray(t)
        return np.asarray(self.offset + self.amplitude * np.sin(phase))


Signal = Trapezoid | Sine


class PulserOptions(Model):
    load: Annotated[Ohms, Field(gt=0)] | None = None
    """A terminator across the cable, usually 50 ohm. Without it, the cable ends at the device."""
    blocking_diode: bool = False
    """A fast diode lies between the cable and the device, which is left open between pulses."""


class Pulser(Source):
    """A device that draws current sees less than is asked for, by the drop in `resistance`."""

    role = "a pulse generator"

    def __init__(self, instrument: Instrument, channel: str = "") -> None:
        super().__init__(instrument, channel)
        self.signal: Signal | None = None
        """What is playing."""
        load = instrument.options.load
        self.division = load / (load + SOURCE_RESISTANCE) if load else 1.0
        """The voltage at the device over that of the open output."""
        self.resistance = SOURCE_RESISTANCE * self.division

    @abstractmethod
    def check(self, signal: Signal) -> None:
        """Raise `LimitError` if the instrument cannot make this signal. No I/O."""

    @abstractmethod
    def fastest_edge(self, base: float, top: float) -> float:
        """From 0 to 100 %, between these levels."""

    @abstractmethod
    def confirm(self) -> None:
        """Raise `InstrumentError` if the output has gone off by itself."""

    @abstractmethod
    def _play(self, signal: Signal) -> None:
        """From any state, never leaving the signal's span. Must be harmless to repeat."""

    @abstractmethod
    def _rest(self, level: float) -> None:
        """Stop the signal, never leaving its span. Must be harmless to repeat."""

    def play(self, signal: Signal) -> None:
        """Until `halt`. First bring the terminal to ``signal.rest`` with the bench's ``apply``."""
        self._require_on()
        self.check(signal)
        self.halt()
        if not math.isclose(self.level, signal.rest, abs_tol=_ROUNDING):
            raise InstrumentError(
                f"{self.name} is at {self.level:g} V, and the signal starts from "
                f"{signal.rest:g} V. Ramp it there with the bench's apply first."
            )
        self.claim(*signal.span)
        self.signal = signal
        self.instrument.repeatable(self._play, signal)

    def halt(self) -> None:
        if self.signal is not None:
            self.instrument.repeatable(self._rest, self.level)
            self.signal, self.span = None, self.span_at(self.level)

    def set_level(self, level: float) -> None:
        self.halt()
        super().set_level(level)

    def note_off(self) -> None:
        super().note_off()
        self.signal = None

    def require(self, what: str, value: float, low: float, high: float, unit: str) -> None:
        """For drivers' checks."""
        if not low - abs(low) * _ROUNDING <= value <= high + abs(high) * _ROUNDING:
            asked, least, most = (format_quantity(x, unit) for x in (value, low, high))
            raise LimitError(
                f"{self.instrument.label} cannot make {what} of {asked}: here it reaches from "
                f"{least} to {most}. Ask for a value in that range."
            )
