"""Readings that no flag marks, but that cannot be those of a junction. Curves rise with voltage."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from semibench.physics.constants import Array

_NEIGHBOURS = 7


def plateau(i: Array) -> int:
    """How many points at the forward end are held at one current by a source's limit."""
    for tolerance, fewest in ((1e-2, 4), (1e-3, 2)):
        level = np.abs(i - i[-1]) <= tolerance * i[-1]
        count = int(np.argmin(level[::-1]))
        # In a fine sweep neighbours are this close by nature; a limit is met with a sharp corner.
        corner = i[-1] - i[max(len(i) - 2 * count - 1, 0)]
        if count < fewest or corner <= 10 * tolerance * i[-1]:
            continue
        # Noise can make a few points level by chance.
        rising = i[: len(i) - count][-12:]
        scatter = np.median(np.abs(np.diff(rising, 3))) / 3 if len(rising) > 3 else 0.0
        if count > 8 or corner > 25 * scatter:
            return count
    return 0


def spikes(v: Array, i: Array, lit: bool) -> NDArray[np.bool_]:
    """Single points far above or below both of their neighbours, as from a change of range."""
    found = np.zeros(len(i), bool)
    if len(i) < 2 * _NEIGHBOURS + 3:
        return found
    quiet = i[np.sort(np.argsort(np.abs(v))[:16])]
    last_digit = np.diff(np.unique(i)).min()
    floor = max(np.quantile(np.abs(np.diff(quiet, 2)), 0.7) / 2, last_digit / 2, 1e-40)
    knee = np.abs(i).max() if lit else 30 * floor
    y = np.arcsinh(i / knee)
    left, right = y[1:-1] - y[:-2], y[1:-1] - y[2:]
    height = np.minimum(np.abs(left), np.abs(right)) * (left * right > 0)
    needed = np.abs(right - left) / 2 + 10 * floor / np.hypot(i[1:-1], knee) + 0.02
    if (height > needed).any():
        bends = np.pad(np.abs(left + right), _NEIGHBOURS, "reflect")
        scatter = np.median(sliding_window_view(bends, 2 * _NEIGHBOURS + 1), axis=1)
        found[1:-1] = height > needed + 10 * scatter
    return found
