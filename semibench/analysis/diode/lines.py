"""The straight lines and minima of the classical methods, on points already chosen.

Each gives n·vt as ``scale``, ln Is as ``log_i0`` and ``rs``, with their statistical errors.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from semibench.analysis.draft import Undetermined
from semibench.analysis.fitting import Fit, fit_line, fit_linear
from semibench.analysis.panel import Axis, Panel, Series
from semibench.physics.constants import Array

_CURRENT = Axis("Forward current", "A")
_VOLTAGE = Axis("Forward voltage", "V")


@dataclass(frozen=True, eq=False)
class Points:
    """Forward points of a dark curve, without the current of the shunt."""

    v: Array
    i: Array
    weights: Array
    """The inverse of each current's relative error."""
    vt: float
    n: float
    """From the fit of the whole curve, for the method that cannot find it."""

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Points":
        return Points(self.v[rows], self.i[rows], self.weights[rows], self.vt, self.n)


@dataclass(frozen=True, eq=False)
class Reading:
    values: dict[str, tuple[float, float]]
    panels: list[Panel] = field(default_factory=list)


def standard_line(points: Points) -> Reading:
    """ln[I/(1 − exp(−V/vt))] = ln Is + V/(n·vt)."""
    y = np.log(points.i / -np.expm1(-points.v / points.vt))
    fit = fit_line(points.v, y, np.minimum(points.weights, 300))
    values = {"scale": fit.derived(lambda p: 1 / p[0]), "log_i0": (fit.values[1], fit.stderr[1])}
    axis = Axis("I / (1 − exp(−V/vt))", "A", log=True)
    line = Series(points.v, np.exp(np.polyval(fit.values, points.v)), "line", "fit")
    return Reading(values, [Panel(_VOLTAGE, axis, (Series(points.v, np.exp(y), "measured"), line))])


def werner_line(points: Points) -> Reading:
    """I/gd = n·vt + I·Rs, which is gd/I = (1 − Rs·gd)/(n·vt) with the noise on one axis only."""
    gap = len(points.v) // 20 + 1
    low, high = points[:-gap], points[gap:]
    rising = (high.i > low.i) & (high.v > low.v)
    low, high = low[rising], high[rising]
    rise = np.log(high.i / low.i)
    # At the logarithmic mean of the two currents, the finite difference is exact for any step.
    current, y = (high.i - low.i) / rise, (high.v - low.v) / rise
    fit = fit_line(current, y, np.minimum(low.weights, high.weights) * rise / y)
    (rs, scale), errors = fit.values, fit.stderr
    gd = current / y
    ratio = (Series(gd, 1 / y, "measured"), Series(gd, (1 - rs * gd) / scale, "line", "fit"))
    panels = [
        Panel(Axis("gd", "S"), Axis("gd / I", "1/V"), ratio),
        _line_panel(_CURRENT, Axis("I / gd", "V"), current, y, fit),
    ]
    return Reading({"scale": (scale, errors[1]), "rs": (rs, errors[0])}, panels)


def cheung_line(points: Points) -> Reading:
    """H = V − n·vt·ln(I/(A·A*·T²)) = I·Rs + n·φB, with n from dV/d(ln I).

    A·A*·T² only shifts H, so it is left out here and enters with the barrier.
    """
    first = werner_line(points)
    scale, doubt = first.values["scale"]

    def line(scale: float) -> Fit:
        return fit_line(points.i, points.v - scale * np.log(points.i), _by_voltage(points))

    fit, other = line(scale), line(scale + doubt)
    log_i0, shifted = -fit.values[1] / scale, -other.values[1] / (scale + doubt)
    values = {
        "scale": (scale, doubt),
        "rs": (fit.values[0], np.hypot(fit.stderr[0], other.values[0] - fit.values[0])),
        "log_i0": (log_i0, np.hypot(fit.stderr[1] / scale, shifted - log_i0)),
    }
    h = points.v - scale * np.log(points.i)
    panel = _line_panel(_CURRENT, Axis("H = V − n·vt·ln(I/1 A)", "V"), points.i, h, fit)
    return Reading(values, [panel, first.panels[1]])


def kaminski_line(points: Points) -> Reading:
    """Over all pairs, Y = ln(I/I₀)/(I − I₀) = (X − Rs)/(n·vt), where X = (V − V₀)/(I − I₀)."""
    points = points[:: len(points.v) // 80 + 1]
    x, y, fit = _pairs(points, *np.triu_indices(len(points.v), 1))
    # The pairs hold no more information than the points that they are made of.
    repeats = np.sqrt(len(x) / len(points.v))
    scale, rs = fit.derived(lambda p: 1 / p[0]), fit.derived(lambda p: -p[1] / p[0])
    inner = fit_line(points.v - points.i * rs[0], np.log(points.i), _by_voltage(points))
    lever = np.mean(points.v - points.i * rs[0]) / scale[0] ** 2
    values = {
        "scale": (scale[0], repeats * scale[1]),
        "rs": (rs[0], repeats * rs[1]),
        "log_i0": (inner.values[1], np.hypot(inner.stderr[1], lever * repeats * scale[1])),
    }
    shown = slice(None, None, len(x) // 300 + 1)
    axes = Axis("X = ΔV/ΔI", "ohm"), Axis("Y = Δ(ln I)/ΔI", "1/A")
    return Reading(values, [_line_panel(*axes, x[shown], y[shown], fit)])


def kaminski_drift(points: Points) -> Reading:
    """n and Rs from the pairs that share one V₀, and their slopes against it."""
    points = points[:: len(points.v) // 40 + 1]
    rows = np.arange(len(points.v))
    fits = [_pairs(points, np.full(len(rows) - 1, k), rows[rows != k])[2].values for k in rows]
    slopes, intercepts = np.transpose(fits)
    values, panels = {}, []
    for name, axis, y in (
        ("n_drift", Axis("n"), 1 / slopes / points.vt),
        ("rs_drift", Axis("Rs", "ohm"), -intercepts / slopes),
    ):
        fit = fit_line(points.v, y)
        values[name] = (fit.values[0], fit.stderr[0])
        panels.append(_line_panel(Axis("V₀", "V"), axis, points.v, y, fit))
    return Reading(values, panels)


def norde_minimum(points: Points) -> Reading:
    """F = V/g − vt·ln(I/(A·A*·T²)) is least where I·Rs = (g − n)·vt; g is 2, or about 2n.

    There ln Is = ln I − (V − I·Rs)/(n·vt). A·A*·T² only shifts F, and enters with the barrier.
    """
    n, vt = points.n, points.vt
    g = max(2, round(2 * n))
    x = np.log(points.i)
    f = points.v / g - vt * x
    lowest = int(np.argmin(f)) if len(f) else 0
    if not 2 <= lowest < len(f) - 2:
        raise Undetermined("Norde's function has no minimum in the sweep: Rs must show at its end")
    distance = np.abs(x - x[lowest])
    near = distance <= max(0.7, np.sort(distance)[:7][-1])
    u = x[near] - x[lowest]
    fit = fit_linear(np.vander(u, 5, increasing=True), f[near])
    # Seven points leave two to judge the noise by, and these are often too close by chance.
    own = np.sqrt(fit.residuals @ fit.residuals / (len(u) - 5))
    shortfall = np.clip(vt / np.median(points.weights[near]) / max(own, 1e-30), 1, 10)
    fit = replace(fit, covariance=fit.covariance * shortfall**2)

    def minimum(p: Array) -> float:
        at = 0.0
        for _ in range(8):
            at -= (p[1] + at * (2 * p[2] + at * (3 * p[3] + 4 * at * p[4]))) / (
                2 * p[2] + at * (6 * p[3] + 12 * at * p[4])
            )
        return at

    def log_i0(p: Array) -> float:
        log_i = x[lowest] + minimum(p)
        v = g * (np.polyval(p[::-1], minimum(p)) + vt * log_i)
        return float(log_i - (v - (g - n) * vt) / (n * vt))

    at = minimum(fit.values)
    if not u.min() < at < u.max():
        raise Undetermined("the minimum of Norde's function is lost in the noise")
    rs = fit.derived(lambda p: (g - n) * vt / np.exp(x[lowest] + minimum(p)))
    least = Polynomial(fit.values)(at)
    mark = Series([g * (least + vt * (x[lowest] + at))], [least], "minimum", "mark")
    axis = Axis(f"F = V/{g} − vt·ln(I/1 A)", "V")
    window = float(points.v[near].min()), float(points.v[near].max())
    panel = Panel(_VOLTAGE, axis, (Series(points.v, f, "measured"), mark), window)
    return Reading({"rs": rs, "log_i0": fit.derived(log_i0)}, [panel])


def _pairs(points: Points, first: NDArray[Any], second: NDArray[Any]) -> tuple[Array, Array, Fit]:
    distinct = points.i[first] != points.i[second]
    a, b = points[first[distinct]], points[second[distinct]]
    x, y = (b.v - a.v) / (b.i - a.i), np.log(b.i / a.i) / (b.i - a.i)
    weights = _by_voltage(points)
    weight = np.minimum(weights[first], weights[second])[distinct]
    return x, y, fit_line(x, y, np.abs(b.i - a.i) * weight)


def _by_voltage(points: Points) -> Array:
    """Weights of errors in voltage: a given share of the current is worth more where Rs rules."""
    drop = np.maximum(
        points.v - points.v[0] - points.n * points.vt * np.log(points.i / points.i[0]), 0
    )
    return np.asarray(points.weights / (1 + drop / (points.n * points.vt)))


def _line_panel(across: Axis, up: Axis, x: Array, y: Array, fit: Fit) -> Panel:
    ends = np.array([x.min(), x.max()])
    line = Series(ends, np.polyval(fit.values, ends), "line", "fit")
    return Panel(across, up, (Series(x, y, "measured"), line))
