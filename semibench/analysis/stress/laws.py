"""The laws of threshold shift under a steady stress, each ranked against the other two.

Times are in s from the start of the stress, and shifts in V, of either sign. ``failure_shift``
asks for the time to that shift, with its 95 % interval. Parameters are null if the shift decays or
does not stand out from the scatter, and a warning names the times at which a law does not hold.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit
from semibench.analysis.method import Window
from semibench.analysis.result import Result
from semibench.analysis.stress.forms import (
    LOGARITHMIC_FORM,
    OPEN_AMPLITUDE,
    POWER_FORM,
    Form,
    stretched_form,
)
from semibench.analysis.stress.lifetime import LIFETIME_UNITS, set_lifetime
from semibench.analysis.stress.solving import (
    allowing_for_few,
    history_panels,
    judged,
    require_drift,
    solve,
    usable_history,
)
from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.units import format_quantity

LAW_UNITS = {
    "stretched-exponential": {"tau": "s", "beta": ""},
    "power-law": {"prefactor": "V", "beta": ""},
    "logarithmic": {"rd": "V/decade", "t0": "s"},
}
_CLEARLY_BETTER = 6.0
"""A difference of the Bayesian information criterion that counts as strong evidence."""


def stretched_exponential(
    t: ArrayLike,
    dvt: ArrayLike,
    *,
    overdrive: float | None = None,
    failure_shift: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """``ΔVT = (VGS − VT0)·[1 − exp(−(t/τ)^β)]``: gives ``tau`` and ``beta``.

    Without ``overdrive`` (VGS − VT0) the final shift is fitted as ``amplitude``, which takes data
    that levels off. Source: J. W. Jin, thesis, École Polytechnique, 2013.
    """
    return fit_law("stretched-exponential", t, dvt, overdrive, failure_shift, status, window)


def power_law(
    t: ArrayLike,
    dvt: ArrayLike,
    *,
    failure_shift: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """``ΔVT = prefactor·(t / 1 s)^β``: gives ``prefactor`` and ``beta``."""
    return fit_law("power-law", t, dvt, None, failure_shift, status, window)


def logarithmic(
    t: ArrayLike,
    dvt: ArrayLike,
    *,
    failure_shift: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """``ΔVT = rd·log10(1 + t/t0)``: gives ``rd`` and ``t0``."""
    return fit_law("logarithmic", t, dvt, None, failure_shift, status, window)


def fit_law(
    law: str,
    t: ArrayLike,
    dvt: ArrayLike,
    overdrive: float | None,
    failure_shift: float | None,
    status: ArrayLike | None,
    window: Window,
    fresh_error: float = 0.0,
    doubt: str = "",
) -> Result:
    """``fresh_error`` is that of the fresh threshold. ``doubt`` concerns every parameter."""
    overdrive = magnitude("overdrive", overdrive)
    failure_shift = magnitude("failure_shift", failure_shift)
    forms = {
        "stretched-exponential": stretched_form(overdrive),
        "power-law": POWER_FORM,
        "logarithmic": LOGARITHMIC_FORM,
    }
    units = {**LAW_UNITS[law], **(LIFETIME_UNITS if failure_shift else {})}
    if law == "stretched-exponential" and overdrive is None:
        units["amplitude"] = "V"
    with Draft("stress", law, {**units, "rmse": "V", "rank": ""}) as draft:
        times, shifts = usable_history(draft, t, dvt, status, window)
        sign, form = sign_of(shifts), forms.pop(law)
        fit = fit_form(form, times, sign * shifts)
        rivals = {}
        for name, rival in forms.items():
            with suppress(Undetermined):
                rivals[name] = fit_form(rival, times, sign * shifts)
        _rank(draft, fit, rivals, *units)
        fit = judged(draft, fit, times, sign * shifts, *units)
        if doubt:
            draft.warn(doubt, *units)
        freedom = len(times) - len(fit.values)
        shared = _shared_covariance(form, fit, times, sign * shifts, fresh_error)
        wide = allowing_for_few(fit, freedom)
        form.report(draft, replace(wide, covariance=wide.covariance + shared), sign, times[-1])
        draft.panels += history_panels(times, shifts, sign, form.model, fit)
        if failure_shift:
            interval = set_lifetime(
                draft,
                replace(fit, covariance=fit.covariance + shared),
                lambda values: form.log_time(values, failure_shift),
                (times[0], times[-1]),
                freedom,
            )
            for name, other in rivals.items():
                if interval and other.bic < fit.bic + _CLEARLY_BETTER:
                    _compare_lifetime(draft, interval, name, forms[name], other, failure_shift)
    return draft.finish()


def magnitude(name: str, volts: float | None) -> float | None:
    """Either sign convention is accepted, since the data itself shows which way the shift goes."""
    if volts is not None and (volts == 0 or not math.isfinite(volts)):
        raise InputError(f"{name} is {volts}. Give a voltage other than zero.")
    return None if volts is None else abs(volts)


def sign_of(shifts: Array) -> float:
    return -1.0 if shifts.sum() < 0 else 1.0


def decays(shifts: Array) -> bool:
    """Whether shifts in order of time end nearer to zero than they began."""
    third = max(len(shifts) // 3, 1)
    return bool(abs(shifts[-third:].mean()) < abs(shifts[:third].mean()))


def fit_form(form: Form, times: Array, sizes: Array) -> Fit:
    """Fit the magnitudes of shifts."""
    if np.ptp(sizes) == 0:
        raise Undetermined("the shift does not change")
    if decays(sizes):
        raise Undetermined("the shift does not grow with time; a decay takes 'relaxation'")
    fit = solve(
        lambda values: form.model(times, values) - sizes,
        form.starts(times, sizes),
        float(np.abs(sizes).max()),
    )
    require_drift(fit, sizes)
    return fit


def _shared_covariance(form: Form, fit: Fit, times: Array, sizes: Array, error: float) -> Array:
    """What an error common to all the shifts does to the values. No residual shows it."""
    if not error:
        return np.zeros_like(fit.covariance)
    moved = solve(
        lambda values: form.model(times, values) - sizes - error, [fit.values], sizes.max() + error
    )
    return np.outer(moved.values - fit.values, moved.values - fit.values)


def _score(fit: Fit) -> float:
    """A stretched exponential that never levels off is a power law with a value to spare."""
    is_open = len(fit.values) > 2 and not fit.stderr[2] <= OPEN_AMPLITUDE
    return fit.bic + _CLEARLY_BETTER * is_open


def _wins_throughout(best: Fit, fit: Fit) -> bool:
    """Where scatter grows with the shift, the last few readouts alone can decide the BIC."""
    gains = fit.residuals**2 - best.residuals**2
    return fit.rms > 2 * best.rms or bool(gains.sum() > 2 * np.linalg.norm(gains))


def _rank(draft: Draft, fit: Fit, rivals: dict[str, Fit], *about: str) -> None:
    draft.set("rmse", fit.rms)
    draft.set("rank", 1 + sum(_score(rival) < _score(fit) for rival in rivals.values()))
    name, best = min(rivals.items(), key=lambda item: _score(item[1]), default=("", fit))
    if best.bic < fit.bic - _CLEARLY_BETTER and _wins_throughout(best, fit):
        draft.warn(
            f"'{name}' describes this data better: its rms error is "
            f"{format_quantity(best.rms, 'V', 2)} against {format_quantity(fit.rms, 'V', 2)}",
            *about,
        )


def _compare_lifetime(
    draft: Draft, interval: tuple[float, float], name: str, form: Form, fit: Fit, shift: float
) -> None:
    with np.errstate(all="ignore"):
        lifetime = float(np.exp(form.log_time(fit.values, shift)))
    if not interval[0] / 1.2 <= lifetime <= interval[1] * 1.2:
        verdict = f"gives {lifetime:.2g} s" if math.isfinite(lifetime) else "never gets that far"
        draft.warn(
            f"the lifetime depends on the law: '{name}' fits at least as well and {verdict}",
            *LIFETIME_UNITS,
        )
