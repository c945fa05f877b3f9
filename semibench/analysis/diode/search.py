"""The search for the best fit of each model to the solved current."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from semibench.analysis.diode.curve import Curve
from semibench.analysis.diode.noise import (
    FEW_POINTS,
    Weighting,
    lowest_knee,
    noise_floor,
    relative_weighting,
    reweighted,
)
from semibench.analysis.diode.problem import Problem, Solution
from semibench.analysis.diode.starts import (
    AMPLITUDE,
    LIGHT,
    SERIES,
    anchored_starts,
    paired_start,
    regression_starts,
)
from semibench.analysis.draft import Draft, Undetermined
from semibench.physics.constants import Array

_TRIAL_IDEALITIES = (0.7, 0.85, 1.15, 1.4, 1.7, 2.0, 2.5, 3.2, 4.5, 7.0)
_TRIAL_SHARES = np.array([0.15, 0.4, 0.65, 0.8, 0.92])


@lru_cache(maxsize=32)
def fit_single(curve: Curve, vt: float) -> Solution:
    if (curve.v > 0).sum() < 4:
        raise Undetermined("fewer than 4 points are in forward bias")
    floor = noise_floor(curve, curve.i)
    offset = 0.0 if curve.lit else _zero_bias_current(curve, floor)
    weighting = Weighting() if curve.lit else Weighting(30 * floor + abs(offset))
    few = len(curve.v) < FEW_POINTS
    if few and not curve.lit:
        weighting = relative_weighting(curve)
    problem = Problem("sem", curve, vt, weighting, curve.lit or offset != 0)
    with np.errstate(all="ignore"):
        best = _best(problem, regression_starts(curve, floor, offset), 1)
        if best is None or best.poor or not best.minimum.converged:
            starts = [*regression_starts(curve, floor, offset), *anchored_starts(curve, offset)]
            best = _best(problem, starts, 4, best)
        if best is None:
            raise Undetermined("no diode's curve comes near these readings")
        best = _settled(best)
        lowest = lowest_knee(curve, floor)
        if not (curve.lit or few) and lowest < 1e-4 * floor and not best.systematic:
            # The first weights may have hidden what only the smallest currents show.
            relative = replace(best.problem, weighting=Weighting(lowest)).solve(best.values)
            if np.isfinite(relative.minimum.cost):
                best = min(best, _settled(relative), key=lambda solution: solution.bic)
        return best


def fit_describable(draft: Draft, curve: Curve, vt: float) -> Solution:
    """`fit_single`, without a reverse branch that only spoils it: few real ones are ohmic."""
    whole = fit_single(curve, vt)
    forward = curve.v >= 0
    if curve.lit or not whole.poor or np.sum(~forward) < 3 or forward.sum() < 7:
        return whole
    double = fit_double("vdem", whole)
    if not double.poor:
        return whole
    with suppress(Undetermined):
        part = fit_single(replace(curve, v=curve.v[forward], i=curve.i[forward]), vt)
        if fit_double("vdem", part).misfit < 0.5 * double.misfit:
            draft.warn(
                "the reverse current is not that of a shunt (leakage or breakdown), so only "
                "forward bias was fitted"
            )
            return part
    return whole


@lru_cache(maxsize=32)
def fit_double(model: str, single: Solution) -> Solution:
    """Two exponentials, starting from the fit with one."""
    problem = replace(single.problem, model=model)
    with np.errstate(all="ignore"):
        known = problem.solve(single.values) if model == "vdem" else None
        best = _best(problem, _paired_starts(problem, single, single.values[SERIES]), 2, known)
        best = best and _settled(best)
        if best is None or (best.poor and single.poor):
            # Where the steeper exponential takes over at the top, it hides Rs from the simpler fit.
            starts = [
                start
                for rs in _TRIAL_SHARES * _end_resistance(problem.curve)
                for start in _paired_starts(problem, single, rs)
            ]
            other = _best(problem, starts, 3)
            found = [each for each in (best, other and _settled(other)) if each]
            best = min(found, key=lambda solution: solution.bic, default=None)
        if best is None:
            raise Undetermined("no curve of this model comes near the readings")
        return best


def _paired_starts(problem: Problem, single: Solution, rs: float) -> Iterator[Array]:
    curve, values = problem.curve, single.values.copy()
    slope = single.problem.predict(values, curve.v)[1]
    # An error in the junction's current shows less at the terminals, by the drop on Rs.
    errors = problem.weighting.amperes(curve.i) / np.maximum(1 - values[SERIES] * slope, 1e-6)
    values[SERIES] = rs
    for n in _TRIAL_IDEALITIES if problem.model == "vdem" else (2.0,):
        start = paired_start(curve, values, errors, problem.vt, n)
        if start is not None:
            if problem.model == "vdem":
                start[AMPLITUDE] = np.log(max(start[AMPLITUDE], 1e-200))
            yield start


def _end_resistance(curve: Curve) -> float:
    """dV/dI at the top of the curve, which Rs cannot pass."""
    back = -2 - len(curve.v) // 40
    return float(np.abs((curve.v[-1] - curve.v[back]) / (curve.i[-1] - curve.i[back])))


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
    if problem.curve.lit or len(problem.curve.v) < FEW_POINTS:
        return solution if solution.minimum.converged else problem.solve(solution.values)
    for _ in range(5):
        model, slope, _ = problem.predict(solution.values, problem.curve.v)
        weighting = reweighted(problem.curve, problem.weighting, model, slope)
        problem = replace(problem, weighting=weighting)
        before, solution = solution, problem.solve(solution.values)
        if abs(before.deviance - solution.deviance) < 2:
            break
    if not problem.light and _shows_offset(solution):
        shifted = _settled(replace(problem, light=True).solve(solution.values))
        # Any further value helps a model of the wrong shape; an offset must cure it.
        if not (solution.systematic and shifted.systematic):
            return shifted
    return solution


def _zero_bias_current(curve: Curve, floor: float) -> float:
    """The photocurrent of a faintly lit diode, or the offset of the meter, where it is plain."""
    against = (curve.v * curve.i <= 0) & (np.abs(curve.i) > 6 * floor)
    return -float(curve.i[against][np.argmin(np.abs(curve.v[against]))]) if against.any() else 0.0


def _shows_offset(solution: Solution) -> bool:
    """Whether a constant current would explain the residuals of a sweep that passes zero bias."""
    _, residuals, jacobian, _ = solution.minimum
    if solution.problem.curve.v[0] > 0 or not np.isfinite(jacobian).all():
        return False
    columns = np.less(*solution.problem.bounds) & (solution.values != 0)
    columns[LIGHT] = True
    design = jacobian[:, columns] / np.maximum(np.abs(jacobian[:, columns]).max(axis=0), 1e-300)
    rest = residuals - design @ np.linalg.lstsq(design, residuals, rcond=None)[0]
    freedom = len(residuals) - columns.sum()
    gain = (solution.minimum.cost - rest @ rest) * freedom
    return bool(freedom > 10 and solution.misfit > 1e-9 and gain > 20 * (rest @ rest))
