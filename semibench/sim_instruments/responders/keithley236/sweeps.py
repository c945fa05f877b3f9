"""Turns the options of a ``Q`` command into the points of a sweep."""

import math

from semibench.sim_instruments.responders.keithley236 import hardware as hw
from semibench.sim_instruments.responders.keithley236.hardware import SweepPoint
from semibench.sim_instruments.responders.letter_commands import Options, merged, takes

_MS, _COUNT, _RANGE, _DENSITY = range(65001), range(1, 65001), range(11), range(4)
_LAYOUTS = (
    (None, _RANGE, _MS, _COUNT),
    (None, None, None, _RANGE, _MS),
    (None, None, _DENSITY, _RANGE, _MS),
    (None, _RANGE, _COUNT, _MS, _MS),
    (None, None, None, _RANGE, _MS, _MS),
    (None, None, _DENSITY, _RANGE, _MS, _MS),
)
_PER_DECADE = (5, 10, 25, 50)
_SHORTEST_ON_MS, _SHORTEST_OFF_MS = 5, 10


class Refused(Exception):
    """Carries the place of a flag in the error word."""


def valid_options(options: Options) -> bool:
    return options[0] in range(12) and takes(*_LAYOUTS[int(options[0] or 0) % 6])(options[1:])


def completed(shape: int, options: Options, earlier: dict[int, list[float]]) -> list[float]:
    """An option that is left out is that of the last sweep of this shape, or else its least."""
    least = [0.0 if allowed is None else allowed[0] for allowed in _LAYOUTS[shape]]
    earlier[shape] = [hw.five_digits(x) for x in merged(options, earlier.get(shape, least))]
    return earlier[shape]


def sweep_points(
    shape: int, options: list[float], full_scales: list[float], warnings: set[int]
) -> list[SweepPoint]:
    """``shape`` is 0 fixed, 1 linear or 2 logarithmic, plus 3 if pulsed."""
    pulsed = shape >= 3
    code = int(options[1] if shape % 3 == 0 else options[3])
    if code > len(full_scales):
        raise Refused(hw.BAD_SOURCE_RANGE)
    if pulsed and code == 0:
        raise Refused(hw.PULSE_AUTORANGE)
    top = full_scales[code - 1]
    if shape % 3 == 0:
        levels = [options[0]] * min(int(options[2 if pulsed else 3]), hw.BUFFER_POINTS + 1)
    elif shape % 3 == 1:
        start, stop, step = options[:3]
        scale = top if code else hw.autorange(max(abs(start), abs(stop)), full_scales)
        levels = _linear(start, stop, min(abs(hw.quantised(step, scale)), 2 * scale))
    else:
        levels = _logarithmic(options[0], options[1], _PER_DECADE[int(options[2])])
    if any(abs(level) > top * (1 + 1e-9) for level in levels):
        warnings.add(hw.OUT_OF_RANGE)
    levels = [min(max(level, -top), top) for level in levels]
    if not pulsed:
        return [SweepPoint(level, code, options[2 if shape == 0 else 4]) for level in levels]
    on, off = max(options[-2], _SHORTEST_ON_MS), max(options[-1], _SHORTEST_OFF_MS)
    if [on, off] != options[-2:]:
        warnings.add(hw.PULSE_TIMES)
    return [SweepPoint(level, code, on, off) for level in levels]


def _linear(start: float, stop: float, step: float) -> list[float]:
    count = int(abs(stop - start) / step + 1e-6) + 1 if step else 1
    signed = math.copysign(step, stop - start)
    return [start + signed * index for index in range(min(count, hw.BUFFER_POINTS + 1))]


def _logarithmic(start: float, stop: float, per_decade: int) -> list[float]:
    if start * stop <= 0:
        raise Refused(hw.LOG_THROUGH_ZERO)
    decades = math.log10(stop / start)
    count = min(int(abs(decades) * per_decade + 1e-6) + 1, hw.BUFFER_POINTS + 1)
    return [start * 10 ** math.copysign(index / per_decade, decades) for index in range(count)]
