"""The three stress laws in the form that is fitted: magnitudes, with logarithms for scales."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit
from semibench.analysis.stress.solving import Model, set_from_logarithm, warn_if_unseen
from semibench.physics import ageing
from semibench.physics.constants import Array

OPEN_AMPLITUDE = 0.25
"""The relative error beyond which a fitted final shift is not known."""
_EXPONENTS = (0.1, 0.2, 0.35, 0.6, 1.0)


@dataclass(frozen=True)
class Form:
    model: Model
    starts: Callable[[Array, Array], list[list[float]]]
    log_time: Callable[[Array, float], float]
    """The logarithm of the time at which a shift is reached."""
    report: Callable[[Draft, Fit, float, float], None]
    """Sets the parameters, given the sign of the shift and the time of the last readout."""


def stretched_form(overdrive: float | None) -> Form:
    """Values: ln τ, β and, if the overdrive is not known, the logarithm of the amplitude."""

    def amplitude(values: Array) -> float:
        return float(np.exp(values[2])) if overdrive is None else overdrive

    def model(t: Array, values: Array) -> Array:
        return ageing.stretched_exponential(t, amplitude(values), np.exp(values[0]), values[1])

    def starts(t: Array, y: Array) -> list[list[float]]:
        top = float(np.abs(y).max())
        if overdrive is not None and np.median(y[-3:]) > 1.05 * overdrive:
            raise Undetermined("the shift passes the overdrive, at which this law levels off")
        tops = [1.02 * top, 1.5 * top, 4 * top] if overdrive is None else [overdrive]
        return [
            [np.log(t[-1]) - np.log(-np.log1p(-min(top / each, 0.999))) / beta - early, beta]
            + ([np.log(each)] if overdrive is None else [])
            for each in tops
            for beta in _EXPONENTS
            for early in (0, 2, 5)
        ]

    def log_time(values: Array, shift: float) -> float:
        return float(values[0] + np.log(-np.log1p(-shift / amplitude(values))) / values[1])

    def report(draft: Draft, fit: Fit, sign: float, last: float) -> None:
        draft.set("beta", fit.values[1], fit.stderr[1])
        if fit.values[1] - 3 * fit.stderr[1] > 1.001:
            draft.warn("beta is above 1, which no spread of trap times gives", "beta", "tau")
        if overdrive is None and fit.stderr[2] > OPEN_AMPLITUDE:
            reason = "the readouts do not show where the shift levels off; give the overdrive"
            draft.leave(reason, "tau", "amplitude")
            return
        set_from_logarithm(draft, "tau", fit.values[0], fit.stderr[0])
        warn_if_unseen(draft, fit.values[0], last)
        if overdrive is None:
            size = amplitude(fit.values)
            draft.set("amplitude", sign * size, size * fit.stderr[2])
            draft.warn("the overdrive is not known, so the final shift was fitted too", "tau")

    return Form(model, starts, log_time, report)


def _report_power(draft: Draft, fit: Fit, sign: float, last: float) -> None:
    prefactor = float(np.exp(fit.values[0]))
    draft.set("prefactor", sign * prefactor, prefactor * fit.stderr[0])
    draft.set("beta", fit.values[1], fit.stderr[1])


POWER_FORM = Form(
    lambda t, values: ageing.power_law(t, np.exp(values[0]), values[1]),
    lambda t, y: [[np.log(np.abs(y).max() / t[-1] ** beta), beta] for beta in _EXPONENTS],
    lambda values, shift: float((np.log(shift) - values[0]) / values[1]),
    _report_power,
)
"""Values: the logarithm of the shift after one second, and β."""


def _logarithmic_starts(t: Array, y: Array) -> list[list[float]]:
    onsets = np.geomspace(1e-6 * t[0], 10 * t[-1], 25)
    return [[np.log(np.abs(y).max() / np.log10(1 + t[-1] / t0)), np.log(t0)] for t0 in onsets]


def _logarithmic_time(values: Array, shift: float) -> float:
    folds = shift / np.exp(values[0]) * np.log(10)
    return float(values[1] + folds + np.log(-np.expm1(-folds)))


def _report_logarithmic(draft: Draft, fit: Fit, sign: float, last: float) -> None:
    if fit.stderr[0] > 0.5:
        draft.leave("the shift has not begun to slow down as this law does", "rd", "t0")
        return
    rd = float(np.exp(fit.values[0]))
    draft.set("rd", sign * rd, rd * fit.stderr[0])
    set_from_logarithm(draft, "t0", fit.values[1], fit.stderr[1])


LOGARITHMIC_FORM = Form(
    lambda t, values: ageing.logarithmic(t, np.exp(values[0]), np.exp(values[1])),
    _logarithmic_starts,
    _logarithmic_time,
    _report_logarithmic,
)
"""Values: ln rd and ln t0."""
