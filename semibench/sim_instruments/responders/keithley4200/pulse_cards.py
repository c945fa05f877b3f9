"""The pulse cards of a 4200, as sources, through the two-letter commands.

Times and levels reach the output at once while it is continuous, and otherwise at the next trigger.
"""

import math
import re
from dataclasses import dataclass, replace

from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.responders.generator_output import (
    cable_drive,
    pulse_corners,
    share_at,
)
from semibench.sim_instruments.responders.keithley4200.language import Arguments, Command, require
from semibench.sim_instruments.waveform import Waveform

_SHORTEST = {5: (10e-9, 10e-9, 10e-9), 20: (500e-9, 250e-9, 50e-9)}
"""Period, width and edge, by range."""
_SLOWEST_SLEW = {5: 362.0, 20: 1800.0}
_SLOWEST_EDGE = 33e-3
_SLACK = 1 + 1e-6


@dataclass
class _Channel:
    load: float = 50.0
    period: float = 1e-6
    width: float = 500e-9
    rise: float = 100e-9
    fall: float = 100e-9
    high: float = 0.0
    low: float = 0.0
    range: int = 5
    on: bool = False
    complement: bool = False
    external: bool = False
    cycles: float = 0.0
    started: float = 0.0

    def check(self) -> None:
        if self.high == self.low:
            return
        period, width, edge = _SHORTEST[self.range]
        edges, swing = (self.rise + self.fall) / 2, abs(self.high - self.low) / share_at(self.load)
        require(period <= self.period and width <= self.width and edge <= min(self.rise, self.fall))
        require(edges < self.width < self.period - edges)
        require(max(self.rise, self.fall) * _SLOWEST_SLEW[self.range] <= swing * _SLACK)

    def output(self) -> Waveform | float:
        """The levels are scaled for the declared load, whatever is really there."""
        rest, top = (self.high, self.low) if self.complement else (self.low, self.high)
        rest, top = rest / share_at(self.load), top / share_at(self.load)
        edges = (self.rise + self.fall) / 2
        if not self.cycles or rest == top or not edges < self.width < self.period - edges:
            return rest
        times, shape = pulse_corners(self.period, self.width, self.rise, self.fall)
        return Waveform(times, rest + (shape + 1) / 2 * (top - rest), self.started, self.cycles)


class PulseCards:
    def __init__(self, responder: Responder) -> None:
        self._responder = responder
        slots = [re.match(r"(?:PMU|PGU|VPU)(\d)", card) for card in responder.options.cards]
        numbers = [2 * int(slot[1]) - n for slot in slots if slot for n in (1, 0)]
        self._channels = {number: _Channel() for number in numbers}
        self._in_effect = {number: _Channel() for number in numbers}
        self._update()

    def commands(self) -> dict[str, Command]:
        return {
            "PS": Command(self._reset),
            "PD": Command(self._declare_load),
            "PT": Command(self._set_times),
            "PV": Command(self._set_levels),
            "TS": Command(self._set_trigger),
            "TO": Command(self._set_trigger_output),
            "PO": Command(self._switch),
            "PG": Command(self._go),
            "PH": Command(self._halt),
            "RP": Command(self._route, page="SS"),
        }

    def _channel(self, arguments: Arguments) -> _Channel:
        return self._channels[arguments.choice(self._channels)]

    def _card(self, arguments: Arguments) -> list[_Channel]:
        """The channel that is named, and then the other on its card."""
        number = arguments.choice(self._channels)
        return [self._channels[number], self._channels[((number - 1) ^ 1) + 1]]

    def _reset(self, arguments: Arguments) -> None:
        for channel in self._card(arguments):
            vars(channel).update(vars(_Channel()))
            self._take_effect(channel)
        self._update()

    def _declare_load(self, arguments: Arguments) -> None:
        channel = self._channel(arguments)
        channel.load = arguments.number(1, 1e6)
        self._update()

    def _set_times(self, arguments: Arguments) -> None:
        channel, other = self._card(arguments)
        period = arguments.number(10e-9, 1)
        width = arguments.number(10e-9, (period - 10e-9) * _SLACK)
        rise, fall = (arguments.number(10e-9, _SLOWEST_EDGE) for _ in range(2))
        channel.period = other.period = period
        channel.width, channel.rise, channel.fall = width, rise, fall
        self._update()

    def _set_levels(self, arguments: Arguments) -> None:
        channel = self._channel(arguments)
        high, low, span = arguments.number(), arguments.number(), arguments.choice((5, 20))
        amps = arguments.number(0, 0.2 if span == 5 else 0.8)
        require(max(abs(high), abs(low)) <= 2 * span * share_at(channel.load) * 1.0001)
        most = amps * channel.load
        channel.high, channel.low = (min(max(level, -most), most) for level in (high, low))
        channel.range = span
        self._update()

    def _set_trigger(self, arguments: Arguments) -> None:
        card, source = self._card(arguments), arguments.choice(range(5))
        for channel in card:
            channel.external = source != 0

    def _set_trigger_output(self, arguments: Arguments) -> None:
        self._channel(arguments)
        arguments.number(0, 1)
        arguments.choice((0, 1))

    def _switch(self, arguments: Arguments) -> None:
        channel, on = self._channel(arguments), bool(arguments.choice((0, 1)))
        channel.complement = bool(len(arguments) and arguments.choice((0, 1)))
        channel.on = on
        self._update()

    def _go(self, arguments: Arguments) -> None:
        card, mode = self._card(arguments), arguments.choice(range(3))
        count = arguments.choice(range(2**32))
        for channel in card:
            channel.check()
        for channel in card:
            channel.cycles = 0 if channel.external else math.inf if mode == 1 else count
            self._take_effect(channel)
        self._update()

    def _halt(self, arguments: Arguments) -> None:
        for channel in self._card(arguments):
            channel.cycles = self._in_effect[self._number(channel)].cycles = 0
        self._update()

    def _number(self, channel: _Channel) -> int:
        return next(number for number, each in self._channels.items() if each is channel)

    def _take_effect(self, channel: _Channel) -> None:
        channel.check()
        channel.started = self._responder.clock.now()
        self._in_effect[self._number(channel)] = replace(channel)

    def _route(self, arguments: Arguments) -> None:
        """The simulated cables do not pass through the remote module."""
        named = re.fullmatch(r"(PMU\d)-[12]", arguments.word())
        cards = self._responder.options.cards
        require(named is not None and any(card.startswith(f"{named[1]}RPM") for card in cards))
        arguments.choice(range(4))

    def _update(self) -> None:
        load = self._responder.options.load
        for number, channel in self._channels.items():
            if channel.cycles == math.inf and channel != self._in_effect[number]:
                self._take_effect(channel)
            drive = cable_drive(self._in_effect[number].output(), load) if channel.on else None
            self._responder.drive(drive, f"pulse{number}")
