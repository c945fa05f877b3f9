"""From a fitted model to named parameters, each with its error or the reason it has none."""

import numpy as np

from semibench.analysis.diode.curve import Curve
from semibench.analysis.diode.problem import Solution
from semibench.analysis.diode.starts import AMPLITUDE, DIFFUSION, LIGHT, RATE, SERIES, SHUNT
from semibench.analysis.diode.uncertainty import standard_errors, symmetric, widening
from semibench.analysis.display import format_value
from semibench.analysis.draft import Draft, Undetermined
from semibench.physics.constants import Array

SIGNIFICANT = 4.0
"""A value is given once it lies this many standard errors from zero."""


def set_values(draft: Draft, solution: Solution) -> None:
    values, problem = solution.values, solution.problem
    errors, wider = standard_errors(solution), widening(solution.minimum.residuals)
    if problem.light:
        draft.set("iph", values[LIGHT], wider * errors[LIGHT], "A")
        if problem.curve.lit and values[LIGHT] < SIGNIFICANT * errors[LIGHT]:
            draft.leave("the curve is too straight to tell it from the resistances", "iph")
        if not problem.curve.lit:
            draft.warn("iph is a current at zero bias, from light or the meter's offset", "iph")
    if problem.model == "cdem":
        _set_positive(draft, "i0r", "A", values[AMPLITUDE], errors[AMPLITUDE], wider)
    else:
        _set_exponential(draft, solution, errors, wider)
    if problem.model != "sem":
        _set_positive(draft, "i0d", "A", values[DIFFUSION], errors[DIFFUSION], wider)
    _set_positive(draft, "rs", "ohm", values[SERIES], errors[SERIES], wider)
    shunt, error = values[SHUNT], errors[SHUNT]
    # A cell always has some shunt, so less evidence is asked of it.
    if shunt > (3.0 if problem.curve.lit else SIGNIFICANT) * error:
        # Three standard errors of the conductance reach further up in resistance than down.
        lopsided = shunt / max(shunt - 3 * error, shunt / SIGNIFICANT)
        draft.set("rsh", 1 / shunt, max(wider, lopsided) * error / shunt**2)
    else:
        least = _about(1 / max(shunt + 3 * wider * error, 1e-300), "ohm")
        draft.leave(f"no shunt shows in this curve, so it is above about {least}", "rsh")


def _set_exponential(draft: Draft, solution: Solution, errors: Array, wider: float) -> None:
    values, problem = solution.values, solution.problem
    name = "i0" if problem.model == "sem" else "i0r"
    low, high = (bound[RATE] for bound in problem.bounds)
    if not low < values[RATE] < high or values[RATE] < 2 * SIGNIFICANT * errors[RATE]:
        if problem.model == "sem":
            raise Undetermined("too little of an exponential shows above the noise and the shunt")
        draft.leave("no exponential shows apart from the one with an ideality of 1", "n", name)
        return
    n = 1 / (values[RATE] * problem.vt)
    draft.set("n", n, wider * n * errors[RATE] / (values[RATE] - 3 * errors[RATE]))
    warn_of_ideality(draft, n, problem.curve, problem.vt)
    if errors[AMPLITUDE] > 0.7:
        draft.leave("the curve does not give it within a factor of two", name)
    else:
        i0 = np.exp(values[AMPLITUDE])
        draft.set(name, i0, max(wider * i0 * errors[AMPLITUDE], symmetric(i0, errors[AMPLITUDE])))


def warn_of_ideality(draft: Draft, n: float, curve: Curve, vt: float) -> None:
    onset = curve.v[np.argmax(curve.i > 0.01 * curve.i.max())]
    if (n > 3 or onset > max(4.0, 160 * vt)) and curve.v_sign < 0 and not curve.lit:
        draft.warn(
            "negative voltage was taken as forward bias, but this may be reverse leakage or "
            "breakdown"
        )
    if n > 12:
        draft.warn(f"no single junction has n = {n:.3g}; give cells if several are in series", "n")
    elif n < 0.75:
        draft.warn(f"no junction has n = {n:.2g}; check the temperature and cells", "n")


def _set_positive(
    draft: Draft, name: str, unit: str, value: float, error: float, wider: float
) -> None:
    if value > SIGNIFICANT * error:
        draft.set(name, value, wider * error)
    else:
        most = _about(value + 3 * wider * error, unit)
        draft.leave(f"it does not show in this curve, so it is below about {most}", name)


def _about(value: float, unit: str) -> str:
    return format_value(float(f"{value:.2g}"), unit)
