"""A straight line through a few devices, whose own errors are known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.fitting import Fit
from semibench.analysis.panel import Series
from semibench.physics.constants import Array


@dataclass(frozen=True, eq=False)
class Line(Fit):
    """Its values are the slope and the intercept; its residuals are weighted."""

    scatter: float
    """Of the weighted residuals, per degree of freedom. Zero through two points."""
    noise: float
    """The scatter that the points' own errors would explain."""

    def __call__(self, x: ArrayLike) -> Array:
        return np.asarray(np.polyval(self.values, np.asarray(x, float)))

    @property
    def root(self) -> tuple[float, float]:
        """Where it crosses zero, and the error of that."""
        return self.derived(lambda values: -values[1] / values[0])

    def misses_by(self, tolerance: float) -> bool:
        return self.scatter > max(tolerance, 3 * self.noise)

    def drawn(self, low: float, high: float, label: str = "fit") -> Series:
        return Series([low, high], self([low, high]), label, "fit")


def line_through(x: Array, y: Array, errors: ArrayLike, weights: Array | None = None) -> Line:
    """Each point counts as uncertain by its own error, or by the scatter if that is larger."""
    weights = np.ones(len(x)) if weights is None else weights
    design = np.column_stack([x, np.ones(len(x))]) * weights[:, None]
    norms = np.linalg.norm(design, axis=0)
    solver = np.linalg.pinv(design / norms) / norms[:, None]
    values = solver @ (y * weights)
    residuals = design @ values - y * weights
    scatter = float(np.sqrt(residuals @ residuals / (len(x) - 2))) if len(x) > 2 else 0.0
    own = np.asarray(errors, float) * weights
    covariance = solver * np.maximum(own, scatter) ** 2 @ solver.T
    return Line(values, covariance, residuals, scatter, float(np.sqrt(np.mean(own**2))))
