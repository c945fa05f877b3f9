"""A sweep that the 4200 runs by itself, in system mode."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from semibench.drivers.models.keithley4200.wording import (
    BUSY,
    DATA_READY,
    FLAG,
    VALUE,
    flagged_value,
    number,
)
from semibench.drivers.roles.source_measure import SweepSink
from semibench.drivers.staircase import staircases
from semibench.errors import BusTimeoutError, InstrumentError
from semibench.status import COMPLIANCE

if TYPE_CHECKING:
    from semibench.drivers.models.keithley4200.smu import Smu

_MOST_POINTS, _MOST_READINGS, _MOST_NAMES = 1024, 4096, 6
_LONGEST_DELAY = 6.553
_FINEST_VOLTAGE = 1e-3
"""A staircase's start or step that is smaller silently becomes zero."""
_POLL_INTERVAL = 0.05
_START_TIME = 10.0
_TRANSFER_PER_POINT = 0.02
_AT_COMPLIANCE = 0.99
_ITEM = re.compile(f"{FLAG}?{VALUE}")
"""The manual of 2017 has a status letter before each value, and a later one has none."""
_TIME = re.compile(r"[A-Z]? *([+-]?\d+\.?\d*(?: ?E[+-]\d+)?)")


def capacity(channels: int, delay: float) -> int:
    if channels > _MOST_NAMES or delay > _LONGEST_DELAY:
        return 0
    return min(_MOST_POINTS, _MOST_READINGS // channels)


class SystemSweep:
    """Every channel that is on keeps its level, and stays on when the sweep is over."""

    def __init__(
        self, read: Sequence["Smu"], levels: Sequence[float], delay: float, sink: SweepSink
    ) -> None:
        self._read = read
        self._swept = read[0]
        self._instrument = read[0].instrument
        self._live = [smu for smu in self._instrument.smus if smu.is_on]
        self._levels = levels
        self._delay = delay
        self._sink = sink
        self._began: float | None = None

    def run(self, longest_reading: float) -> None:
        instrument = self._instrument
        instrument.repeatable(self._define)
        try:
            self._began = instrument.clock.now()
            instrument.send("ME1")
            self._wait(len(self._levels) * (self._delay + longest_reading * len(self._read)))
            self._hand_over(whole=True)
        except BaseException:
            with instrument.link.shield, suppress(InstrumentError):
                self._stop()
            raise

    def leave(self) -> None:
        """Back to user mode, at the levels at which the sweep left the outputs."""
        with self._instrument.link.shield:
            self._stop()
            self._instrument.repeatable(self._enter_user_mode)

    def _enter_user_mode(self) -> None:
        self._instrument.raise_errors()
        self._instrument.send("US")
        for smu in self._live:
            smu.force()

    def _stop(self) -> None:
        if self._began is not None:
            self._instrument.abort()
            self._hand_over(whole=False)

    def _define(self) -> None:
        self._instrument.raise_errors()
        for command in self._commands():
            self._instrument.send(command)
        self._instrument.raise_errors()

    def _commands(self) -> Iterator[str]:
        yield from ("BC", "DE")
        for smu in self._instrument.smus:
            n = smu.number
            if smu in self._live:
                function = 1 if smu is self._swept else 3
                volts, amps = (_name(smu), f"I{n}") if smu.forces_current else (f"V{n}", _name(smu))
                yield f"CH{n},'{volts}','{amps}',{1 + smu.forces_current},{function}"
            elif self._instrument.card(n):
                yield f"CH{n}"
        yield from ("SS", self._source_command())
        for smu in self._live:
            if smu is not self._swept:
                level, limit = number(smu.level), number(smu.setup.compliance)
                yield f"{'VI'[smu.forces_current]}C{smu.number},{level},{limit}"
            yield f"SR {smu.number},{2 * smu.setup.fixed_source_range}"
            yield f"ST {smu.number},0"
        yield from ("HT 0", f"DT {number(self._delay)}", "EC 0", "SM", "DM2")
        yield "LI " + ",".join(f"'{_name(smu)}'" for smu in self._read)
        yield "MD"

    def _source_command(self) -> str:
        swept = self._swept
        letter, limit = "VI"[swept.forces_current], number(swept.setup.compliance)
        stair, *others = staircases(self._levels)
        finest = 0.0 if swept.forces_current else _FINEST_VOLTAGE
        is_too_fine = any(0 < abs(value) < finest for value in (stair.start, stair.step))
        if not others and stair.step and not is_too_fine:
            return f"{letter}R1,{','.join(map(number, (*stair[:2], stair.step)))},{limit}"
        return f"{letter}L{swept.number},1,{limit},{','.join(map(number, self._levels))}"

    def _wait(self, longest: float) -> None:
        instrument, clock = self._instrument, self._instrument.clock
        began, was_busy = clock.now(), False
        while True:
            byte = instrument.repeatable(instrument.status)
            # A poll that was lost on the way back has cleared the data-ready bit all the same.
            if not byte & BUSY and (byte & DATA_READY or was_busy):
                return
            was_busy = bool(byte & BUSY)
            if clock.now() - began > _START_TIME + longest * was_busy:
                instrument.raise_errors()
                raise BusTimeoutError(f"{instrument.label} did not finish its sweep.")
            clock.sleep(_POLL_INTERVAL)

    def _hand_over(self, whole: bool) -> None:
        instrument = self._instrument
        with instrument.link.shield:
            times = instrument.repeatable(self._times, whole)
            columns = [instrument.repeatable(self._values, s, len(times)) for s in self._read]
            began, self._began = self._began or 0.0, None
            for index, seconds in enumerate(times):
                self._swept.level = self._levels[index]
                pairs = zip(self._read, columns, strict=True)
                self._sink(began + seconds, [smu.reading(*column[index]) for smu, column in pairs])

    def _times(self, whole: bool) -> list[float]:
        """Of the points that were measured; those of an aborted sweep may be padded with zeros."""
        matches = self._items(f"{_name(self._swept)}T", _TIME, len(self._levels) * whole)
        times = [float(match[1].replace(" ", "")) for match in matches]
        while len(times) > 1 and times[-1] == 0:
            times.pop()
        if whole and len(times) != len(self._levels):
            raise InstrumentError(
                f"{self._instrument.label} measured {len(times)} points of {len(self._levels)}. "
                "Look at the KXCI window."
            )
        return [] if times == [0] and not whole else times[: len(self._levels)]

    def _values(self, smu: "Smu", count: int) -> list[tuple[float, int]]:
        values = []
        for match in self._items(_name(smu), _ITEM, count) if count else ():
            value, status = flagged_value(match)
            if not match[1] and abs(value) >= _AT_COMPLIANCE * smu.setup.compliance:
                status |= COMPLIANCE
            values.append((value, status))
        return values

    def _items(self, name: str, form: re.Pattern[str], least: int) -> list[re.Match[str]]:
        link = self._instrument.link
        reply = link.query(f"DO '{name}'", 5 + _TRANSFER_PER_POINT * len(self._levels))
        items = [item for item in re.split("[,\r\n]", reply) if item.strip() and item != "ACK"]
        while len(items) > least and items[-1].strip() == "0":
            items.pop()  # Points that were not measured.
        matches = [match for item in items if (match := form.fullmatch(item))]
        if len(matches) < max(len(items), least):
            raise link.garbled(reply, f"the sweep's list of {name}")
        return matches


def _name(smu: "Smu") -> str:
    """Of what it measures. Times are under ``CHnT`` by some manuals, and under a name and ``T``
    by others; with this name both hold.
    """
    return f"CH{smu.number}"
