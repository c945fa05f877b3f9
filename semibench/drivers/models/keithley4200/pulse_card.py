"""A channel of a pulse card, through the two-letter commands that every version of KXCI has."""

import re
from typing import TYPE_CHECKING, NamedTuple

from semibench.drivers.models.keithley4200.wording import number
from semibench.drivers.roles.pulser import Pulser, Signal, Sine, Trapezoid
from semibench.errors import InputError, InstrumentError, LimitError
from semibench.units import format_quantity

if TYPE_CHECKING:
    from semibench.drivers.models.keithley4200.instrument import Keithley4200

_SLOWEST_EDGE = 33e-3
_SHORTEST_REST = 40e-9
_CURRENT_LIMIT = 0.1
"""It only bounds the level for the declared load, and is no compliance."""


class _Range(NamedTuple):
    code: int
    peak: float
    """Of the open output."""
    edge: float
    width: float
    period: float
    slowest_slew: float


_FAST = _Range(5, 10.0, 10e-9, 10e-9, 60e-9, 362.0)
_HIGH = _Range(20, 40.0, 50e-9, 250e-9, 500e-9, 1800.0)


class PulseChannel(Pulser):
    """The load is always declared as 1 Mohm, so that the card never doubles a level.

    A halted card may keep a new setting for its next trigger. It therefore runs for as long as
    the output is on, and a steady level is a pulse whose two levels are equal.
    """

    instrument: "Keithley4200"

    def __init__(self, instrument: "Keithley4200", channel: int) -> None:
        super().__init__(instrument, f"pulse{channel}")
        self.number = channel
        self._slot = (channel + 1) // 2
        self._range = _FAST

    @property
    def card(self) -> str | None:
        """As the instrument lists it. Before it is connected, there is taken to be one."""
        cards = self.instrument.cards
        listed = (c for c in cards or () if re.match(rf"(PMU|PGU|VPU){self._slot}", c))
        return "PMU" if cards is None else next(listed, None)

    def fastest_edge(self, base: float, top: float) -> float:
        return self._range_for(base, top).edge

    def check_level(self, level: float) -> None:
        if self.card is None:
            raise InputError(
                f"{self.instrument.label} has no pulse card for {self.name}: it lists "
                f"{', '.join(self.instrument.cards or ())}. Correct [wiring]."
            )
        peak = _HIGH.peak * self.division
        self.require("a level", level, -peak, peak, "V")

    def check(self, signal: Signal) -> None:
        if isinstance(signal, Sine):
            raise LimitError(
                f"the pulse card of {self.instrument.label} makes no sine. Use a function "
                "generator, such as an agilent33220a."
            )
        low, high = signal.span
        self.check_level(low)
        self.check_level(high)
        limits = self._range_for(low, high)
        slowest = min(_SLOWEST_EDGE, (high - low) / self.division / limits.slowest_slew)
        self.require("a period", signal.period, limits.period, 1.0, "s")
        for edge in (signal.rise, signal.fall):
            self.require("an edge", edge, limits.edge, slowest, "s")
        pulse = signal.upright
        edges = (pulse.rise + pulse.fall) / 2
        least = max(limits.width, pulse.rise, edges + 10e-9)
        most = pulse.period - edges - _SHORTEST_REST
        if pulse is not signal:
            least, most = pulse.period - most, pulse.period - least
        self.require("a width", signal.width, least, most, "s")

    def confirm(self) -> None:
        """No command reads the output's state back."""
        self.instrument.repeatable(self.instrument.raise_errors)

    def switch_off(self) -> None:
        self.instrument.send(f"PO{self.number},0,0")
        # The halt is for the whole card.
        if not self._sibling.is_on:
            self.instrument.send(f"PH{self.number}")

    def _turn_on(self) -> None:
        self.instrument.repeatable(self._set_up)

    def _set_up(self) -> None:
        send, channel = self.instrument.send, self.number
        if "RPM" in (self.card or ""):
            for command in ("SS", f"RP PMU{self._slot}-{2 - channel % 2},0", "US"):
                send(command)
        if not self._sibling.is_on:
            send(f"PS{channel}")
        send(f"PD{channel},1E6")
        self._range = _FAST
        self._set_level(0.0)
        for command in (f"TS{channel},0", f"PO{channel},1,0", f"PG{channel},1,1"):
            send(command)
        self.instrument.raise_errors()

    def _turn_off(self) -> None:
        self._send_levels(0.0, 0.0)
        self.switch_off()
        self.instrument.raise_errors()

    def _set_level(self, level: float) -> None:
        if self._range_for(level) is _HIGH:
            self._take_range(_HIGH)
        self._send_levels(level, level)
        self.instrument.raise_errors()

    def _rest(self, level: float) -> None:
        self._set_level(level)

    def _play(self, signal: Signal) -> None:
        assert isinstance(signal, Trapezoid)
        other = self._sibling
        if other.signal and other.signal.period != signal.period:
            raise InstrumentError(
                f"{self.name} shares its period with {other.name}, which is playing with "
                f"{format_quantity(other.signal.period, 's')}. Give both the same period."
            )
        pulse, send = signal.upright, self.instrument.send
        times = ",".join(map(number, (pulse.period, pulse.width, pulse.rise, pulse.fall)))
        self._take_range(self._range_for(*pulse.span))
        self._send_levels(self.level, self.level)
        send(f"PT{self.number},{times}")
        self.instrument.raise_errors()
        self._send_levels(*pulse.span)
        self.instrument.raise_errors()

    def _take_range(self, wanted: _Range) -> None:
        """At 0 V, since the manual warns that a new range makes the levels that are set invalid."""
        if wanted is not self._range:
            self.guard(min(self.level, 0.0), max(self.level, 0.0))
            self._send_levels(0.0, 0.0)
            self._range = wanted
            self._send_levels(0.0, 0.0)

    def _send_levels(self, low: float, high: float) -> None:
        levels = f"{number(high / self.division)},{number(low / self.division)}"
        self.instrument.send(f"PV{self.number},{levels},{self._range.code},{_CURRENT_LIMIT}")

    def _range_for(self, *levels: float) -> _Range:
        return _FAST if max(map(abs, levels)) <= _FAST.peak * self.division else _HIGH

    @property
    def _sibling(self) -> "PulseChannel":
        return self.instrument.pulsers[(self.number - 1) ^ 1]
