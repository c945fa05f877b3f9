"""The noise of each reading, estimated from the curve itself."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array

_REACH = 5
_STENCIL = np.arange(5)
_HARMLESS = 2e-4
"""Slow noise of a smaller share moves no tangent."""


def roughness(x: Array, y: Array) -> Array:
    """Each point's departure from the cubic through its four neighbours.

    It is scaled to have the spread of white noise in ``y``. Rows of ``y`` are treated apart.
    """
    rows, weights = _stencils(np.asarray(x, float).tobytes())
    departure: Array = (weights * y.take(rows, axis=-1)).sum(axis=-2)
    return departure


@lru_cache(maxsize=8)
def _stencils(voltages: bytes) -> tuple[NDArray[np.intp], Array]:
    """Kept, since the curves of a batch mostly share their voltages."""
    x = np.frombuffer(voltages)
    rows = np.clip(np.arange(len(x)) - 2, 0, len(x) - 5) + _STENCIL[:, None]
    nodes = (x[rows] - x[rows[0]]) / (x[rows[-1]] - x[rows[0]])
    weights = 1 / (nodes[:, None] - nodes + np.eye(5)[:, :, None]).prod(axis=1)
    return rows, weights / np.sqrt((weights**2).sum(axis=0))


def estimate_noise(x: Array, y: Array) -> Array:
    """The standard deviation of each of five or more readings, with ``x`` strictly monotonic.

    A coarse sweep bends between its points, which looks like noise. Where it does so on a linear
    axis it is straight on a logarithmic one, so the quieter of the two views is believed.
    """
    size = np.maximum(np.abs(y), 1e-30)
    absolute, relative = _running_spread(roughness(x, np.array([y, np.log(size)])))
    quieter = np.where(relative < 0.1, np.minimum(absolute, relative * size), absolute)
    least = absolute.min()
    # If the rise begins within a few points of the end, every stretch holds some of its bend.
    end = slice(4) if size[0] < size[-1] else slice(-4, None)
    if 0 < (at_end := _noise_of_few(x[end], y[end])) < max(quieter[end].min(), least) / 30:
        quieter[end], least = at_end, min(least, at_end)
    noise: Array = np.maximum(quieter, np.maximum(least, 1e-9 * size))
    return noise


def slow_share(x: Array, y: Array, noise: Array) -> float:
    """Of positive readings, the noise that is too slow to show between neighbours, or zero.

    Drift, hum and telegraph noise show between points that lie further apart.
    """
    stride = len(x) // 10
    if stride < 2:
        return 0.0
    rows = (slice(first, None, stride) for first in range(stride))
    departures = np.concatenate([(roughness(x[r], y[r]) / y[r])[2:-2] for r in rows])
    share = float(np.sqrt(np.mean(departures**2)))
    # Averaging takes less from such noise than from white noise.
    return share * stride**0.5 if share > max(2 * np.median(noise / y), _HARMLESS) else 0.0


def last_place(y: Array) -> float:
    """The last printed digit over the first: 0.01 for three digits, and 0 for more than five."""
    mantissa = np.abs(y) / _decade(y)
    found = 0.0
    for place in (1e-4, 1e-3, 1e-2):
        if np.abs(mantissa / place - np.rint(mantissa / place)).max() > 1e-6:
            break
        found = place
    return found


def with_rounding(y: Array, noise: Array, place: float) -> Array:
    """Rounded readings look flawless wherever each step happens to add a whole digit."""
    if not place:
        return noise
    rounding = place / np.sqrt(12) * _decade(y)
    # A formula may give round numbers without any rounding, and then none shows anywhere.
    shows = (noise > rounding / 5)[rounding > 0.05 * rounding.max()]
    return np.maximum(noise, rounding) if shows.mean() > 0.25 else noise


def _decade(y: Array) -> Array:
    decade: Array = 10.0 ** np.floor(np.log10(np.maximum(np.abs(y), 1e-30)) + 1e-9)
    return decade


def _noise_of_few(x: Array, y: Array) -> float:
    """A generous figure for readings of one sign that are level or exponential, or else zero."""
    if y.min() * y.max() <= 0:
        return 0.0
    steps, logs = x[1:] - x[:-1], np.log(np.abs(y))
    slopes = (logs[1:] - logs[:-1]) / steps
    return float(np.abs((slopes[1:] - slopes[:-1]) * steps[1:]).max() * np.abs(y).min())


def _running_spread(departure: Array) -> Array:
    """The local root mean square, with the few large values of a kink or a spike left out."""
    count: int = departure.shape[-1]
    reach: int = min(_REACH, (count - 1) // 2)
    centres = np.minimum(np.maximum(np.arange(count), reach), count - 1 - reach)
    squares = (departure**2).take(centres[:, None] + np.arange(-reach, reach + 1), axis=-1)
    squares.sort()
    kept = (squares <= 50 * squares[..., reach, None]).astype(float)
    ones = np.ones(2 * reach + 1)
    spread: Array = np.sqrt((squares * kept) @ ones / (kept @ ones))
    return spread
