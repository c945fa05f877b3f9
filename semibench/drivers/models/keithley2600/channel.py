"""One channel of a 2600. It measures with its output off too, so each reply says that it is on."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from semibench.drivers.models.keithley2600.scripted_sweep import ScriptedSweep
from semibench.drivers.models.keithley2600.wording import MARK, flagged
from semibench.drivers.models.sourcemeter import (
    LONGEST_OWN_DELAY,
    Axis,
    SourceMeterUnit,
)
from semibench.drivers.roles.source_measure import Reading, SmuSetup, SourceMeasure, SweepSink
from semibench.drivers.scpi import number
from semibench.errors import InputError

if TYPE_CHECKING:
    from semibench.drivers.models.keithley2600.instrument import Keithley2600

_DECADES = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0)
_HIGH_VOLTS = Axis((0.2, 2, 20, 200), 0.02, 20)
_FAMILIES = {
    "260": (Axis((0.1, 1, 6, 40), 0.01, 6), Axis((*_DECADES, 3), 1e-8, 1)),
    "261": (_HIGH_VOLTS, Axis((*_DECADES, 1.5), 1e-8, 0.1)),
    "263": (_HIGH_VOLTS, Axis((1e-9, 1e-8, *_DECADES, 1.5), 1e-10, 0.1)),
    # Until it is connected the best of all is assumed; plans are checked again after.
    "": (Axis((200,), 0.01, 40), Axis((3,), 1e-10, 0.1)),
}
_OVERHEAD = 0.001
_MOST_POINTS = 10**7
"""No buffer is involved."""


class Channel(SourceMeterUnit):
    instrument: "Keithley2600"

    def __init__(self, instrument: "Keithley2600", channel: str) -> None:
        super().__init__(instrument, channel)
        self.smu = channel
        self.output = f"{self.smu}.source.output"
        self.condition = f"status.measurement.instrument.{self.smu}.condition"
        self._is_sweeping = False

    @property
    def volts_and_amps(self) -> tuple[Axis, Axis]:
        return _FAMILIES[self.instrument.number[:3]]

    @property
    def level_name(self) -> str:
        return f"{self.smu}.source.level{'vi'[self.forces_current]}"

    @property
    def measurement(self) -> str:
        return f"{self.smu}.measure.{'iv'[self.forces_current]}()"

    def check(self, setup: SmuSetup) -> None:
        if self.smu not in self.instrument.channels:
            raise InputError(
                f"{self.instrument.label} is a {self.instrument.number}, which has no {self.smu}. "
                "Correct [wiring]."
            )
        super().check(setup)

    def reading_time(self, setup: SmuSetup) -> float:
        cycle: float = 1 / self.instrument.options.line_frequency
        return _OVERHEAD + _cycles(setup) * setup.average * cycle

    def sweep_capacity(self, partners: Sequence[SourceMeasure], delay: float) -> int:
        is_alone = all(partner.instrument is self.instrument for partner in partners)
        return _MOST_POINTS if is_alone and delay <= LONGEST_OWN_DELAY else 0

    def halt(self) -> None:
        """A sweep that failed may have gone further than its readings tell."""
        if self._is_sweeping:
            instrument = self.instrument
            instrument.recover()
            (self.level,) = instrument.repeatable(instrument.ask, "", self.level_name)
            self._is_sweeping = False

    def note_off(self) -> None:
        super().note_off()
        self._is_sweeping = False

    def reading(self, level: float, value: float, condition: float) -> Reading:
        return self._reading(level, *flagged(value, condition))

    def _configure(self, setup: SmuSetup) -> None:
        instrument, smu = self.instrument, self.smu
        forced, measured = "iv" if self.forces_current else "vi"
        limit = f"source.limit{measured}"
        source_range = f"source.autorange{forced}=1"
        if setup.fixed_source_range:
            source_range = f"source.range{forced}={number(self.reach(setup))}"
        scale = self.measure_scale(setup)
        settings = [
            *([] if self.is_on else self._fresh_start(setup)),
            *self.in_safe_order(setup, source_range, f"{limit}={number(setup.compliance)}"),
            f"measure.range{measured}={number(scale)}"
            if scale
            else f"measure.autorange{measured}=1",
            f"measure.nplc={number(_cycles(setup))}",
            f"measure.filter.type={smu}.FILTER_REPEAT_AVG",
            f"measure.filter.count={setup.average}",
            f"measure.filter.enable={setup.average > 1:d}",
        ]
        first = "errorqueue.clear()" if self.is_on else f"errorqueue.clear() {self._reset()}"
        instrument.link.write(" ".join([first, *(f"{smu}.{s}" for s in settings)]))
        instrument.raise_errors()
        # A limit that it refuses leaves the one before in force.
        output, compliance = instrument.ask("", self.output, f"{smu}.{limit}")
        if output != self.is_on or not math.isclose(compliance, setup.compliance, rel_tol=0.02):
            raise self.dropped_out()

    def _reset(self) -> str:
        """Somebody may rely on the interlock that they chose. On some models it is read-only."""
        action = f"{self.smu}.source.outputenableaction"
        return f"local a={action} {self.smu}.reset() if {action}~=a then {action}=a end"

    def _fresh_start(self, setup: SmuSetup) -> list[str]:
        off = "HIGH_Z" if self.instrument.options.off_state == "open" else "NORMAL"
        return [
            f"source.offmode={self.smu}.OUTPUT_{off}",
            f"sense={setup.four_wire:d}",
            f"source.func={not self.forces_current:d}",
        ]

    def _turn_on(self) -> None:
        # A unit that has restarted would turn on too, at its factory compliance.
        statements = f"if {MARK} then {self.level_name}=0 {self.output}=1 end"
        self.instrument.repeatable(self._ask, statements)

    def _turn_off(self) -> None:
        self.instrument.switch_off(self.smu)

    def _set_level(self, level: float) -> None:
        self._ask(f"{self.level_name}={number(level)}")

    def _step(self, level: float, delay: float) -> Reading:
        if delay > LONGEST_OWN_DELAY:
            return super()._step(level, delay)
        wait = f" delay({number(delay)})" if delay else ""
        statements = f"{self.level_name}={number(level)}{wait}"
        return self.reading(level, *self._ask(statements, self.measurement, self.condition))

    def _measure(self) -> Reading:
        return self.reading(self.level, *self._ask("", self.measurement, self.condition))

    def _ask(self, statements: str, *expressions: str) -> list[float]:
        """A level that it refuses shows only in its count of errors."""
        *values, is_on, errors = self.instrument.ask(
            statements, *expressions, self.output, "errorqueue.count", timeout=self.point_timeout()
        )
        if errors:
            self.instrument.raise_errors()
        if not is_on:
            raise self.dropped_out()
        return values

    def _sweep(
        self,
        levels: Sequence[float],
        delay: float,
        partners: Sequence[SourceMeasure],
        sink: SweepSink,
        largest_jump: float,
    ) -> None:
        read = [self, *(partner for partner in partners if isinstance(partner, Channel))]
        self._is_sweeping = True
        ScriptedSweep(read, delay, sink).run(levels)
        self._is_sweeping = False


def _cycles(setup: SmuSetup) -> float:
    return max(setup.integration, 0.001)
