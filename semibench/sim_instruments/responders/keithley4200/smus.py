"""The source-measure cards, and the commands of user mode and of both modes."""

import math
import re
from dataclasses import dataclass
from functools import partial

from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.responders.keithley4200.language import (
    Arguments,
    Command,
    formatted,
    require,
)

_VOLTAGE_RANGES = {1: 20.0, 2: 200.0, 3: 200.0, 4: 0.2, 5: 2.0}
_CURRENT_RANGES = {
    **{code: 10.0 ** (code - 10) for code in range(1, 11)},
    11: 1e-12,
    12: 1e-11,
    13: 1e-10,
}
_OVER_RANGE = 1.05
_READING_OVERHEAD = 0.002


@dataclass
class Card:
    number: int
    high_power: bool
    preamplifier: bool
    lowest_range: float
    drive: Drive | None = None

    @property
    def top_range(self) -> float:
        return 1.0 if self.high_power else 0.1

    @property
    def bottom_range(self) -> float:
        return 1e-12 if self.preamplifier else 1e-7


class Smus:
    def __init__(self, owner: Responder) -> None:
        self._owner = owner
        self.cards: dict[int, Card] = {}
        for name in owner.options.cards:
            if match := re.fullmatch(r"(HP)?SMU(PA)?(\d)", name):
                number, lowest = int(match[3]), 1e-9 if match[2] else 1e-7
                self.cards[number] = Card(number, bool(match[1]), bool(match[2]), lowest)
        self.cycles = 1.0
        self.digits = 7
        self.native = not owner.options.emulation
        self.data_ready = False
        self.all_off()

    def commands(self) -> dict[str, Command]:
        return {
            "DV": Command(partial(self._force, "V"), "US"),
            "DI": Command(partial(self._force, "I"), "US"),
            "TV": Command(partial(self._trigger, "V"), "US"),
            "TI": Command(partial(self._trigger, "I"), "US"),
            "IT": Command(self._integration),
            "EM": Command(self._emulation),
            "RS": Command(self._resolution),
            "RG": Command(self._lowest_range),
            "SR": Command(self._source_range),
            "RI": Command(partial(self._range_now, "I")),
            "RV": Command(partial(self._range_now, "V")),
        }

    @property
    def reading_time(self) -> float:
        return _READING_OVERHEAD + self.cycles / 50

    def card(self, arguments: Arguments) -> Card:
        return self.cards[arguments.choice(self.cards)]

    def check(self, card: Card, quantity: str, level: float, compliance: float) -> None:
        volts, amps = (level, compliance) if quantity == "V" else (compliance, level)
        require(abs(volts) <= 210 and abs(amps) <= card.top_range * _OVER_RANGE)

    def put_out(self, card: Card, quantity: str, level: float, compliance: float) -> None:
        """A compliance that is too small is raised, and one past the card's power lowered."""
        limit, on_top_range = abs(compliance), card.top_range * _OVER_RANGE / 10
        if quantity == "V":
            limit = max(limit, 1e-10 if card.preamplifier else 1e-7)
            limit = min(limit, on_top_range) if abs(level) > 21 else limit
        elif abs(level) > on_top_range:
            limit = min(limit, 21.0)
        four_wire = f"smu{card.number}" in self._owner.options.four_wire
        card.drive = Drive(
            "voltage" if quantity == "V" else "current", level, limit, 0.0, four_wire, 210.0
        )
        self._owner.drive(card.drive, f"smu{card.number}")

    def turn_off(self, card: Card) -> None:
        card.drive = None
        self._owner.drive(None, f"smu{card.number}")

    def all_off(self) -> None:
        for card in self.cards.values():
            self.turn_off(card)

    def read(self, card: Card, quantity: str) -> tuple[str, float]:
        """The status letter and the value."""
        owner = self._owner
        sensed = owner.sense(f"smu{card.number}")
        value = sensed.voltage if quantity == "V" else sensed.current
        if quantity == "V":
            scale = next((s for s in (0.2, 2.0, 20.0) if abs(value) <= s * _OVER_RANGE), 200.0)
        else:
            fitting = math.ceil(math.log10(max(abs(value) / _OVER_RANGE, 1e-15)))
            scale = max(10.0**fitting, card.lowest_range)
        value += owner.smu_noise(value, scale, self.cycles, quantity == "I")
        return "C" if sensed.limited else "T" if self.any_limited() else "N", value

    def any_limited(self) -> bool:
        live = (card for card in self.cards.values() if card.drive)
        return any(self._owner.sense(f"smu{card.number}").limited for card in live)

    def _force(self, quantity: str, arguments: Arguments) -> None:
        card = self.card(arguments)
        if not arguments:
            self.turn_off(card)
            return
        ranges = _VOLTAGE_RANGES if quantity == "V" else _CURRENT_RANGES
        code = arguments.choice({0, *ranges})
        level, compliance = arguments.number(), arguments.number()
        if code and quantity == "V":
            require(card.preamplifier or code <= 3)
        elif code:
            require(card.bottom_range * 0.99 < ranges[code] < card.top_range * 1.01)
        require(not code or abs(level) <= ranges[code] * _OVER_RANGE)
        self.check(card, quantity, level, compliance)
        self.put_out(card, quantity, level, compliance)

    def _trigger(self, quantity: str, arguments: Arguments) -> str:
        index = arguments.choice(range(1, 11))
        shifted = quantity == "V" and index > 4
        require(index - 2 * shifted in self.cards and not (shifted and index < 7))
        self._owner.clock.sleep(self.reading_time)
        flag, value = self.read(self.cards[index - 2 * shifted], quantity)
        self.data_ready = True
        return f"{flag}{chr(ord('A') + index - 1)}{quantity}{formatted(value, self.digits)}"

    def _integration(self, arguments: Arguments) -> None:
        code = arguments.choice(range(1, 4 + self.native))
        if code == 4:
            arguments.number(0, 100)
            arguments.number(0, 100)
        self.cycles = arguments.number(0.01, 10) if code == 4 else 10.0 ** (code - 2)

    def _emulation(self, arguments: Arguments) -> None:
        native = arguments.choice((0, 1))
        arguments.choice((0, 1))
        self.native = bool(native)
        self.digits = self.digits if native else min(self.digits, 5)

    def _resolution(self, arguments: Arguments) -> None:
        self.digits = arguments.choice(range(3, 8 if self.native else 6))

    def _lowest_range(self, arguments: Arguments) -> None:
        card = self.card(arguments)
        card.lowest_range = arguments.number(card.bottom_range, card.top_range)

    def _range_now(self, quantity: str, arguments: Arguments) -> None:
        """Its compliance applies at once. Readings stay autoranged, and so within the range."""
        card = self.card(arguments)
        bounds = (card.bottom_range, card.top_range) if quantity == "I" else (-210, 210)
        scale, compliance = arguments.number(*bounds), arguments.number()
        require(abs(compliance) <= (scale * _OVER_RANGE if quantity == "I" else 210))
        forced = "V" if quantity == "I" else "I"
        if card.drive and (card.drive.force == "voltage") == (forced == "V"):
            self.put_out(card, forced, card.drive.level, compliance)

    def _source_range(self, arguments: Arguments) -> None:
        self.card(arguments)
        value = arguments.number(0, 2)
        require(value == 2 or value <= 1)
