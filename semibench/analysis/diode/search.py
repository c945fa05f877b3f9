"""The search for the best fit of each model to the solved current."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semibench.analysis.diode.curve import Curve
from semibench.analysis.diode.noise import Weighting, correlation, noise_floor, reweighted
from semibench.analysis.diode.solver import Minimum, minimise
from semibench.analysis.diode.starts import (
    AMPLITUDE,
    DIFFUSION,
    LIGHT,
    RATE,
    anchored_starts,
    paired_start,
    regression_starts,
)
from semibench.analysis.draft import Undetermined
from semibench.physics.constants import Array
from semibench.physics.diode import exponentials, junction_voltage

_TRIAL_IDEALITIES = (0.7, 0.85, 1.15, 1.4, 1.7, 2.0, 2.5, 3.2, 4.5, 7.0)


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
        return float(self.deviance + fitted * np.log(len(self.problem.curve.v)))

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


def fit_single(curve: Curve, vt: float) -> Solution:
    if (curve.v > 0).sum() < 4:
        raise Undetermined("fewer than 4 points are in forward bias")
    floor = noise_floor(curve, curve.i)
    offset = 0.0 if curve.lit else _zero_bias_current(curve, floor)
    weighting = Weighting() if curve.lit else Weighting(30 * floor + abs(offset))
    problem = Problem("sem", curve, vt, weighting, curve.lit or offset != 0)
    with np.errstate(all="ignore"):
        best = _best(problem, regression_starts(curve, floor, offset), 1)
        if best is None or best.systematic or best.misfit > 0.02 or not best.minimum.converged:
            starts = [*regression_starts(curve, floor, offset), *anchored_starts(curve, offset)]
            best = _best(problem, starts, 4, best)
        if best is None:
            raise Undetermined("no diode's curve comes near these readings")
        return _settled(best)


def fit_double(model: str, single: Solution) -> Solution:
    """Two exponentials, starting from the fit with one."""
    problem = replace(single.problem, model=model)
    curve, vt = problem.curve, problem.vt
    with np.errstate(all="ignore"):
        slope = single.problem.predict(single.values, curve.v)[1]
        # An error in the junction's current shows less at the terminals, by the drop on Rs.
        errors = problem.weighting.amperes(curve.i) / np.maximum(1 - single.values[3] * slope, 1e-6)
        trials = _TRIAL_IDEALITIES if model == "vdem" else (2.0,)
        paired = [paired_start(curve, single.values, errors, vt, n) for n in trials]
        starts = [start for start in paired if start is not None]
        if model == "vdem":
            for start in starts:
                start[AMPLITUDE] = np.log(max(start[AMPLITUDE], 1e-200))
            best = _best(problem, starts, 2, problem.solve(single.values))
        else:
            best = _best(problem, starts, 1)
        if best is None:
            raise Undetermined("no curve of this model comes near the readings")
        return _settled(best)


def _best(
    problem: Problem, starts: Iterable[Array], count: int, known: Solution | None = None
) -> Solution | None:
    """The best of the fits from the ``count`` most promising starts."""
    ranked = sorted((problem.solve(s, 0) for s in starts), key=lambda s: s.minimum.cost)
    found = [*([known] if known else []), *(problem.solve(s.values, 40) for s in ranked[:count])]
    finite = [solution for solution in found if np.isfinite(solution.minimum.cost)]
    return min(finite, key=lambda solution: solution.minimum.cost, default=None)


def _settled(solution: Solution) -> Solution:
    """A dark curve is fitted again until its weights agree with its residuals."""
    problem = solution.problem
    if problem.curve.lit:
        return solution if solution.minimum.converged else problem.solve(solution.values)
    for _ in range(5):
        model, slope, _ = problem.predict(solution.values, problem.curve.v)
        weighting = reweighted(problem.curve, problem.weighting, model, slope)
        problem = replace(problem, weighting=weighting)
        before, solution = solution, problem.solve(solution.values)
        if abs(before.deviance - solution.deviance) < 2:
            break
    if not problem.light and _shows_offset(solution):
        return _settled(replace(problem, light=True).solve(solution.values))
    return solution


def _zero_bias_current(curve: Curve, floor: float) -> float:
    """The photocurrent of a faintly lit diode, or the offset of the meter, where it is plain."""
    against = (curve.v * curve.i <= 0) & (np.abs(curve.i) > 6 * floor)
    return -float(curve.i[against][np.argmin(np.abs(curve.v[against]))]) if against.any() else 0.0


def _shows_offset(solution: Solution) -> bool:
    """Whether a constant current would explain the residuals of a sweep that passes zero bias."""
    _, residuals, jacobian, _ = solution.minimum
    if solution.problem.curve.v[0] > 0 or solution.systematic or not np.isfinite(jacobian).all():
        return False
    columns = np.less(*solution.problem.bounds) & (solution.values != 0)
    columns[LIGHT] = True
    design = jacobian[:, columns] / np.maximum(np.abs(jacobian[:, columns]).max(axis=0), 1e-300)
    rest = residuals - design @ np.linalg.lstsq(design, residuals, rcond=None)[0]
    freedom = len(residuals) - columns.sum()
    gain = (solution.minimum.cost - rest @ rest) * freedom
    return bool(freedom > 10 and solution.misfit > 1e-9 and gain > 20 * (rest @ rest))
