"""Capacitance against bias."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from semibench.config.fields import Seconds
from semibench.config.points import FrequencyPoints, VoltPoints, check_count
from semibench.drivers.bench import Bench
from semibench.drivers.interrupts import current_shield
from semibench.drivers.roles.capacitance_meter import BiasSweep, MeterReading
from semibench.sequences.meter_settings import (
    COLUMNS,
    Hookup,
    MeterSequence,
    RunBy,
    by_instrument,
    frequency_label,
)
from semibench.sequences.sequence import Outline
from semibench.sequences.session import Session, Table
from semibench.units import format_quantity

_SMALL_SIGNAL = 0.1


class CapacitanceVoltage(MeterSequence):
    """Sweeps the bias, once for each frequency."""

    bias: VoltPoints
    """Of the gate against the bulk, or the anode against the cathode, whichever has the meter."""
    frequency: FrequencyPoints = Field(default="1 MHz", validate_default=True)
    """One frequency, or several for a curve at each."""
    out_and_back: bool = False
    """Sweep back to the start as well, for hysteresis."""
    hold: Seconds = 0.0
    """The wait at the first point, in which an inversion layer can form."""
    delay: Seconds = 0.0
    """The wait between setting each point and reading it."""
    kind: Literal["mos-cv", "junction-cv"] | None = None
    """What the curve is. Without it, "mos-cv" if the bench has a gate and the meter is on it or
    on the bulk."""
    run_by: RunBy = "auto"
    """Who steps through the points. An instrument is faster; the computer stores each at once."""

    def check(self, bench: Bench) -> Outline:
        frequencies = self._frequencies
        count = len(self.bias) * (1 + self.out_and_back) * len(frequencies)
        check_count(count)
        outline = self.overhead(bench, self.bias.tolist(), frequencies)
        hookup = self.hookup(bench)
        seconds, points = self.fixture_cost(bench, frequencies)
        for frequency in frequencies:
            self._by_instrument(bench, hookup, frequency)
            seconds += self.hold + self._seconds(bench, hookup, frequency)
        return replace(
            outline,
            seconds=outline.seconds + seconds,
            points=points + count,
            cautions=self._too_fine(hookup),
        )

    def run(self, session: Session) -> None:
        frequencies = self._frequencies
        labels = {f: frequency_label(f, frequencies) for f in frequencies}
        missing = {f: label for f, label in labels.items() if not session.finished(label)}
        if not missing:
            return
        hookup = self.connect(session)
        kind = self.kind or hookup.kind(session.bench)
        self.record_fixture(session, hookup, kind, frequencies)
        for frequency, label in missing.items():
            self.bring_up(session.bench, hookup, self.bias.tolist()[0], frequency)
            session.wait(self.hold)
            conditions = {"f": hookup.meter.frequency}
            with session.table(
                kind, COLUMNS, label=label, conditions=conditions, attributes=self.attributes
            ) as table:
                self._trace(session, table, hookup, frequency)

    def _trace(self, session: Session, table: Table, hookup: Hookup, frequency: float) -> None:
        bench, meter = session.bench, hookup.meter
        sweep = self._sweep(bench, hookup)
        levels = [*sweep.levels, *reversed(sweep.levels if self.out_and_back else ())]
        earlier, curves = self._frequencies.index(frequency), len(self._frequencies)
        statuses: list[int] = []

        def store(clock_time: float, reading: MeterReading) -> None:
            hookup.store(table, reading, clock_time - session.progress.origin)
            statuses.append(reading.status)
            session.report((earlier + len(statuses) / len(levels)) / curves)

        if self._by_instrument(bench, hookup, frequency):
            meter.run(sweep, store)
        else:
            for level in levels:
                bench.apply(**{hookup.terminal: level})
                session.wait(self.delay)
                with current_shield():
                    reading = meter.measure()
                    store(bench.clock.now(), reading)
        self.warn_of_overflow(table, statuses)
        if self.signal > _SMALL_SIGNAL:
            table.warn(
                f"a test signal of {format_quantity(self.signal, 'V')} is not small: it averages "
                "the capacitance over the bias, and rounds the curve"
            )

    @property
    def _frequencies(self) -> list[float]:
        return list(dict.fromkeys(self.frequency.tolist()))

    @property
    def _largest_step(self) -> float:
        return float(np.abs(np.diff(self.bias.values)).max(initial=0.0))

    def _sweep(self, bench: Bench, hookup: Hookup) -> BiasSweep:
        """With a delay long enough that the sweep keeps to the bench's ramp rate."""
        delay = max(self.delay, bench.outputs.travel_time(self._largest_step))
        return BiasSweep(hookup.levels(self.bias.tolist()), self.out_and_back, delay)

    def _seconds(self, bench: Bench, hookup: Hookup, frequency: float) -> float:
        each = self._sweep(bench, hookup).delay + hookup.meter.reading_time(self.setup(frequency))
        return each * len(self.bias) * (1 + self.out_and_back)

    def _by_instrument(self, bench: Bench, hookup: Hookup, frequency: float) -> bool:
        too_large = self._largest_step > bench.outputs.largest_jump * (1 + 1e-9)
        return by_instrument(
            self.run_by,
            hookup.meter,
            self.setup(frequency),
            self._sweep(bench, hookup),
            self._seconds(bench, hookup, frequency),
            "a step is larger than safety.ramp_step" if too_large else None,
        )

    def _too_fine(self, hookup: Hookup) -> tuple[str, ...]:
        values = self.bias.values
        steps = np.abs(np.diff(values))
        grids = np.array([hookup.meter.resolution(value) for value in values[1:].tolist()])
        lost = (steps > 0) & (steps < 0.999 * grids)
        if not lost.any():
            return ()
        return (
            f"{hookup.meter.name} sets its bias in steps of up to "
            f"{format_quantity(grids[lost].max(), 'V')} here, so some points will repeat a bias",
        )
