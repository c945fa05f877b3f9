"""The decay of a threshold shift after the stress has ended."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, usable_points
from semibench.analysis.method import Window
from semibench.analysis.result import Result
from semibench.analysis.stress.laws import decays, sign_of
from semibench.analysis.stress.solving import (
    allowing_for_few,
    history_panels,
    judged,
    require_drift,
    set_from_logarithm,
    solve,
    usable_history,
    warn_if_unseen,
)
from semibench.physics import ageing
from semibench.physics.constants import Array

_UNITS = {"tau": "s", "beta": "", "initial": "V", "permanent": "V"}
_CHANCE = 0.001
"""How often scatter alone may pass for a permanent part. On few readouts the BIC is too lenient."""


def relaxation(
    t: ArrayLike, dvt: ArrayLike, *, status: ArrayLike | None = None, window: Window = None
) -> Result:
    """``ΔVT = permanent + (initial − permanent)·exp(−(t/τ)^β)``, in V.

    ``t`` is in s from the end of the stress, and shifts are against the fresh device. A point at
    t = 0 is fitted like any other. The permanent part is kept only if it clearly improves the fit;
    otherwise it is null and the rest assumes full recovery. All is null if nothing decays.
    Source: J. W. Jin, thesis, École Polytechnique, 2013.
    """
    with Draft("stress", "relaxation", {**_UNITS, "rmse": "V"}) as draft:
        later, shifts = usable_history(draft, t, dvt, status, window)
        if not decays(shifts):
            raise Undetermined("the shift does not decay")
        every_time, every_shift = usable_points(Draft("", "", {}), status, t, dvt)
        at_zero = every_shift[every_time == 0] if window is None or min(window) <= 0 else []
        times = np.concatenate([np.zeros(len(at_zero)), later])
        sign = sign_of(shifts[: max(len(shifts) // 3, 1)])
        sizes = sign * np.concatenate([at_zero, shifts])
        fit = _fit(times, sizes, later, ())
        with suppress(Undetermined):
            with_floor = _fit(times, sizes, later, (0.5 * sizes[-1], 0.95 * sizes[-1]))
            if with_floor.bic < fit.bic - 6 and fit.rms > 1e-9 * sizes[0]:
                fit = with_floor
        require_drift(fit, sizes)
        draft.set("rmse", fit.rms)
        fit = judged(draft, fit, times, sizes, *_UNITS)
        _report(draft, fit, sign, later[-1])
        draft.panels += history_panels(later, shifts, sign, _model, fit)
    return draft.finish()


def _model(t: Array, values: Array) -> Array:
    """Values: ln τ, β, the initial shift and, if there is one, the permanent part."""
    permanent = values[3] if len(values) > 3 else 0.0
    return ageing.relaxation(t, values[2] - permanent, np.exp(values[0]), values[1], permanent)


def _fit(times: Array, sizes: Array, later: Array, floors: tuple[float, ...]) -> Fit:
    top = float(np.abs(sizes).max())
    starts = [
        [log_tau, beta, top, *floor]
        for log_tau in np.linspace(np.log(later[0]), np.log(later[-1]) + 8, 10)
        for beta in (0.2, 0.5, 1.0)
        for floor in [[each] for each in floors] or [[]]
    ]
    return solve(lambda values: _model(times, values) - sizes, starts, top)


def _report(draft: Draft, fit: Fit, sign: float, last: float) -> None:
    from scipy.special import stdtr

    freedom = len(fit.residuals) - len(fit.values)
    values, errors = fit.values, allowing_for_few(fit, freedom).stderr
    if not 2 * errors[1] < values[1]:
        raise Undetermined("the readouts show too little of the decay")
    set_from_logarithm(draft, "tau", values[0], errors[0])
    draft.set("beta", values[1], errors[1])
    draft.set("initial", sign * values[2], errors[2])
    if len(values) == 3:
        draft.leave("the readouts show none", "permanent")
        draft.warn("tau and beta assume a full recovery", "tau", "beta")
    elif errors[3] > 0.5 * abs(values[2]):
        draft.leave("the decay has not begun to level off", "permanent", "tau")
    else:
        draft.set("permanent", sign * values[3], errors[3])
        if 2 * stdtr(freedom, -abs(values[3]) / max(fit.stderr[3], 1e-300)) > _CHANCE:
            draft.warn(
                "the permanent part could be scatter; more readouts, or later ones, would tell",
                "permanent",
                "tau",
            )
        if values[3] < -3 * errors[3]:
            draft.warn("the fit levels off beyond the fresh threshold", "permanent", "tau")
    warn_if_unseen(draft, values[0], last)
