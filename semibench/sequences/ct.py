"""Capacitance against time after a step of bias."""

from dataclasses import replace

import numpy as np

from semibench.config.fields import Hertz, Seconds, Volts
from semibench.config.points import TimePoints
from semibench.drivers.bench import Bench
from semibench.drivers.interrupts import current_shield
from semibench.drivers.roles.capacitance_meter import BiasStep, MeterReading, MeterSink
from semibench.errors import InputError, LimitError
from semibench.sequences.meter_settings import COLUMNS, Hookup, MeterSequence, RunBy, by_instrument
from semibench.sequences.sequence import Outline
from semibench.sequences.session import Session
from semibench.units import format_quantity


class CapacitanceTime(MeterSequence):
    """Holds one bias, jumps to another, and follows the capacitance. ``t`` counts from the jump."""

    initial: Volts
    """The bias before the jump: accumulation for a MOS capacitor, or one that fills traps."""
    hold: Seconds = 1.0
    """How long that bias is held."""
    bias: Volts
    """The bias after the jump."""
    times: TimePoints
    """When to read. A reading that falls due during another is taken late, at its true time."""
    frequency: Hertz = 1e6
    """Of the test signal."""
    run_by: RunBy = "auto"
    """Who times the readings. An instrument is more exact; the computer stores each at once."""

    def check(self, bench: Bench) -> Outline:
        times = self.times.values
        if times[0] < 0 or np.any(np.diff(times) <= 0):
            raise InputError("times: they count from the jump, and must rise. Put them in order.")
        outline = self.overhead(bench, [self.initial, self.bias], [self.frequency])
        self._refuse_forbidden_jump(bench)
        hookup = self.hookup(bench)
        self._by_instrument(hookup)
        reading = hookup.meter.reading_time(self.setup(self.frequency))
        seconds, points = self.fixture_cost(bench, [self.frequency])
        seconds += self.hold + max(float(times[-1]), reading * len(times))
        late = (
            f"a reading takes {hookup.meter.name} about {format_quantity(reading, 's', 2)}, so "
            "some of the times are too near the jump or each other, and will be read late",
        )
        return replace(
            outline,
            seconds=outline.seconds + seconds,
            points=points + len(times),
            cautions=late if np.any(np.diff(times, prepend=-reading / 2) < 0.99 * reading) else (),
        )

    def run(self, session: Session) -> None:
        if session.finished():
            return
        hookup = self.connect(session)
        self.record_fixture(session, hookup, hookup.kind(session.bench), [self.frequency])
        self.bring_up(session.bench, hookup, self.initial, self.frequency)
        conditions = {"f": hookup.meter.frequency}
        attributes = {**self.attributes, "initial": self.initial}
        with session.table("c-t", COLUMNS, conditions=conditions, attributes=attributes) as table:
            statuses: list[int] = []

            def store(time: float, reading: MeterReading) -> None:
                hookup.store(table, reading, time)
                statuses.append(reading.status)
                session.report(len(statuses) / len(self.times))

            if self._by_instrument(hookup):
                hookup.meter.run(self._step(hookup), store)
            else:
                self._follow(session, hookup, store)
            self.warn_of_overflow(table, statuses)

    def _follow(self, session: Session, hookup: Hookup, store: MeterSink) -> None:
        """A reading's time is that of its middle."""
        meter, step = hookup.meter, self._step(hookup)
        session.wait(self.hold)
        meter.set_level(step.level)
        jumped, lead = session.now(), meter.reading_time(meter.setup) / 2
        for time in step.times:
            session.wait_until(jumped + time - lead)
            with current_shield():
                began = session.now()
                reading = meter.measure()
                store((began + session.now()) / 2 - jumped, reading)

    def _step(self, hookup: Hookup) -> BiasStep:
        start, level = hookup.levels([self.initial, self.bias])
        return BiasStep(start, self.hold, level, self.times.tolist())

    def _by_instrument(self, hookup: Hookup) -> bool:
        step, setup = self._step(hookup), self.setup(self.frequency)
        return by_instrument(self.run_by, hookup.meter, setup, step, step.times[-1])

    def _refuse_forbidden_jump(self, bench: Bench) -> None:
        """The jump is the measurement, so only a rule that the bench file states forbids it."""
        safety, jump = bench.file.tables.safety, abs(self.bias - self.initial)
        too_far = "ramp_step" in safety.model_fields_set and jump > safety.ramp_step * (1 + 1e-9)
        if too_far or (safety.ramp_rate is not None and jump):
            key = "ramp_step" if too_far else "ramp_rate"
            raise LimitError(
                f"the bias must jump by {format_quantity(jump, 'V')} at once, which safety.{key} "
                f"in {bench.file.source} forbids. If the device can take the jump, remove that key."
            )
