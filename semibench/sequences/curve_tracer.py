"""Takes the points of one curve after another, and stores each as it comes."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_
from time import perf_counter

import numpy as np

from semibench.drivers.interrupts import current_shield
from semibench.drivers.roles.source_measure import Reading, SourceMeasure
from semibench.physics.constants import Array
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
        self._is_slow = delay > _LONGEST_SHIELDED_DELAY
        jump = session.bench.outputs.largest_jump * 1.0001
        self._largest_jump = math.inf if self._swept.forces_current else jump
        self._by_instrument = by_instrument
        self._total = total
        self._done = self._flags_seen = 0

    def trace(self, levels: Array, out_and_back: bool, stop_on_compliance: bool) -> None:
        self._check_unread("start")
        if self._by_instrument:
            self._let_instrument_sweep(np.r_[levels, levels[::-1]] if out_and_back else levels)
        else:
            reached = self._step_through(levels, stop_on_compliance)
            if out_and_back:
                self._step_through(levels[:reached][::-1], False)
        self._check_unread("end")

    def _check_unread(self, place: str) -> None:
        for unit in self._unread:
            if unit.measure().status & COMPLIANCE:
                self._table.warn(
                    f"{unit.name} was in compliance at the {place} of a curve; it was not read "
                    "at each point, so any of them may be affected"
                )

    def _step_through(self, levels: Array, stop_on_compliance: bool) -> int:
        """Returns how many points were taken."""
        # Its buffer gives plain floats, with no list of them all.
        left: Sequence[float] = levels.data
        stop_flags, before, stopped = COMPLIANCE * stop_on_compliance, self._done, False
        jumps = np.flatnonzero(np.append(np.abs(np.diff(levels)) > self._largest_jump, True)) + 1
        with self._swept.ranging(float(levels.min()), float(levels.max())):
            while left and not stopped:
                if self._is_slow or abs(left[0] - self._swept.level) > self._largest_jump:
                    self._session.bench.apply(**{self._terminal: left[0]})
                    self._session.wait(self._delay * self._is_slow)
                taken = self._done - before
                smooth = 1 if self._is_slow else jumps[jumps.searchsorted(taken, "right")] - taken
                count, stopped = self._take(left[:smooth], stop_flags)
                self._done += count
                left = left[count:]
        return self._done - before

    def _take(self, levels: Sequence[float], stop_flags: int) -> tuple[int, bool]:
        """Points that need no ramp, until the run or the curve must stop. This is the hot loop.

        Returns their number, and whether the last had one of the flags.
        """
        swept, shield, progress = self._swept, current_shield(), self._session.progress
        step, now, append = swept.step, self._session.bench.clock.now, self._table.append
        measures = [(2 + 2 * at, partner.measure) for at, partner in enumerate(self._partners)]
        # Filled anew for each point.
        row = [*[0.0] * (2 + 2 * len(measures)), *self._unread_levels(), 0.0]
        delay, origin = self._delay * (not self._is_slow), progress.origin
        # Once a point is begun, Ctrl-C waits until it is stored.
        with shield:
            for count, level in enumerate(levels):
                if shield.pending and count:
                    return count, False
                row[0], row[1], status = step(level, delay)
                for at, measure in measures:
                    row[at], row[at + 1], flags = measure()
                    status |= flags
                row[-1] = now() - origin
                append(row, status)
                if perf_counter() >= progress.due:
                    self._session.report((self._done + count + 1) / self._total)
                if status:
                    self._note_flags(status)
                    if status & stop_flags:
                        self._table.warn(f"a curve was stopped by compliance at {level:g}")
                        return count + 1, True
        return len(levels), False

    def _note_flags(self, status: int) -> None:
        """For whoever sits at the bench; the file has the flag of each point."""
        for flag, name in NAMES.items():
            if status & flag & ~self._flags_seen:
                log.warning("%s: points are being flagged for %s", self._table.name, name)
        self._flags_seen |= status

    def _unread_levels(self) -> tuple[float, ...]:
        return tuple(unit.level for unit in self._unread)

    def _let_instrument_sweep(self, levels: Array) -> None:
        bench = self._session.bench
        capacity = self._swept.sweep_capacity(self._partners, self._delay)
        for start in range(0, len(levels), capacity):
            part = levels[start : start + capacity].tolist()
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
