"""Rival models of one curve: which of them the data supports, so that only it is quoted."""

import math
from collections import Counter
from collections.abc import Sequence

from semibench.analysis.result import Result
from semibench.report.grouping import curve_of, grouped

_SCORES = ("rank", "delta_bic")


def is_model(result: Result) -> bool:
    return any(name in result.parameters for name in _SCORES)


def standing(result: Result) -> float:
    """Lower is better. A model that could not be fitted comes last."""
    scores = (result[name].value for name in _SCORES if name in result.parameters)
    return next((score for score in scores if score is not None), math.inf)


def ranked(results: Sequence[Result]) -> list[Result]:
    """The models among the results of one curve, best first."""
    return sorted(filter(is_model, results), key=standing)


def winners(results: Sequence[Result]) -> list[Result]:
    """The results without any model that a rival beats on the same curve."""
    rivals = [ranked(curve) for curve in grouped(results, curve_of).values()]
    beaten = {r for models in rivals for r in models if r.method != models[0].method}
    return [result for result in results if result not in beaten]


def usual_winners(results: Sequence[Result]) -> list[Result]:
    """As `winners`, but with one model for all curves of a kind, so that they can be compared."""
    wins = Counter((r.kind, r.method) for r in winners(results) if is_model(r))
    usual = {kind: method for (kind, method), _ in reversed(wins.most_common())}
    return [r for r in results if not is_model(r) or usual.get(r.kind) == r.method]
