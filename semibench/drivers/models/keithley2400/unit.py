"""The source-measure channel of a 2400. A point is one message and its reply."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from semibench.drivers.models.keithley2400 import readings
from semibench.drivers.models.keithley2400.list_sweep import CAPACITY, ListSweep
from semibench.drivers.models.sourcemeter import (
    LONGEST_OWN_DELAY,
    Axis,
    SourceMeterUnit,
)
from semibench.drivers.roles.source_measure import Reading, SmuSetup, SourceMeasure, SweepSink
from semibench.drivers.scpi import number
from semibench.errors import BusTimeoutError, LimitError

if TYPE_CHECKING:
    from semibench.drivers.models.keithley2400.instrument import Keithley2400

_VOLTS, _AMPS = (0.21, 2.1, 21.0), (1.05e-6, 1.05e-5, 1.05e-4, 1.05e-3, 0.0105, 0.105, 1.05)
_MODELS = {
    "keithley2400": (Axis((*_VOLTS, 210), 2e-4, 21), Axis(_AMPS, 1e-9, 0.105)),
    "keithley2401": (Axis(_VOLTS, 2e-4, 21), Axis(_AMPS, 1e-9, 1.05)),
    "keithley2410": (
        Axis((*_VOLTS, 1100), 2e-4, 21),
        Axis((*_AMPS[:4], 0.021, *_AMPS[5:]), 1e-9, 0.021),
    ),
    "keithley2420": (Axis((*_VOLTS, 63), 2e-4, 21), Axis((*_AMPS[1:], 3.15), 1e-8, 1.05)),
}
_HEADROOM = 1.05
"""A range reaches this much past the value by which it is named."""
_CONVERSIONS = 3
"""Autozero takes a zero and a reference with each reading."""
_OVERHEAD = 0.002
_RESTARTED = 128


class Unit(SourceMeterUnit):
    instrument: "Keithley2400"
    jumps_when_stopped = True

    def __init__(self, instrument: "Keithley2400") -> None:
        super().__init__(instrument)
        self.forced, self._measured = "VOLT", "CURR"
        self._timeout = 0.0
        self._protection = math.inf
        self.forget()

    def forget(self) -> None:
        self._delay: float | None = None
        self._running: ListSweep | None = None

    @property
    def volts_and_amps(self) -> tuple[Axis, Axis]:
        return _MODELS[self.instrument.model]

    def reading_time(self, setup: SmuSetup) -> float:
        cycle: float = 1 / self.instrument.options.line_frequency
        return _OVERHEAD + _CONVERSIONS * _cycles(setup) * setup.average * cycle

    def sweep_capacity(self, partners: Sequence[SourceMeasure], delay: float) -> int:
        """Only GPIB has the serial poll that says, without blocking, when a sweep has ended."""
        can_poll = not (self.instrument.is_serial or self.instrument.is_socket)
        return CAPACITY if can_poll and not partners and delay < 1000 else 0

    def halt(self) -> None:
        if self._running is not None:
            self._running.leave()
            self.forget()

    def _configure(self, setup: SmuSetup) -> None:
        instrument, options = self.instrument, self.instrument.options
        self.forced, self._measured = ("CURR", "VOLT") if self.forces_current else ("VOLT", "CURR")
        self._timeout = self.point_timeout()
        self._delay = None
        if not self.is_on:
            self._protection, kept = instrument.protections()
            instrument.link.write(f"*RST;{kept}")
            # Terminals and sensing cannot change under bias.
            instrument.link.write(
                f":TRAC:FEED:CONT NEV;:FORM:ELEM {readings.ELEMENTS};"
                f":ROUT:TERM {options.terminals[:4].upper()};"
                f":OUTP:SMOD {'HIMP' if options.off_state == 'open' else 'NORM'};"
                f":SYST:RSEN {setup.four_wire:d};:SOUR:FUNC {self.forced};"
                f':SENS:FUNC:CONC OFF;:SENS:FUNC "{self._measured}"'
            )
        if not self.forces_current and setup.peak > self._protection:
            raise LimitError(
                f"{instrument.label} cannot force {setup.peak:g} V: its over-voltage protection is "
                f"set to {self._protection:g} V. Raise that on its panel, or ask for less."
            )
        instrument.send(";".join(self._settings(setup)))
        self._confirm(on=self.is_on)

    def _settings(self, setup: SmuSetup) -> list[str]:
        sense, source_range = f":SENS:{self._measured}", f":SOUR:{self.forced}:RANG"
        if setup.fixed_source_range:
            source_range += f" {number(self.reach(setup) / _HEADROOM)}"
        else:
            source_range += ":AUTO ON"
        scale = self.measure_scale(setup)
        return [
            # A fixed measure range would refuse a compliance far below it.
            f"{sense}:RANG:AUTO ON",
            *self.in_safe_order(setup, source_range, f"{sense}:PROT {number(setup.compliance)}"),
            *([f"{sense}:RANG {number(scale / _HEADROOM)}"] if scale else []),
            f"{sense}:NPLC {number(_cycles(setup))}",
            f":SENS:AVER:TCON REP;COUN {setup.average};STAT {setup.average > 1:d}",
        ]

    def _confirm(self, on: bool) -> None:
        """A unit that has restarted would turn on too, at its factory compliance."""
        query = f":OUTP?;:SENS:{self._measured}:PROT?;*ESR?"
        output, compliance, events = self.instrument.ask_numbers(query, 3)
        holds = math.isclose(compliance, self.setup.compliance, rel_tol=0.02)
        if output != on or not holds or int(events) & _RESTARTED:
            self.instrument.raise_errors()
            raise self.dropped_out()

    def _turn_on(self) -> None:
        self.instrument.repeatable(self._operate)

    def _operate(self) -> None:
        self.instrument.link.write(f":SOUR:{self.forced} 0;:OUTP ON")
        self._confirm(on=True)

    def _turn_off(self) -> None:
        self.instrument.switch_off(self.forced)

    def _set_level(self, level: float) -> None:
        if not self.instrument.ask_flag(f":SOUR:{self.forced} {number(level)};:OUTP?"):
            raise self.dropped_out()

    def _step(self, level: float, delay: float) -> Reading:
        if delay > LONGEST_OWN_DELAY:
            return super()._step(level, delay)
        return self._read(f":SOUR:{self.forced} {number(level)};:READ?", delay)

    def _measure(self) -> Reading:
        return self._read(":READ?", 0.0)

    def delay_command(self, delay: float) -> str:
        return f":SOUR:DEL {number(delay)}" if delay else ":SOUR:DEL:AUTO ON"

    def _read(self, message: str, delay: float) -> Reading:
        if delay != self._delay:
            message, self._delay = f"{self.delay_command(delay)};{message}", None
        link = self.instrument.link
        try:
            reply = link.query(message, self._timeout)
        except BusTimeoutError:
            self._explain_silence()
            raise
        match = readings.FORM.fullmatch(reply)
        if not match:
            raise link.garbled(reply, "a reading")
        self._delay = delay
        return readings.reading_of(match, self.forces_current)

    def _explain_silence(self) -> None:
        """With its output off it gives no reading, which is no fault of the cable."""
        self.instrument.recover()
        if not self.instrument.ask_flag(":OUTP?"):
            self.instrument.errors()
            raise self.dropped_out()

    def _sweep(
        self,
        levels: Sequence[float],
        delay: float,
        partners: Sequence[SourceMeasure],
        sink: SweepSink,
        largest_jump: float,
    ) -> None:
        self._running = ListSweep(self, levels, delay, sink)
        self._running.run(largest_jump)
        self.halt()


def _cycles(setup: SmuSetup) -> float:
    return min(max(setup.integration, 0.01), 10.0)
