"""Ranges, resolution, timing, flags and number formats of the 236 family."""

import math
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context, Decimal
from functools import cache
from typing import NamedTuple

BUFFER_POINTS = 1000
OVERFLOW_RATIO = 1.125
INTEGRATION_TIMES = (416e-6, 4e-3, 1 / 60, 20e-3)
DEFAULT_DELAYS = {1e-9: 0.36, 1e-8: 0.075, 1e-7: 0.02, 1e-6: 0.005, 1e-5: 0.002}
HOLD_OFFS = {"L": 0.031, "F": 0.064, "J": 2.0}
USUAL_HOLD_OFF = 0.007
DC_OVERHEAD = 0.034
SWEEP_OVERHEAD = 0.003
AUTORANGE_OVERHEAD = 0.035

# Places in the error word.
TRIGGER_OVERRUN, BAD_COMMAND, BAD_OPTION, INTERLOCK, BAD_MEASURE_RANGE = range(5)
BAD_SOURCE_RANGE, SWEEP_MIX, LOG_THROUGH_ZERO, PULSE_AUTORANGE = range(5, 9)
UNIT_IS_236 = 11
# Places in the warning word.
OUT_OF_RANGE, BUFFER_FILLED, NO_SWEEP_POINTS, PULSE_TIMES = range(2, 6)
RANGE_CHANGED, OVERFLOW_OR_ABORT = 7, 8
# Bits of the status byte.
WARNING, SWEEP_DONE, TRIGGER_OUT, READING_DONE = 1, 2, 4, 8
READY, ERROR, SERVICE, COMPLIANCE = 16, 32, 64, 128


@cache
def ranges(model: str, quantity: str) -> list[float]:
    """Full scales, in the order of their codes from 1."""
    if quantity == "I":
        return [float(f"1e{power}") for power in range(-9, 1 if model == "238" else 0)]
    return {"236": [1.1, 11.0, 110.0], "237": [1.1, 11.0, 110.0, 1100.0]}.get(
        model, [1.5, 15.0, 110.0]
    )


def autorange(value: float, full_scales: list[float]) -> float:
    return next((fs for fs in full_scales if abs(value) <= fs * (1 + 1e-9)), full_scales[-1])


def five_digits(value: float) -> float:
    """Numbers that are sent are cut, not rounded."""
    return float(Context(prec=5, rounding=ROUND_DOWN).plus(Decimal(repr(value))))


def quantised(value: float, full_scale: float, digits: int = 4) -> float:
    step = 10.0 ** (_decade(full_scale) - digits)
    return round(value / step) * step


def number(value: float, full_scale: float, digits: int) -> str:
    """Signed and zero-padded, with the point and the exponent set by the range."""
    decade = _decade(full_scale)
    exponent = min(3 * (decade // 3), 0)
    decimals = digits - 1 - (decade - exponent)
    return f"{value / 10.0**exponent + 0.0:+0{digits + 2}.{decimals}f}E{exponent:+03d}"


@cache
def _decade(full_scale: float) -> int:
    return math.floor(math.log10(full_scale) + 1e-9)


class SweepPoint(NamedTuple):
    level: float
    range_code: int
    delay_ms: float
    off_ms: float | None = None
    """Only a pulse has it."""


@dataclass
class SourceSettings:
    """Kept apart for the voltage source and the current source."""

    compliance: list[float]
    """Level and measure range."""
    bias: list[float] = field(default_factory=lambda: [0.0, 0, 0])
    """Level, range and delay."""
    output: tuple[float, float] | None = None
    """The level and compliance that last reached the output."""
    sweep: list[SweepPoint] = field(default_factory=list)


class Line(NamedTuple):
    """One reading, ready to be sent in any format."""

    source: tuple[str, str]
    delay: tuple[str, str]
    measure: tuple[str, str]
    time: tuple[str, str]
    place: int

    def formatted(self, items: int, style: int) -> str:
        every = (self.source, self.delay, self.measure, self.time)
        chosen = [item for index, item in enumerate(every) if items >> index & 1]
        fields = [prefix + value if style < 2 else value for prefix, value in chosen]
        return ",".join([*fields, f"B{self.place:04d}"] if style == 0 else fields)
