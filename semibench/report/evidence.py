"""Which panels of the methods a page shows, and how prominently."""

from collections.abc import Sequence
from dataclasses import replace

from semibench.analysis.display import format_condition, format_parameter, format_span
from semibench.analysis.result import Result
from semibench.report.figures import ON_REQUEST, Figure
from semibench.report.grouping import curve_of, distinguish, grouped, thinned
from semibench.report.names import by_preference, headline_parameters
from semibench.report.ranking import ranked, winners

_MOST_CURVES = 30


def evidence(results: Sequence[Result]) -> list[Figure]:
    """Each method's first panel is in view, and all of the leading one's. The rest are folded."""
    drawable = [result for result in results if result.panels]
    quoted = set(winners(drawable))
    methods = grouped(by_preference(drawable), lambda result: result.method)
    figures = []
    for order, group in enumerate(methods.values()):
        for figure in _of_method(thinned(group, _MOST_CURVES), quoted, order == 0):
            figures.append(replace(figure, rank=figure.rank + 0.01 * order))
    return figures + _rivals(drawable)


def _of_method(results: Sequence[Result], quoted: set[Result], leading: bool) -> list[Figure]:
    """Of a family, the two ends stand for the rest."""
    labels = distinguish(results) if len(results) > 1 else [""]
    figures = []
    for index, (result, label) in enumerate(zip(results, labels, strict=True)):
        caption = ", ".join(filter(None, (result.method, label, _window(result))))
        later = 0.0 if index == 0 else 0.7 if index == len(results) - 1 else ON_REQUEST + index / 10
        for number, panel in enumerate(result.panels):
            in_view = result in quoted and (number == 0 or (leading and index == 0 and number < 3))
            rank = 0.1 + later + (0.5 * bool(number) if in_view else 1.3 + 0.1 * number)
            if result not in quoted or (not in_view and number > 2):
                rank += ON_REQUEST
            numbers = _numbers(result) if number == 0 else ()
            figures.append(Figure(panel, caption, rank, numbers, minor=not in_view))
    return figures


def _rivals(results: Sequence[Result]) -> list[Figure]:
    """The models that lost, drawn together with the one that won."""
    figures = []
    for index, curve in enumerate(thinned(list(grouped(results, curve_of).values()), _MOST_CURVES)):
        models = ranked(curve)
        if len(models) < 2:
            continue
        first = models[0].panels[0]
        series = [each for each in first.series if each.style != "fit"]
        for model in models:
            panel = model.panels[0]
            fits = [each for each in panel.series if each.style == "fit"]
            if fits and (panel.x, panel.y) == (first.x, first.y):
                series.append(replace(fits[0], label=model.method))
        panel = replace(first, series=tuple(series), window=None)
        figures.append(Figure(panel, "the models, best first", 0.3 + ON_REQUEST * bool(index)))
    return figures


def _numbers(result: Result) -> tuple[str, ...]:
    return tuple(
        f"{name} = {format_parameter(name, result[name], 4)}{' (!)' * bool(result[name].warnings)}"
        for name in headline_parameters([result], 3)
    )


def _window(result: Result) -> str:
    """In words, if a panel says which unit it is in."""
    unit = next((panel.x.unit for panel in result.panels if panel.window == result.window), None)
    if result.window is None or unit is None:
        return ""
    if unit == "s" and result.window[1] >= 60:
        return "window " + " to ".join(format_condition("t", end) for end in result.window)
    return f"window {format_span(*result.window, unit)}"
