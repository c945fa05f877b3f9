"""Threshold as the gate voltage of a stated current."""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.panels import add_current
from semibench.analysis.transfer.sweep import Sweep, prepare
from semibench.errors import InputError
from semibench.properties import parse_property

MOSFET_CRITERION = 1e-7
TFT_CRITERION = 1e-9


def constant_current(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
    width: float | None = None,
    length: float | None = None,
    threshold_current: float | None = None,
) -> Result:
    """``vt``, in V, is the gate voltage at which I = I0·W/L, in either regime.

    I0 is ``threshold_current``, in A, and is reported under that name. It defaults to 100 nA, or,
    with a warning, to 1 nA for a curve that stays below ten times 100 nA·W/L. It is undetermined
    if that current lies in the floor, or outside the sweep or the ``window``.
    """
    if threshold_current is not None and not threshold_current > 0:
        raise InputError(f"threshold_current must be greater than zero, not {threshold_current}.")
    with (draft := Draft("transfer", "constant-current", {"vt": "V"})):
        sweep = prepare(draft, vg, current, vd, status, polarity, ig)
        add_current(draft, sweep, log=True)
        if width is None or length is None:
            raise Undetermined("its current scales with width and length (give them with --set)")
        squares = float(parse_property("width", width)) / float(parse_property("length", length))
        if threshold_current is None:
            strong = sweep.current[-1] > 10 * MOSFET_CRITERION * squares
            threshold_current = MOSFET_CRITERION if strong else TFT_CRITERION
            if not strong:
                draft.warn(
                    "the current is too low for the usual 100 nA·W/L, so vt is read at 1 nA·W/L; "
                    "set threshold_current to compare devices",
                    "vt",
                )
        level = threshold_current * squares
        vt, error, span = gate_at_current(sweep, level)
        inside = sweep.gate[sweep.within(window, 2)]
        if not inside[0] <= vt <= inside[-1]:
            raise Undetermined(f"the current does not pass {level:.3g} A within the window")
        if level > 0.3 * sweep.current[-1]:
            draft.warn(f"{level:.3g} A lies far up the on state of this device", "vt")
        draft.window = sweep.applied(*span)
        draft.set("vt", sweep.sign * vt, error)
        draft.set("threshold_current", threshold_current, unit="A")
        draft.panels.clear()
        for log in (True, False):
            add_current(draft, sweep, Series([sweep.sign * vt], [level], "VT", "mark"), log=log)
    return draft.finish()


def gate_at_current(sweep: Sweep, level: float) -> tuple[float, float, tuple[float, float]]:
    """Where the curve passes a current, the error of that, and the two points around it."""
    current = sweep.current
    if level >= current[-1]:
        raise Undetermined(f"the current never reaches {level:.3g} A")
    below = np.flatnonzero(current <= level)
    if not len(below) or below[-1] < sweep.foot:
        raise Undetermined(f"no point of the rise lies between the off state and {level:.3g} A")
    pair = slice(below[-1], below[-1] + 2)
    gate, ends = sweep.gate[pair], current[pair]
    crossing = float(np.interp(np.log(level), np.log(ends), gate))
    # Between two points the curve lies somewhere between an exponential and a straight line.
    from_step = (crossing - np.interp(level, ends, gate)) / 2
    scatter = sweep.noise[pair].mean()
    low, high = sweep.gate_at([max(level - 3 * scatter, level / 2), level + 3 * scatter])
    return crossing, float(np.hypot(from_step, (high - low) / 6)), (gate[0], gate[1])
