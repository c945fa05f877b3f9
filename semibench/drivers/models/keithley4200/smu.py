"""One source-measure card of a 4200, in user mode."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from semibench.drivers.models.keithley4200.system_sweep import SystemSweep, capacity
from semibench.drivers.models.keithley4200.wording import FLAG, VALUE, flagged_value, number
from semibench.drivers.roles.source_measure import Reading, SmuSetup, SourceMeasure, SweepSink
from semibench.errors import InputError, InstrumentError, LimitError
from semibench.units import format_quantity

if TYPE_CHECKING:
    from semibench.drivers.models.keithley4200.instrument import Keithley4200

_MOST_CYCLES = 10.0
_PRESET_CYCLES = {0.1: "IT1", 1.0: "IT2", 10.0: "IT3"}
_LOW_VOLTS, _HIGH_VOLTS = 21.0, 210.0
_PAST_INTERLOCK = 0.25
"""How far above the low range a reading shows that the interlock is closed."""
_USUAL_OVERHEAD = 0.01
SLOWEST_RANGING = 10.0
"""No figure is published; autoranging down to picoamperes is said to take seconds."""


class Card(NamedTuple):
    high_power: bool
    preamplifier: bool

    @property
    def most_current(self) -> float:
        return 1.05 if self.high_power else 0.105

    @property
    def least_compliance(self) -> float:
        return 1e-10 if self.preamplifier else 1e-7


class Smu(SourceMeasure):
    instrument: "Keithley4200"

    def __init__(self, instrument: "Keithley4200", number: int) -> None:
        super().__init__(instrument, f"smu{number}")
        self.number = number
        self._running: SystemSweep | None = None
        self._passed_interlock = False

    @property
    def card(self) -> Card:
        card = self.instrument.card(self.number)
        if card is None:
            raise InputError(
                f"{self.instrument.label} has no SMU{self.number}: it lists "
                f"{', '.join(self.instrument.cards or ())}. Correct [wiring], or map it in KCon."
            )
        return card

    @property
    def cycles(self) -> float:
        return _cycles(self.setup)

    def check(self, setup: SmuSetup) -> None:
        card, label = self.card, self.instrument.label
        by_voltage = setup.force == "voltage"
        low, high = (card.least_compliance, card.most_current) if by_voltage else (0, _HIGH_VOLTS)
        if not low <= setup.compliance <= high:
            unit = setup.measured_unit
            raise LimitError(
                f"SMU{self.number} of {label} cannot hold a compliance of "
                f"{format_quantity(setup.compliance, unit)}. Give one from "
                f"{format_quantity(low, unit)} to {format_quantity(high, unit)}."
            )
        if _cycles(setup) > _MOST_CYCLES:
            raise LimitError(
                f"{label} integrates over at most {_MOST_CYCLES:g} line cycles. "
                "Lower the integration or the average."
            )
        if setup.four_wire and f"smu{self.number}" not in self.instrument.options.four_wire:
            raise InputError(
                f"{label} cannot switch its sensing. Cable the SENSE leads, and say so with "
                f'four_wire = ["smu{self.number}"] under [instruments.{self.instrument.name}].'
            )

    def reach(self, setup: SmuSetup) -> float:
        """The top current range and the top voltage range exclude each other."""
        most = self.card.most_current
        if setup.force == "current":
            return most if setup.compliance <= _LOW_VOLTS else most / 10
        is_low = setup.compliance > most / 10 or (setup.fixed_source_range and setup.peak <= 20)
        return _LOW_VOLTS if is_low else _HIGH_VOLTS

    def reading_time(self, setup: SmuSetup) -> float:
        return _USUAL_OVERHEAD + _cycles(setup) / 50

    def sweep_capacity(self, partners: Sequence[SourceMeasure], delay: float) -> int:
        if any(partner.instrument is not self.instrument for partner in partners):
            return 0
        return capacity(1 + len(partners), delay)

    def halt(self) -> None:
        """A sweep is over for all channels at once, so whichever is asked first ends it."""
        for smu in self.instrument.smus:
            if smu._running is not None:
                running, smu._running = smu._running, None
                running.leave()

    def force(self) -> None:
        """Put out the present level; in user mode this also turns the channel on."""
        self._set_level(self.level)

    def reading(self, measured: float, status: int) -> Reading:
        return self._reading(self.level, measured, status)

    def _configure(self, setup: SmuSetup) -> None:
        send, cycles = self.instrument.send, _cycles(setup)
        send("RS 7")
        send(_PRESET_CYCLES.get(cycles, f"IT4,1,1,{number(cycles)}"))
        lowest = 1e-9 if self.card.preamplifier else 1e-7
        if setup.force == "voltage" and setup.measure_range is not None:
            wanted = min(setup.measure_range, setup.compliance, self.card.most_current / 1.05)
            floor = 1e-12 if self.card.preamplifier else lowest
            lowest = max(10.0 ** math.ceil(math.log10(wanted) - 1e-9), floor)
        send(f"RG {self.number},{number(lowest)}")
        if self.is_on:
            self.force()
        self.instrument.raise_errors()

    def _turn_on(self) -> None:
        self._passed_interlock = False
        self.instrument.repeatable(self.force)
        self.instrument.repeatable(self.instrument.raise_errors)

    def _turn_off(self) -> None:
        self.instrument.send(f"DV{self.number}")
        self.instrument.raise_errors()

    def _set_level(self, level: float) -> None:
        self._send_level(level)
        is_high = not self.forces_current and abs(level) > _LOW_VOLTS + 2 * _PAST_INTERLOCK
        if is_high and not self._passed_interlock:
            self._confirm_high_voltage(level)
            # Some software forgets the level between readings of voltage and of current.
            self._send_level(level)

    def _confirm_high_voltage(self, level: float) -> None:
        """A refused level sets no status bit, and would be stored as if it had been reached."""
        match = self._read("V")
        volts = flagged_value(match)[0]
        self._passed_interlock = abs(volts) > _LOW_VOLTS + _PAST_INTERLOCK
        if not self._passed_interlock and match[1] in "NT":
            raise InstrumentError(
                f"SMU{self.number} of {self.instrument.label} stays at {volts:.3g} V in place of "
                f"{level:g} V. Close its safety interlock."
            )

    def _send_level(self, level: float) -> None:
        setup, code = self.setup, 0
        if setup.force == "voltage" and setup.fixed_source_range:
            code = 1 if self.reach(setup) == _LOW_VOLTS else 2
        self.instrument.send(
            f"D{'VI'[self.forces_current]}{self.number},{code},{number(level)},"
            f"{number(setup.compliance)}"
        )

    def _measure(self) -> Reading:
        return self.reading(*flagged_value(self._read("IV"[self.forces_current])))

    def _read(self, quantity: str) -> re.Match[str]:
        # Among voltage readings, numbers 5 and 6 belong to the voltmeters.
        index = self.number + 2 * (quantity == "V" and self.number > 4)
        link = self.instrument.link
        reply = link.query(f"T{quantity}{index}", SLOWEST_RANGING + self.cycles)
        match = re.fullmatch(f"{FLAG}{chr(ord('A') + index - 1)}{quantity}{VALUE}", reply)
        if not match:
            raise link.garbled(reply, f"a reading of SMU{self.number}")
        return match

    def _sweep(
        self,
        levels: Sequence[float],
        delay: float,
        partners: Sequence[SourceMeasure],
        sink: SweepSink,
        largest_jump: float,
    ) -> None:
        read = [self, *(partner for partner in partners if isinstance(partner, Smu))]
        self._running = SystemSweep(read, levels, delay, sink)
        self._running.run(SLOWEST_RANGING + self.cycles)
        self.halt()


def _cycles(setup: SmuSetup) -> float:
    """It has no count of readings to average, so it integrates for as long instead."""
    return max(setup.integration, 0.01) * setup.average
