"""The capacitance-meter role: a bias with a small sine on it, and the admittance that it finds."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from semibench.drivers.instrument import Instrument
from semibench.drivers.roles.source import Source
from semibench.errors import InstrumentError

Speed = Literal["fast", "medium", "slow"]
Standard = Literal["open", "short"]


@dataclass(frozen=True)
class MeterSetup:
    frequency: float = 1e6
    signal: float = 0.03
    """In volts rms."""
    speed: Speed = "medium"
    average: int = 1
    measure_range: float | None = None
    """The largest capacitance expected, or None to autorange."""
    corrections: tuple[Standard, ...] = ()
    """Those of the meter's stored corrections that it applies."""

    @property
    def peak(self) -> float:
        """How far the test signal takes the device beyond its bias."""
        return math.sqrt(2) * self.signal


class MeterReading(NamedTuple):
    """Capacitance and conductance are the parallel pair, and NaN if the range overflowed."""

    voltage: float
    frequency: float
    capacitance: float
    conductance: float
    status: int

    @property
    def admittance(self) -> complex:
        return complex(self.conductance, 2 * math.pi * self.frequency * self.capacitance)

    @property
    def impedance(self) -> complex:
        return 1 / self.admittance if self.admittance else complex(math.nan, math.nan)


MeterSink = Callable[[float, MeterReading], object]
"""Takes the time of a reading, and the reading."""


@dataclass(frozen=True)
class BiasSweep:
    levels: Sequence[float]
    out_and_back: bool = False
    """The level at which it turns may be read once or twice."""
    delay: float = 0.0


@dataclass(frozen=True)
class BiasStep:
    """A hold at ``start``, a jump to ``level``, and readings at ``times`` after the jump."""

    start: float
    hold: float
    level: float
    times: Sequence[float]


class CapacitanceMeter(Source):
    """Its high side is on the terminal; its low side counts as ground."""

    role = "a capacitance meter"
    output_resistance = 0.0
    """Through which the bias is applied."""

    def __init__(self, instrument: Instrument, channel: str = "") -> None:
        super().__init__(instrument, channel)
        self.setup = MeterSetup()
        self.frequency = self.setup.frequency
        """The one that it really uses, which may be the setup's rounded."""

    @abstractmethod
    def check(self, setup: MeterSetup) -> None:
        """Raise `LimitError` for what the instrument cannot do, or would silently alter. No I/O."""

    @abstractmethod
    def reading_time(self, setup: MeterSetup) -> float:
        """The usual seconds that one reading takes. No I/O."""

    @abstractmethod
    def resolution(self, level: float) -> float:
        """The finest step of the bias near this level. No I/O."""

    @abstractmethod
    def _configure(self) -> None:
        """Send `setup`, keeping the bias. `_turn_on` does this too."""

    @abstractmethod
    def _measure(self) -> MeterReading:
        """A reading that begins after the call."""

    def obstacle(self, setup: MeterSetup, work: BiasSweep | BiasStep) -> str | None:
        """Why it cannot run this by itself, or None if it can. No I/O."""
        return "it has no timed sweep"

    def doubt_on_leak(self, level: float) -> str | None:
        """What is wrong with reading a device that conducts at this bias, if anything. No I/O."""
        return None

    def _run(self, work: BiasSweep | BiasStep, sink: MeterSink) -> None:
        """If interrupted, stop the instrument and still hand over what it has measured."""
        raise InstrumentError(f"{self.name} cannot sweep by itself.")

    def _tune(self) -> None:
        """Override where the frequency can be sent alone."""
        self._configure()

    def _acquire(self, standard: Standard) -> None:
        raise InstrumentError(f"{self.name} has no {standard} correction.")

    def configure(self, setup: MeterSetup) -> None:
        """While the output is off nothing is sent, so that the test signal stays small."""
        self.check(setup)
        if self.is_on:
            self.claim(self.level - setup.peak, self.level + setup.peak)
        old, self.setup = self.setup, setup
        if self.is_on and setup != old:
            retuned = setup == replace(old, frequency=setup.frequency)
            self.instrument.repeatable(self._tune if retuned else self._configure)

    def measure(self) -> MeterReading:
        self._require_on()
        return self.instrument.repeatable(self._measure)

    def run(self, work: BiasSweep | BiasStep, sink: MeterSink) -> None:
        """Have the instrument do work to which it has no `obstacle`, starting where it is.

        Times are the clock's for a sweep, and counted from the jump for a step.
        """
        levels = work.levels if isinstance(work, BiasSweep) else (work.start, work.level)
        obstacle = self.obstacle(self.setup, work)
        if obstacle or levels[0] != self.level:
            reason = obstacle or "the bias is not at the first level yet"
            raise InstrumentError(f"{self.name} cannot run this by itself: {reason}.")
        with self.ranging(min(levels), max(levels)):
            self._run(work, sink)

    def acquire(self, standard: Standard) -> None:
        """Measure and store the open or shorted fixture. The meter picks the test signal."""
        if self.is_on:
            raise InstrumentError(f"{self.name} must be off before it measures a standard.")
        self.instrument.repeatable(self._acquire, standard)

    def span_at(self, level: float) -> tuple[float, float]:
        return level - self.setup.peak, level + self.setup.peak
