"""Standard errors of a fitted diode, and the judgement of whether the model fits at all."""

import numpy as np

from semibench.analysis.diode.curve import Curve
from semibench.analysis.diode.noise import FEW_POINTS, correlation
from semibench.analysis.diode.problem import Solution
from semibench.analysis.display import format_value
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import fit_at
from semibench.physics.constants import Array

_TOO_FEW = 12
_COARSE = 50
"""With fewer points than this, the weights of a dark curve are themselves in doubt."""


def standard_errors(solution: Solution) -> Array:
    """Of each of the model's values; zero for those that are fixed.

    Each is the larger of the usual estimate and the one that takes every point's own residual as
    its error, so that it holds where the weights are off.
    """
    values, residuals, jacobian, _ = solution.minimum
    free = np.less(*solution.problem.bounds)
    with np.errstate(all="ignore"):
        usual = fit_at(values[free], jacobian[:, free], residuals).stderr
        norms = np.maximum(np.linalg.norm(jacobian[:, free], axis=0), 1e-100)
        left, singular, right = np.linalg.svd(jacobian[:, free] / norms, full_matrices=False)
        influence = (left / np.maximum(singular, 1e-15)) @ right / norms
        own = residuals / np.maximum(1 - (left**2).sum(axis=1), 0.1)
        robust = np.sqrt(own**2 @ influence**2)
    errors = np.zeros(len(values))
    errors[free] = np.maximum(usual, robust)
    if len(residuals) < FEW_POINTS:
        from scipy.special import ndtr, stdtrit

        # So few residuals give the noise only roughly: keep what three errors mean, by Student's t.
        errors *= stdtrit(len(residuals) - free.sum(), ndtr(3)) / 3
    if not solution.problem.curve.lit and _TOO_FEW <= len(residuals) < _COARSE:
        errors[free] = np.maximum(errors[free], _over_noise_floors(solution, left, influence))
    return np.maximum(errors, 1e-12 * np.abs(values))


def _over_noise_floors(solution: Solution, basis: Array, influence: Array) -> Array:
    """The errors, averaged over every division of the noise into a share and a floor.

    The fit passes through the few points at either end of a coarse sweep, so that they look free
    of noise. The restricted likelihood counts only what the fit, spanned by ``basis``, leaves.
    """
    curve, residuals = solution.problem.curve, solution.minimum.residuals
    sizes = np.abs(curve.i[curve.i != 0])
    knees = np.geomspace(sizes.min(), sizes.max(), 24)[:, None]
    scales = np.hypot(curve.i, knees) / solution.problem.weighting.amperes(curve.i)
    spans, triangles = np.linalg.qr(basis / scales[:, :, None])
    scaled = (residuals / scales)[:, :, None]
    rest = scaled - spans @ (spans.mT @ scaled)
    freedom = len(residuals) - basis.shape[1]
    shares = np.maximum((rest**2).sum(axis=(1, 2)) / freedom, 1e-300)
    volumes = np.log(np.maximum(np.abs(np.diagonal(triangles, 0, 1, 2)), 1e-300)).sum(axis=1)
    cost = freedom / 2 * np.log(shares) + np.log(scales).sum(axis=1) + volumes
    # Where the points leave the share open, few meters are worse than 1 %.
    odds = np.exp(cost.min() - cost) / (1 + shares / 0.01**2)
    return np.asarray(np.sqrt((odds * shares) @ scales**2 @ influence**2 / odds.sum()))


def widening(residuals: Array) -> float:
    """The factor on standard errors for residuals that follow their neighbours, at most 4.4."""
    following = min(max(correlation(residuals), 0.0), 0.9)
    return float(np.sqrt((1 + following) / (1 - following)))


def judge(draft: Draft, solution: Solution) -> None:
    """Warn of a fit that misses the data, and refuse one that misses it badly."""
    curve, residuals = solution.problem.curve, solution.minimum.residuals
    model = solution.problem.predict(solution.values, curve.v)[0]
    size = f"{100 * solution.misfit:.2g} % of {'the largest' if curve.lit else 'the'} current"
    if solution.misfit > 0.995:
        size = "more than the current itself"
    scatter = np.std(curve.i - model)
    if scatter > 0.5 * np.std(curve.i) and not solution.systematic:
        raise Undetermined(
            "the readings are noise, or not those of a diode: the model does not fit"
        )
    if solution.misfit > (0.025 if curve.lit else 0.5):
        cause = "an S-shaped curve" if curve.lit else "breakdown, saturation or a second junction"
        raise Undetermined(
            f"the model does not fit: it misses by {size} (rms), as it would with {cause}"
        )
    require_rectifying(solution)
    if solution.misshapen:
        draft.warn(
            f"the model does not fit to within the noise: it misses by {size} (rms) in a "
            "systematic way, so its values depend on the window"
        )
    elif solution.misfit > (0.005 if curve.lit else 0.05):
        draft.warn(f"the readings scatter about the model by {size} (rms)")
    elif not solution.minimum.converged and solution.misfit > 1e-9:
        draft.warn("the fit was still moving when it was stopped, so its values are not sharp")
    worst = int(np.argmax(np.abs(residuals)))
    if (
        solution.misfit > 1e-6
        and residuals[worst] ** 2 > 0.6 * solution.minimum.cost
        and (len(residuals) >= 20)
    ):
        draft.warn(
            f"the point at {curve.v_sign * curve.v[worst]:.4g} V is far off and pulls the fit"
        )
    warn_of_few_points(draft, curve)


def warn_of_few_points(draft: Draft, curve: Curve) -> None:
    if len(curve.v) < _TOO_FEW:
        draft.warn(f"{len(curve.v)} points are too few to show whether the model fits")


def require_rectifying(solution: Solution) -> None:
    """The model must do better than a resistor does."""
    curve, weighting = solution.problem.curve, solution.problem.weighting
    scales = weighting.amperes(curve.i)
    design = np.column_stack([curve.v, np.ones_like(curve.v)]) / scales[:, None]
    design /= np.abs(design).max(axis=0)
    rest = curve.i / scales - design @ np.linalg.lstsq(design, curve.i / scales, rcond=None)[0]
    exact = 1e-18 * np.sum((curve.i / scales) ** 2)
    if rest @ rest <= solution.minimum.cost * (1 + 25 / max(len(rest) - 5, 1)) + exact:
        raise Undetermined(
            "no exponential shows: the model does not fit better than a straight line"
            + _resistance(curve)
        )


def _resistance(curve: Curve) -> str:
    """A short, or a probe on the wrong pad, is best recognised by its value."""
    line = np.polyfit(curve.v, curve.i, 1)
    if np.std(curve.i - np.polyval(line, curve.v)) > 0.02 * np.std(curve.i):
        return ""
    return f", which is that of {format_value(float(f'{1 / line[0]:.3g}'), 'ohm')}"


def symmetric(value: float, log_error: float) -> float:
    """A standard error of which three reach as far up as three of the logarithm's."""
    return float(value * np.expm1(3 * min(log_error, 100)) / 3)
