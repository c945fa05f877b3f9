"""The figures of an output curve: drain current against drain voltage at a fixed gate."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_line, fit_linear, inside
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer import health
from semibench.analysis.transfer.readings import Readings, clean, without_plateau
from semibench.analysis.transfer.smoothing import local_polynomial, median_of_three
from semibench.physics.constants import Array

_UNITS = {"r_on": "ohm", "vd_sat": "V", "g_out": "S", "early_voltage": "V"}
_AXES = (Axis("VDS", "V"), Axis("|ID|", "A"))
_LEAKAGE = 1e-11
"""In S."""
_RESIDUE = 0.1
"""Saturation begins where this share of the conductance's fall is left."""


def output(
    vd: ArrayLike,
    current: ArrayLike,
    *,
    status: ArrayLike | None = None,
    window: Window = None,
    ig: ArrayLike | None = None,
) -> Result:
    """The slopes of I(VDS) at the origin and in saturation, and the voltage between them.

    ``r_on``, in ohm, is the inverse slope at VDS = 0. ``g_out``, in S, is the slope of the line
    through the saturated part, or through ``window``, and that line meets zero current at
    ``early_voltage`` beyond the origin, in V. At ``vd_sat``, in V, the conductance has made nine
    tenths of its fall. A curve that does not saturate gives ``r_on`` alone.
    """
    with (draft := Draft("output", "output", _UNITS)):
        draft.panels.append(Panel(*_AXES, (Series(vd, np.abs(current), "measured"),)))
        if ig is not None:
            health.check_gate(draft, current, ig)
        sign, curve = _first_quadrant(draft, clean(draft, vd, current, status))
        drawn = [Series(sign * curve.voltage, curve.current, "measured")]
        try:
            g_on = _on_conductance(draft, curve)
            ends = np.array([0.0, min(curve.current.max() / g_on, curve.voltage[-1])])
            drawn.append(Series(sign * ends, g_on * ends, "r_on", "fit"))
        except Undetermined as reason:
            draft.leave(str(reason), "r_on")
        draft.panels[:] = [Panel(*_AXES, tuple(drawn))]
        conductance, scatter, reach = _conductance(curve)
        if _saturated_throughout(curve, conductance):
            knee = float(curve.voltage[0])
            draft.leave("the sweep begins in saturation", "vd_sat")
        else:
            knee, knee_error = _saturation_voltage(curve, conductance, scatter, reach)
            if curve.voltage[0] > 0.3 * knee:
                draft.leave("the sweep begins too far from zero drain voltage", "vd_sat")
            else:
                draft.set("vd_sat", sign * knee, knee_error)
                height = np.interp(knee, curve.voltage, curve.current)
                drawn.append(Series([sign * knee], [height], "vd_sat", "mark"))
        chosen = _saturated_points(draft, curve, sign, knee, window)
        voltage = curve.voltage[chosen]
        draft.window = (min(sign * voltage), max(sign * voltage))
        slope, intercept = _saturation_line(draft, voltage, curve.current[chosen]).values
        ends = np.array([0.0, curve.voltage[-1]])
        drawn.append(Series(sign * ends, intercept + slope * ends, "g_out", "fit"))
        slopes = (Series(sign * curve.voltage, conductance, "smoothed"),)
        draft.panels[:] = [
            Panel(*_AXES, tuple(drawn), draft.window),
            Panel(_AXES[0], Axis("dID/dVDS", "S", log=True), slopes, draft.window),
        ]
    return draft.finish()


def _first_quadrant(draft: Draft, readings: Readings) -> tuple[int, Readings]:
    """The sign of the drain voltage, and the longer side of the sweep with both made positive."""
    health.check_signal(readings.current, readings.noise)
    sign = 1 if readings.voltage[-1] >= -readings.voltage[0] else -1
    curve = readings if sign > 0 else readings.mirrored()
    side = curve.voltage >= -1e-9 * curve.voltage[-1]
    if side.sum() < 6:
        raise Undetermined("fewer than 6 points lie on either side of zero drain voltage")
    current = curve.current[side] * np.sign(np.median(curve.current[side]))
    curve = Readings(curve.voltage[side], current, curve.noise[side])
    steady = median_of_three(current)
    if curve.voltage[0] < 0.1 * curve.voltage[-1]:
        if steady.max() - steady[0] < 30 * np.median(curve.noise[:5]):
            raise Undetermined(
                "the current hardly rises with the drain voltage; the channel is off"
            )
        if curve.voltage[0] <= 0 and abs(steady[0]) > 0.3 * steady.max():
            raise Undetermined(
                f"{abs(steady[0]):.2g} A flows at zero drain voltage, so the current is leakage or "
                "an offset, and not the channel's"
            )
    health.check_steadiness(draft, steady, curve.noise)
    return sign, without_compliance(draft, curve)


def without_compliance(draft: Draft, curve: Readings) -> Readings:
    """Saturation is flat too, but a channel never reaches it at the full slope of its start."""
    steps = np.diff(curve.current) / np.diff(curve.voltage)
    rising = np.flatnonzero(steps > 0.01 * steps.max())
    if len(rising) > 5 and steps[rising[-1] - 1] > 0.6 * steps.max():
        return without_plateau(draft, curve, saturates=True)
    return curve


def _on_conductance(draft: Draft, curve: Readings) -> float:
    """The slope at the origin of a parabola through the points below half the top current."""
    voltage, current = curve.voltage, curve.current
    low, below_knee = (int(np.argmax(current > share * current.max())) for share in (0.5, 0.9))
    if low < 2 or below_knee < 3 or voltage[0] > 0.3 * voltage[low]:
        raise Undetermined("too few points lie near zero drain voltage, below saturation")

    def fit(count: int, degree: int = 2) -> Fit:
        design = np.vander(voltage[:count], degree + 1)
        if count > degree + 1:
            return fit_linear(design, current[:count])
        solver = np.linalg.inv(design)
        covariance = solver * curve.noise[:count] ** 2 @ solver.T
        return Fit(solver @ current[:count], covariance, np.zeros(count))

    if low < 3:
        # Three points cannot tell the square law, a parabola, from a curve that starts straight.
        best = wide = fit(3)
        gap = (best.values[1] - fit(2, 1).values[0]) / 2
    else:
        wide, narrow = fit(max(low, 5)), fit(max(low // 2, 4))
        gap = narrow.values[1] - wide.values[1]
        best = narrow if narrow.stderr[1] < abs(gap) / 2 else wide
        # A soft knee bends every parabola alike, which only a cubic shows.
        cubic = fit(max(low // 2, 4), 3)
        if abs(cubic.values[2] - best.values[1]) > cubic.stderr[2]:
            gap = max(abs(gap), abs(cubic.values[2] - best.values[1]))
    bend, g_on, offset = best.values
    error = np.hypot(best.stderr[1], gap)
    if g_on < 3 * error:
        raise Undetermined("the slope at the origin is lost in the noise, or is not steady")
    draft.set("r_on", 1 / g_on, error / g_on**2)
    if g_on < _LEAKAGE:
        draft.warn("the channel is off, so r_on is the resistance of a leak", "r_on")
    if max(bend, wide.values[0]) * voltage[low] > 0.2 * g_on:
        draft.warn("the curve starts bending upwards, as with contacts that are not ohmic", "r_on")
    if abs(offset) > max(0.05 * current.max(), 3 * best.stderr[2]):
        draft.warn(
            f"{offset:.2g} A flows at zero drain voltage: an offset, or gate leakage", *_UNITS
        )
    return float(g_on)


def _conductance(curve: Readings) -> tuple[Array, Array, int]:
    """The slope at each point, its error, and how many points on either side it rests on."""
    voltage, current = curve.voltage, curve.current
    initial = np.max((current[2:] - current[0]) / (voltage[2:] - voltage[0]))
    for reach in (1, 2, 4, 8, 16, 32):
        derivative = local_polynomial(voltage, reach, 1)[1]
        scatter = derivative.stderr(curve.noise)
        if np.median(scatter) < 0.01 * initial or 16 * reach > len(voltage):
            break
    return derivative(current), scatter, reach


def _saturated_throughout(curve: Readings, conductance: Array) -> bool:
    """Whether the curve starts far flatter than the chord from the origin to its first point."""
    start = curve.voltage[0]
    steepest = conductance[: max(len(conductance) // 3, 3)].max()
    return bool(start > 0.02 * curve.voltage[-1] and steepest < 0.2 * curve.current[0] / start)


def _saturation_voltage(
    curve: Readings, conductance: Array, scatter: Array, reach: int
) -> tuple[float, float]:
    voltage, current = curve.voltage, curve.current
    peak = int(conductance.argmax())
    high = conductance[peak]
    low = max(float(np.quantile(conductance[peak:], 0.15)), 0.0)
    if high <= 0 or low > 0.3 * high:
        raise Undetermined("the curve does not saturate within the sweep")
    before = max(peak - 2 * reach, 0)
    if before and current[before] < 0.2 * high * voltage[before]:
        raise Undetermined("the current sets in late, as through a diode or at breakdown")
    falling = np.minimum.accumulate(conductance[peak:])
    level = low + _RESIDUE * (high - low)
    margin = scatter[peak + int(np.argmax(falling < level))] + _RESIDUE * (low + scatter[peak])
    early, knee, late = np.interp(-level + margin * np.array([-1, 0, 1]), -falling, voltage[peak:])
    if knee > 0.85 * voltage[-1]:
        raise Undetermined("the curve does not saturate within the sweep")
    step = np.interp(knee, voltage[1:], np.diff(voltage))
    return float(knee), float(np.hypot((late - early) / 2, reach * step / 2))


def _saturated_points(
    draft: Draft, curve: Readings, sign: int, knee: float, window: Window
) -> NDArray[np.bool_]:
    voltage = curve.voltage
    if window is None:
        return voltage >= knee + 0.4 * (float(voltage[-1]) - knee)
    chosen = inside(sign * voltage, window)
    if (voltage[chosen] < knee).any():
        draft.warn("the window reaches below saturation", "g_out", "early_voltage")
    return chosen


def _saturation_line(draft: Draft, voltage: Array, current: Array) -> Fit:
    line = fit_line(voltage, current)
    slope, intercept = line.values
    half = max(len(voltage) // 2, 3)
    lower, upper = (
        fit_line(voltage[rows], current[rows]) for rows in (slice(half), slice(-half, None))
    )
    change = abs(upper.values[0] - lower.values[0])
    bend = np.sqrt(max(change**2 - upper.stderr[0] ** 2 - lower.stderr[0] ** 2, 0.0))
    error = np.hypot(line.stderr[0], bend)
    if abs(slope) < 1e-9 * current.max() / voltage[-1]:
        slope = 0.0
    draft.set("g_out", slope, error)
    if bend > 0.12 * abs(slope) > 0 and change > 3 * np.hypot(upper.stderr[0], lower.stderr[0]):
        draft.warn(
            "the slope still changes in the window, from a soft knee, a kink or breakdown",
            "vd_sat",
            "g_out",
            "early_voltage",
        )
    if slope < -2 * error:
        draft.warn("the current falls in saturation, as with self-heating or trapping", "g_out")
    if slope <= 2 * error or intercept <= 0:
        draft.leave("the saturated current has no steady, positive slope", "early_voltage")
    else:
        draft.set("early_voltage", intercept / slope, current.mean() * error / slope**2)
    return line
