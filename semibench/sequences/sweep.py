"""One terminal swept while the others are fixed or stepped: the body of every I-V sequence."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from semibench.config.fields import Seconds
from semibench.config.points import Points, check_count
from semibench.drivers.bench import Bench
from semibench.drivers.roles.source_measure import SmuSetup, SourceMeasure
from semibench.errors import InputError, suggest
from semibench.physics.constants import Array
from semibench.sequences.curve_tracer import CurveTracer
from semibench.sequences.sequence import Outline
from semibench.sequences.session import Session
from semibench.sequences.smu_settings import COLUMNS, SmuSequence

_LONGEST_DELAY_WORTH_BUFFERING = 0.5
"""Past this an instrument saves little time, and a crash would lose all that it holds."""


@dataclass(frozen=True)
class Biases:
    kind: str
    """Of the measurement that is stored."""
    swept: str
    levels: Mapping[str, Points | None]
    """By terminal. There is a curve for every combination of those that are not swept."""
    by_current: Set[str] = frozenset()
    columns: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """The voltage and current column of terminals that do not get their usual ones."""

    @property
    def sweep(self) -> Points:
        points = self.levels[self.swept]
        assert points is not None
        return points

    @property
    def stepped(self) -> dict[str, Points]:
        return {t: p for t, p in self.levels.items() if p is not None and t != self.swept}

    @property
    def curves(self) -> int:
        return math.prod(len(points) for points in self.stepped.values())

    @property
    def gate_on(self) -> float:
        """The gate voltage that is furthest from zero, at which a channel most likely conducts."""
        gate = None if "gate" in self.by_current else self.levels.get("gate")
        return 0.0 if gate is None else max(gate.tolist(), key=abs)

    def grid(self) -> dict[str, Array]:
        """Arrays that broadcast to every combination."""
        given = {self.swept: self.sweep, **self.stepped}
        return dict(zip(given, np.ix_(*(points.values for points in given.values())), strict=True))


class Sweep(SmuSequence):
    out_and_back: bool = False
    """Sweep back to the start as well, for hysteresis."""
    hold: Seconds = 0.0
    """The wait at the first point of each curve."""
    delay: Seconds = 0.0
    """The wait between setting each point and reading it."""
    stop_on_compliance: bool = False
    """End a curve, or turn it round, at the first point at which any unit is in compliance."""
    measure: tuple[str, ...] | None = None
    """The terminals that are read at each point. Without it, all that can be."""
    run_by: Literal["auto", "instrument", "computer"] = "auto"
    """Who steps through the points. An instrument is faster; the computer stores each at once."""

    @abstractmethod
    def biases(self) -> Biases: ...

    def check(self, bench: Bench) -> Outline:
        biases = self.biases()
        points = len(biases.sweep) * (1 + self.out_and_back) * biases.curves
        check_count(points)
        bench.port(biases.swept, SourceMeasure)
        setups = self.setups(bench, biases.grid(), biases.by_current)
        units = {terminal: bench.port(terminal, SourceMeasure) for terminal in setups}
        measured = self._measured(biases, setups)
        self._by_instrument(bench, biases, units, measured)
        times = {terminal: units[terminal].reading_time(setups[terminal]) for terminal in units}
        ramps = {
            terminal: bench.outputs.ramp_time(2 * setup.peak, times[terminal])
            for terminal, setup in setups.items()
        }
        per_point = self._delay(bench, biases) + sum(times[terminal] for terminal in measured)
        per_curve = self.hold + ramps[biases.swept] / 2
        seconds = points * per_point + biases.curves * per_curve + sum(ramps.values())
        return Outline(seconds, points, cables=tuple((t, unit.name) for t, unit in units.items()))

    def run(self, session: Session) -> None:
        if session.finished():
            return
        bench, biases = session.bench, self.biases()
        setups = self.setups(bench, biases.grid(), biases.by_current)
        units = bench.prepare(setups, biases.gate_on)
        measured = self._measured(biases, setups)
        names = {**COLUMNS, **biases.columns}
        forced = {t: names[t][t in biases.by_current] for t in units}
        unread = [forced[terminal] for terminal in units if terminal not in measured]
        columns = [*(column for terminal in measured for column in names[terminal]), *unread, "t"]
        levels, first = biases.sweep.values, float(biases.sweep.values[0])
        attributes = {"swept": forced[biases.swept]}
        si = {name: unit for pair in names.values() for name, unit in zip(pair, "VA", strict=True)}
        with session.table(biases.kind, columns, units=si, attributes=attributes) as table:
            tracer = CurveTracer(
                session,
                table,
                units,
                biases.swept,
                measured,
                delay=self._delay(bench, biases),
                by_instrument=self._by_instrument(bench, biases, units, measured),
                total=len(levels) * (1 + self.out_and_back) * biases.curves,
            )
            for fixed in itertools.product(*(p.tolist() for p in biases.stepped.values())):
                start = {**dict(zip(biases.stepped, fixed, strict=True)), biases.swept: first}
                bench.apply(**{**dict.fromkeys(units, 0.0), **start})
                session.wait(self.hold)
                tracer.trace(levels, self.out_and_back, self.stop_on_compliance)

    def _measured(self, biases: Biases, setups: Mapping[str, SmuSetup]) -> list[str]:
        """The swept terminal is always read, and comes first."""
        for terminal in self.measure or ():
            if terminal not in setups:
                raise InputError(f"measure: '{terminal}' is not read. {suggest(terminal, setups)}")
        wanted = setups if self.measure is None else self.measure
        return list(dict.fromkeys((biases.swept, *wanted)))

    def _largest_step(self, biases: Biases) -> float:
        by_voltage = biases.swept not in biases.by_current
        return float(np.abs(np.diff(biases.sweep.values)).max(initial=0.0)) * by_voltage

    def _delay(self, bench: Bench, biases: Biases) -> float:
        """Long enough that the sweep keeps to the bench's ramp rate."""
        step = min(self._largest_step(biases), bench.outputs.largest_jump)
        return max(self.delay, bench.outputs.travel_time(step))

    def _by_instrument(
        self, bench: Bench, biases: Biases, units: Mapping[str, SourceMeasure], measured: list[str]
    ) -> bool:
        partners = [units[terminal] for terminal in measured[1:]]
        capacity = units[biases.swept].sweep_capacity(partners, self._delay(bench, biases))
        obstacle = None
        if capacity == 0:
            obstacle = "it cannot do so with this delay while these other terminals are read"
        elif self.stop_on_compliance:
            obstacle = "it would not stop on compliance"
        elif self._largest_step(biases) > bench.outputs.largest_jump * (1 + 1e-9):
            obstacle = "a step is larger than safety.ramp_step"
        elif units[biases.swept].jumps_when_stopped and _ramps_are_stated(bench):
            obstacle = "if interrupted, it would jump back without the ramp that [safety] asks for"
        if self.run_by == "instrument" and obstacle:
            raise InputError(
                f"run_by: {units[biases.swept].name} cannot run this sweep by itself: {obstacle}. "
                "Leave run_by out."
            )
        # Between two buffers the output pauses or moves, which would show in a hysteresis loop.
        in_one_go = 1 < len(biases.sweep) * (1 + self.out_and_back) <= capacity
        worthwhile = in_one_go and self.delay <= _LONGEST_DELAY_WORTH_BUFFERING and not obstacle
        return self.run_by == "instrument" or (self.run_by == "auto" and worthwhile)


def _ramps_are_stated(bench: Bench) -> bool:
    return bool(bench.file.tables.safety.model_fields_set & {"ramp_step", "ramp_rate"})
