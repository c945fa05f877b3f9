"""The sources that are on the device now: their ramps up, and their way off."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from semibench.config.bench_file import Safety
from semibench.drivers.clock import Clock
from semibench.drivers.instrument import Instrument
from semibench.drivers.interrupts import current_shield
from semibench.drivers.limits import Limits, Span
from semibench.drivers.roles.source import Source
from semibench.drivers.roles.source_measure import SourceMeasure
from semibench.errors import InstrumentError

_CURRENT_RAMP_STEPS = 5
_HURRIED_RAMP_STEPS = 2


class Outputs:
    def __init__(
        self, order: tuple[str, ...], limits: Limits, safety: Safety, clock: Clock
    ) -> None:
        self._order = order
        self._limits = limits
        self._safety = safety
        self._clock = clock
        self._going_off = False
        self.sources: dict[str, Source] = {}

    @property
    def largest_jump(self) -> float:
        return self._safety.ramp_step

    def travel_time(self, volts: float) -> float:
        """The least time in which the ramp rate lets a source move this far."""
        return abs(volts) / (self._safety.ramp_rate or math.inf)

    def ramp_time(self, volts: float, step_time: float) -> float:
        """An estimate, for a source that takes ``step_time`` to change its level."""
        return math.ceil(abs(volts) / self.largest_jump) * step_time + self.travel_time(volts)

    def attach(self, terminal: str, source: Source) -> None:
        """Put a source on a terminal, under that terminal's limits."""
        self.sources[terminal] = source
        source.guard = partial(self._guard, terminal)
        if isinstance(source, SourceMeasure):
            source.current_guard = partial(self._limits.check_current, terminal)

    def detach(self, terminal: str) -> None:
        if terminal in self.sources:
            self.sources.pop(terminal).disarm()

    def apply(self, levels: Mapping[str, float]) -> None:
        """Ramp to new levels. Nothing moves unless all of them are allowed."""
        end = self._spans()
        for terminal, level in levels.items():
            source = self.sources[terminal]
            source.check_level(level)
            end[terminal] = source.span_at(level)
            if source.forces_current:
                self._limits.check_current(terminal, level)
        for terminal in levels:
            self._limits.check_span(terminal, *end[terminal], end)
        moves = {terminal: levels[terminal] for terminal in self._order if terminal in levels}
        # Every terminal is held at zero before any rises, so that none floats under bias.
        for terminal in moves:
            self.sources[terminal].halt()
            self.sources[terminal].turn_on()
        falling = [t for t in moves if abs(moves[t]) < abs(self.sources[t].level)]
        self._move({t: moves[t] for t in (*reversed(falling), *moves)}, self._ramp)

    def off(self) -> None:
        """Ramp everything down and turn it off, last up first, whichever instruments fail."""
        with (shield := current_shield()):
            live = [t for t in reversed(self._order) if t in self.sources and self.sources[t].is_on]
            self._going_off = True
            try:
                halted = [
                    t for t in live if not shield.overruled and _succeeds(self.sources[t].halt)
                ]
                for terminal in live:
                    if terminal not in halted:
                        self._force_off(terminal)
                self._move(dict.fromkeys(halted, 0.0), self._ramp_or_force_off)
                stuck = [terminal for terminal in live if not self._turn_off(terminal)]
            finally:
                self._going_off = False
            if stuck:
                labels = dict.fromkeys(self.sources[t].instrument.label for t in stuck)
                raise InstrumentError(
                    f"{' and '.join(labels)} did not confirm going off, so the "
                    f"{' and the '.join(stuck)} may still be under bias. Turn the output off on "
                    "the front panel, or mend the connection and run semibench off."
                )

    def _move(self, levels: dict[str, float], ramp: Callable[[str, float], None]) -> None:
        """Move each terminal in turn as far as the limits between terminals let it, and repeat."""
        while levels:
            moved = False
            for terminal, target in list(levels.items()):
                source = self.sources[terminal]
                low, high = self._limits.room(terminal, self._spans())
                stop = target if source.forces_current else min(max(target, low), high)
                if math.isclose(stop, target, rel_tol=1e-9, abs_tol=1e-9):
                    stop = target
                if stop != source.level:
                    ramp(terminal, stop)
                    moved = True
                if stop == target or source.level != stop:
                    del levels[terminal]
            if not moved:
                # Only a source that stopped answering can block the others; they still go down.
                for terminal, target in levels.items():
                    ramp(terminal, target)
                return

    def _ramp(self, terminal: str, stop: float) -> None:
        source = self.sources[terminal]
        start, shield = source.level, current_shield()
        if source.forces_current:
            steps, pause = _CURRENT_RAMP_STEPS, 0.0
        else:
            steps = max(math.ceil(abs(stop - start) / self.largest_jump - 1e-9), 1)
            pause = self.travel_time(stop - start) / steps
        for index in range(1, steps + 1):
            if shield.hurried and index < steps and index % -(-steps // _HURRIED_RAMP_STEPS):
                continue
            if pause and not shield.hurried:
                self._clock.sleep(pause)
            if shield.overruled:
                # To some instruments, a level is also the order to go on again.
                raise InstrumentError("semibench off has turned the outputs off.")
            source.set_level(stop if index == steps else start + (stop - start) * index / steps)

    def _ramp_or_force_off(self, terminal: str, stop: float) -> None:
        if self.sources[terminal].is_on and not _succeeds(partial(self._ramp, terminal, stop)):
            self._force_off(terminal)

    def _turn_off(self, terminal: str) -> bool:
        source = self.sources[terminal]
        return not source.is_on or _succeeds(source.turn_off) or self._force_off(terminal)

    def _force_off(self, terminal: str) -> bool:
        instrument = self.sources[terminal].instrument
        self._make_room_for_drop(instrument)
        if not any(_succeeds(instrument.make_safe) for _ in range(2)):
            return False
        for port in instrument.ports.values():
            if isinstance(port, Source):
                port.note_off()
        return True

    def _make_room_for_drop(self, instrument: Instrument) -> None:
        """Its outputs are about to fall to zero at once, which must pass no limit of a pair."""
        spans = self._spans()
        for terminal, source in self.sources.items():
            if source.instrument is instrument:
                spans[terminal] = (min(source.span[0], 0.0), max(source.span[1], 0.0))
        for terminal, source in self.sources.items():
            if source.is_on and source.instrument is not instrument and not source.forces_current:
                low, high = self._limits.room(terminal, spans)
                stop = min(max(source.level, low), high)
                if low <= high and stop != source.level and _succeeds(source.halt):
                    _succeeds(partial(self._ramp, terminal, stop))

    def _spans(self) -> dict[str, Span]:
        return {terminal: source.span for terminal, source in self.sources.items()}

    def _guard(self, terminal: str, low: float, high: float) -> None:
        if not self._going_off:
            self._limits.check_span(terminal, low, high, self._spans())


def _succeeds(action: Callable[[], None]) -> bool:
    """On the way off, no failure of one source, even a fault in its driver, may stop the rest."""
    try:
        action()
    except Exception:
        return False
    return True
