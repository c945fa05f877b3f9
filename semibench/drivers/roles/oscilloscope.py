"""An oscilloscope. Every voltage is the one at a probe's tip."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from semibench.config.fields import Model, Number
from semibench.drivers.instrument import Instrument, Port
from semibench.errors import LimitError
from semibench.units import format_quantity

DIVISIONS = 8
_FIRST_POLL, _SLOWEST_POLL = 0.005, 0.2


class Window(NamedTuple):
    """A stretch of time, counted from the trigger."""

    start: float
    stop: float


class Screen(NamedTuple):
    """The voltages at the bottom and the top of a channel's screen."""

    low: float
    high: float

    @property
    def height(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def scale(self) -> float:
        return self.height / DIVISIONS


class Trigger(NamedTuple):
    channel: int
    level: float | None
    """None takes a trace whenever it comes."""
    rising: bool = True


@dataclass(frozen=True)
class ScopeSetup:
    screens: Mapping[int, Screen]
    """For each channel in use, as given by `Oscilloscope.screen_for`."""
    window: Window
    """The trace covers at least this."""
    trigger: Trigger
    averages: int = 1


class Trace(NamedTuple):
    t: NDArray[np.float64]
    volts: NDArray[np.float64]
    clipped: NDArray[np.bool_]


class ScopeOptions(Model):
    attenuation: dict[Literal["ch1", "ch2", "ch3", "ch4"], Annotated[Number, Field(gt=0)]] = Field(
        default_factory=dict
    )
    """Of each probe, as in { ch1 = 10 }. Without it 1, as for a plain cable."""


class ScopeChannel(Port):
    role = "an oscilloscope channel"

    def __init__(self, scope: "Oscilloscope", number: int) -> None:
        super().__init__(scope, f"ch{number}")
        self.scope = scope
        self.number = number


class Oscilloscope(Instrument):
    Options: ClassVar[type[Model]] = ScopeOptions
    average_counts: ClassVar[tuple[int, ...]]
    """Those that it can take by itself."""
    rounds_averages: ClassVar[bool] = False
    """Whether its own average comes back in the steps of a single shot."""
    scales: ClassVar[tuple[float, ...]]
    """Volts per division at the input, from the finest."""
    longest_trace: ClassVar[float]
    transfer_time: ClassVar[float]
    """About how long one trace takes to reach the computer."""
    channel_count = 4
    """Corrected once it has said which model it is."""
    needs_reset = True

    def make_ports(self) -> dict[str, Port]:
        return {f"ch{number}": ScopeChannel(self, number) for number in range(1, 5)}

    @abstractmethod
    def offset_reach(self, scale: float) -> float:
        """How far from 0 V the middle of the screen can be, at the input."""

    @abstractmethod
    def configure(self, setup: ScopeSetup) -> None:
        """Set everything that a trace depends on."""

    @abstractmethod
    def acquire(self, timeout: float) -> bool:
        """Take one trace or one average, and stop. False if no trigger came in time."""

    @abstractmethod
    def read(self, channel: int) -> Trace:
        """Of the last acquisition."""

    @abstractmethod
    def confirm(self) -> None:
        """Raise `InstrumentError` if it has lost its settings."""

    def attenuation(self, channel: int) -> float:
        return float(self.options.attenuation.get(f"ch{channel}", 1.0))

    def screen_for(self, channel: int, low: float, high: float) -> Screen:
        """The finest that holds these voltages, or the coarsest if none does. No I/O."""
        probe = self.attenuation(channel)
        for scale in self.scales:
            reach, half = probe * self.offset_reach(scale), probe * scale * DIVISIONS / 2
            middle = min(max((low + high) / 2, -reach), reach)
            if middle - half <= low and high <= middle + half:
                break
        return Screen(middle - half, middle + half)

    def check(self, channels: list[int], window: Window, averages: int) -> None:
        """Raise `LimitError` for what it cannot do. No I/O."""
        if max(channels) > self.channel_count:
            raise LimitError(
                f"{self.label} has only {self.channel_count} channels. Correct [probes]."
            )
        duration, longest = window.stop - window.start, self.longest_trace
        if not 0 < duration <= longest:
            raise LimitError(
                f"{self.label} cannot take a trace {format_quantity(duration, 's')} long. Ask for "
                f"one that ends after it starts, and within {format_quantity(longest, 's')}."
            )
        if averages > 1 and averages not in self.average_counts:
            *others, last = self.average_counts
            raise LimitError(
                f"{self.label} averages {', '.join(map(str, others))} or {last} traces, not "
                f'{averages}. Choose one of these, or set averaging = "computer".'
            )

    def make_safe(self) -> None:
        """It sources nothing. Whoever used it since may have changed any setting."""
        self.needs_reset = True

    def wait_for(self, finished: Callable[[], bool], timeout: float) -> bool:
        """For drivers. Asking again and again lets Ctrl-C be heard."""
        deadline, pause = self.clock.now() + timeout, _FIRST_POLL
        while not finished():
            if self.clock.now() >= deadline:
                return False
            self.clock.sleep(pause)
            pause = min(2 * pause, _SLOWEST_POLL)
        return True
