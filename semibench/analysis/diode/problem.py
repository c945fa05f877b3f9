"""A model set against a weighted curve, and how well a solution of it fits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semibench.analysis.diode.curve import Curve
from semibench.analysis.diode.noise import FEW_POINTS, Weighting, correlation
from semibench.analysis.diode.solver import Minimum, minimise
from semibench.analysis.diode.starts import (
    AMPLITUDE,
    DIFFUSION,
    RATE,
)
from semibench.physics.constants import Array
from semibench.physics.diode import exponentials, junction_voltage


@dataclass(frozen=True, eq=False)
class Problem:
    model: str
    curve: Curve
    vt: float
    """kT/q times the number of cells."""
    weighting: Weighting
    light: bool
    """Whether a current at zero bias is fitted."""

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        reach, free = self.curve.v.max(), np.inf if self.light else 0.0
        low = np.array([-500, 0.05 / reach, 0, 0, 0, -free])
        high = np.array([20, 20 / self.vt + 50 / reach, np.inf, np.inf, np.inf, free])
        if self.model == "sem":
            high[DIFFUSION] = 0
        if self.model == "cdem":
            low[[AMPLITUDE, RATE]], high[[AMPLITUDE, RATE]] = 0, np.inf
            low[RATE] = high[RATE] = 1 / (2 * self.vt)
        return low, high

    def predict(self, values: Array, v: Array) -> tuple[Array, Array, Array]:
        """The current, its slope dI/dV, and its derivatives by the values."""
        amplitude, rate, i0d, rs, shunt, light = values.tolist()
        logarithmic = self.model != "cdem"
        i0 = np.exp(amplitude) if logarithmic else amplitude
        terms = [term for term in ((i0, 1 / rate), (i0d, self.vt)) if term[0] > 0]
        vj = junction_voltage(v, terms, rs, shunt, light)
        current, slope = exponentials(vj, terms)
        current, slope = current + shunt * vj - light, slope + shunt
        rise = np.expm1(np.minimum(rate * vj, 600))
        by_value = np.empty((6, len(v)))
        by_value[:2] = i0 * rise if logarithmic else rise, i0 * (rise + 1) * vj
        by_value[2] = 0 if self.model == "sem" else np.expm1(np.minimum(vj / self.vt, 300))
        by_value[3], by_value[4], by_value[5] = -current * slope, vj, -1
        feedback = 1 + rs * slope
        return current, slope / feedback, (by_value / feedback).T

    def evaluate(self, values: Array) -> tuple[Array, Array]:
        current, _, derivatives = self.predict(values, self.curve.v)
        residuals, gain = self.weighting.compare(current, self.curve.i)
        return residuals, derivatives * gain[:, None]

    def solve(self, start: Array, iterations: int = 150) -> "Solution":
        return Solution(self, minimise(self.evaluate, start, self.bounds, iterations))


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    minimum: Minimum

    @property
    def values(self) -> Array:
        return self.minimum.values

    @cached_property
    def deviance(self) -> float:
        """−2·ln of the likelihood, with errors in amperes, so that weightings can be compared."""
        curve = self.problem.curve
        exact = 1e-12 * (np.ptp(curve.i) if curve.lit else 1)
        variance = max(self.minimum.cost / len(curve.i), exact**2)
        scales = self.problem.weighting.amperes(curve.i)
        return float(len(curve.i) * np.log(variance) + 2 * np.log(scales).sum())

    @property
    def bic(self) -> float:
        fitted = np.less(*self.problem.bounds).sum()
        count = len(self.problem.curve.v)
        # With hardly more points than values, one value more fits the noise itself.
        stricter = count / max(count - fitted - 1, 0.5) if count < FEW_POINTS else 1.0
        return float(self.deviance + stricter * fitted * np.log(count))

    @property
    def misfit(self) -> float:
        """The rms residual: a share of the range of a lit curve, or of each dark reading."""
        curve, weighting = self.problem.curve, self.problem.weighting
        rms = np.sqrt(np.mean((self.minimum.residuals / weighting.weights) ** 2))
        return float(rms / np.abs(curve.i).max() if curve.lit else rms)

    @property
    def systematic(self) -> bool:
        """Whether the residuals have a shape that noise does not explain."""
        residuals = self.minimum.residuals
        least = max(3.5 / np.sqrt(len(residuals)), 0.3)
        return self.misfit > 1e-6 and correlation(residuals) > least

    @property
    def misshapen(self) -> bool:
        """Systematic, and by enough to tell: no meter is true to 0.01 % over many decades."""
        return self.systematic and (self.problem.curve.lit or self.misfit > 1e-4)

    @property
    def poor(self) -> bool:
        return self.systematic or self.misfit > 0.02
