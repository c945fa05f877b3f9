"""Where a swept quantity turns round or starts again, despite scatter and repeated readings."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from semibench.physics.constants import Array

# A retreat of less than this share of the whole range is scatter, not a turn.
_RETREAT = 0.02


class Leg(NamedTuple):
    start: int
    stop: int
    direction: str = ""
    """``forward`` or ``reverse`` if the sweep turned round at either end."""


def find_legs(x: Array) -> list[Leg]:
    """The monotonic parts of ``x``. A turning point that was measured once belongs to both."""
    x = filled(x)
    pivots, scatter = _pivots(x)
    if len(pivots) < 3:
        return [Leg(0, len(x))]
    cuts = sorted({0, len(x), *_restarts(x, pivots, scatter)})
    return [leg for start, stop in pairwise(cuts) for leg in _turns(x[start:stop], start)]


def is_monotonic(x: Array) -> bool:
    """False also if there is a gap."""
    forward = x[1:] >= x[:-1] if len(x) < 2 or x[-1] >= x[0] else x[1:] <= x[:-1]
    return bool(np.count_nonzero(forward) == len(forward))


def is_constant(values: Array) -> bool:
    return not np.count_nonzero(values != values[0])


def filled(values: Array) -> Array:
    """Each gap takes the value before it, and a gap at the start the first value."""
    known = np.isfinite(values)
    if np.count_nonzero(known) == len(values):
        return values
    if not known.any():
        return np.zeros(len(values))
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))]


def _pivots(x: Array) -> tuple[list[int], float]:
    """The ends and turning points, and the largest retreat that was passed over as scatter."""
    if is_monotonic(x):
        return [0, len(x) - 1], 0.0
    steps = np.diff(x)
    moving = np.flatnonzero(steps)
    extremes = moving[1:][np.diff(steps[moving] > 0)].tolist()
    tolerance = _RETREAT * float(np.ptp(x))
    pivots, sign, best, scatter = [0], 0.0, 0, 0.0
    for index in [*extremes, len(x) - 1]:
        gain = float(x[index] - x[best])
        if sign == 0:
            if abs(gain) > tolerance:
                sign, best = np.sign(gain), index
        elif sign * gain > 0:
            best = index
        elif abs(gain) > tolerance:
            pivots.append(best)
            sign, best = -sign, index
        else:
            scatter = max(scatter, abs(gain))
    return [*pivots, len(x) - 1], scatter


def _restarts(x: Array, pivots: list[int], scatter: float) -> list[int]:
    """The rows that follow a jump: one step that is a whole leg, or dwarfs those around it."""
    steps = np.abs(np.diff(x))
    legs = [start + np.flatnonzero(steps[start:stop] > 0) for start, stop in pairwise(pivots)]
    largest = [float(steps[leg].max(initial=0)) for leg in legs]
    restarts = []
    for number, leg in enumerate(legs):
        real = leg[steps[leg] > max(2 * scatter, 0.01 * largest[number])]
        if not len(real):
            continue
        at = int(real[steps[real].argmax()])
        if len(real) == 1 and len(x) > 3:
            restarts.append(at + 1)
        elif at in (real[0], real[-1]) and steps[at] > 2.5 * steps[real[real != at]].max(initial=0):
            beside = number - 1 if at == real[0] else number + 1
            if 0 <= beside < len(legs) and steps[at] > 1.5 * largest[beside]:
                restarts.append(at + 1)
    return restarts


def _turns(x: Array, offset: int) -> list[Leg]:
    pivots, scatter = _pivots(x)
    if len(pivots) < 3:
        return [Leg(offset, offset + len(x))]
    starts, stops = [0], []
    for before, pivot, after in zip(pivots, pivots[1:], pivots[2:], strict=False):
        first, last = _dwell(x, before, pivot, after, scatter)
        stops.append((first + last) // 2 + 1)
        starts.append((first + last + 1) // 2)
    return [
        Leg(offset + start, offset + stop, ("forward", "reverse")[number % 2])
        for number, (start, stop) in enumerate(zip(starts, [*stops, len(x)], strict=True))
    ]


def _dwell(x: Array, before: int, pivot: int, after: int, scatter: float) -> tuple[int, int]:
    """The first and last of the readings that were taken at the turning level."""
    nearby = np.abs(np.diff(x[max(pivot - 2, before) : min(pivot + 2, after) + 1]))
    reach = max(1.5 * scatter, 0.05 * float(nearby.max()))
    first = last = pivot
    while first - 1 > before and abs(x[first - 1] - x[pivot]) <= reach:
        first -= 1
    while last + 1 < after and abs(x[last + 1] - x[pivot]) <= reach:
        last += 1
    return first, last
