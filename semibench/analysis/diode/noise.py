"""How much each point of a curve counts, judged from the readings themselves.

A dark curve spans many decades, and its error is taken as

    σ² = r²·(I² + knee² + (jitter·V·dI/dV)²)

that is, a share r of the reading, a floor r·knee, and noise on the voltage.
"""

from dataclasses import dataclass

import numpy as np

from semibench.analysis.diode.curve import Curve
from semibench.physics.constants import Array

_QUIET_POINTS = 12
FEW_POINTS = 15
"""Under this many, weights that followed the residuals would follow chance."""


@dataclass(frozen=True, eq=False)
class Weighting:
    knee: float | None = None
    """Above this current errors are relative; None for plain least squares."""
    weights: Array | float = 1.0

    def compare(self, model: Array, measured: Array) -> tuple[Array, Array]:
        """The residuals, and their derivative by the model's current."""
        if self.knee is None:
            return model - measured, np.ones_like(model)
        # asinh is the logarithm far above the knee, and takes noise of either sign below it.
        difference = np.arcsinh(model / self.knee) - np.arcsinh(measured / self.knee)
        return self.weights * difference, self.weights / np.hypot(model, self.knee)

    def amperes(self, measured: Array) -> Array:
        """What a residual of one stands for at each point."""
        if self.knee is None:
            return np.ones_like(measured)
        return np.asarray(np.hypot(measured, self.knee) / self.weights)


def noise_floor(curve: Curve, values: Array) -> float:
    """The scatter of ``values`` from point to point, around zero bias.

    Choosing the smallest readings instead would pick those whose noise happens to be small.
    """
    quiet = np.sort(np.argsort(np.abs(curve.v))[: min(_QUIET_POINTS, len(values) // 2 + 1)])
    scatter = np.sqrt(np.mean(np.diff(values[quiet], 2) ** 2) / 6)
    return float(max(scatter, _rounding(curve.i), 1e-40))


def lowest_knee(curve: Curve, floor: float) -> float:
    """In a coarse sweep, the points around zero bias hold currents far above the true floor."""
    smallest = np.abs(curve.i[curve.i * curve.v != 0]).min(initial=floor)
    return float(max(smallest, 1e-8 * floor))


def relative_weighting(curve: Curve) -> Weighting:
    """Equal relative errors, down to the readings that are plainly noise as they do not rise."""
    falling = np.flatnonzero(np.diff(curve.i) <= 0)
    small = np.abs(curve.i[falling]) < 1e-3 * np.abs(curve.i).max()
    floor = -np.diff(curve.i)[falling[small]].min(initial=0.0)
    wrong = np.abs(curve.i[curve.i * curve.v <= 0]).max(initial=0.0)
    smallest = np.abs(curve.i[curve.i * curve.v != 0]).min(initial=np.abs(curve.i).max())
    return Weighting(float(max(smallest, 30 * floor, 30 * wrong)))


def reweighted(curve: Curve, old: Weighting, model: Array, slope: Array) -> Weighting:
    """The weighting under which the errors of a fit are most likely.

    The floor may not pass the scatter of the smallest currents by much. Otherwise a model could
    write off as noise the decades that it does not fit.
    """
    errors = old.compare(model, curve.i)[0] * old.amperes(curve.i)
    floor, largest = noise_floor(curve, errors), np.abs(curve.i).max()
    knees = np.geomspace(lowest_knee(curve, floor), 10 * largest, 64)[:, None, None]
    jitters = np.array([0.0, 0.03, 0.1, 0.3, 1.0, 10.0])[:, None]
    lever = slope * np.hypot(curve.v, 0.2 * np.abs(curve.v).max())
    some = slice(None, None, len(errors) // 500 + 1)
    variances = curve.i[some] ** 2 + knees**2 + (jitters * lever[some]) ** 2
    shares = np.maximum(np.mean(errors[some] ** 2 / variances, axis=2), 1e-24)
    deviance = variances.shape[2] * np.log(shares) + np.log(variances).sum(axis=2)
    deviance[:, 1:] += 8  # Noise on the voltage has to earn its place.
    floors = np.sqrt(shares) * knees[:, :, 0]
    deviance += 1e6 * np.maximum(np.log(floors / (3 * floor)), 0)
    deviance += 1e6 * np.maximum(np.log(max(_rounding(curve.i), 1e-300) / floors), 0)
    row, column = np.unravel_index(np.argmin(deviance), deviance.shape)
    knee = float(knees[row, 0, 0])
    return Weighting(knee, 1 / np.hypot(1, jitters[column] * lever / np.hypot(curve.i, knee)))


def correlation(residuals: Array) -> float:
    """Between neighbours: near 0 for noise, and near 1 where a model misses the curve's shape."""
    total = residuals @ residuals
    return float(1 - np.sum(np.diff(residuals) ** 2) / (2 * total)) if total > 0 else 0.0


def _rounding(current: Array) -> float:
    """The error of a meter whose last digit shows in repeated small readings, or else zero."""
    smallest = np.sort(current[np.argsort(np.abs(current))[:_QUIET_POINTS]])
    levels = np.unique(current)
    if (np.diff(smallest) == 0).sum() < 2 or len(levels) < 2:
        return 0.0
    return float(np.diff(levels).min() / np.sqrt(12))
