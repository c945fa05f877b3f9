"""The few numbers at the top of a report."""

from collections.abc import Sequence
from dataclasses import replace

from semibench.analysis.display import describe_conditions
from semibench.analysis.result import Result
from semibench.report.distributions import Distribution
from semibench.report.grouping import curve_of, grouped
from semibench.report.names import headline_parameters, in_words, leading_method
from semibench.report.tables import Cell, cell_of

_MOST = 8


def key_figures(
    wide: Sequence[Result], narrow: Sequence[Result], distributions: Sequence[Distribution]
) -> dict[str, Cell]:
    """By the parameter in words. One device among several never stands for them all."""
    found: dict[str, Cell] = {}
    for each in distributions:
        found.setdefault(in_words(each.name), _median(each))
    for group in grouped(wide, lambda result: result.kind).values():
        if len({result.device for result in group} - {""}) <= 1:
            # Of a history, the end is what counts.
            latest = list({result.method: result for result in group}.values())
            found = {**found, **{k: v for k, v in _best(latest, 4).items() if k not in found}}
    for group in grouped(narrow, lambda result: result.kind).values():
        devices = {(r.device or r.source, *r.geometry.values()) for r in group}
        curves = list(grouped(group, curve_of).values())
        if len(devices) == 1 and (len(curves) <= 2 or group[0].kind != "output"):
            telling = max(curves, key=lambda curve: len(headline_parameters(curve, 6)))
            found = {**found, **{k: v for k, v in _best(telling, 6).items() if k not in found}}
    return dict(list(found.items())[:_MOST])


def _median(distribution: Distribution) -> Cell:
    parameters = [result[distribution.name] for result in distribution.results]
    known = [parameter for parameter in parameters if parameter.value is not None]
    warned = [parameter.warnings[0] for parameter in known if parameter.warnings]
    warnings = [f"{len(warned)} of these have a warning, such as: {text}" for text in warned[:1]]
    label = f"median of {len(known):,}, spread {distribution.spread_text}; {distribution.label}"
    return Cell(distribution.show(distribution.median), tuple(warnings), label)


def _best(results: Sequence[Result], most: int) -> dict[str, Cell]:
    found = {}
    for name in headline_parameters(results, most):
        method = leading_method(results, name)
        result = next(r for r in results if r.method == method and name in r.parameters)
        biased = {key: value for key, value in result.conditions.items() if value}
        words = (method, describe_conditions(biased), result.direction)
        found[in_words(name)] = replace(cell_of(result, name), label=", ".join(filter(None, words)))
    return found
