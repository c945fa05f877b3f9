"""The slope of 1/C² from all pairs of points, and the straight segments that make up the curve."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.capacitance import junction
from semibench.analysis.capacitance.sweep import (
    INVERSE_SQUARE,
    Sweep,
    device_sweep,
    note_defaults,
    require_positive,
    scatter,
)
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_line
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result

MOST_SEGMENTS = 4
SHORTEST_SEGMENT = 4


def pairwise(
    v: ArrayLike,
    c: ArrayLike,
    *,
    area: float | None = None,
    g: ArrayLike | None = None,
    frequency: float | None = None,
    permittivity: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """Doping (m⁻³) from 1/Ci² − 1/Cj² against Vi − Vj, fitted through the origin over all pairs.

    If the curve has several slopes, ``doping_1``, ``doping_2`` and so on give each, from the
    junction inwards, and ``v_break_1`` and so on the biases between them. The method is that of
    F. Boulgamh (thesis, Constantine, 2018).
    """
    require_positive(area=area, permittivity=permittivity)
    draft = Draft("junction-cv", "pairwise", {"doping": "m^-3", "segments": ""})
    with draft:
        readings = device_sweep(draft, v, c, g, frequency, status)
        sweep, points = junction.depleted(draft, readings, window)
        junction.inverse_square_line(points)
        whole, parts = _line(points), _segments(points)[::-1]
        lines = [_line(part) for part in parts]
        fits = [
            Series(part.bias, np.polyval(line.values, part.v), f"segment {number}", "fit")
            for number, (part, line) in enumerate(zip(parts, lines, strict=True), 1)
        ]
        draft.panels[:0] = [
            _pairs_panel(points, whole),
            junction.inverse_square_panel(draft, sweep, *fits),
        ]
        draft.set("segments", len(parts))
        if len(parts) > 1:
            draft.warn(
                f"1/C² has {len(parts)} slopes, which points to deep levels or to layers of "
                "different doping; a smooth bend, as from stray capacitance, is cut up likewise",
                "doping",
            )
        if area is None:
            raise Undetermined(junction.NO_AREA)
        note_defaults(draft, ("silicon", "permittivity", permittivity))
        scale = junction.doping_scale(area, permittivity)
        _set_doping(draft, "doping", whole, scale)
        if len(parts) > 1:
            for number, line in enumerate(lines, 1):
                _set_doping(draft, f"doping_{number}", line, scale)
            for number, (outer, inner) in enumerate(itertools.pairwise(parts), 1):
                ends = outer.bias[0], inner.bias[-1]
                draft.set(f"v_break_{number}", np.mean(ends), abs(ends[0] - ends[1]), "V")
    return draft.finish()


def _line(points: Sweep) -> Fit:
    """ΣXZ/ΣX² over all pairs equals the least-squares slope of the points themselves.

    Fitting the points also gives a true error, which n² pairs of n readings would understate.
    """
    return fit_line(points.v, points.c**-2.0)


def _set_doping(draft: Draft, name: str, line: Fit, scale: float) -> None:
    if -line.values[0] > 3 * line.stderr[0]:
        junction.set_doping(draft, name, *line.derived(lambda p: -scale / p[0]))
    else:
        draft.set(name, np.nan, unit="m^-3")


def _segments(points: Sweep) -> list[Sweep]:
    """The fewest straight pieces that follow the curve within its noise, or 0.3 % of its rise."""
    y = points.c**-2.0
    x, y = (points.v - points.v.mean()) / np.ptp(points.v), (y - y.mean()) / np.ptp(y)
    edges = np.unique(np.linspace(0, len(x), min(len(x), 200) + 1).round().astype(int))
    sums = [np.r_[0, np.cumsum(term)][edges] for term in (x**0, x, y, x * x, x * y, y * y)]
    n, sx, sy, sxx, sxy, syy = (total[None, :] - total[:, None] for total in sums)
    with np.errstate(divide="ignore", invalid="ignore"):
        misfit = syy - sy**2 / n - (sxy - sx * sy / n) ** 2 / (sxx - sx**2 / n)
    misfit[(n < SHORTEST_SEGMENT) | ~np.isfinite(misfit)] = np.inf
    # best[j] is the least misfit of the points before edge j, and cuts[j] the edges that give it.
    best, cuts = misfit[0], [[0, j] for j in range(len(edges))]
    good_enough = len(x) * max(2 * scatter(y), 0.003) ** 2
    for count in range(1, MOST_SEGMENTS):
        totals = best[:, None] + misfit
        gain = np.exp(-4 * np.log(len(x)) / max(len(x) - 3 * count - 2, 1))
        if best[-1] < good_enough or totals[:, -1].min() > min(gain, 0.5) * best[-1]:
            break
        best = totals.min(axis=0)
        cuts = [[*cuts[i], j] for j, i in enumerate(totals.argmin(axis=0))]
    return [points[start:stop] for start, stop in itertools.pairwise(edges[cuts[-1]])]


def _pairs_panel(points: Sweep, line: Fit) -> Panel:
    shown = points[:: 1 + len(points.v) // 40]
    i, j = np.triu_indices(len(shown.v), 1)
    x, z = shown.v[j] - shown.v[i], shown.c[i] ** -2.0 - shown.c[j] ** -2.0
    through_origin = Series([0, x.max()], [0, -line.values[0] * x.max()], "all pairs", "fit")
    return Panel(
        Axis("Difference in bias", "V"),
        Axis("Difference in 1/C²", INVERSE_SQUARE.unit),
        (Series(x, z, "pairs"), through_origin),
    )
