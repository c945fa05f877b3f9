"""Points at which a source sat at its limit."""

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array

# An SMU holds its limit, and reads it back, to about this.
_TOLERANCE = 1e-3
_SHORTEST_PLATEAU = 3
# Rows further than this from the plateau say nothing of how it was reached.
_APPROACH = 10_000


def at_limit(values: Array, limit: float) -> NDArray[np.bool_]:
    return np.abs(values) >= (1 - 2 * _TOLERANCE) * abs(limit)


def find_plateau(x: Array, current: Array) -> float | None:
    """The level at which the current stops dead while the sweep goes on, if there is one.

    A transistor or a lit cell can be as flat, but bends over gradually on its way there.
    """
    known = np.isfinite(current) & np.isfinite(x)
    if not known.all():
        x, current = x[known], current[known]
    top = max(current.max(initial=0), -current.min(initial=0))
    level = (1 - _TOLERANCE) * top
    highest = np.flatnonzero((current >= level) | (current <= -level))
    if top == 0 or len(highest) < _SHORTEST_PLATEAU:
        return None
    near = slice(max(highest[0] - _APPROACH, 0), highest[-1] + _APPROACH)
    # Of repeated readings at one bias, only the first counts.
    steps = np.diff(x[near])
    size = current[near][np.r_[True, np.abs(steps, out=steps) > 1e-5 * np.ptp(x)]]
    np.abs(size, out=size)
    size /= top
    flat = size >= 1 - _TOLERANCE
    edges = np.flatnonzero(np.diff(np.r_[False, flat, False])).reshape(-1, 2)
    for start, stop in edges[edges[:, 1] - edges[:, 0] >= _SHORTEST_PLATEAU][:100]:
        if _is_abrupt(size[:start][::-1], stop - start) or _is_abrupt(size[stop:], stop - start):
            return float(np.median(size[flat]) * top)
    return None


def _is_abrupt(approach: Array, length: int) -> bool:
    """``approach`` runs from the plateau's edge outwards, as a share of its level."""
    for stride in (1, 2, 4, 8, 16):
        points = approach[: 3 * stride + 1 : stride]
        if len(points) < 3 or stride > length // 2:
            break
        last, earlier = points[0] - points[1], points[1] - points[2]
        if last > 6 * _TOLERANCE:
            return bool(
                earlier >= 0
                and last > 0.8 * earlier
                and 1 - points[0] < 2 * last + (points[0] < 0.5)
            )
    # A steep device can reach the limit in one step, from next to nothing.
    return len(approach) > 2 and bool(approach[:3].max() < 0.05)
