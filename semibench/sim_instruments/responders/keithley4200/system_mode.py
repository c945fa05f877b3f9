"""System mode: the pages that define a test, the test itself, and its data."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.responders.keithley4200.language import (
    Arguments,
    Command,
    formatted,
    require,
)
from semibench.sim_instruments.responders.keithley4200.smus import Card, Smus

_VAR1, _VAR2, _CONSTANT, _FOLLOWER = 1, 2, 3, 4
_COMMON = 3
_PER_DECADE = {2: 10, 3: 25, 4: 50}
_FINEST_VOLTAGE = 1e-3


@dataclass
class Channel:
    card: Card
    names: dict[str, str]
    """The quantity, V or I, that each of its two names stands for."""
    forced: str
    function: int
    levels: list[float] = field(default_factory=lambda: [0.0])
    compliance: float = 0.1
    ratio: float = 1.0
    offset: float = 0.0


def _resolved(quantity: str, value: float) -> float:
    """A start or a step below a millivolt silently becomes zero."""
    return value if quantity == "I" or abs(value) >= _FINEST_VOLTAGE else 0.0


class SystemMode:
    def __init__(self, owner: Responder, smus: Smus, names_times: bool) -> None:
        """Times are always under ``CHnT``; with ``names_times``, also under a name and ``T``."""
        self._names_times = names_times
        self._owner = owner
        self._smus = smus
        self._channels: dict[int, Channel] = {}
        self._stay_on: set[int] = set()
        self._listed: list[str] = []
        self._numbers = {"HT": 0.0, "DT": 0.0, "WT": 0.0, "IN": 0.01, "NR": 1.0, "EC": 0.0}
        self._times: list[float] = []
        self._data: dict[str, list[tuple[str, float]]] = {}

    def commands(self) -> dict[str, Command]:
        table = {
            "BC": Command(self._clear),
            "EC": Command(partial(self._set, "EC", 0, 1)),
            "DO": Command(self._output),
            "RD": Command(self._read_one, during_test=True),
            "CH": Command(self._channel, "DE"),
            **dict.fromkeys(("VS", "VM"), Command(self._disable_unmapped, "DE")),
            "HT": Command(partial(self._set, "HT", 0, 655.3), "SS"),
            "DT": Command(partial(self._set, "DT", 0, 6.553), "SS"),
            "RT": Command(partial(self._follow, "ratio", 10), "SS"),
            "FS": Command(partial(self._follow, "offset", 210), "SS"),
            "ST": Command(self._standby, "SS"),
            "DM": Command(self._display, "SM"),
            "LI": Command(self._list, "SM"),
            "NR": Command(partial(self._set, "NR", 1, 4096), "SM"),
            "IN": Command(partial(self._set, "IN", 0.01, 10), "SM"),
            "WT": Command(partial(self._set, "WT", 0, 100), "SM"),
            "ME": Command(self._measure, "MD", during_test=True),
            "XT": Command(self._time_axis, "SM"),
            **{axis: Command(self._axis, "SM") for axis in ("XN", "YA", "YB")},
        }
        sources = {"R": self._range, "P": self._steps, "L": self._levels, "C": self._constant}
        for quantity, (letter, run) in itertools.product("VI", sources.items()):
            table[quantity + letter] = Command(partial(run, quantity), "SS")
        return table

    def _set(self, key: str, low: float, high: float, arguments: Arguments) -> None:
        self._numbers[key] = arguments.number(low, high)

    def _clear(self, arguments: Arguments | None = None) -> None:
        self._times, self._data = [], {}
        self._smus.data_ready = False

    def _channel(self, arguments: Arguments) -> None:
        card = self._smus.card(arguments)
        if not arguments:
            self._channels.pop(card.number, None)
            return
        names = {arguments.name(): "V", arguments.name(): "I"}
        mode, function = arguments.choice(range(1, 4)), arguments.choice(range(1, 5))
        require(mode != _COMMON or function == _CONSTANT)
        self._channels[card.number] = Channel(card, names, "I" if mode == 2 else "V", function)

    def _disable_unmapped(self, arguments: Arguments) -> None:
        """Scripts for the HP 4145B disable them all. No channel is mapped so, to be defined."""
        arguments.choice(range(1, 9))
        require(not arguments)

    def _with_function(self, function: int) -> list[Channel]:
        return [channel for channel in self._channels.values() if channel.function == function]

    def _assign(self, channel: Channel, quantity: str, levels: list[float], limit: float) -> None:
        require(channel.forced == quantity)
        self._smus.check(channel.card, quantity, max(levels, key=abs), limit)
        channel.levels, channel.compliance = levels, limit

    def _range(self, quantity: str, arguments: Arguments) -> None:
        kind, start, stop = arguments.choice(range(1, 5)), arguments.number(), arguments.number()
        if kind == 1:
            start, step = _resolved(quantity, start), _resolved(quantity, arguments.number())
            require(step != 0)
            span, step = abs((stop - start) / step), math.copysign(step, stop - start)
        else:
            require(start * stop > 0)
            span = abs(math.log10(stop / start)) * _PER_DECADE[kind]
            step = math.copysign(1 / _PER_DECADE[kind], abs(stop) - abs(start))
        require(span + 1.5 < 1025 and len(self._with_function(_VAR1)) == 1)
        places = range(int(span + 1.5))
        levels = [start + step * n if kind == 1 else start * 10 ** (step * n) for n in places]
        limit = arguments.number() if arguments or kind == 1 else Channel.compliance
        self._assign(self._with_function(_VAR1)[0], quantity, levels, limit)

    def _steps(self, quantity: str, arguments: Arguments) -> None:
        start, step = (_resolved(quantity, arguments.number()) for _ in range(2))
        count, limit = arguments.choice(range(1, 33)), arguments.number()
        steppers = self._with_function(_VAR2)
        index = arguments.choice(range(1, 5)) if arguments else 1
        require(index <= len(steppers))
        self._assign(steppers[index - 1], quantity, [start + step * n for n in range(count)], limit)

    def _levels(self, quantity: str, arguments: Arguments) -> None:
        channel = self._channels[arguments.choice(self._channels)]
        arguments.choice((0, 1))
        limit = arguments.number()
        require(1 <= len(arguments) <= 4096)
        self._assign(channel, quantity, [arguments.number() for _ in range(len(arguments))], limit)

    def _constant(self, quantity: str, arguments: Arguments) -> None:
        channel = self._channels[arguments.choice(self._channels)]
        require(channel.function == _CONSTANT)
        self._assign(channel, quantity, [arguments.number()], arguments.number())

    def _follow(self, key: str, most: float, arguments: Arguments) -> None:
        value = arguments.number(-most, most)
        chosen = [self._channels[arguments.choice(self._channels)]] if arguments else None
        for channel in chosen or self._with_function(_FOLLOWER):
            setattr(channel, key, value)

    def _standby(self, arguments: Arguments) -> None:
        number = self._smus.card(arguments).number
        (self._stay_on.discard if arguments.choice((0, 1)) else self._stay_on.add)(number)

    def _display(self, arguments: Arguments) -> None:
        arguments.choice((1, 2))
        self._listed = []

    def _list(self, arguments: Arguments) -> None:
        require(1 <= len(arguments) <= 6)
        names = [arguments.name() for _ in range(len(arguments))]
        require(all(self._owner_of(name) for name in names))
        self._listed = names

    def _axis(self, arguments: Arguments) -> None:
        name = arguments.name()
        require(self._owner_of(name) is not None)
        self._listed.append(name)

    def _time_axis(self, arguments: Arguments) -> None:
        require(arguments.number(0, 9999) < arguments.number(0, 9999))

    def _owner_of(self, name: str) -> Channel | None:
        return next((c for c in self._channels.values() if name in c.names), None)

    def _measure(self, arguments: Arguments) -> None:
        action = arguments.choice(range(1, 5))
        if action == 4:
            if self._owner.busy:
                self._owner.abort()
                self._finish()
            return
        require(bool(self._channels) and not self._owner.busy)
        if action != 3:
            self._clear()
        self._owner.start(self._test())

    def _test(self) -> Iterator[float]:
        smus, numbers, began = self._smus, self._numbers, self._owner.clock.now()
        for card in smus.cards.values():
            if card.number not in self._channels:
                smus.turn_off(card)
        swept = self._with_function(_VAR1)
        points = len(swept[0].levels) if swept else int(numbers["NR"])
        steps = max((len(c.levels) for c in self._with_function(_VAR2)), default=1)
        hold, delay = (numbers[key] for key in (("HT", "DT") if swept else ("WT", "IN")))
        for step, point in itertools.product(range(steps), range(points)):
            self._put_out(step, point, swept[0] if swept else None)
            yield hold * (point == 0) + delay + smus.reading_time * max(len(self._listed), 1)
            self._times.append(self._owner.clock.now() - began)
            for channel in self._channels.values():
                for name, quantity in channel.names.items():
                    self._data.setdefault(name, []).append(self._value(channel, name, quantity))
            if numbers["EC"] and smus.any_limited():
                break
        self._finish()

    def _put_out(self, step: int, point: int, master: Channel | None) -> None:
        for channel in self._channels.values():
            place = step if channel.function == _VAR2 else point
            level, limit = channel.levels[min(place, len(channel.levels) - 1)], channel.compliance
            if channel.function == _FOLLOWER and master and len(channel.levels) == 1:
                level = master.levels[point] * channel.ratio + channel.offset
                limit = master.compliance
            self._smus.put_out(channel.card, channel.forced, level, limit)

    def _value(self, channel: Channel, name: str, quantity: str) -> tuple[str, float]:
        """What is not listed is not measured."""
        if quantity == channel.forced and channel.card.drive:
            return "N", channel.card.drive.level
        return self._smus.read(channel.card, quantity) if name in self._listed else ("N", 0.0)

    def _finish(self) -> None:
        for number, channel in self._channels.items():
            if number not in self._stay_on:
                self._smus.turn_off(channel.card)
        self._smus.data_ready = True

    def _column(self, name: str) -> list[tuple[str, float]]:
        if self._owner_of(name):
            return self._data.get(name, [])
        label = re.fullmatch(r"CH(\d)T", name)
        by_number = label is not None and int(label[1]) in self._channels
        by_name = self._names_times and name.endswith("T") and self._owner_of(name[:-1]) is not None
        require(by_number or by_name)
        return [("N", time) for time in self._times]

    def _output(self, arguments: Arguments) -> str:
        column = self._column(arguments.name(7))
        self._smus.data_ready = False
        return ",".join(flag + formatted(value, self._smus.digits) for flag, value in column)

    def _read_one(self, arguments: Arguments) -> str:
        column, place = self._column(arguments.name(7)), arguments.choice(range(1, 2**31))
        if place > len(column):
            return "0"
        return formatted(column[place - 1][1], self._smus.digits).strip()
