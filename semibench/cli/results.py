"""Prints what an extraction found, for a person to read."""

from itertools import groupby
from typing import TYPE_CHECKING

from semibench.cli import console

if TYPE_CHECKING:
    from semibench.analysis.extraction import Extraction
    from semibench.analysis.result import Result

_MOST_WARNINGS = 40


def print_results(extraction: "Extraction") -> None:
    """Tables on standard output, each followed by its warnings on standard error."""
    from semibench.analysis.display import describe_conditions

    marks = {run.source: " (simulated)" for run in extraction.runs if run.simulated}
    by_place = groupby(extraction, lambda result: (result.source, _series_or_curve(result)))
    for (source, _), group in by_place:
        results = list(group)
        first = results[0]
        is_series = _is_timed(first) and len(results) > 1
        conditions = {} if is_series else first.conditions
        name = "" if is_series else first.measurement
        device = first.device if first.device not in name else ""
        parts = [device, name, describe_conditions(conditions), first.direction]
        console.say(f"{source}{marks.get(source, '')}: {', '.join(filter(None, parts))}")
        console.table(_series_rows(results) if is_series else _curve_rows(results))
        _print_warnings(results)
        console.say()


def print_problems(extraction: "Extraction", *, warnings: bool = False) -> None:
    """The errors, and if asked the warnings, on standard error."""
    if warnings:
        _print_warnings(list(extraction), name_source=True)
    for failure in extraction.errors:
        if console.debug and failure.traceback:
            console.note(failure.traceback.rstrip())
        console.error(str(failure))


def _is_timed(result: "Result") -> bool:
    return result.method == "drift" and "t" in result.conditions


def _series_or_curve(result: "Result") -> object:
    if _is_timed(result):
        return result.device, result.method
    return result.measurement, result.direction, dict(result.conditions)


def _curve_rows(results: list["Result"]) -> list[list[str]]:
    from semibench.analysis.display import format_parameter

    return [
        ["" if index else result.method, name, format_parameter(name, p) + _flag(p.warnings)]
        for result in results
        for index, (name, p) in enumerate(result.parameters.items())
    ]


def _series_rows(results: list["Result"]) -> list[list[str]]:
    from semibench.analysis.display import format_condition, format_parameter

    names = list(dict.fromkeys(name for result in results for name in result.parameters))
    rows = [[f"{results[0].method} at", *names]]
    for result in results:
        found = {
            name: format_parameter(name, p) + _flag(p.warnings)
            for name, p in result.parameters.items()
        }
        when = format_condition("t", result.conditions["t"])
        rows.append([when, *(found.get(name, "") for name in names)])
    return rows


def _flag(warnings: tuple[str, ...]) -> str:
    return " (!)" if warnings else ""


def _print_warnings(results: list["Result"], name_source: bool = False) -> None:
    """Each text once, with the methods that it concerns."""
    methods: dict[tuple[str, str], dict[str, None]] = {}
    for result in results:
        for text in result.warnings:
            place = f"{result.source}: " if name_source else ""
            methods.setdefault((place, text), {})[result.method] = None
    for (place, text), names in list(methods.items())[:_MOST_WARNINGS]:
        console.warn(f"{place}{', '.join(names)}: {text}")
    if len(methods) > _MOST_WARNINGS:
        console.warn(f"and {len(methods) - _MOST_WARNINGS} more; --json and --csv hold them all.")
