"""Draws a panel on matplotlib axes. No text is read as mathtext, since any of it may be a name."""

import math
import re
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as MatplotlibAxis

from semibench.analysis.display import Shown, shown_unit, superscript
from semibench.analysis.panel import Axis, Panel, Series
from semibench.physics.constants import Array

# Colours that stay apart with the common kinds of colour blindness.
_COLOURS = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a")
_FIT_COLOURS = ("#d55e00", "#222222", "#009e73", "#cc79a7", "#7a7a7a")
_MEASURED = {"data", "line", "joined", "area"}
_MOST_MARKERS = 260
_MOST_POINTS = 2000
_MOST_LABELS = 8
_FIRST_WORD = re.compile(r"(\|?)([a-z])(?=[a-z]{3,}\b)")
_Range: TypeAlias = tuple[float, float] | None


class _Frame(NamedTuple):
    """What axes already show, so that a second panel on them keeps to the same units."""

    quantities: tuple[object, ...]
    units: tuple[Shown, Shown]
    ranges: tuple[_Range, _Range]
    curves: int


_frames: WeakKeyDictionary[Axes, _Frame] = WeakKeyDictionary()


def draw_panel(panel: Panel, ax: Axes) -> None:
    xs = [_values(series.x, panel.x) for series in panel.series]
    ys = [_values(series.y, panel.y) for series in panel.series]
    frame = _frames[ax] = _frame(panel, xs, ys, _frames.get(ax) if ax.lines else None)
    x_unit, y_unit = frame.units
    ax.set(xscale="linear", yscale="linear")
    ax.set_xlim(*_with_margin(frame.ranges[0], x_unit.factor, panel.x.log))
    ax.set_ylim(*_with_margin(frame.ranges[1], y_unit.factor, panel.y.log))
    ax.set(**{f"{name}scale": "log" for name, axis in (("x", panel.x), ("y", panel.y)) if axis.log})
    _dress(ax.xaxis, panel.x, x_unit)
    _dress(ax.yaxis, panel.y, y_unit)
    handles = [
        _plot(ax, series, x * x_unit.factor, y * y_unit.factor, y_unit.factor, colour)
        for series, x, y, colour in zip(
            panel.series, xs, ys, _colours(panel, frame.curves), strict=True
        )
    ]
    labelled = [(h, s.label) for h, s in zip(handles, panel.series, strict=True) if s.label]
    if len(panel.series) == 1 and not panel.window:
        labelled = []  # The marker of a lone entry would pass for a reading.
    if len(labelled) > _MOST_LABELS:
        picks = np.linspace(0, len(labelled) - 1, _MOST_LABELS - 2).round().astype(int)
        labelled = [labelled[index] for index in picks]
    if panel.window and not _covers(panel.window, panel, xs):
        low, high = _values(panel.window, panel.x) * x_unit.factor
        span = ax.axvspan(low, high, color="#f0c840", alpha=0.22, linewidth=0.8, zorder=0)
        labelled.append((span, "window"))
    if labelled:
        _legend(ax, labelled, _place_for_legend(ax, labelled, may_grow=not panel.equal_aspect))
    if panel.title:
        ax.set_title(_printable(panel.title), parse_math=False, fontsize="medium")
    ax.set_aspect("equal" if panel.equal_aspect else "auto", adjustable="box")
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)


def _covers(window: tuple[float, float], panel: Panel, xs: list[Array]) -> bool:
    """Shading every point would say nothing."""
    ends, (low, high) = _extent(panel, xs), np.sort(_values(window, panel.x))
    return bool(
        ends and low <= ends[0] + 1e-9 * abs(ends[0]) and high >= ends[1] - 1e-9 * abs(ends[1])
    )


def _frame(panel: Panel, xs: list[Array], ys: list[Array], before: _Frame | None) -> _Frame:
    quantities = (panel.x.unit, panel.x.log, panel.y.unit, panel.y.log)
    if panel.y.log:
        ys = [_without_crossing(y) for y in ys]
    x, y = _extent(panel, xs), _union(_extent(panel, ys), _error_extent(panel, ys))
    curves = sum(series.style in _MEASURED for series in panel.series)
    if before and before.quantities == quantities:
        ranges = _union(x, before.ranges[0]), _union(y, before.ranges[1])
        return _Frame(quantities, before.units, ranges, before.curves + curves)
    if panel.equal_aspect and x and y:
        x_unit = y_unit = _unit(panel.x, _union(x, y))
    else:
        x_unit, y_unit = _unit(panel.x, x), _unit(panel.y, y)
    return _Frame(quantities, (x_unit, y_unit), (x, y), curves)


def _union(*ranges: _Range) -> _Range:
    ends = [end for each in ranges if each for end in each]
    return (min(ends), max(ends)) if ends else None


def _values(values: Any, axis: Axis) -> Array:
    array = np.atleast_1d(np.asarray(values, float))
    usable = np.abs(array) < 1e150
    if axis.log:
        return np.where(usable & (np.abs(array) > 1e-150), np.abs(array), np.nan)
    return np.where(usable, array, np.nan)


def _extent(panel: Panel, columns: list[Array]) -> _Range:
    """The range of what was measured: a model may run far outside it."""
    for styles in ({*_MEASURED, "mark"}, {*_MEASURED, "mark", "fit", "excluded"}):
        chosen = [c for c, s in zip(columns, panel.series, strict=True) if s.style in styles]
        values = np.concatenate([np.zeros(0), *chosen])
        values = values[np.isfinite(values)]
        if len(values) > 1:
            break
    return (float(values.min()), float(values.max())) if len(values) else None


def _without_crossing(y: Array) -> Array:
    """One reading at zero bias would otherwise take most of a logarithmic axis."""
    lowest = np.sort(y)[:3]
    alone = len(y) > 20 and lowest[1] > 1e3 * lowest[0] and lowest[2] < 10 * lowest[1]
    return np.where(y == lowest[0], np.nan, y) if alone else y


def _error_extent(panel: Panel, ys: list[Array]) -> _Range:
    """Room for the usual error bar, so that scatter within it does not look like a trend."""
    ends: list[_Range] = []
    for series, y in zip(panel.series, ys, strict=True):
        if series.error is not None and not panel.y.log and np.isfinite(y).any():
            error = float(
                np.median(np.nan_to_num(np.abs(np.asarray(series.error, float)), posinf=0))
            )
            ends.append((float(np.nanmin(y)) - error, float(np.nanmax(y)) + error))
    return _union(*ends)


def _unit(axis: Axis, ends: _Range) -> Shown:
    size = max(map(abs, ends)) if ends else 1.0
    if axis.log and ends and ends[1] > 100 * ends[0]:
        return shown_unit(axis.unit, 1.0)
    if axis.unit == "s" and size > 7200 and not axis.log:
        return Shown("h", 1 / 3600)
    symbol, factor = shown_unit(axis.unit, size)
    power = math.floor(math.log10(size * factor)) if size else 0
    if (axis.log and not (ends and ends[1] < 6 * ends[0])) or -3 < power < 4:
        return Shown(symbol, factor)
    return Shown(f"10{superscript(power)} {symbol}".rstrip(), factor / 10.0**power)


def _with_margin(ends: _Range, factor: float, log: bool) -> tuple[float, float]:
    low, high = (ends[0] * factor, ends[1] * factor) if ends else (1.0, 1.0)
    if log:
        margin = max((high / low) ** 0.04, 1.02) if high > 1.001 * low else 2.0
        return low / margin, high * margin
    size = max(abs(low), abs(high))
    margin = 0.05 * (high - low) if high - low > 1e-6 * size else 0.1 * size or 1.0
    return low - margin, high + margin


def _dress(drawn: MatplotlibAxis, axis: Axis, unit: Shown) -> None:
    label = f"{axis.label} ({unit.symbol})" if unit.symbol else axis.label
    if word := _FIRST_WORD.match(label):  # A symbol, such as gm, keeps its case.
        label = word[1] + word[2].upper() + label[word.end() :]
    size = "medium" if len(label) < 38 else "small"
    drawn.set_label_text(_printable(label), parse_math=False, fontsize=size)
    drawn.set_minor_locator(ticker.NullLocator())
    low, high = drawn.get_view_interval()
    if axis.log and high > 100 * low:
        drawn.set_major_locator(ticker.LogLocator(numticks=7))
    elif axis.log and high > 6 * low:
        marked = (1, 2, 5) if high > 12 * low else (1, 2, 3, 5)
        drawn.set_major_locator(ticker.LogLocator(subs=marked, numticks=7))
    else:
        drawn.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3))
    plain = not axis.log or 1e-3 <= low < high <= 1e5
    drawn.set_major_formatter(ticker.FuncFormatter(_plain_tick if plain else _power_tick))


def _plain_tick(value: float, _position: int) -> str:
    return f"{round(value, 12) + 0.0:.7g}".replace("-", "−")


def _power_tick(value: float, _position: int) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}×10{superscript(int(exponent))}".removeprefix("1×")


def _colours(panel: Panel, on_axes: int) -> list[Any]:
    """A family runs from dark to light, and a fit has the colour of its data if each has one."""
    styles = [series.style for series in panel.series]
    count = sum(style in _MEASURED for style in styles)
    family: list[Any] = [
        _COLOURS[index % len(_COLOURS)] for index in range(on_axes - count, on_axes)
    ]
    if count > len(_COLOURS):
        family = [tuple(rgba) for rgba in colormaps["viridis"](np.linspace(0, 0.9, count))]
    paired = count > 1 and styles.count("fit") == count
    colours, measured, fitted = [], 0, 0
    for style in styles:
        if style in _MEASURED:
            colours.append(family[measured])
            measured += 1
        elif style == "fit":
            colours.append(family[fitted] if paired else _FIT_COLOURS[fitted % len(_FIT_COLOURS)])
            fitted += 1
        else:
            colours.append("#222222" if style == "mark" else "#9a9a9a")
    return colours


def _plot(ax: Axes, series: Series, x: Array, y: Array, y_factor: float, colour: Any) -> Any:
    rows = _envelope(y)
    dense = len(x) > _MOST_MARKERS
    size = 4.5 if len(x) < 40 else 2.4
    looks: dict[str, dict[str, Any]] = {
        "data": {"linestyle": "none", "marker": "o", "markersize": size, "markeredgewidth": 0},
        "line": {"linewidth": 1.2, "marker": "." if len(x) == 1 else ""},
        "joined": {"linewidth": 0.8, "marker": "" if dense else "o", "markersize": size - 0.5},
        "area": {"linewidth": 0.8},
        "fit": {"linewidth": 1.3, "zorder": 3 - len(ax.lines) / 1000},  # The first stays on top.
        "mark": {"linestyle": "none", "marker": "D", "markersize": 6, "fillstyle": "none"},
        "excluded": {"linestyle": "none", "marker": "x", "markersize": 7 if len(x) < 8 else 3.5},
    }
    look = looks[series.style]
    if dense and series.style in {"data", "excluded"}:
        rows = _envelope(y, _MOST_MARKERS * 2)
    (line,) = ax.plot(x[rows], y[rows], color=colour, scalex=False, scaley=False, **look)
    if series.style == "area":
        ax.fill(x, y, color=colour, alpha=0.35, linewidth=0)
    if series.error is not None and not dense:
        error = np.abs(np.broadcast_to(np.asarray(series.error, float), y.shape)) * y_factor
        bars = np.column_stack([y - error, y + error, np.full(len(y), np.nan)]).ravel()
        ax.plot(np.repeat(x, 3), bars, color=colour, linewidth=0.8, scalex=False, scaley=False)
    return line


def _envelope(y: Array, most: int = _MOST_POINTS) -> Any:
    """The rows to draw: of a long trace, the extremes of each stretch, so that no spike is lost."""
    if len(y) <= most:
        return slice(None)
    size = -(-len(y) // (most // 2))
    blocks = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    missing = np.isnan(blocks)
    starts = np.arange(len(blocks)) * size
    lows = np.where(missing, np.inf, blocks).argmin(axis=1) + starts
    highs = np.where(missing, -np.inf, blocks).argmax(axis=1) + starts
    return np.unique(np.minimum(np.concatenate([[0, len(y) - 1], lows, highs]), len(y) - 1))


def _place_for_legend(ax: Axes, labelled: list[tuple[Any, str]], *, may_grow: bool) -> str:
    """The emptiest corner, or room made above the data. Matplotlib's own search is slow."""
    to_axes = ax.transData + ax.transAxes.inverted()
    paths = [np.zeros((0, 2))]
    for line in ax.lines:
        path = to_axes.transform(np.asarray(line.get_xydata()))
        if line.get_linestyle() != "None" and 1 < len(path) < 40:
            path = np.linspace(path[:-1], path[1:], 12).reshape(-1, 2)
        paths.append(path)
    x, y = np.concatenate(paths).T
    width = min(0.14 + 0.018 * max(len(label) for _, label in labelled), 1.0)
    height = 0.04 + 0.058 * len(labelled)
    across = {"left": x < width, "right": x > 1 - width, "center": np.abs(x - 0.5) < width / 2}
    up = {"upper": y > 1 - height, "lower": y < height, "center": np.abs(y - 0.5) < height / 2}
    inside = np.abs(y - 0.5) <= 0.5
    covered = {f"{v} {h}": np.sum(up[v] & across[h] & inside) for h in across for v in up}
    del covered["center center"]
    emptiest = min(covered, key=covered.__getitem__)
    if covered[emptiest] < 3 or not may_grow:
        return emptiest
    tops = {side: np.max(y[across[side] & inside], initial=0.0) for side in across}
    side = min(tops, key=tops.__getitem__)
    top = ax.transData.inverted().transform(ax.transAxes.transform((0, tops[side] / (1 - height))))
    ax.set_ylim(top=top[1])
    return f"upper {side}"


def _legend(ax: Axes, labelled: list[tuple[Any, str]], corner: Any) -> None:
    legend = ax.legend(
        [handle for handle, _ in labelled],
        ["." for _ in labelled],
        loc=corner,
        fontsize="small",
        framealpha=0.8,
        edgecolor="none",
        handlelength=1.4,
        labelspacing=0.25,
    )
    # Set afterwards, because matplotlib drops a label that starts with an underscore.
    for text, (_, label) in zip(legend.get_texts(), labelled, strict=True):
        text.set(text=_printable(label, 40), parse_math=False)


def _printable(text: str, most: int = 60) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else text[: most - 1] + "…"
