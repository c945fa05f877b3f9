"""Each parameter against whatever differs between results: geometry, dose, temperature, time."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

import numpy as np

from semibench.analysis.display import describe_conditions, unit_of
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.report.figures import ON_REQUEST, Figure
from semibench.report.grouping import device_of, grouped, settings_of, thinned, varying_keys
from semibench.report.names import BOOKKEEPING, headline_parameters, in_words, leading_method
from semibench.report.ranking import usual_winners

_STUDIED = ("dose", "length", "width")
_AXES = ("t", *_STUDIED, "area", "temperature", "vg")
_MOST_LINES = 6
_IN_VIEW = 9


def trend_figures(results: Sequence[Result]) -> list[Figure]:
    """The most wanted first: every axis gets its main parameter before any gets its second."""
    results = usual_winners(results)
    settings = settings_of(results)
    by_axis = []
    for kind in grouped(results, lambda result: result.kind).values():
        for key in _AXES:
            placed = [result for result in kind if key in settings[result]]
            if len({settings[result][key] for result in placed}) > 1:
                by_axis.append(_against(key, placed, settings))
    figures = [figure for tier in zip_longest(*by_axis) for figure in tier if figure]
    for index, figure in enumerate(each for each in figures if not each.minor):
        figure.minor = index >= _IN_VIEW
        figure.rank = min(0.05 * index - 1, -0.5)
    return figures


def _against(
    key: str, results: Sequence[Result], settings: Mapping[Result, Mapping[str, float]]
) -> list[Figure]:
    main = headline_parameters(results, 6)
    others = (name for result in results for name in result.parameters if name not in BOOKKEEPING)
    figures: list[Figure] = []
    for name in dict.fromkeys([*main, *others]):
        panel = _panel(results, settings, key, name)
        if panel and not (key == "t" and name == "vt" and "delta_vt" in main):
            minor = key != "t" and (name not in main or _is_slight(panel))
            # An output family shows its own course with the gate voltage.
            minor = minor or (key == "vg" and results[0].kind == "output")
            rank = ON_REQUEST if key not in _STUDIED else 1.5 if _is_slight(panel) else -0.1
            caption = f"{panel.y.label} against {panel.x.label}"
            figures.append(Figure(panel, caption, rank, minor=minor))
    return sorted(figures, key=lambda figure: figure.minor)


def _is_slight(panel: Panel) -> bool:
    """Two points make a poor trend, and a value that stays within its errors makes none."""
    lines = [series for series in panel.series if series.style != "excluded"]
    y, errors = (np.concatenate([np.ravel(getattr(s, a)) for s in lines]) for a in ("y", "error"))
    change = max(np.ptp(np.asarray(series.y)) for series in lines)
    return len(y) < 3 or bool(change <= max(3 * np.median(errors), 0.01 * np.median(np.abs(y))))


def _panel(
    results: Sequence[Result], settings: Mapping[Result, Mapping[str, float]], key: str, name: str
) -> Panel | None:
    having = [r for r in results if name in r.parameters and r[name].value is not None]
    if not having or name == key:
        return None
    method = leading_method(having, name)
    having = [result for result in having if result.method == method]
    lines = _lines(having, settings, key)
    if not lines:
        return None
    shown = _fullest(lines, settings, key)
    all_warned = all(result[name].warnings for line in shown.values() for result in line)
    series = []
    for label, line in shown.items():
        x = [{**result.geometry, **result.conditions}[key] for result in line]
        y = np.array([result[name].value for result in line], float)
        errors = [result[name].stderr or 0.0 for result in line]
        joined = len(set(x)) == len(x)
        series.append(Series(x, y, label, "joined" if joined else "data", errors))
        doubtful = np.array([bool(result[name].warnings) for result in line])
        if doubtful.any() and not all_warned:
            note = "" if any(each.style == "excluded" for each in series) else "with a warning"
            series.append(Series(np.array(x)[doubtful], y[doubtful], note, "excluded"))
    sample = f"{len(shown)} of {len(lines)} series" * (len(shown) < len(lines))
    xs, ys = (np.concatenate([np.asarray(getattr(s, a), float) for s in series]) for a in "xy")
    return Panel(
        Axis(in_words(key), unit_of(key), _spans(xs, 1000 if key == "t" else 20)),
        Axis(in_words(name), having[0][name].unit, _spans(ys, 100) and name != "delta_vt"),
        tuple(series),
        title=", ".join(
            filter(None, (f"{name} by {method}", sample, "all with a warning" * all_warned))
        ),
    )


def _lines(
    results: Sequence[Result], settings: Mapping[Result, Mapping[str, float]], key: str
) -> list[list[Result]]:
    """Sets of results in which nothing but ``key`` changes."""
    others = [other for other in varying_keys([settings[r] for r in results]) if other != key]
    if key == "t":
        # A campaign changes its biases as it goes, and remains one history.
        others = [other for other in others if unit_of(other) != "V"]
    elif "t" in others:
        return []
    ordered = sorted(results, key=lambda result: settings[result][key])
    for by_device in (key not in {"length", "width", "area"}, False):
        lines: dict[object, list[Result]] = {}
        for r in ordered:
            fixed = device_of(r) * by_device, r.direction, *map(settings[r].get, others)
            lines.setdefault(fixed, []).append(r)
        found = [line for line in lines.values() if len({settings[r][key] for r in line}) > 1]
        if found:
            return found
    return []


def _fullest(
    lines: list[list[Result]], settings: Mapping[Result, Mapping[str, float]], key: str
) -> dict[str, list[Result]]:
    """The lines to draw, by their labels. Pairs that a longer series leaves by chance are not."""
    longest = max(len({settings[result][key] for result in line}) for line in lines)
    full = [line for line in lines if len(line) > 2 or longest < 4]
    shown = thinned(full, _MOST_LINES)
    keys = [k for k in varying_keys([settings[line[0]] for line in shown]) if k != key]
    if len(shown) < len(lines) and not keys:
        keys = [k for k in varying_keys([settings[line[0]] for line in lines]) if k != key]
    devices = [{device_of(result) for result in line} for line in shown]
    named = all(len(each) == 1 for each in devices) and len(set().union(*devices)) > 1
    labelled = {}
    for line in shown:
        own = settings[line[0]]
        fixed = {k: own[k] for k in keys if k in own and not (named and unit_of(k) in {"m", "m^2"})}
        words = (device_of(line[0]) * named, describe_conditions(fixed), line[0].direction)
        labelled[", ".join(filter(None, words))] = line
    return labelled


def _spans(values: np.ndarray, ratio: float) -> bool:
    return bool(values.min() > 0 and values.max() > ratio * values.min())
