"""Numerical tools for signals that repeat."""

import math

import numpy as np

from semibench.physics.constants import Array

_POINTS = 1000
_GROWTH = 0.02
_FEW_CORNERS = 16


def time_grid(corners: Array) -> Array:
    """Times over one period: even on an edge, and dense after each corner, where things happen."""
    lengths = np.diff(corners)
    count = min(max(_POINTS // len(lengths), 2), _POINTS // 4)
    finest = float(lengths.min()) / count
    parts = []
    for start, length in zip(corners, lengths, strict=False):
        coarsest, offsets = length / count, [0.0]
        least = finest if len(lengths) <= _FEW_CORNERS else coarsest
        while (step := min(max(least, _GROWTH * offsets[-1]), coarsest)) < length - offsets[-1]:
            offsets.append(offsets[-1] + step)
        # A point just before the corner keeps the next edge from leaking backward.
        last = length - least
        parts.append(start + np.array([*(x for x in offsets if x < last - least / 2), last]))
    return np.unique(np.concatenate([*parts, corners]))


def slope(times: Array, values: Array) -> Array:
    """The mean from half-way to the sample before to half-way to the next."""
    steps, rises = np.diff(times), np.diff(values)
    slopes = (rises + np.roll(rises, 1)) / (steps + np.roll(steps, 1))
    return np.append(slopes, slopes[0])


def low_pass(times: Array, values: Array, bandwidth: float) -> Array:
    """One pole, exact for straight lines between the samples, once it has long been running."""
    if math.isinf(bandwidth):
        return values
    rate = 2 * math.pi * bandwidth
    steps = rate * np.diff(times)
    kept, mean = np.exp(-steps), -np.expm1(-steps) / steps
    gained = values[1:] * (1 - mean) + values[:-1] * (mean - kept)
    response = [0.0]
    for share, gain in zip(kept.tolist(), gained.tolist(), strict=True):
        response.append(response[-1] * share + gain)
    first = response[-1] / -math.expm1(-rate * times[-1])
    return np.asarray(response + first * np.exp(-rate * times))


def corners_of(samples: Array, tolerance: float) -> list[int]:
    """The fewest samples between which straight lines stay within the tolerance of all."""
    kept, spans = [0], [(0, len(samples) - 1)]
    while spans:
        first, last = spans.pop()
        line = np.linspace(samples[first], samples[last], last - first + 1)
        errors = np.abs(samples[first : last + 1] - line)
        worst = first + int(np.argmax(errors))
        if errors.max() > tolerance:
            spans += [(worst, last), (first, worst)]
        else:
            kept.append(last)
    return kept
