"""The noise of each reading, estimated from the curve itself."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array

_REACH = 5
_STENCIL = np.arange(5)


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
    noise: Array = np.maximum(quieter, np.maximum(absolute.min(), 1e-9 * size))
    return noise


def find_spikes(x: Array, y: Array, noise: Array) -> NDArray[np.bool_]:
    """Lone readings far outside the span of their two neighbours, such as a bouncing contact."""
    before, here, after = y[:-2], y[1:-1], y[2:]
    outside = np.maximum(here - np.maximum(before, after), np.minimum(before, after) - here)
    spikes = np.zeros(len(y), bool)
    spikes[1:-1] = outside > 10 * noise[1:-1]
    for index in map(int, np.flatnonzero(spikes)):
        # A spike also pushes its neighbours out of line, and the tip of a V is no spike. Only
        # the removal of a true one leaves a smooth curve.
        near = np.arange(max(index - 4, 0), min(index + 5, len(y)))
        rest = near[near != index]
        spikes[index] = len(rest) >= 5 and (
            np.abs(roughness(x[rest], y[rest])).max()
            < 0.2 * np.abs(roughness(x[near], y[near])).max()
        )
    return spikes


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
