"""Threshold from the knee of the curve, where gm rises fastest."""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.panels import (
    add_current,
    add_panel,
    tangent_series,
    threshold_mark,
)
from semibench.analysis.transfer.sweep import (
    Sweep,
    check_hump,
    expect_regime,
    note_drain_term,
    prepare,
)
from semibench.analysis.transfer.tangent import Slopes, Steepest, is_clear, smoothings


def second_derivative(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
) -> Result:
    """``vt``, in V, is the gate voltage at the peak of d²I/dVGS², in the linear regime.

    Access resistance hardly moves it, but noise does: the error covers the step, the width of
    the peak within the noise, and the smoothing. The peak is sought inside ``window``, and is
    undetermined unless the second derivative falls on both sides of it.
    """
    with (draft := Draft("transfer", "second-derivative", {"vt": "V"})):
        sweep = prepare(draft, vg, current, vd, status, polarity, ig)
        knee, rivals = _knee(draft, sweep, window)
        vt = _summit(knee)
        add_panel(
            draft,
            Axis("d²|ID|/dVGS²", "A/V^2"),
            Series(sweep.sign * knee.x, knee.slope, "smoothed", "line"),
            Series([sweep.sign * vt], [knee.slope[knee.peak]], "VT", "mark"),
        )
        for log in (False, True):
            add_current(draft, sweep, threshold_mark(sweep, vt), log=log)
        margin = np.hypot(knee.slope_error, knee.slope_error[knee.peak])
        lower = np.flatnonzero(knee.slope + margin < knee.slope[knee.peak])
        first = lower[lower < knee.peak].max(initial=-1) + 1
        level = knee.x[first : lower[lower > knee.peak].min(initial=len(knee.x))]
        step = (knee.x[knee.peak + 1] - knee.x[knee.peak - 1]) / 2
        smoothing = max((abs(_summit(rival) - vt) for rival in rivals), default=0.0)
        error = np.linalg.norm([step / np.sqrt(12), np.ptp(level) / 2, smoothing])
        draft.set("vt", sweep.sign * vt, float(error))
        note_drain_term(draft, sweep, float(error))
    return draft.finish()


def gm_extrapolation(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
) -> Result:
    """``vt``, in V, is the intercept of the tangent to gm(VGS) at its steepest, at low VDS.

    It marks where the knee begins, so it lies below the other thresholds. The steepest point is
    sought inside ``window``, with the failure cases of `second_derivative`.
    """
    with (draft := Draft("transfer", "gm-extrapolation", {"vt": "V"})):
        sweep = prepare(draft, vg, current, vd, status, polarity, ig)
        knee, rivals = _knee(draft, sweep, window)
        line = Steepest(knee.tangent(), tuple(rival.tangent() for rival in rivals))
        add_panel(
            draft,
            Axis("gm", "S"),
            Series(sweep.sign * knee.x, knee.height, "smoothed"),
            *tangent_series(sweep, line.best, knee.height.max()),
        )
        for log in (False, True):
            add_current(draft, sweep, threshold_mark(sweep, line.best.intercept), log=log)
        draft.set("vt", sweep.sign * line.best.intercept, line.intercept_error)
    return draft.finish()


def _knee(draft: Draft, sweep: Sweep, window: Window) -> tuple[Slopes, list[Slopes]]:
    """The smoothed second derivative around its peak, and those of the rival smoothings."""
    expect_regime(draft, sweep, "linear", "vt")
    chosen = sweep.within(window)
    gate, current, noise = sweep.gate[chosen], sweep.current[chosen], sweep.noise[chosen]
    widest = int((sweep.gate > sweep.onset).sum()) // 5
    try:
        knee, rivals = smoothings(gate, current, noise, order=2, precision=0.05, widest=widest)
    except Undetermined:
        add_current(draft, sweep, log=False)
        raise Undetermined("no peak of the second derivative stands out from the noise") from None
    sides = (knee.slope[: knee.peak], knee.slope[knee.peak + 1 :])
    if not all(len(side) and side.min() < 0.7 * knee.slope[knee.peak] for side in sides):
        add_current(draft, sweep, log=False)
        place = "sweep" if window is None else "window"
        raise Undetermined(f"the second derivative has no peak within the {place}")
    tangent = knee.tangent()
    check_hump(draft, sweep, tangent.intercept, "vt")
    draft.window = sweep.applied(*tangent.span)
    # Unsmoothed, a second derivative may be all noise, and its peak then says nothing.
    return knee, [each for each in rivals if is_clear(each.tangent(), tangent)]


def _summit(slopes: Slopes) -> float:
    """The top of the parabola through the highest point and its two neighbours."""
    peak = slopes.peak
    if not 0 < peak < len(slopes.x) - 1:
        return float(slopes.x[peak])
    x = slopes.x[peak - 1 : peak + 2]
    before, after = np.diff(slopes.slope[peak - 1 : peak + 2]) / np.diff(x)
    if before <= after:
        return float(x[1])
    summit = (x[0] + x[1]) / 2 + before / (before - after) * (x[2] - x[0]) / 2
    return float(np.clip(summit, x[0], x[2]))
