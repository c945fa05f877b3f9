"""One or two exponentials, fitted to the solved current of a diode or a solar cell.

    Vj = V − I·Rs
    I = I0d·(exp(Vj/vt) − 1) + I0r·(exp(Vj/(n·vt)) − 1) + Vj/Rsh − Iph

with vt = cells·kT/q. The models follow a plenary lecture at JNVER (Tlemcen, 1999).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.diode.contact import Contact
from semibench.analysis.diode.curve import (
    Curve,
    is_lit,
    known_temperature,
    prepare,
    require_positive,
)
from semibench.analysis.diode.plots import VOLTAGE, as_measured, curve_panels
from semibench.analysis.diode.problem import Solution
from semibench.analysis.diode.search import fit_describable, fit_double
from semibench.analysis.diode.starts import AMPLITUDE, RATE
from semibench.analysis.diode.uncertainty import (
    judge,
    standard_errors,
    widening,
)
from semibench.analysis.diode.values import set_values
from semibench.analysis.draft import Draft
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.physics.constants import thermal_voltage

_SHARED = {"rs": "ohm", "rsh": "ohm", "rmse": "A", "bic": ""}
_UNITS = {
    "sem": {"n": "", "i0": "A", **_SHARED},
    "cdem": {"i0d": "A", "i0r": "A", **_SHARED},
    "vdem": {"n": "", "i0d": "A", "i0r": "A", **_SHARED},
}


def sem(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    cells: float = 1,
    area: float | None = None,
    richardson: float | None = None,
    polarity: str = "n",
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """One exponential: ``n`` per cell, ``i0``, ``rs``, ``rsh``, and ``iph`` if the curve is lit.

    Voltage (V) and current (A) may each have either sign. A lit curve is fitted by plain least
    squares, and a dark one so that every decade above the noise counts. A value that the curve
    does not show is null, and all are null if the model misses the curve badly.

    Give the ``area`` (m²) of a Schottky contact for its ``barrier`` too, as in `standard`.
    """
    contact = Contact(area, richardson, polarity)
    return _fit_models(["sem"], v, current, temperature, cells, status, window, contact)[0].finish()


def cdem(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    cells: float = 1,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """As `sem`, with two exponentials: ``i0d`` at an ideality of 1 and ``i0r`` at 2."""
    return _fit_models(["cdem"], v, current, temperature, cells, status, window)[0].finish()


def vdem(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    cells: float = 1,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """As `sem`, with two exponentials: ``i0d`` at an ideality of 1 and ``i0r`` at a free ``n``."""
    return _fit_models(["vdem"], v, current, temperature, cells, status, window)[0].finish()


def rank(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    cells: float = 1,
    area: float | None = None,
    richardson: float | None = None,
    polarity: str = "n",
    status: ArrayLike | None = None,
    window: Window = None,
) -> list[Result]:
    """`sem`, `cdem` and `vdem`, best first by the Bayesian information criterion.

    ``delta_bic`` is each one's distance from the best; one that is more than 10 behind says so.
    """
    contact = Contact(area, richardson, polarity)
    drafts = _fit_models(list(_UNITS), v, current, temperature, cells, status, window, contact)
    results = [draft.finish() for draft in drafts]
    scores = [np.inf if r["bic"].value is None else r["bic"].value for r in results]
    order = np.argsort(scores, kind="stable")
    best = results[order[0]]
    # Where even the best of them is refused, the data supports none.
    supported = any(
        best[name].value is not None for name in best.parameters.keys() - {"rmse", "bic"}
    )
    for draft, score in zip(drafts, scores, strict=True):
        if np.isfinite(score):
            behind = score - scores[order[0]]
            draft.set("delta_bic", behind, unit="")
            if behind > 10 and supported:
                draft.warn(f"the data supports {best.method} better than this model")
    return [drafts[index].finish() for index in order]


def _fit_models(
    models: Sequence[str],
    v: ArrayLike,
    current: ArrayLike,
    temperature: float | None,
    cells: float,
    status: ArrayLike | None,
    window: Window,
    contact: Contact | None = None,
) -> list[Draft]:
    require_positive(cells=cells)
    kind, light = ("solar", {"iph": "A"}) if is_lit(v, current, status) else ("diode", {})
    drafts, single, shared = [], None, Draft(kind, "", {})
    for model in models:
        barrier = {"barrier": "eV"} if model == "sem" and contact and contact.area else {}
        draft = Draft(kind, model, {**light, **barrier, **_UNITS[model]})
        with draft, np.errstate(all="ignore"):
            drafts.append(draft)
            about = ["n", *barrier] if model == "sem" else []
            kelvin = known_temperature(draft, temperature, *about)
            vt = cells * thermal_voltage(kelvin)
            whole = prepare(draft, v, current, status)
            draft.panels = curve_panels(whole, None)
            single = single or fit_describable(shared, whole.within(window), vt)
            for text in shared.finish().warnings:
                draft.warn(text)
            solution = single if model == "sem" else fit_double(model, single)
            _show(draft, whole, solution)
            judge(draft, solution)
            set_values(draft, solution)
            if barrier and contact:
                _set_barrier(draft, solution, contact, kelvin)
    return drafts


def _set_barrier(draft: Draft, solution: Solution, contact: Contact, temperature: float) -> None:
    values, error = solution.values, standard_errors(solution)[AMPLITUDE]
    n = 1 / (values[RATE] * solution.problem.vt)
    wider = widening(solution.minimum.residuals)
    contact.set_barrier(draft, values[AMPLITUDE], wider * error, n, temperature)


def _show(draft: Draft, whole: Curve, solution: Solution) -> None:
    problem, curve = solution.problem, solution.problem.curve
    error = curve.i - problem.predict(solution.values, curve.v)[0]
    draft.set("rmse", np.sqrt(np.mean(error**2)))
    draft.set("bic", solution.bic)
    draft.window = curve.span(curve.v)
    v = (
        curve.v
        if len(curve.v) > 60
        else np.union1d(curve.v, np.linspace(curve.v[0], curve.v[-1], 100))
    )
    line = as_measured(curve, v, problem.predict(solution.values, v)[0], problem.model)
    axis = Axis("Residual", "A") if curve.lit else Axis("Relative residual")
    shown = curve.i_sign * error if curve.lit else -solution.minimum.residuals
    draft.panels = [
        *curve_panels(whole, draft.window, replace(line, style="fit")),
        Panel(VOLTAGE, axis, (Series(curve.v_sign * curve.v, shown),)),
    ]
