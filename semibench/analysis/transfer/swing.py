"""The curve below threshold: swing, on/off ratio and turn-on voltage."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.panels import add_current
from semibench.analysis.transfer.sweep import Sweep, prepare
from semibench.analysis.transfer.tangent import Steepest, line_through, steepest
from semibench.physics.constants import Array, thermal_voltage

_UNITS = {"swing": "V/decade", "on_off": "", "v_on": "V"}
_COLDEST_ROOM = 285.0
_HIDDEN_BY_FLOOR = "the swing is an upper bound: the floor hides the steepest part"
_NO_CURRENT = 1e-18
"""In A. It stands in for an off current of zero."""


class Floor(NamedTuple):
    current: float
    """The off current, or the noise that hides it."""
    error: float
    limit: str
    """Why the true off current may be lower; empty if it was measured."""
    clear: int
    """The first point of the sweep that the floor does not distort."""


def subthreshold(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
) -> Result:
    """The steepest part of log10 I, at ten times the noise and the off current or more.

    ``swing`` is its inverse slope, in V/decade; ``v_on``, in V, is where its line meets the off
    current; ``on_off`` is the highest current over the off current. Given a ``window``, the line
    is fitted to all of it. The swing is undetermined if the current leaps out of the floor
    between two points, and ``on_off`` is a lower bound if noise hides the off current.
    """
    with (draft := Draft("transfer", "subthreshold", _UNITS)):
        sweep = prepare(draft, vg, current, vd, status, polarity, ig, needs_threshold=False)
        add_current(draft, sweep, log=True)
        floor = find_floor(sweep)
        top = sweep.current[sweep.foot :].max()
        if top < 10 * floor.current:
            raise Undetermined("the current spans less than a decade, so no off state is seen")
        if sweep.turns_on and floor.current <= _NO_CURRENT:
            draft.leave("the off current reads as zero", "on_off")
        elif sweep.turns_on:
            ratio = top / floor.current
            if floor.limit:
                draft.warn(
                    f"{floor.limit}, so on_off is a lower bound that rests on "
                    f"{floor.current:.2g} A",
                    "on_off",
                    "v_on",
                )
            draft.set("on_off", ratio, ratio * floor.error / floor.current)
        elif window is None:
            raise Undetermined(
                "the device never turns on in this sweep; for the swing alone, give a window"
            )
        else:
            draft.leave("the device never turns on in this sweep", "on_off")
        line = subthreshold_line(draft, sweep, floor, window)
        tangent = line.best
        draft.window = sweep.applied(*tangent.span)
        swing = 1 / tangent.slope
        hidden = 0.0 if window else max(swing - _swing_without_floor(sweep, floor), 0.0)
        trend = 0.0 if window else _change_over_a_decade(sweep, floor, line)
        draft.set("swing", swing, max(swing * line.relative_slope_error, hidden, trend))
        if hidden > 0.25 * swing:
            draft.warn(_HIDDEN_BY_FLOOR, "swing")
        if swing < np.log(10) * thermal_voltage(_COLDEST_ROOM):
            draft.warn(
                "the swing is below the 60 mV/decade of room temperature: unless the device was "
                "cold, suspect a range change or charging",
                "swing",
            )
        decades = np.log10(floor.current)
        v_on = tangent.intercept + decades * swing
        from_floor = swing * floor.error / floor.current / np.log(10)
        from_slope = (tangent.at - v_on) * tangent.slope_error * swing
        error = line.stderr(
            lambda each: each.intercept + decades / each.slope, np.hypot(from_floor, from_slope)
        )
        if floor.clear:
            draft.set("v_on", sweep.sign * v_on, error)
        else:
            draft.leave(floor.limit, "v_on")
        ends = np.array([v_on, tangent.intercept + np.log10(top) * swing])
        drawn = Series(sweep.sign * ends, 10 ** tangent(ends), "swing", "fit")
        draft.panels.clear()
        mark = Series([sweep.sign * v_on], [floor.current], "turn-on", "mark")
        add_current(draft, sweep, drawn, mark, log=True)
        add_current(draft, sweep, mark, log=False)
    return draft.finish()


def find_floor(sweep: Sweep) -> Floor:
    """The off state: the lowest stretch of the curve, ahead of its rise."""
    current, foot = sweep.current, sweep.foot
    rising = current[2] > 1.2 * current[0] and (np.diff(current[:5]) > 0).all()
    if foot == 0 and rising and current[4] > 1.2 * current[2]:
        return Floor(current[0], sweep.noise[0], "the sweep begins above the off state", 0)
    off = current[: foot + 1]
    # Next to a steep rise the estimate of the noise is too high, so take its quietest stretch.
    noise = float(np.sort(sweep.noise[: foot + 1])[foot // 3])
    if (off > 0).all() and off.min() > 2 * noise:
        lowest = int(off.argmin())
        near = current[max(lowest - 1, 0) : lowest + 2]
        level, limit = float(np.median(near)), ""
        error = max(noise, level - float(near.min()))
    else:
        buried = np.abs(off[: max(foot, 1)])
        level = max(float(np.median(buried[-15:])), min(noise, float(buried.max())), _NO_CURRENT)
        error, limit = level / 2, "noise or offset hides the off current"
    low = np.flatnonzero(current < 10 * level)
    return Floor(level, error, limit, max(foot, int(low[-1]) + 1 if len(low) else 0))


def subthreshold_line(draft: Draft, sweep: Sweep, floor: Floor, window: Window) -> Steepest:
    """A line through log10 of the current, against the sweep's own gate axis."""
    gate, current = sweep.gate[floor.clear :], sweep.current[floor.clear :]
    decades = np.log10(current)
    if window is not None:
        everything = sweep.within(window)
        chosen = everything[floor.clear :]
        if chosen.sum() < everything.sum():
            draft.warn("the points of the window that lie near the floor were left out", "swing")
        line = line_through(gate[chosen], decades[chosen])
        if line.relative_slope_error > 0.2 or line.best.at > sweep.onset + 0.1 * sweep.reach:
            draft.warn("log I is not straight in the window, or it lies above threshold", "swing")
        return line
    below = int((current < 0.3 * current[-1:]).sum())
    if below < 3:
        raise Undetermined(
            "fewer than 3 points lie between the floor and the on state; use finer steps or a "
            "lower current range"
        )
    noise = sweep.noise[floor.clear :] / current / np.log(10)
    line = steepest(gate, decades, noise, precision=0.03, widest=below // 4)
    if floor.clear == 0:
        if line.best.span[0] == gate[0]:
            draft.warn("the swing is an upper bound: it is steepest at the sweep's start", "swing")
        return line
    step = gate[0] - sweep.gate[floor.clear - 1]
    leap = np.log10(current[0] / max(sweep.current[floor.clear - 1], floor.current)) / step
    # Over a fine step, noise alone can double the slope.
    if leap > 2 * line.best.slope and leap * step > 0.3:
        raise Undetermined(
            "the current leaps out of the floor within one step; use finer steps or a lower "
            "current range"
        )
    if line.best.span[0] == gate[0] and line.best.at > sweep.onset:
        draft.warn(_HIDDEN_BY_FLOOR, "swing")
    return line


def _swing_without_floor(sweep: Sweep, floor: Floor) -> float:
    """Of the channel alone, which a measured off current flattens well above its own level."""
    if floor.limit:
        return np.inf
    channel = sweep.current - floor.current
    noise = np.hypot(sweep.noise, floor.error)
    first = np.flatnonzero(channel < np.maximum(floor.current, 5 * noise)).max(initial=-1) + 1
    return _least_swing(sweep.gate[first:], channel[first:], noise[first:])


def _change_over_a_decade(sweep: Sweep, floor: Floor, line: Steepest) -> float:
    """A curve that is still steepening where it sinks into the noise may go on doing so."""
    level = 10**line.best.height
    if not floor.limit or level > 10 * sweep.current[floor.clear]:
        return 0.0
    rows = slice(np.flatnonzero(sweep.current < 10 * level)[-1] + 1, None)
    higher = _least_swing(sweep.gate[rows], sweep.current[rows], sweep.noise[rows])
    return float(np.clip(higher * line.best.slope - 1, 0, 0.5) / line.best.slope / 4)


def _least_swing(gate: Array, current: Array, noise: Array) -> float:
    widest = int((current < 0.3 * current[-1:]).sum()) // 4
    scatter = noise / current / np.log(10)
    try:
        line = steepest(gate, np.log10(current), scatter, precision=0.03, widest=widest)
    except Undetermined:
        return np.inf
    return 1 / line.best.slope
