"""Takes the points of one curve after another, and stores each as it comes."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_
from time import perf_counter

from semibench.drivers.interrupts import current_shield
from semibench.drivers.roles.source_measure import Reading, SourceMeasure
from semibench.sequences.session import Session, Table, log
from semibench.status import COMPLIANCE, NAMES

_LONGEST_SHIELDED_DELAY = 1.0


class CurveTracer:
    """A row is the voltage and current of each measured terminal, the others' levels, and time."""

    def __init__(
        self,
        session: Session,
        table: Table,
        units: Mapping[str, SourceMeasure],
        swept: str,
        measured: Sequence[str],
        *,
        delay: float,
        by_instrument: bool,
        total: int,
    ) -> None:
        self._session = session
        self._table = table
        self._terminal = swept
        self._swept = units[swept]
        self._partners = [units[terminal] for terminal in measured[1:]]
        self._unread = [unit for terminal, unit in units.items() if terminal not in measured]
        self._delay = delay
        self._by_instrument = by_instrument
        self._total = total
        self._done = self._flags_seen = 0

    def trace(self, levels: list[float], out_and_back: bool, stop_on_compliance: bool) -> None:
        if self._by_instrument:
            self._let_instrument_sweep(levels + levels[::-1] if out_and_back else levels)
        else:
            reached = self._step_through(levels, stop_on_compliance)
            if out_and_back:
                self._step_through(levels[:reached][::-1], False)
        for unit in self._unread:
            if unit.measure().status & COMPLIANCE:
                self._table.warn(
                    f"{unit.name} was in compliance at the end of a curve; it was not read at "
                    "each point, so any of them may be affected"
                )

    def _step_through(self, levels: Sequence[float], stop_on_compliance: bool) -> int:
        """Returns how many points were taken. This is the hot loop, so it looks nothing up."""
        bench, swept, shield = self._session.bench, self._swept, current_shield()
        largest_jump = float("inf") if swept.forces_current else bench.outputs.largest_jump * 1.0001
        is_long = self._delay > _LONGEST_SHIELDED_DELAY
        delay = 0.0 if is_long else self._delay
        step, now, append = swept.step, bench.clock.now, self._table.append
        measures, unread = [partner.measure for partner in self._partners], self._unread_levels()
        progress = self._session.progress
        with swept.ranging(min(levels), max(levels)):
            for count, level in enumerate(levels, 1):
                if is_long or not -largest_jump <= level - swept.level <= largest_jump:
                    bench.apply(**{self._terminal: level})
                    self._session.wait(self._delay * is_long)
                # Once a point is begun, Ctrl-C waits until it is stored.
                with shield:
                    voltage, current, status = step(level, delay)
                    row: tuple[float, ...] = (voltage, current)
                    for measure in measures:
                        voltage, current, flags = measure()
                        row += (voltage, current)
                        status |= flags
                    append(row + unread + (now() - progress.origin,), status)
                if perf_counter() >= progress.due:
                    self._session.report((self._done + count) / self._total)
                if status:
                    self._note_flags(status)
                    if stop_on_compliance and status & COMPLIANCE:
                        self._table.warn(f"a curve was stopped by compliance at {level:g}")
                        break
        self._done += count
        return count

    def _note_flags(self, status: int) -> None:
        """For whoever sits at the bench; the file has the flag of each point."""
        for flag, name in NAMES.items():
            if status & flag & ~self._flags_seen:
                log.warning("%s: points are being flagged for %s", self._table.name, name)
        self._flags_seen |= status

    def _unread_levels(self) -> tuple[float, ...]:
        return tuple(unit.level for unit in self._unread)

    def _let_instrument_sweep(self, levels: Sequence[float]) -> None:
        bench = self._session.bench
        capacity = self._swept.sweep_capacity(self._partners, self._delay)
        for start in range(0, len(levels), capacity):
            part = levels[start : start + capacity]
            bench.apply(**{self._terminal: part[0]})
            self._swept.sweep(
                part, self._delay, self._partners, self._store, bench.outputs.largest_jump
            )

    def _store(self, clock_time: float, readings: Sequence[Reading]) -> None:
        values = (value for reading in readings for value in reading[:2])
        status = reduce(or_, (reading.status for reading in readings))
        elapsed = clock_time - self._session.progress.origin
        self._table.append((*values, *self._unread_levels(), elapsed), status)
        self._note_flags(status)
        self._done += 1
        self._session.report(self._done / self._total)
