"""Flaws of the bench that a derivative would magnify: wild readings, and steps between ranges."""

import numpy as np
from numpy.typing import NDArray

from semibench.analysis.transfer.noise import roughness
from semibench.physics.constants import Array

_LARGEST_MISMATCH = 0.03
"""Between the gains of two ranges. A larger step is the device's own."""


def find_spikes(x: Array, y: Array, noise: Array) -> NDArray[np.bool_]:
    """One or two readings far outside the span of their neighbours, as from a bouncing contact."""
    spikes = np.zeros(len(y), bool)
    # A spike also pushes its neighbours out of line, and the tip of a V is no spike. Only the
    # removal of a true one leaves a smooth curve.
    for index in np.flatnonzero(_outside(y[1:-1], y[:-2], y[2:]) > 10 * noise[1:-1]) + 1:
        spikes[index] = _smooth_without(x, y, int(index), 1, 0.2)
    pairs = np.minimum(_outside(y[1:-2], y[:-3], y[3:]), _outside(y[2:-1], y[:-3], y[3:]))
    # A pair spoils the estimate of the noise around itself.
    for index in np.flatnonzero(pairs > np.abs(y[3:] - y[:-3]) + 10 * noise.min()) + 1:
        if not spikes[index : index + 2].any() and _smooth_without(x, y, int(index), 2, 0.02):
            spikes[index : index + 2] = True
    for end, inner, next_in in ((0, 1, 2), (len(y) - 1, -2, -3)):
        leap = abs(y[end] - y[inner])
        usual = abs((y[inner] - y[next_in]) * (x[end] - x[inner]) / (x[inner] - x[next_in]))
        # A current may well make all of its rise in the first step from zero volts.
        from_zero = abs(y[end]) < abs(y[inner]) and abs(x[end]) < abs(x[inner] - x[end]) / 2
        if leap > 3 * usual + 10 * noise[end] and not (from_zero or spikes[inner]):
            spikes[end] = _smooth_without(x, y, end, 1, 0.05)
    return spikes


def find_range_steps(x: Array, y: Array, noise: Array) -> dict[int, float]:
    """The first point after each small step of a positive current, and the ratio of that step."""
    steps = x[1:] - x[:-1]
    chords = (y[1:] - y[:-1]) / steps
    jumps = (chords[1:-1] - (chords[:-2] + chords[2:]) / 2) * steps[1:-1]
    sizes = np.abs(jumps)
    found = {}
    # A step under a twentieth of the rise between two points moves no tangent much.
    least = np.maximum(4 * noise[2:-1], 0.05 * np.abs(y[2:-1] - y[1:-2]))
    for place in np.flatnonzero((sizes > least) & (sizes < _LARGEST_MISMATCH * y[2:-1])):
        index, size = int(place) + 2, sizes[place]
        if not 5 <= index <= len(y) - 5 or size < sizes[place - 2 : place + 3].max():
            continue
        # The step spoils the estimate of the noise beside it, and one digit of a meter is no step.
        sides = slice(max(index - 20, 0), index + 1), slice(index - 1, index + 20)
        if any(size < 12 * _median(noise[s]) or size < 3 * _digit(y[s]) for s in sides):
            continue
        near, ratio = slice(index - 5, index + 5), 1 / (1 - jumps[place] / y[index])
        joined = y[near] * np.repeat([ratio, 1.0], 5)
        if _roughest(x[near], joined) < 0.2 * _roughest(x[near], y[near]):
            found[index] = float(ratio)
    return found


def _median(few: Array) -> float:
    """At a tenth of the cost of `numpy.median`."""
    ordered: list[float] = sorted(few.tolist())
    return (ordered[len(few) // 2] + ordered[(len(few) - 1) // 2]) / 2


def _digit(y: Array) -> float:
    """No less than the resolution of the readings."""
    bends = np.abs(np.diff(y, 2))
    return float(bends[bends > 1e-9 * np.abs(y).max()].min(initial=np.inf))


def _outside(y: Array, one: Array, other: Array) -> Array:
    distance: Array = np.maximum(y - np.maximum(one, other), np.minimum(one, other) - y)
    return distance


def _smooth_without(x: Array, y: Array, first: int, count: int, share: float) -> bool:
    reach = 4 if 0 < first < len(y) - 1 else 7
    near = np.arange(max(first - reach, 0), min(first + count + reach, len(y)))
    rest = near[(near < first) | (near >= first + count)]
    return len(rest) >= 5 and _roughest(x[rest], y[rest]) < share * _roughest(x[near], y[near])


def _roughest(x: Array, y: Array) -> float:
    return float(np.abs(roughness(x, y)).max())
