"""Least squares with uncertainties, shared by every family of methods."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.status import NAMES


@dataclass(frozen=True, eq=False)
class Fit:
    values: Array
    covariance: Array
    """Scaled by the scatter of the residuals; huge along a direction that the data leaves free."""
    residuals: Array

    @property
    def stderr(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def bic(self) -> float:
        """Bayesian information criterion: among fits to the same residuals, lower is better."""
        count = len(self.residuals)
        return float(2 * count * np.log(max(self.rms, 1e-150)) + len(self.values) * np.log(count))

    def derived(self, function: Callable[[Array], Any]) -> tuple[float, float]:
        """A function of the fitted values, and its standard error to first order."""
        steps = np.minimum(1e-3 * self.stderr, 1e-4 * np.abs(self.values) + 1e-6)
        steps = np.maximum(steps, 1e-9 * np.abs(self.values) + 1e-300)
        gradient = np.array(
            [
                (function(self.values + shift) - function(self.values - shift)) / (2 * step)
                for shift, step in zip(np.diag(steps), steps, strict=True)
            ]
        )
        variance = gradient @ self.covariance @ gradient
        return float(function(self.values)), float(np.sqrt(max(variance, 0.0)))


def fit_at(values: Array, jacobian: Array, residuals: Array) -> Fit:
    """The uncertainties at a least-squares optimum, from its Jacobian and residuals."""
    freedom = len(residuals) - len(values)
    if freedom < 1:
        raise Undetermined(f"{len(residuals)} points are too few to fit {len(values)} values")
    if not (np.isfinite(jacobian).all() and np.isfinite(residuals).all()):
        raise Undetermined("the fit did not converge")
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    spread = directions.T / np.maximum(singular, 1e-15) / norms[:, None]
    return Fit(values, spread @ spread.T * (residuals @ residuals / freedom), residuals)


def fit_linear(design: Array, y: Array, weights: Array | None = None) -> Fit:
    """Solve ``design @ values = y``. A weight is the inverse of a point's relative error."""
    if weights is not None:
        design, y = design * weights[:, None], y * weights
    if len(y) <= design.shape[1]:
        raise Undetermined(f"only {len(y)} usable points lie in the window")
    if not (np.isfinite(design).all() and np.isfinite(y).all()):
        raise Undetermined("the window holds points on which the method is not defined")
    norms = np.maximum(np.linalg.norm(design, axis=0), 1e-100)
    values = np.linalg.lstsq(design / norms, y, rcond=None)[0] / norms
    return fit_at(values, design, design @ values - y)


def fit_line(x: Array, y: Array, weights: Array | None = None) -> Fit:
    """A straight line, whose values are the slope and the intercept."""
    return fit_linear(np.column_stack([x, np.ones_like(x)]), y, weights)


def usable_points(draft: Draft, status: ArrayLike | None, *columns: ArrayLike) -> list[Array]:
    """The columns without their flagged or missing points, of which the draft gets a warning."""
    arrays = [np.asarray(column, float) for column in columns]
    flags = np.zeros(arrays[0].shape, int) if status is None else np.asarray(status, int)
    if any(array.ndim != 1 or array.shape != flags.shape for array in arrays):
        raise InputError("the arrays must be flat and of equal length.")
    finite = np.isfinite(arrays).all(axis=0)
    if finite.all() and not flags.any():
        return [array.copy() for array in arrays]
    missing = ~finite & (flags == 0)
    causes = {f"flagged as {name}": (flags & bit) != 0 for bit, name in NAMES.items()}
    for cause, points in {**causes, "without a value": missing}.items():
        if points.any():
            draft.warn(f"{points.sum()} of {len(points)} points are {cause} and were left out")
    keep = (flags == 0) & ~missing
    return [array[keep] for array in arrays]


def inside(x: Array, window: Window) -> NDArray[np.bool_]:
    """Which points lie in a window, whose ends may come in either order."""
    if window is None:
        return np.ones(len(x), bool)
    slack = 1e-6 * abs(window[1] - window[0])
    return (x >= min(window) - slack) & (x <= max(window) + slack)
