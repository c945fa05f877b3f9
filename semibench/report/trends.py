"""Each parameter against whatever differs between results: geometry, dose, temperature, time."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

import numpy as np

from semibench.analysis.display import describe_conditions, unit_of
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.report.grouping import device_of, grouped, settings_of, thinned, varying_keys
from semibench.report.names import headline_parameters, in_words, leading_method

AXES = ("t", "dose", "length", "width", "area", "temperature", "vg")
_MOST_LINES = 8


def trend_panels(results: Sequence[Result]) -> list[Panel]:
    """The most wanted first: every axis gets its main parameter before any gets its second."""
    settings = settings_of(results)
    by_axis = []
    for kind in grouped(results, lambda result: result.kind).values():
        for key in AXES:
            placed = [result for result in kind if key in settings[result]]
            if len({settings[result][key] for result in placed}) > 1:
                names = headline_parameters(placed, 6)
                others = (name for result in placed for name in result.parameters)
                panels = (
                    _panel(placed, settings, key, n) for n in dict.fromkeys([*names, *others])
                )
                by_axis.append(sorted(filter(None, panels), key=_is_slight))
    return [panel for tier in zip_longest(*by_axis) for panel in tier if panel]


def _is_slight(panel: Panel) -> bool:
    """Two points make a poor trend, and a value that stays within its errors makes none."""
    lines = [series for series in panel.series if series.style != "excluded"]
    y, errors = (np.concatenate([np.ravel(getattr(s, a)) for s in lines]) for a in ("y", "error"))
    return len(y) < 3 or bool(np.ptp(y) <= 3 * np.median(errors))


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
    series = []
    for label, line in thinned(list(lines.items()), _MOST_LINES):
        x = [{**result.geometry, **result.conditions}[key] for result in line]
        y = np.array([result[name].value for result in line], float)
        errors = [result[name].stderr or 0.0 for result in line]
        joined = len(set(x)) == len(x)
        series.append(Series(x, y, label, "joined" if joined else "data", errors))
        doubtful = np.array([bool(result[name].warnings) for result in line])
        if doubtful.any():
            note = "" if any(each.style == "excluded" for each in series) else "with a warning"
            series.append(Series(np.array(x)[doubtful], y[doubtful], note, "excluded"))
    xs, ys = (np.concatenate([np.asarray(getattr(s, a), float) for s in series]) for a in "xy")
    return Panel(
        Axis(in_words(key), unit_of(key), _spans(xs, 1000 if key == "t" else 20)),
        Axis(in_words(name), having[0][name].unit, _spans(ys, 100) and name != "delta_vt"),
        tuple(series),
        title=f"{name} by {method}",
    )


def _lines(
    results: Sequence[Result], settings: Mapping[Result, Mapping[str, float]], key: str
) -> dict[str, list[Result]]:
    """Sets of results in which nothing but ``key`` changes."""
    others = [other for other in varying_keys([settings[r] for r in results]) if other != key]
    if key == "t":
        # A campaign changes its biases as it goes, and remains one history.
        others = [other for other in others if unit_of(other) != "V"]
    elif "t" in others:
        return {}
    for by_device in (key not in {"length", "width", "area"}, False):
        named = by_device and len({device_of(result) for result in results}) > 1
        lines: dict[str, list[Result]] = {}
        for result in sorted(results, key=lambda result: settings[result][key]):
            fixed = {
                other: settings[result][other] for other in others if other in settings[result]
            }
            words = (device_of(result) * named, describe_conditions(fixed), result.direction)
            lines.setdefault(", ".join(filter(None, words)), []).append(result)
        lines = {k: line for k, line in lines.items() if len({settings[r][key] for r in line}) > 1}
        if lines:
            return lines
    return {}


def _spans(values: np.ndarray, ratio: float) -> bool:
    return bool(values.min() > 0 and values.max() > ratio * values.min())
