"""The source-measure channel of a 236.

It runs one source-delay-measure cycle per trigger, so that a reading never predates the level
it is stored with. In that mode a new level or compliance takes effect only at the next trigger.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from semibench.drivers.models.keithley236 import replies
from semibench.drivers.models.keithley236.buffered import CAPACITY, BufferedSweep
from semibench.drivers.models.keithley236.ranges import Codes, Ranges
from semibench.drivers.roles.source_measure import Reading, SmuSetup, SourceMeasure, SweepSink
from semibench.errors import InstrumentError, LimitError
from semibench.units import format_quantity

if TYPE_CHECKING:
    from semibench.drivers.models.keithley236.instrument import Keithley236

_READY = 16
_SURELY_READY_AFTER = 0.07
_TRIGGER_AND_READ = 0.045
_LONGEST_OWN_DELAY = 1.0
"""A longer delay is waited out on the computer, where Ctrl-C can cut it short."""
_MOST_AVERAGES = 32


class Unit(SourceMeasure):
    instrument: "Keithley236"
    jumps_when_stopped = True

    def __init__(self, instrument: "Keithley236") -> None:
        super().__init__(instrument)
        self.ranges = Ranges(instrument.model, instrument.options.line_frequency)
        self.codes = Codes(0, 0, 0.0, 0, 0, False)
        self.forget()

    def forget(self) -> None:
        """Assume nothing more about the unit's settings."""
        self.operating = False
        self._is_reset = False
        self._delay_ms: int | None = None
        self._read_at = -math.inf
        self._buffered: BufferedSweep | None = None

    def check(self, setup: SmuSetup) -> None:
        lowest, highest = self.ranges.compliance_span(setup)
        unit = setup.measured_unit
        if not lowest <= setup.compliance <= highest:
            raise LimitError(
                f"{self.instrument.label} cannot hold a compliance of "
                f"{format_quantity(setup.compliance, unit)}. Give one from "
                f"{format_quantity(lowest, unit)} to {format_quantity(highest, unit)}."
            )
        if setup.average * max(setup.integration, 1) > _MOST_AVERAGES:
            raise LimitError(
                f"{self.instrument.label} averages at most {_MOST_AVERAGES} line cycles. "
                "Lower the integration or the average."
            )

    def reach(self, setup: SmuSetup) -> float:
        return self.ranges.reach(setup)

    def reading_time(self, setup: SmuSetup) -> float:
        integration = self.ranges.codes(setup).integration_time
        return _TRIGGER_AND_READ + self.ranges.settling_time(setup) + integration

    def sweep_capacity(self, partners: Sequence[SourceMeasure], delay: float) -> int:
        return 0 if partners or delay > 65 else CAPACITY

    def halt(self) -> None:
        if self._buffered is not None:
            self._buffered.stop()
            self._buffered = None
            self.instrument.repeatable(self.enter_mode, False)

    def enter_mode(self, sweep: bool) -> None:
        trigger, data = ("4,0,0,0", "15,0,2") if sweep else ("4,1,0,0", "5,1,0")
        self.instrument.link.write(f"F{self.forces_current:d},{sweep:d}T{trigger}G{data}N1X")
        # That would also have turned on a unit that had lost power, at its factory compliance.
        self._confirm_compliance()

    def fire(self, command: str = "") -> None:
        """Trigger. One that comes too soon after a reading is lost, so wait until it is ready."""
        clock, link = self.instrument.clock, self.instrument.link
        while (since := clock.now() - self._read_at) < _SURELY_READY_AFTER:
            if since > _SURELY_READY_AFTER - 0.005:
                clock.sleep(_SURELY_READY_AFTER - since)
                break
            if link.poll() & _READY:
                break
            clock.sleep(0.002)
        link.write(f"{command}H0X")

    def reading_of(self, line: replies.Line) -> Reading:
        if line.forces_current != self.forces_current:
            raise InstrumentError(
                f"{self.instrument.label} has lost its settings. Check its power."
            )
        return self._reading(line.forced, line.measured, line.status)

    def _configure(self, setup: SmuSetup) -> None:
        link = self.instrument.link
        self.codes = codes = self.ranges.codes(setup)
        if not self._is_reset:
            # Otherwise operate would bring back, for 10 ms, the level that was last put out.
            link.write("J0X")
            self.instrument.drop_old_warnings()
            self._is_reset = True
        if self.instrument.model == "keithley237":
            link.write(f"V{codes.high_voltage:d}X")
        if not self.operating:
            link.write(f"F{self.forces_current:d},0B0,0,0X")
        self._delay_ms = 0
        link.write(
            f"M0,0O{setup.four_wire:d}P{codes.filter}Z0S{codes.integration}W1"
            f"L{codes.compliance:.5G},{codes.measure_range}B{self.level:.5G},{codes.source_range},0"
            "T4,1,0,0R1Y0K0G5,1,0X"
        )
        self.instrument.raise_errors()
        self._confirm_compliance()
        if self.operating:
            self._measure()

    def _confirm_compliance(self) -> None:
        word = self.instrument.word(5, r"([IV])CP([+-]?[\d.]+E[+-]\d\d)")
        same = math.isclose(float(word[2]), self.codes.compliance, rel_tol=0.02)
        if not same or (word[1] == "V") != self.forces_current:
            raise InstrumentError(
                f"{self.instrument.label} holds the compliance {word[0]}, not the one that it was "
                "given. Check its power."
            )

    def _turn_on(self) -> None:
        self.instrument.repeatable(self._operate)
        self.instrument.repeatable(self._set_level, 0.0)

    def _operate(self) -> None:
        self.instrument.link.write("N1X")
        self.instrument.confirm_output(on=True)
        self._confirm_compliance()
        self.operating = True

    def _turn_off(self) -> None:
        if self.operating and self.level != 0:
            self._set_level(0.0)
        self.operating = False
        self.instrument.link.write("N0X")
        self.instrument.confirm_output(on=False)

    def _set_level(self, level: float) -> None:
        self._step(level, 0.0)

    def _step(self, level: float, delay: float) -> Reading:
        if delay > _LONGEST_OWN_DELAY:
            return super()._step(level, delay)
        self._delay_ms = None
        milliseconds = math.ceil(delay * 1000 - 1e-6)
        reading = self._cycle(f"B{level:.5G},,{milliseconds}")
        self._delay_ms = milliseconds
        return reading

    def _measure(self) -> Reading:
        reading = self._cycle("" if self._delay_ms == 0 else "B,,0")
        self._delay_ms = 0
        return reading

    def _cycle(self, command: str) -> Reading:
        link = self.instrument.link
        with link.shield:
            self.fire(command)
            try:
                reply = link.read(2.0 + _LONGEST_OWN_DELAY + 10 * self.codes.integration_time)
            finally:
                self._read_at = self.instrument.clock.now()
        match = replies.DC_LINE.fullmatch(reply)
        if not match:
            raise link.garbled(reply, "a reading")
        return self.reading_of(replies.line_of(match))

    def _sweep(
        self,
        levels: Sequence[float],
        delay: float,
        partners: Sequence[SourceMeasure],
        sink: SweepSink,
        largest_jump: float,
    ) -> None:
        self._buffered = BufferedSweep(self, levels, delay, sink)
        self._buffered.run(largest_jump)
        self.halt()
