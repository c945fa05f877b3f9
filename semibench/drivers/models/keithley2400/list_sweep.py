"""A list of levels that the 2400 runs by itself, into its buffer."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from semibench.drivers.models.keithley2400 import readings
from semibench.drivers.roles.source_measure import Reading, SweepSink
from semibench.drivers.scpi import number
from semibench.errors import BusError, BusTimeoutError, InstrumentError

if TYPE_CHECKING:
    from semibench.drivers.models.keithley2400.unit import Unit

_BUFFER_POINTS = 2500
_RETURN_POINTS = 250
CAPACITY = _BUFFER_POINTS - _RETURN_POINTS
_LEVELS_A_MESSAGE = 16
"""It takes 100, but other programs keep their messages under 256 bytes."""
_COMPLETE = 32
_POLL_INTERVAL = 0.02
_MOST_LOST_POLLS = 2
_TRANSFER_PER_POINT = 0.02


class ListSweep:
    """When a list ends, the output may jump back to its bias, which here is the first level.

    Points that lead back to it in small steps are therefore appended, and their readings dropped.
    """

    def __init__(
        self, unit: "Unit", levels: Sequence[float], delay: float, sink: SweepSink
    ) -> None:
        self._unit = unit
        self._instrument = unit.instrument
        self._levels = levels
        self._delay = delay
        self._sink = sink
        self._began: float | None = None

    def run(self, largest_jump: float) -> None:
        instrument, first, last = self._instrument, self._levels[0], self._levels[-1]
        distance = abs(last - first)
        steps = 5 * bool(distance) if self._unit.forces_current else distance / largest_jump
        back = np.linspace(last, first, min(math.ceil(steps), _RETURN_POINTS) + 1)[1:].tolist()
        instrument.repeatable(self._load, [*self._levels, *back])
        try:
            self._began = instrument.clock.now()
            instrument.link.write("*ESE 1;:INIT;*OPC")
            self._wait((len(self._levels) + len(back)) * (self._delay + self._unit.longest_reading))
            if self._hand_over() < len(self._levels):
                instrument.raise_errors()
                raise self._unit.dropped_out()
        except BaseException:
            with instrument.link.shield, suppress(InstrumentError):
                self._stop()
            raise

    def leave(self) -> None:
        """Back to single points, at the first level."""
        with self._instrument.link.shield:
            self._stop()
            self._instrument.repeatable(
                self._instrument.send,
                f":SOUR:{self._unit.forced}:MODE FIX;:TRIG:COUN 1;:TRAC:FEED:CONT NEV",
            )

    def _stop(self) -> None:
        if self._began is not None:
            self._instrument.clear()
            self._hand_over()

    def _load(self, levels: Sequence[float]) -> None:
        instrument, forced = self._instrument, self._unit.forced
        for start in range(0, len(levels), _LEVELS_A_MESSAGE):
            values = ",".join(f"{x + 0.0:.7g}" for x in levels[start : start + _LEVELS_A_MESSAGE])
            instrument.link.write(f":SOUR:LIST:{forced}{':APP' * bool(start)} {values}")
        instrument.send(
            f":TRAC:FEED:CONT NEV;:TRAC:CLE;POIN {len(levels)};FEED SENS;TST:FORM ABS;"
            f":TRAC:FEED:CONT NEXT;:TRIG:COUN {len(levels)};"
            f"{self._unit.delay_command(self._delay)};"
            f":SOUR:SWE:RANG {'FIX' if self._unit.setup.fixed_source_range else 'AUTO'};"
            f":SOUR:{forced}:MODE LIST"
        )
        taken = instrument.ask_number(f":SOUR:LIST:{forced}:POIN?")
        # Reading the events also clears the bit by which the end will be known.
        instrument.events()
        if taken != len(levels):
            raise InstrumentError(
                f"{instrument.label} took {number(taken)} sweep points for {len(levels)}. "
                'Give the step run_by = "computer".'
            )

    def _wait(self, longest: float) -> None:
        """A lost poll is just tried again: the usual device clear would end the sweep."""
        instrument, clock = self._instrument, self._instrument.clock
        deadline, lost = clock.now() + longest, 0
        while clock.now() <= deadline:
            clock.sleep(_POLL_INTERVAL)
            try:
                if instrument.link.poll() & _COMPLETE:
                    return
                lost = 0
            except BusError as error:
                if (lost := lost + 1) > _MOST_LOST_POLLS:
                    raise
                instrument.on_retry(str(error))
        instrument.recover()
        raise BusTimeoutError(f"{instrument.label} did not finish its sweep.")

    def _hand_over(self) -> int:
        with self._instrument.link.shield:
            points = self._instrument.repeatable(self._read_buffer)[: len(self._levels)]
            began, self._began = self._began or 0.0, None
            # The buffer counts time from its first reading.
            origin = began + self._delay + self._unit.reading_time(self._unit.setup)
            for seconds, reading in points:
                self._sink(origin + seconds, [reading])
        return len(points)

    def _read_buffer(self) -> list[tuple[float, Reading]]:
        instrument = self._instrument
        count = int(instrument.ask_number(":TRAC:POIN:ACT?"))
        if not count:
            return []
        reply = instrument.link.query(":TRAC:DATA?", 5 + _TRANSFER_PER_POINT * count)
        matches = list(readings.FORM.finditer(reply))
        if len(matches) != count or ",".join(match[0] for match in matches) != reply:
            raise instrument.link.garbled(reply, f"a sweep of {count} points")
        return [(float(m[3]), readings.reading_of(m, self._unit.forces_current)) for m in matches]
