"""A sweep that the 236 runs by itself, into its buffer."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from semibench.drivers.models.keithley236 import replies
from semibench.drivers.roles.source_measure import SweepSink
from semibench.drivers.staircase import staircases
from semibench.errors import BusTimeoutError, InstrumentError

if TYPE_CHECKING:
    from semibench.drivers.models.keithley236.unit import Unit

_BUFFER_POINTS = 1000
_RETURN_POINTS = 50
CAPACITY = _BUFFER_POINTS - _RETURN_POINTS
_SWEEP_DONE = 2
_POLL_INTERVAL = 0.02
_SLOWEST_SETTLING = 0.5
_TRANSFER_PER_POINT = 0.05


class BufferedSweep:
    """When a sweep ends, the output jumps back to its bias, which here is the first level.

    Points that lead back to it in small steps are therefore appended, and their readings dropped.
    """

    def __init__(
        self, unit: "Unit", levels: Sequence[float], delay: float, sink: SweepSink
    ) -> None:
        self._unit = unit
        self._instrument = unit.instrument
        self._levels = levels
        self._delay_ms = math.ceil(delay * 1000 - 1e-6)
        self._sink = sink
        self._began: float | None = None

    def run(self, largest_jump: float) -> None:
        total = self._instrument.repeatable(self._load, largest_jump)
        clock = self._instrument.clock
        per_point = self._unit.codes.integration_time + _SLOWEST_SETTLING + self._delay_ms / 1000
        try:
            self._began = clock.now()
            self._unit.fire()
            deadline = clock.now() + 5 + 2 * total * per_point
            while not self._instrument.repeatable(self._instrument.link.poll) & _SWEEP_DONE:
                if clock.now() > deadline:
                    raise BusTimeoutError(f"{self._instrument.label} did not finish its sweep.")
                clock.sleep(_POLL_INTERVAL)
            self._hand_over(total)
        except BaseException:
            with self._instrument.link.shield, suppress(InstrumentError):
                self.stop()
            raise

    def stop(self) -> None:
        """If the sweep is still under way, end it and hand over what it has measured."""
        if self._began is not None:
            self._instrument.link.write("T4,1,0,0X")
            self._hand_over(int(self._instrument.word(11, r"SMS(\d+)")[1]))

    def _load(self, largest_jump: float) -> int:
        first, last = self._levels[0], self._levels[-1]
        steps = 0 if self._unit.forces_current else math.ceil(abs(last - first) / largest_jump)
        back = np.linspace(last, first, min(steps, _RETURN_POINTS) + 1)[1:-1].tolist()
        self._unit.enter_mode(sweep=True)
        segments = [*self._segments(self._levels, self._delay_ms), *self._segments(back, 0)]
        for index, (shape, options) in enumerate(segments):
            self._instrument.link.write(f"Q{shape + 6 * (index > 0)},{options}X")
        self._instrument.raise_errors()
        total, defined = len(self._levels) + len(back), self._instrument.word(8, r"DSS(\d+)")[1]
        if int(defined) != total:
            raise InstrumentError(
                f"{self._instrument.label} took {int(defined)} sweep points for {total}. "
                'Give the step run_by = "computer".'
            )
        return total

    def _segments(self, levels: Sequence[float], delay_ms: int) -> Iterator[tuple[int, str]]:
        """A linear stair where the unit can make its step exactly, and otherwise single levels."""
        tail = f"{self._unit.codes.source_range},{delay_ms}"
        for stair in staircases(levels):
            peak = max(abs(stair.start), abs(stair.stop))
            resolution = self._unit.ranges.resolution(self._unit.setup, peak)
            counts = (stair.start / resolution, stair.step / resolution)
            if stair.step and all(abs(count - round(count)) < 1e-6 for count in counts):
                yield 1, f"{stair.start:.5G},{stair.stop:.5G},{abs(stair.step):.5G},{tail}"
            else:
                for level in np.linspace(*stair):
                    yield 0, f"{level:.5G},{tail},1"

    def _hand_over(self, count: int) -> None:
        with self._instrument.link.shield:
            lines = self._instrument.repeatable(self._read_buffer, count) if count else []
            began, self._began = self._began or 0.0, None
            for seconds, line in lines[: len(self._levels)]:
                self._sink(began + seconds, [self._unit.reading_of(line)])

    def _read_buffer(self, count: int) -> list[tuple[float, replies.Line]]:
        link = self._instrument.link
        reply = link.query("G15,0,2X", 5 + _TRANSFER_PER_POINT * count)
        matches = list(replies.SWEEP_LINE.finditer(reply))
        if [int(match[7]) for match in matches] != list(range(1, count + 1)):
            raise link.garbled(reply, f"a sweep of {count} points")
        return [(float(match[6]), replies.line_of(match)) for match in matches]
