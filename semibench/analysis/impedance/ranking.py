"""Fits several models to the same points, and says which one the data supports."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import inside
from semibench.analysis.impedance.models import MODELS
from semibench.analysis.impedance.parameters import (
    CIRCUIT,
    FINEST,
    correlation_length,
    set_parameters,
)
from semibench.analysis.impedance.plots import panels
from semibench.analysis.impedance.search import Solution, solve
from semibench.analysis.impedance.spectrum import Spectrum, prepare
from semibench.analysis.method import Window
from semibench.analysis.result import Result
from semibench.units import format_quantity

_STRONG_EVIDENCE = 6.0
"""In BIC. A model with more to it must win by this much."""
_POOR_FIT = 0.02


def fit_models(
    names: Sequence[str], f: ArrayLike, z: ArrayLike, status: ArrayLike | None, window: Window
) -> list[Result]:
    """Best first. Several models also get ``rank`` and ``delta_bic``."""
    drafts = {name: Draft("impedance", name, _units(name)) for name in names}
    whole = None
    for draft in drafts.values():
        with draft:
            whole = prepare(draft, f, z, status)
    if whole is None:
        return [draft.finish() for draft in drafts.values()]
    solutions = _solve_all(drafts, whole.select(inside(whole.f, window)))
    scores = _scores(solutions) if len(names) > 1 and solutions else {}
    best = next(iter(scores), "")
    for name, draft in drafts.items():
        beaten = scores.get(name, 0.0) > _STRONG_EVIDENCE
        draft.panels = panels(whole, solutions.get(name))
        if name in solutions:
            _describe(draft, solutions[name], best if beaten else "")
    for place, (name, behind) in enumerate(scores.items(), 1):
        drafts[name].set("rank", place, unit="")
        drafts[name].set("delta_bic", behind, unit="")
    return [drafts[name].finish() for name in dict.fromkeys([*scores, *names])]


def _units(name: str) -> dict[str, str]:
    return {**(CIRCUIT if name == "classical" else {}), **MODELS[name].units, "rmse": ""}


def _solve_all(drafts: dict[str, Draft], spectrum: Spectrum) -> dict[str, Solution]:
    solutions = {}
    for name, draft in drafts.items():
        with draft:
            solutions[name] = solve(MODELS[name], spectrum)
    if not solutions:
        return solutions
    # The most flexible model can bend to a glitch, so any model may point one out.
    stray = np.any([_glitches(solution) for solution in solutions.values()], axis=0)
    if not 0 < stray.sum() <= 0.15 * len(stray):
        return solutions
    where = ", ".join(format_quantity(f, "Hz", 3) for f in spectrum.f[stray][:5])
    with suppress(Undetermined):
        solutions = {name: solve(MODELS[name], spectrum.select(~stray)) for name in solutions}
        for name in solutions:
            drafts[name].warn(
                f"readings that stray far from their neighbours were left out: {where}"
            )
    return solutions


def _glitches(solution: Solution) -> NDArray[np.bool_]:
    misfit = solution.misfit
    padded = np.pad(misfit, 1)
    lone = misfit > 3 * np.maximum(padded[:-2], padded[2:])
    return np.asarray(lone & (misfit > max(8 * float(np.median(misfit)), 0.03)))


def _describe(draft: Draft, solution: Solution, beaten_by: str) -> None:
    draft.set("rmse", solution.rmse)
    draft.window = solution.spectrum.f[0], solution.spectrum.f[-1]
    numbers = [name for name in _units(solution.model.name) if name != "rmse"]
    rows = solution.residuals.reshape(-1, len(solution.spectrum.f))
    scatter = np.sqrt(np.sum(np.diff(rows) ** 2) / (2 * rows.shape[1]))
    misses = solution.rmse > max(_POOR_FIT, min(1.5 * scatter, 0.1))
    if beaten_by:
        draft.warn(f"the data supports {beaten_by} better than this model", *numbers)
    if misses:
        miss = f"it misses the readings by {solution.rmse:.1%} rms"
        draft.warn(f"the model does not fit: {miss}", *numbers)
    set_parameters(draft, solution, suits=not (misses or beaten_by))


def _scores(solutions: dict[str, Solution]) -> dict[str, float]:
    """Each model's BIC less that of the first, in the order of rank.

    Of the models that the evidence cannot tell apart, the simplest goes first.
    """
    closest = min(solutions.values(), key=lambda solution: solution.rmse)
    count = len(closest.residuals) / correlation_length(closest)
    scores = {name: _bic(solution, count) for name, solution in solutions.items()}
    order: list[str] = []
    while left := [name for name in scores if name not in order]:
        lowest = min(scores[name] for name in left)
        order.append(next(name for name in left if scores[name] < lowest + _STRONG_EVIDENCE))
    return {name: scores[name] - scores[order[0]] for name in order}


def _bic(solution: Solution, count: float) -> float:
    """For ``count`` independent residuals, with the small-sample term of the corrected AIC."""
    size = len(solution.values)
    few = 2 * size * (size + 1) / max(len(solution.residuals) - size - 1, 1)
    return float(2 * count * np.log(max(solution.rmse, FINEST)) + size * np.log(count) + few)
