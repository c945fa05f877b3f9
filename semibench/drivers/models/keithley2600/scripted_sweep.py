"""A sweep that the 2600 runs by itself, as a loop in its own language.

It goes in parts of about half a second, between which the output stays where it is. So no script
ever has to be aborted, and a crash loses one part at most.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from semibench.drivers.link import REPLY_TIMEOUT
from semibench.drivers.models.keithley2600.wording import MARK, NUMBER
from semibench.drivers.roles.source_measure import SweepSink
from semibench.drivers.scpi import number

if TYPE_CHECKING:
    from semibench.drivers.models.keithley2600.channel import Channel

_PART_TIME = 0.5
_LONGEST_LIST = 450
"""Characters of levels, which keeps a message under 1,024 bytes."""
_FIRST_PART = 5
"""Points. How long autoranging takes is not known until it has been tried."""
_TEXT = "semibench_text"


class ScriptedSweep:
    def __init__(self, read: Sequence["Channel"], delay: float, sink: SweepSink) -> None:
        self._read = read
        self._swept = read[0]
        self._instrument = read[0].instrument
        self._delay = delay
        self._sink = sink

    def run(self, levels: Sequence[float]) -> None:
        pace = self._delay + sum(channel.reading_time(channel.setup) for channel in self._read)
        done, most = 0, min(_PART_TIME / pace, _FIRST_PART)
        while done < len(levels):
            part = _fitting(levels[done : done + max(int(most), 1)])
            with self._instrument.link.shield:
                seconds = self._take(part)
            done += len(part)
            most = _PART_TIME / max(seconds / len(part), pace)

    def _take(self, levels: Sequence[float]) -> float:
        """Store the points of one part, and return the time that they took."""
        instrument = self._instrument
        instrument.parts += 1
        began = instrument.clock.now()
        rows = instrument.repeatable(self._exchange, self._message(levels), len(levels))
        for level, (seconds, outputs_on, errors, *values) in zip(levels, rows, strict=True):
            if errors:
                instrument.raise_errors()
            if outputs_on != len(self._live):
                raise self._swept.dropped_out()
            self._swept.level = level
            readings = [
                channel.reading(channel.level, *values[2 * index : 2 * index + 2])
                for index, channel in enumerate(self._read)
            ]
            self._sink(began + seconds, readings)
        return float(rows[-1][0])

    @property
    def _live(self) -> list["Channel"]:
        ports = self._instrument.ports.values()
        return [port for port in ports if isinstance(port, type(self._swept)) and port.is_on]

    def _message(self, levels: Sequence[float]) -> str:
        """Sent a second time it only repeats its reply, so that a garbled one costs no point."""
        part = self._instrument.parts
        values = [
            text for channel in self._read for text in (channel.measurement, channel.condition)
        ]
        names = ",".join("abcd"[: len(values)])
        outputs = "+".join(channel.output for channel in self._live)
        return (
            f'if {MARK}~={part} then {MARK}={MARK} and {part} {_TEXT}="" '
            f"local v={{{','.join(map(number, levels))}}} timer.reset() "
            f"for k=1,{len(levels)} do {self._swept.level_name}=v[k] "
            + (f"delay({number(self._delay)}) " if self._delay else "")
            + f"local {names}={','.join(values)} "
            f'{_TEXT}={_TEXT}..string.format("{"%e," * (3 + len(values))}",'
            f"timer.measure.t(),{outputs},errorqueue.count,{names}) end end print({_TEXT})"
        )

    def _exchange(self, message: str, count: int) -> list[list[float]]:
        link, width = self._instrument.link, 3 + 2 * len(self._read)
        longest = self._delay + sum(channel.longest_reading for channel in self._read)
        reply = link.query(message, REPLY_TIMEOUT + count * longest)
        *fields, rest = reply.split(",")
        if rest or len(fields) != count * width or not all(map(NUMBER.fullmatch, fields)):
            raise link.garbled(reply, f"{count} points of a sweep")
        return [list(map(float, fields[at : at + width])) for at in range(0, len(fields), width)]


def _fitting(levels: Sequence[float]) -> Sequence[float]:
    """As many of the first as fit in one message."""
    length = 0
    for count, level in enumerate(levels):
        length += len(number(level)) + 1
        if length > _LONGEST_LIST:
            return levels[:count]
    return levels
