"""The few numbers at the top of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from semibench.analysis.display import describe_conditions, format_parameter, format_span
from semibench.analysis.result import Result
from semibench.report.distributions import Distribution
from semibench.report.grouping import (
    curve_of,
    device_of,
    grouped,
    settings_of,
    topics,
    varying_keys,
)
from semibench.report.names import headline_parameters, in_words, leading_method
from semibench.report.ranking import is_model, usual_winners, winners
from semibench.report.tables import Cell, cell_of

_MOST = 8
_MOST_DIGITS = 4
_MOST_DEVICES_QUOTED = 2


def key_figures(
    wide: Sequence[Result], narrow: Sequence[Result], distributions: Sequence[Distribution]
) -> dict[str, Cell]:
    """By the parameter in words. One device among several never stands for them all."""
    if distributions:
        medians: dict[str, Cell] = {}
        for each in distributions:
            medians.setdefault(in_words(each.name), _median(each))
        return dict(list(medians.items())[:_MOST])
    named = len({device_of(result) for result in narrow}) > 1
    subjects = [list(topic.items()) for topic in _subjects(wide, narrow, named)]
    # Every subject gives its first number before any gives its second.
    chosen: dict[str, tuple[int, Cell]] = {}
    for tier in zip_longest(*subjects):
        for index, entry in enumerate(tier):
            if entry and len(chosen) < _MOST:
                chosen.setdefault(entry[0], (index, entry[1]))
    return {words: cell for words, (_, cell) in sorted(chosen.items(), key=lambda c: c[1][0])}


def _subjects(
    wide: Sequence[Result], narrow: Sequence[Result], named: bool
) -> Iterator[dict[str, Cell]]:
    for group in grouped(winners(wide), lambda result: result.method).values():
        if len({result.device for result in group}) > _MOST_DEVICES_QUOTED:
            yield _ranges(group)
            continue
        for own in grouped(group, lambda result: result.device).values():
            # Of a history, the end is what counts.
            quoted = own[-1] if "t" in own[0].conditions else own[0]
            yield _best([quoted], own, len(own) < len(group) or (named and bool(quoted.device)))
    for group in topics(narrow):
        devices = grouped(group, lambda r: (device_of(r), *r.geometry.values()))
        if len(devices) > _MOST_DEVICES_QUOTED:
            yield _ranges(usual_winners(group))
        elif len(group) < 3 or group[0].kind != "output" or len(narrow) == len(group):
            for own in devices.values():
                curves = grouped(winners(own), curve_of).values()
                telling = max(curves, key=lambda curve: len(headline_parameters(curve, 6)))
                yield _best(telling, own, named)


def _median(distribution: Distribution) -> Cell:
    known = [r for r in distribution.results if r[distribution.name].value is not None]
    label = f"median of {len(known):,}, spread {distribution.spread_text}; {distribution.label}"
    return Cell(distribution.show(distribution.median), _warned(known, distribution.name), label)


def _warned(results: Sequence[Result], name: str) -> tuple[str, ...]:
    texts = [warnings[0] for result in results if (warnings := cell_of(result, name).warnings)]
    return tuple(f"{len(texts):,} of these with a warning, such as: {text}" for text in texts[:1])


def _ranges(results: Sequence[Result]) -> dict[str, Cell]:
    found = {}
    for name in headline_parameters(results, 4):
        method = leading_method(results, name)
        known = [r for r in results if r.method == method and cell_of(r, name).value is not None]
        values = [result[name].value or 0.0 for result in known]
        text = format_span(min(values), max(values), known[0][name].unit, name)
        label = f"{method}, over {len(known):,} curves"
        if len(known) == 1:
            found[f"{device_of(known[0])}: {in_words(name)}"] = _headline(known[0], name, method)
            continue
        found[in_words(name)] = Cell(text, _warned(known, name), label)
    return found


def _best(curve: Sequence[Result], among: Sequence[Result], named: bool) -> dict[str, Cell]:
    """Labelled with the conditions that tell this curve from the others."""
    keys = varying_keys(list(settings_of(among).values()))
    prefix = f"{device_of(curve[0])}: " * named
    found = {}
    for name in headline_parameters(curve, 6):
        method = leading_method(curve, name)
        result = next(r for r in curve if r.method == method and name in r.parameters)
        own = {**result.geometry, **result.conditions}
        setting = describe_conditions({key: own[key] for key in keys[:2] if key in own})
        if not keys and len({r.measurement for r in among}) > 1:
            setting = result.measurement
        won = is_model(result) and any(is_model(r) and r.method != method for r in among)
        words = (f"{method} (best model)" if won else method, setting, result.sweep)
        found[prefix + in_words(name)] = _headline(result, name, ", ".join(filter(None, words)))
    return found


def _headline(result: Result, name: str, label: str) -> Cell:
    text = format_parameter(name, result[name], _MOST_DIGITS)
    return replace(cell_of(result, name, label), text=text)
