"""What the capacitance sequences share: the meter's keys, its terminal and its corrections."""

import math
from collections.abc import Sequence as Values
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from semibench.config.bench_file import GROUND
from semibench.config.fields import Count, Farads, PositiveVolts
from semibench.drivers.bench import Bench
from semibench.drivers.roles.capacitance_meter import (
    BiasStep,
    BiasSweep,
    CapacitanceMeter,
    MeterReading,
    MeterSetup,
    Speed,
    Standard,
)
from semibench.drivers.roles.source_measure import SourceMeasure
from semibench.errors import InputError, LimitError
from semibench.properties import Value
from semibench.sequences.sequence import Outline, Sequence, grounded
from semibench.sequences.session import Session, Table
from semibench.status import OVERFLOW
from semibench.units import format_quantity

COLUMNS = ("v", "c", "g", "t")
RunBy = Literal["auto", "instrument", "computer"]

_LIFT = "Lift the probes just clear of the device."
_SHORT = "Land the probes together on one metal pad."
_LOWER = "Put the probes back on the device."
_FIXTURE_READINGS = 10
_STANDARD_TIME = 90.0
_LONGEST_UNSAVED = 120.0
"""Seconds of readings that may sit in an instrument's buffer, where a crash would lose them."""


@dataclass(frozen=True)
class Hookup:
    terminal: str
    meter: CapacitanceMeter

    @property
    def sign(self) -> float:
        """The device's bias over the meter's."""
        return -1.0 if self.terminal in ("bulk", "cathode") else 1.0

    def kind(self, bench: Bench) -> str:
        across_insulator = "gate" in bench.file.order and self.terminal in ("gate", "bulk")
        return "mos-cv" if across_insulator else "junction-cv"

    def levels(self, biases: Values[float]) -> list[float]:
        return [self.sign * bias + 0.0 for bias in biases]

    def store(self, table: Table, reading: MeterReading, time: float) -> None:
        bias = self.sign * reading.voltage + 0.0
        table.append((bias, reading.capacitance, reading.conductance, time), reading.status)


class MeterSequence(Sequence):
    signal: PositiveVolts = 0.03
    """The test signal, rms. Its peak counts towards the terminal's voltage limit."""
    speed: Speed = "medium"
    """Slower is less noisy."""
    average: Annotated[Count, Field(le=128)] = 1
    """Readings averaged for each point."""
    measure_range: Annotated[Farads, Field(gt=0)] | None = None
    """The largest capacitance expected. Without it, the meter autoranges."""
    fixture: bool = False
    """First measure with the probes lifted. That run is stored, and subtracted in extraction."""
    correction: Literal["none", "open", "open-short", "stored"] = "none"
    """An LCR meter's own correction: measured first, or as the meter has it stored."""
    terminal: str | None = None
    """The terminal on the meter's high side, if several have a meter."""

    def setup(self, frequency: float) -> MeterSetup:
        used: tuple[Standard, ...] = ("open", "short") if self.correction == "stored" else ()
        return MeterSetup(
            frequency,
            self.signal,
            self.speed,
            self.average,
            self.measure_range,
            used or self._standards,
        )

    @property
    def attributes(self) -> dict[str, Value]:
        return {"signal": self.signal, "correction": self.correction}

    def hookup(self, bench: Bench) -> Hookup:
        terminals = [self.terminal] if self.terminal else bench.terminals(CapacitanceMeter)
        if not terminals:
            raise InputError(
                f"{bench.file.source} wires no terminal to a capacitance meter. Add one, such as "
                "an hp4280a or an agilent4284a, to [instruments] and [wiring]."
            )
        if len(terminals) > 1:
            raise InputError(f"the {' and the '.join(terminals)} each have a meter. Add terminal.")
        return Hookup(terminals[0], bench.port(terminals[0], CapacitanceMeter))

    def overhead(self, bench: Bench, biases: Values[float], frequencies: Values[float]) -> Outline:
        """Hold the step to the limits and to the meter, and outline all but its own readings."""
        hookup = self.hookup(bench)
        meter, setups = hookup.meter, [self.setup(frequency) for frequency in frequencies]
        for setup in setups:
            meter.check(setup)
        levels = np.array(hookup.levels(biases))
        for level in np.unique(levels).tolist():
            meter.check_level(level)
        on_the_way = levels[0] / max(math.ceil(abs(levels[0]) / bench.outputs.largest_jump), 1)
        meter.check_level(float(on_the_way))
        bench.limits.check_voltages({hookup.terminal: levels})
        try:
            peak = setups[0].peak
            bench.limits.check_voltages({hookup.terminal: [levels - peak, levels + peak]})
        except LimitError as error:
            raise LimitError(f"with the peak of the test signal, {error}") from error
        for terminal in self._held_at_zero(bench, hookup):
            bench.limits.compliance(terminal, "voltage", None)
        seconds = bench.outputs.ramp_time(2 * np.abs(levels).max(), 0.01)
        seconds += _STANDARD_TIME * len(self._standards)
        requests = [_LIFT, _SHORT][: max(len(self._standards), self.fixture)]
        cables = (*grounded(bench, {hookup.terminal}), (hookup.terminal, meter.name))
        return Outline(seconds, requests=(*requests, _LOWER) if requests else (), cables=cables)

    def fixture_cost(self, bench: Bench, frequencies: Values[float]) -> tuple[float, int]:
        """The seconds and points of `record_fixture`."""
        meter, count = self.hookup(bench).meter, _FIXTURE_READINGS * self.fixture
        seconds = sum(meter.reading_time(self.setup(frequency)) for frequency in frequencies)
        return count * seconds, count * len(frequencies)

    def connect(self, session: Session) -> Hookup:
        """Give the terminal to the meter, and have the meter measure its standards."""
        bench = session.bench
        hookup = self.hookup(bench)
        for terminal in bench.file.order:
            if terminal != hookup.terminal:
                bench.ground(terminal)
        bench.use(hookup.terminal, CapacitanceMeter)
        if session.stored and (self.fixture or self._standards):
            self.lower(session)  # The run may have broken off with the probes anywhere.
        for standard in self._standards:
            bench.off()
            text, probes = (_LIFT, "up") if standard == "open" else (_SHORT, "shorted")
            bench.request(text, probes=probes)
            hookup.meter.acquire(standard)
            session.event("correction", standard=standard)
        if self._standards:
            self.lower(session)
        return hookup

    def lift(self, session: Session) -> None:
        session.bench.off()
        session.bench.request(_LIFT, probes="up")

    def lower(self, session: Session) -> None:
        session.bench.off()
        session.bench.request(_LOWER, probes="down")

    def bring_up(self, bench: Bench, hookup: Hookup, bias: float, frequency: float) -> None:
        hookup.meter.configure(self.setup(frequency))
        others = dict.fromkeys(self._held_at_zero(bench, hookup), 0.0)
        bench.apply(**others, **{hookup.terminal: hookup.levels([bias])[0]})

    def record_fixture(
        self, session: Session, hookup: Hookup, kind: str, frequencies: Values[float]
    ) -> None:
        """Readings at zero bias with the probes up: one table for each frequency."""
        labels = {f: f"probes up {frequency_label(f, frequencies)}".strip() for f in frequencies}
        missing = {f: label for f, label in labels.items() if not session.finished(label)}
        if not (self.fixture and missing):
            return
        self.lift(session)
        for frequency, label in missing.items():
            self.bring_up(session.bench, hookup, 0.0, frequency)
            with session.table(
                kind,
                COLUMNS,
                label=label,
                conditions={"f": hookup.meter.frequency},
                attributes={**self.attributes, "role": "fixture"},
            ) as table:
                for _ in range(_FIXTURE_READINGS):
                    hookup.store(table, hookup.meter.measure(), session.now())
        self.lower(session)

    def warn_of_overflow(self, table: Table, statuses: Values[int]) -> None:
        if count := sum(bool(status & OVERFLOW) for status in statuses):
            remedy = "raise or leave out measure_range"
            if self.measure_range is None:
                remedy = "the device is too large or too leaky for this meter, or is shorted"
            table.warn(
                f"the meter's range overflowed at {count} of {len(statuses)} points: {remedy}"
            )

    @property
    def _standards(self) -> tuple[Standard, ...]:
        both: tuple[Standard, ...] = ("open", "short")
        return both[: {"open": 1, "open-short": 2}.get(self.correction, 0)]

    def _held_at_zero(self, bench: Bench, hookup: Hookup) -> list[str]:
        """Other terminals on source-measure units, which would otherwise float."""
        wiring = bench.file.tables.wiring
        others = [t for t in bench.terminals(SourceMeasure) if t != hookup.terminal]
        return [terminal for terminal in others if GROUND not in wiring[terminal]]


def frequency_label(frequency: float, among: Values[float]) -> str:
    return format_quantity(frequency, "Hz", 6) if len(among) > 1 else ""


def by_instrument(
    run_by: RunBy,
    meter: CapacitanceMeter,
    setup: MeterSetup,
    work: BiasSweep | BiasStep,
    seconds: float,
    obstacle: str | None = None,
) -> bool:
    obstacle = meter.obstacle(setup, work) or obstacle
    if run_by == "instrument" and obstacle:
        raise InputError(
            f"run_by: {meter.name} cannot run this step by itself: {obstacle}. Leave run_by out."
        )
    if run_by == "auto":
        return not obstacle and seconds <= _LONGEST_UNSAVED
    return run_by == "instrument"
