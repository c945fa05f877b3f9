"""What is on a terminal in place of the device, and how a check fails."""

import math
from dataclasses import dataclass

from semibench.drivers.bench import Bench
from semibench.drivers.roles.source_measure import SourceMeasure
from semibench.errors import MeasurementError
from semibench.units import format_quantity

_TEST_VOLTS = 1.0
_TEST_AMPS = 1e-3


class NotApplicable(Exception):
    """This instrument or fixture cannot show it."""


@dataclass(frozen=True)
class Fixture:
    bench: Bench
    terminal: str
    resistance: float = math.inf
    """From the terminal to ground, or to a terminal that is held at 0 V."""

    @property
    def volts(self) -> float:
        """Small, and within the bench's limits with room for a test signal."""
        low, high = self.bench.limits.room(self.terminal, {})
        return min(_TEST_VOLTS, high / 2, -low / 2, self.amps * self.resistance / 2)

    @property
    def amps(self) -> float:
        return min(self.bench.limits.current(self.terminal) or _TEST_AMPS, _TEST_AMPS)

    def apply(self, level: float) -> None:
        """With every other source-measure unit at 0 V, as the way back for the current."""
        bench, ports = self.bench, self.bench.routing.ports
        others = [
            terminal
            for terminal in bench.terminals(SourceMeasure)
            if ports[terminal] == bench.port(terminal, SourceMeasure).name
        ]
        bench.apply(**{**dict.fromkeys(others, 0.0), self.terminal: level})


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise MeasurementError(complaint)


def require_near(what: str, found: float, expected: float, unit: str, floor: float = 0.0) -> None:
    """Within 5 %, as an ordinary resistor is, or within ``floor``."""
    require(
        abs(found - expected) <= 0.05 * abs(expected) + floor,
        f"{what} is {format_quantity(found, unit)}, not {format_quantity(expected, unit)}.",
    )
