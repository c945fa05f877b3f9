"""The source-measure role: force a voltage or a current, and read the other."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from semibench.drivers.instrument import Instrument
from semibench.drivers.roles.source import Source
from semibench.errors import BusError, InstrumentError, LimitError
from semibench.units import format_quantity


@dataclass(frozen=True)
class SmuSetup:
    force: Literal["voltage", "current"]
    compliance: float
    """The limit on the other quantity. A driver may enforce less, and never more."""
    peak: float = 0.0
    """The largest magnitude that will be forced."""
    fixed_source_range: bool = False
    """Stay on the range that holds ``peak``, which avoids the glitch of a range change."""
    measure_range: float | None = None
    """The largest reading expected, or None to autorange."""
    integration: float = 1.0
    """In power-line cycles; the driver takes the nearest that the instrument has."""
    average: int = 1
    four_wire: bool = False

    @property
    def forced_unit(self) -> str:
        return "V" if self.force == "voltage" else "A"

    @property
    def measured_unit(self) -> str:
        return "A" if self.force == "voltage" else "V"


class Reading(NamedTuple):
    """The forced quantity is the programmed one. A value that overflowed is NaN."""

    voltage: float
    current: float
    status: int


SweepSink = Callable[[float, Sequence[Reading]], object]
"""Takes the clock time of a point, and its readings: the swept unit's, then its partners'."""


_new_tuple = tuple.__new__


class SourceMeasure(Source):
    role = "a source-measure unit"
    has_compliance = True
    jumps_when_stopped = False
    """Whether its own sweep, if interrupted, goes back to the first level at once."""

    def __init__(self, instrument: Instrument, channel: str = "") -> None:
        super().__init__(instrument, channel)
        self._setup: SmuSetup | None = None
        self._reach = 0.0
        self._is_half_set = False
        self.current_guard: Callable[[float], None] = lambda amps: self._refuse(0.0, 0.0)

    @abstractmethod
    def check(self, setup: SmuSetup) -> None:
        """Raise `LimitError` for what the instrument cannot do, or would silently alter. No I/O."""

    @abstractmethod
    def reach(self, setup: SmuSetup) -> float:
        """The largest magnitude that can be forced with this setup. No I/O."""

    @abstractmethod
    def reading_time(self, setup: SmuSetup) -> float:
        """The usual seconds that one reading takes. No I/O."""

    @abstractmethod
    def _configure(self, setup: SmuSetup) -> None:
        """Keep the present level. The output is off whenever ``force`` or the sensing changes."""

    @abstractmethod
    def _measure(self) -> Reading: ...

    def sweep_capacity(self, partners: Sequence["SourceMeasure"], delay: float) -> int:
        """How many points it sweeps by itself in one go while reading these others too."""
        return 0

    def _sweep(
        self,
        levels: Sequence[float],
        delay: float,
        partners: Sequence["SourceMeasure"],
        sink: SweepSink,
        largest_jump: float,
    ) -> None:
        """Run from the present level, which is ``levels[0]``, and update `level` afterwards.

        If interrupted, stop the instrument and still hand over what it has measured.
        """
        raise InstrumentError(f"{self.name} cannot sweep by itself.")

    def _step(self, level: float, delay: float) -> Reading:
        """Override where one message can do all three."""
        self._set_level(level)
        if delay:
            self.instrument.clock.sleep(delay)
        return self._measure()

    @property
    def is_configured(self) -> bool:
        return self._setup is not None

    @property
    def setup(self) -> SmuSetup:
        if self._setup is None:
            raise InstrumentError(f"{self.name} has no compliance yet. Prepare it on the bench.")
        return self._setup

    def needs_restart(self, setup: SmuSetup) -> bool:
        """Whether the output must go off before it takes this setup."""
        old = self._setup
        return old is not None and (old.force, old.four_wire) != (setup.force, setup.four_wire)

    def configure(self, setup: SmuSetup) -> None:
        if self.is_on and (self.needs_restart(setup) or abs(self.level) > self.reach(setup)):
            raise InstrumentError(f"{self.name} must be off before it takes this setup.")
        self.check(setup)
        if setup.force == "voltage":
            self.current_guard(setup.compliance)
        elif self.is_on:
            self.claim(-setup.compliance, setup.compliance)
        if setup != self._setup or self._is_half_set:
            self._setup, self._reach = setup, self.reach(setup)
            self.forces_current = setup.force == "current"
            # Ctrl-C or a fault may cut this short, and leave the unit at its old compliance.
            self._is_half_set = True
            self.instrument.repeatable(self._configure, setup)
            self._is_half_set = False

    def forget_setup(self) -> None:
        """Call only while it is off. It takes no level until it has been configured anew."""
        self._setup, self._reach, self.forces_current = None, 0.0, False

    def turn_on(self) -> None:
        if self._is_half_set and self._setup is not None:
            self.configure(self._setup)
        super().turn_on()

    def check_level(self, level: float) -> None:
        if not abs(level) <= self._reach:
            raise self.out_of_reach(level, self.setup)

    def out_of_reach(self, level: float, setup: SmuSetup) -> LimitError:
        unit = setup.forced_unit
        return LimitError(
            f"{self.instrument.label} cannot force {format_quantity(level, unit)} with a "
            f"compliance of {format_quantity(setup.compliance, setup.measured_unit)}: it "
            f"reaches {format_quantity(self.reach(setup), unit)}. Ask for less."
        )

    def measure(self) -> Reading:
        if not self.is_on:
            self._require_on()
        try:
            return self._measure()
        except BusError as error:
            return self.instrument.again(error, self._measure)

    def step(self, level: float, delay: float = 0.0) -> Reading:
        """Go to a level, wait, and read."""
        low, high = self._cleared
        if not low <= level <= high:
            self._approach(level)
        self.level = level
        try:
            return self._step(level, delay)
        except BusError as error:
            return self.instrument.again(error, self._step, level, delay)

    def sweep(
        self,
        levels: Sequence[float],
        delay: float,
        partners: Sequence["SourceMeasure"],
        sink: SweepSink,
        largest_jump: float,
    ) -> None:
        """Have the instrument run at most `sweep_capacity` points, starting where it is."""
        with self.ranging(min(levels), max(levels)):
            self._sweep(levels, delay, partners, sink, largest_jump)

    def note_off(self) -> None:
        super().note_off()
        # The instrument may have been cleared on its way off, so nothing is taken as still set.
        self._setup, self._reach = None, 0.0

    def span_at(self, level: float) -> tuple[float, float]:
        compliance = self.setup.compliance
        return (-compliance, compliance) if self.forces_current else (level, level)

    def _claim_level(self, level: float) -> None:
        if self.forces_current:
            self.current_guard(level)
        self.claim(*self.span_at(level))

    def _reading(self, forced: float, measured: float, status: int) -> Reading:
        values = (measured, forced, status) if self.forces_current else (forced, measured, status)
        return _new_tuple(Reading, values)  # Twice as fast as calling the class.
