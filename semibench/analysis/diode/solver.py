"""Levenberg-Marquardt with bounds that can be reached exactly.

A resistance or a saturation current that the data does not show must land on zero, among values
that differ by thirty decades. SciPy's bounded solvers stay inside their bounds or crawl along them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from semibench.physics.constants import Array


class Minimum(NamedTuple):
    values: Array
    residuals: Array
    jacobian: Array
    converged: bool

    @property
    def cost(self) -> float:
        cost = float(self.residuals @ self.residuals)
        return cost if np.isfinite(cost) else np.inf


def minimise(
    evaluate: Callable[[Array], tuple[Array, Array]],
    start: Array,
    bounds: tuple[Array, Array],
    iterations: int,
) -> Minimum:
    """``evaluate`` gives the residuals and their Jacobian. Equal bounds hold a value fixed."""
    values = np.clip(start, *bounds)
    best, damping = Minimum(values, *evaluate(values), False), 1e-7
    for _ in range(iterations):
        if not (np.isfinite(best.cost) and np.isfinite(best.jacobian).all()):
            break
        values = _step(best, bounds, damping)
        linear = best.residuals + best.jacobian @ (values - best.values)
        promised = best.cost - linear @ linear
        # Less than 1e-6 of the variance of one point is left to gain.
        if damping <= 1e-9 and abs(promised) * len(linear) <= 1e-6 * best.cost:
            return best._replace(converged=True)
        trial = Minimum(values, *evaluate(values), False)
        if trial.cost < best.cost:
            best, damping = trial, max(damping / 10, 1e-18)
        elif damping > 1e4 or abs(promised) * len(linear) <= 1e-6 * best.cost:
            return best._replace(converged=True)
        else:
            damping *= 8
    return best


def _step(point: Minimum, bounds: tuple[Array, Array], damping: float) -> Array:
    """A value that would cross its bound is put on it, and the others are solved for again."""
    norms = np.sqrt((point.jacobian**2).sum(axis=0))
    free = (bounds[0] < bounds[1]) & (norms > 0) & np.isfinite(norms)
    values = point.values.copy()
    while free.any():
        residuals = point.residuals + point.jacobian @ (values - point.values)
        left, singular, right = np.linalg.svd(point.jacobian[:, free] / norms[free], False)
        wanted = values.copy()
        wanted[free] -= (
            (singular / (singular**2 + damping) * (residuals @ left)) @ right / norms[free]
        )
        allowed = np.minimum(np.maximum(wanted, bounds[0]), bounds[1])
        crossed = np.flatnonzero(allowed != wanted)
        if not len(crossed):
            return wanted
        first = crossed[np.argmin((allowed - values)[crossed] / (wanted - values)[crossed])]
        values[first], free[first] = allowed[first], False
    return values
