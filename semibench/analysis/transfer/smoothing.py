"""Derivatives and integrals of noisy, unevenly spaced readings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array


@dataclass(frozen=True, eq=False)
class Derivative:
    """A derivative at every point as a weighted sum of readings, so that errors can follow it."""

    rows: NDArray[np.intp]
    weights: Array

    def __call__(self, y: Array) -> Array:
        values: Array = (self.weights * y[self.rows]).sum(axis=1)
        return values

    def stderr(self, noise: Array) -> Array:
        errors: Array = np.sqrt(((self.weights * noise[self.rows]) ** 2).sum(axis=1))
        return errors

    def matrix(self) -> Array:
        count = len(self.rows)
        cells = self.rows + count * np.arange(count)[:, None]
        flat = np.bincount(cells.ravel(), self.weights.ravel(), count * count)
        return np.asarray(flat, float).reshape(count, count)


def local_polynomial(x: Array, reach: int | NDArray[np.intp], degree: int) -> list[Derivative]:
    """The value and derivatives of a polynomial fitted to ``reach`` points on either side.

    This is a Savitzky-Golay filter for any spacing, and for a reach that may vary along the
    curve. Near an end the points keep their number and lie to one side.
    """
    count = len(x)
    reaches = np.minimum(np.broadcast_to(reach, count), (count - 1) // 2)
    first = np.clip(np.arange(count) - reaches, 0, count - 1 - 2 * reaches)
    offsets = np.arange(2 * reaches.max() + 1)
    rows = np.minimum(first[:, None] + offsets, count - 1)
    scale = (x[first + 2 * reaches] - x[first])[:, None]
    distance = (x[rows] - x[:, None]) / scale
    powers = np.empty((count, degree + 1, len(offsets)))
    powers[:, 0] = offsets <= 2 * reaches[:, None]
    for order in range(degree):
        powers[:, order + 1] = powers[:, order] * distance
    normal = powers @ powers.transpose(0, 2, 1) + 1e-14 * np.eye(degree + 1)
    weights = np.linalg.inv(normal)[:, :3] @ powers
    return [
        Derivative(rows, weights[:, order] * (max(order, 1) / scale**order))
        for order in range(min(degree, 2) + 1)
    ]


def noise_aware_slope(x: Array, y: Array, noise: Array, precision: float = 0.005) -> Derivative:
    """The slope of a positive, rising curve, each point smoothed just enough for ``precision``.

    The smoothing never spans more than the curve's own scale ∫y dx / y, which is a fraction of
    the overdrive above threshold and of the swing below it.
    """
    count = len(x)
    index = np.arange(count)
    ahead, behind = np.minimum(index + 4, count - 1), np.maximum(index - 4, 0)
    rise = np.maximum((y[ahead] - y[behind]) / (ahead - behind), 1e-3 * noise)
    # The slope of a cubic through 2m + 1 points has an error of about 3·noise/m^1.5 a step.
    wanted = (3 * noise / (precision * rise)) ** (2 / 3)
    allowed = np.minimum(0.7 * np.cumsum(y) / y, np.minimum(count - 1 - index, count // 8))
    reach = np.maximum(np.minimum(wanted, allowed), 2).astype(np.intp)
    return local_polynomial(x, reach, 3)[1]


def running_integral(x: Array, y: Array) -> Array:
    """∫y dx from the first point: trapezoids, corrected for the curvature within each."""
    steps = np.diff(x)
    chords = np.diff(y) / steps
    bends = 2 * np.diff(chords) / (steps[1:] + steps[:-1])
    bends = np.concatenate([bends[:1], bends, bends[-1:]])
    trapezoids = steps * (y[1:] + y[:-1]) / 2
    correction = steps**3 * (bends[1:] + bends[:-1]) / 24
    # Where a step spans decades the parabola is no guide.
    areas = trapezoids - np.clip(correction, -np.abs(trapezoids) / 3, np.abs(trapezoids) / 3)
    return np.concatenate([[0.0], np.cumsum(areas)])


def through_integral(x: Array, gradient: Array) -> Array:
    """Turn gradients with respect to `running_integral` into gradients with respect to ``y``."""
    beyond = np.cumsum(gradient[..., :0:-1], axis=-1)[..., ::-1] * np.diff(x) / 2
    result = np.zeros_like(gradient)
    result[..., 1:] += beyond
    result[..., :-1] += beyond
    return result
