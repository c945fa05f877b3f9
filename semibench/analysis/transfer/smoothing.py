"""Derivatives and integrals of noisy, unevenly spaced readings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from semibench.analysis.draft import Undetermined
from semibench.physics.constants import Array

_NO_LINE = "the points of the window do not fix a line"


@dataclass(frozen=True, eq=False)
class Derivative:
    """A derivative at every point as a weighted sum of readings, so that errors can follow it."""

    rows: NDArray[np.intp]
    weights: Array

    def __call__(self, y: Array) -> Array:
        values: Array = np.vecdot(self.weights, y[self.rows])
        return values

    def stderr(self, noise: Array) -> Array:
        shares = self.weights * noise[self.rows]
        errors: Array = np.sqrt(np.vecdot(shares, shares))
        return errors


def local_polynomial(x: Array, reach: int | NDArray[np.intp], degree: int) -> list[Derivative]:
    """The value and derivatives of a polynomial fitted to ``reach`` points on either side.

    This is a Savitzky-Golay filter for any spacing, and for a reach that may vary along the
    curve. Near an end the points keep their number and lie to one side.
    """
    return _derivatives(x, reach, degree, range(min(degree, 2) + 1))


def _derivatives(
    x: Array, reach: int | NDArray[np.intp], degree: int, orders: range
) -> list[Derivative]:
    count = len(x)
    reaches = np.minimum(reach, np.full(count, (count - 1) // 2))
    first = np.minimum(np.maximum(np.arange(count) - reaches, 0), count - 1 - 2 * reaches)
    offsets = np.arange(2 * reaches.max() + 1)
    rows = np.minimum(first[:, None] + offsets, count - 1)
    scale = (x[first + 2 * reaches] - x[first])[:, None]
    distance = (x[rows] - x[:, None]) / scale
    powers = np.empty((2 * degree + 1, count, len(offsets)))
    powers[0] = offsets <= 2 * reaches[:, None]
    for order in range(2 * degree):
        np.multiply(powers[order], distance, out=powers[order + 1])
    inverse = _inverse_columns(powers @ np.ones(len(offsets)), orders)
    weights = inverse.T @ powers[: degree + 1].transpose(1, 0, 2)
    return [
        Derivative(rows, weights[:, index] * (max(order, 1) / scale**order))
        for index, order in enumerate(orders)
    ]


def _inverse_columns(moments: Array, columns: range) -> Array:
    """Of the normal matrix of each point, which is the last axis.

    Gauss-Jordan on all points at once is quicker than LAPACK on one after another, and a positive
    definite matrix needs no pivoting.
    """
    size = (len(moments) + 1) // 2
    system = np.zeros((size, size + len(columns), moments.shape[1]))
    for row in range(size):
        system[row, :size] = moments[row : row + size]
        system[row, row] += 1e-14
    for index, row in enumerate(columns):
        system[row, size + index] = 1.0
    for row in range(size):
        pivot = system[row, 1:] / system[row, 0]
        system = system[:, 1:] - system[:, :1] * pivot
        system[row] = pivot
    return system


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
    allowed = np.minimum(0.7 * y.cumsum() / y, np.minimum(count - 1 - index, count // 8))
    reach = np.maximum(np.minimum(wanted, allowed), 2).astype(np.intp)
    return _derivatives(x, reach, 3, range(1, 2))[0]


def running_integral(x: Array, y: Array) -> Array:
    """∫y dx from the first point: trapezoids, corrected for the curvature within each."""
    steps = x[1:] - x[:-1]
    chords = (y[1:] - y[:-1]) / steps
    bends = 2 * (chords[1:] - chords[:-1]) / (steps[1:] + steps[:-1])
    bends = np.concatenate([bends[:1], bends, bends[-1:]])
    trapezoids = steps * (y[1:] + y[:-1]) / 2
    correction = steps**3 * (bends[1:] + bends[:-1]) / 24
    # Where a step spans decades the parabola is no guide.
    areas = trapezoids - np.copysign(np.minimum(abs(correction), abs(trapezoids) / 3), correction)
    return np.concatenate([[0.0], areas.cumsum()])


def through_integral(x: Array, gradient: Array) -> Array:
    """Turn gradients with respect to `running_integral` into gradients with respect to ``y``."""
    beyond = gradient[..., :0:-1].cumsum(axis=-1)[..., ::-1] * ((x[1:] - x[:-1]) / 2)
    result = np.zeros(gradient.shape)
    result[..., 1:] = beyond
    result[..., :-1] += beyond
    return result


def solve_small(matrix: Array, right: Array) -> Array:
    """As `numpy.linalg.solve`, at a fraction of its cost for two unknowns."""
    if len(matrix) != 2:
        try:
            return np.asarray(np.linalg.inv(matrix) @ right, float)
        except np.linalg.LinAlgError:
            raise Undetermined(_NO_LINE) from None
    (a, b), (c, d) = matrix.tolist()
    if (determinant := a * d - b * c) == 0:
        raise Undetermined(_NO_LINE)
    solution: Array = (np.array([[d, -b], [-c, a]]) / determinant) @ right
    return solution


def median_of_three(y: Array) -> Array:
    """Flattens lone outliers, and leaves a monotonic curve as it is."""
    middle = np.minimum(np.maximum(y[1:-1], np.minimum(y[:-2], y[2:])), np.maximum(y[:-2], y[2:]))
    return np.concatenate([y[:1], middle, y[-1:]])
