"""What the classical methods share: the choice of points, and errors that include their bias.

Each method rests on an approximation that holds in part of the curve only. The fit of one
exponential says where that is and how large the shunt is. The method is then also run on the
fitted curve, whose parameters are known: what it gets wrong there is its bias.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semibench.analysis.diode.curve import Curve
from semibench.analysis.diode.lines import Points, Reading, norde_minimum, standard_line
from semibench.analysis.diode.plots import curve_panels
from semibench.analysis.diode.problem import Solution
from semibench.analysis.diode.search import fit_describable, fit_single
from semibench.analysis.diode.starts import AMPLITUDE, LIGHT, RATE, SERIES, SHUNT
from semibench.analysis.diode.uncertainty import (
    require_rectifying,
    standard_errors,
    warn_of_few_points,
)
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import fit_line, inside
from semibench.analysis.method import Window
from semibench.physics.constants import Array

Estimator = Callable[[Points], Reading]
_NAMES = {"scale": ("n",), "rs": ("rs",), "log_i0": ("i0", "barrier")}
_TOLERATED = {"scale": 0.03, "rs": 0.05, "log_i0": 0.3}


@dataclass(frozen=True, eq=False)
class Forward:
    """A dark curve, its fit with one exponential, and the points that a method is to use."""

    curve: Curve
    single: Solution
    rows: NDArray[Any]

    @property
    def n(self) -> float:
        return float(1 / (self.single.values[RATE] * self.single.problem.vt))

    def points(self, current: Array) -> Points:
        values, problem = self.single.values, self.single.problem
        junction = _junction_current(self.curve.v, current, values)
        weights = junction / _noise(self.curve, self.single)
        return Points(self.curve.v, junction, weights, problem.vt, self.n)[self.rows]

    def model(self) -> Array:
        return self.single.problem.predict(self.single.values, self.curve.v)[0]


def choose(draft: Draft, curve: Curve, vt: float, estimator: Estimator, window: Window) -> Forward:
    if curve.lit:
        raise Undetermined("the curve is lit, and this method needs a dark one")
    single = fit_describable(draft, curve, vt)
    if single.systematic and window is not None:
        single = fit_single(curve.within(window), vt)
    require_rectifying(single)
    if single.misfit > 0.5:
        raise Undetermined(
            "the curve is far from that of a diode with one exponential; set a window"
        )
    warn_of_few_points(draft, curve)
    values = single.values
    junction = _junction_current(curve.v, curve.i, values)
    noise = _noise(curve, single, floor_only=True)
    clear = (curve.v > 0) & (junction > 10 * noise) & inside(curve.v_sign * curve.v, window)
    if clear.sum() < 6:
        raise Undetermined("fewer than 6 forward points stand clear of the noise and the shunt")
    if window is not None:
        return Forward(curve, single, clear)
    # The share of the slope that is owed to what the method neglects.
    neglected = (np.exp(values[AMPLITUDE]) + noise + 0.05 * values[SHUNT] * curve.v) / junction
    if estimator is standard_line:
        neglected = neglected + junction * values[SERIES] * values[RATE]
    if estimator is norde_minimum:
        return Forward(curve, single, clear)
    fewest = 8 if estimator is standard_line else max(8, clear.sum() // 3)
    bearable = max(0.01, np.sort(neglected[clear])[:fewest][-1])
    return Forward(curve, single, clear & (neglected <= bearable))


def read(draft: Draft, forward: Forward, estimator: Estimator) -> dict[str, tuple[float, float]]:
    """The method's values, with errors of noise, bias and drift across the window together."""
    curve, fitted = forward.curve, forward.single.values
    points = forward.points(curve.i)
    reading = estimator(points)
    draft.window = curve.span(np.array(reading.panels[0].window or points.v))
    draft.panels = [*reading.panels, curve_panels(curve, draft.window)[0]]
    known = {"scale": 1 / fitted[RATE], "rs": fitted[SERIES], "log_i0": fitted[AMPLITUDE]}
    ideal = estimator(forward.points(forward.model())).values
    drifts = _borrowed(forward) if estimator is norde_minimum else _drifts(points, estimator)
    if forward.single.misshapen and estimator is not standard_line:
        draft.warn("the curve is not one exponential with a constant Rs, as the method assumes")
    found = {}
    for key, (value, error) in reading.values.items():
        bias, drift = abs(ideal[key][0] - known[key]), drifts.get(key, 0.0)
        size = 1.0 if key == "log_i0" else abs(value)
        for effect, text in (
            (bias, "no stretch of this curve suits the method, which is biased here; prefer sem"),
            (drift, "the plot is not straight, so the values depend on the window"),
        ):
            if effect > _TOLERATED[key] * size:
                draft.warn(text, *_NAMES[key])
        found[key] = float(value), float(np.sqrt(error**2 + bias**2 + drift**2))
    return found


def reverse_shunt(forward: Forward) -> tuple[float, float]:
    """Rsh from the slope of the reverse branch, beyond where the exponential has died out."""
    curve, values = forward.curve, forward.single.values
    leftover = np.exp(values[AMPLITUDE] + values[RATE] * np.minimum(curve.v, 0)) * values[RATE]
    rows = (curve.v < 0) & (leftover < 0.01 * values[SHUNT])
    if rows.sum() < 5:
        raise Undetermined("the sweep does not go far enough into reverse bias to show a shunt")
    fit = fit_line(curve.v[rows], curve.i[rows], 1 / _noise(curve, forward.single)[rows])
    slope = fit.values[0]
    error = np.hypot(fit.stderr[0], leftover[rows].mean())
    if slope < 4 * error:
        raise Undetermined("no shunt shows in reverse bias")
    return float(1 / slope - values[SERIES]), float(error / slope / (slope - 3 * error))


def _drifts(points: Points, estimator: Estimator) -> dict[str, float]:
    """Half of the difference between the two halves of the window, beyond what noise explains."""
    middle = len(points.v) // 2
    with suppress(Undetermined):
        low, high = (
            estimator(points[part]).values for part in (slice(middle), slice(middle, None))
        )
        return {
            key: max(abs(low[key][0] - high[key][0]) - 3 * np.hypot(low[key][1], high[key][1]), 0)
            / 2
            for key in low
        }
    return {}


def _borrowed(forward: Forward) -> dict[str, float]:
    """What the error of the n that Norde's method is given does to its values."""
    points, values = forward.points(forward.curve.i), forward.single.values
    share = standard_errors(forward.single)[RATE] / values[RATE]
    g = max(2, round(2 * points.n))
    rs, log_i0 = (value for value, _ in norde_minimum(points).values.values())
    exponent = np.log((g - points.n) * points.vt / rs) - log_i0
    return {"rs": rs * share * points.n / (g - points.n), "log_i0": share * exponent}


def _junction_current(v: Array, current: Array, values: Array) -> Array:
    return np.asarray(current + values[LIGHT] - values[SHUNT] * (v - current * values[SERIES]))


def _noise(curve: Curve, single: Solution, floor_only: bool = False) -> Array:
    """In A, at each point of the curve."""
    knee = single.problem.weighting.knee or 0.0
    share = max(single.misfit, 1e-9)
    return np.asarray(share * np.hypot(0 * curve.i if floor_only else curve.i, knee))
