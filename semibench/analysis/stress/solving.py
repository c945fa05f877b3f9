"""Fitting a shift against time, and judging whether the fitted law really holds."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_at, inside, usable_points
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.stress.lifetime import FAR
from semibench.physics.constants import Array
from semibench.units import format_duration, format_quantity

Model = Callable[[Array, Array], Array]
"""The shift at the given times, for the given fitted values."""


def usable_history(
    draft: Draft, t: ArrayLike, dvt: ArrayLike, status: ArrayLike | None, window: Window
) -> tuple[Array, Array]:
    """The points after time zero that lie in the window, in order of time."""
    times, shifts = usable_points(draft, status, t, dvt)
    if (times < 0).any():
        draft.warn(f"{(times < 0).sum()} points have negative times and were left out")
    keep = np.flatnonzero((times > 0) & inside(times, window))
    keep = keep[np.argsort(times[keep], kind="stable")]
    count = len(np.unique(times[keep]))
    if count < 3:
        raise Undetermined(f"a law needs 3 readouts after time zero, and there are {count}")
    draft.window = (times[keep[0]], times[keep[-1]])
    return times[keep], shifts[keep]


def solve(
    residuals: Callable[[Array], Array], starts: Iterable[ArrayLike], data_scale: float
) -> Fit:
    """Least squares from the best of several starts.

    The scatter of a shift often grows with the shift. So each variance is the larger of the usual
    one and the heteroscedasticity-consistent one (HC3), which does not assume equal scatter.
    """
    from scipy.optimize import least_squares

    def scaled(values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.clip(np.nan_to_num(residuals(values) / data_scale, nan=1e6), -1e6, 1e6)

    start = min((np.asarray(each, float) for each in starts), key=lambda v: (scaled(v) ** 2).sum())
    count = len(scaled(start))
    if count <= len(start):
        raise Undetermined(f"{count} readouts are too few to fit {len(start)} values")
    found = least_squares(scaled, start, method="lm", xtol=1e-12, ftol=1e-12, max_nfev=600)
    jacobian = found.jac * data_scale
    fit = fit_at(found.x, jacobian, found.fun * data_scale)
    if count < 4 * len(start):
        return fit
    inverse = np.linalg.pinv(jacobian)
    leverage = np.minimum(np.einsum("ij,ji->i", jacobian, inverse), 0.9)
    robust = ((inverse * fit.residuals / (1 - leverage)) ** 2).sum(axis=1)
    widening = np.sqrt(np.maximum(robust / np.maximum(fit.stderr**2, 1e-300), 1.0))
    return replace(fit, covariance=fit.covariance * np.outer(widening, widening))


def require_drift(fit: Fit, shifts: Array) -> None:
    """Raise unless the law explains the data much better than a constant does (an F test)."""
    from scipy.special import fdtrc

    extra, freedom = len(fit.values) - 1, len(shifts) - len(fit.values)
    left = max(float(fit.residuals @ fit.residuals), 1e-300)
    explained = len(shifts) * float(np.var(shifts)) - left
    # One or two spare points can never reach the strict level, however well they lie.
    level = {1: 0.1, 2: 0.02}.get(freedom, 0.001)
    if explained <= 0 or fdtrc(extra, freedom, explained / extra * freedom / left) > level:
        raise Undetermined("no drift of this form stands out from the scatter of the readouts")


def judged(draft: Draft, fit: Fit, times: Array, shifts: Array, *about: str) -> Fit:
    """Warn where the law does not hold. The fit's uncertainties then widen to match."""
    from scipy.special import betainc

    count, residuals, largest = len(times), fit.residuals, float(np.abs(shifts).max())
    if count - len(fit.values) < 3:
        draft.warn(f"{count} readouts cannot show whether the law holds", *about)
    if fit.rms < 1e-3 * largest:
        return fit
    # Durbin and Watson's ratio is near 2 for scatter, and near 0 for a smooth departure.
    ratio = float((np.diff(residuals) ** 2).sum() / (residuals**2).sum())
    shape = ((count**2 - 1) / (count - 2) - 1) / 2
    if betainc(shape, shape, ratio / 4) < 0.005:
        draft.warn(f"the law does not hold: {_worst_stretch(times, shifts, residuals)}", *about)
        return replace(fit, covariance=fit.covariance * min((4 - ratio) / ratio, count))
    if fit.rms > 0.05 * largest:
        draft.warn(
            f"the readouts lie {fit.rms / largest:.0%} of the largest shift from the law (rms): "
            "they are noisy, or the law does not hold",
            *about,
        )
    return fit


def allowing_for_few(fit: Fit, freedom: int) -> Fit:
    """Few residuals give the scatter only roughly: keep what two errors mean, by Student's t."""
    from scipy.special import ndtr, stdtrit

    return replace(fit, covariance=fit.covariance * (stdtrit(freedom, ndtr(2)) / 2) ** 2)


def warn_if_unseen(draft: Draft, log_tau: float, last: float) -> None:
    """Short of tau the data is close to a power law, and small errors of it move tau far."""
    if log_tau > np.log(FAR * last):
        draft.warn(
            "tau lies far past the last readout, so tau and beta are effective values for the "
            "times measured; what the readouts themselves do to the device moves both",
            "tau",
            "beta",
        )


def _worst_stretch(times: Array, shifts: Array, residuals: Array) -> str:
    stretches = np.split(np.arange(len(times)), np.flatnonzero(np.diff(residuals > 0)) + 1)
    worst = max(stretches, key=lambda rows: float((residuals[rows] ** 2).sum()))
    side = "overstates" if residuals[worst[0]] * shifts[worst].sum() > 0 else "understates"
    return (
        f"from {format_duration(times[worst[0]])} to {format_duration(times[worst[-1]])} it {side} "
        f"the shift by up to {format_quantity(float(np.abs(residuals[worst]).max()), 'V', 2)}. "
        "Narrow the window, and do not extrapolate"
    )


def set_from_logarithm(draft: Draft, name: str, logarithm: float, stderr: float) -> None:
    """Set a time or a factor that was fitted as its logarithm, unless it is all but free."""
    if stderr > 1.5 or abs(logarithm) > 200:
        draft.leave("the readouts leave it open by more than a factor of 4", name)
    else:
        # Two of these errors reach as far up as two of the logarithm's.
        draft.set(name, np.exp(logarithm), np.exp(logarithm) * np.expm1(2 * stderr) / 2)


def history_panels(times: Array, shifts: Array, sign: float, model: Model, fit: Fit) -> list[Panel]:
    """The evidence for a fit that was made to ``sign·shifts``."""
    smooth = np.geomspace(times[0], times[-1], 120)
    series = (
        Series(times, shifts, "readouts"),
        Series(smooth, sign * model(smooth, fit.values), "fit", "fit"),
    )
    time, window = Axis("Time", "s", log=True), (float(times[0]), float(times[-1]))
    return [
        Panel(time, Axis("Threshold shift", "V"), series, window),
        Panel(time, Axis("Threshold shift", "V", log=True), series, window),
        Panel(time, Axis("Readout − fit", "V"), (Series(times, -sign * fit.residuals),), window),
    ]
