"""The hysteresis between the two halves of a sweep out and back."""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import inside
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.criterion import gate_at_current
from semibench.analysis.transfer.panels import add_panel
from semibench.analysis.transfer.sweep import Sweep, prepare
from semibench.errors import InputError
from semibench.physics.constants import Array

_LEVELS = 15


def hysteresis(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
) -> Result:
    """``delta_vt``, in V: how far the way back lies from the way out, at equal current.

    The arrays hold both directions, in the order measured. The shift is averaged over currents
    from 0.3 % to 10 % of the way from off to on, or over those of the way out within ``window``.
    It is positive if the way back lies at more positive gate voltages. Its error includes how
    much it varies with the current, since a loop is seldom a rigid shift.
    """
    gate = np.asarray(vg, float)
    columns = [None if each is None else np.asarray(each) for each in (current, status, ig)]
    if gate.ndim != 1 or any(each is not None and each.shape != gate.shape for each in columns):
        raise InputError("the arrays must be flat and of equal length.")
    with (draft := Draft("transfer", "hysteresis", {"delta_vt": "V"})):

        def half(rows: slice) -> Sweep:
            flags, leak = (None if each is None else each[rows] for each in columns[1:])
            drain = np.asarray(current, float)[rows]
            return prepare(
                draft, gate[rows], drain, vd, flags, polarity, leak, needs_threshold=False
            )

        out, back = (half(rows) for rows in _halves(gate))
        if out.sign != back.sign:
            raise Undetermined("the two directions show different branches; set polarity")
        if not (out.turns_on or back.turns_on):
            raise Undetermined("the device never turns on in this sweep")
        levels = _levels(out, back, window)
        there, there_error = np.array([gate_at_current(out, each)[:2] for each in levels]).T
        home, home_error = np.array([gate_at_current(back, each)[:2] for each in levels]).T
        shifts = out.sign * (home - there)
        from_noise = np.hypot(there_error, home_error).mean() / np.sqrt(3)
        draft.window = out.applied(there[0], there[-1])
        draft.set("delta_vt", shifts.mean(), np.hypot(shifts.std(), from_noise))
        traces = [
            Series(each.sign * each.gate, each.current, label, "line")
            for each, label in ((out, "out"), (back, "back"))
        ]
        for log in (True, False):
            add_panel(draft, Axis("|ID|", "A", log), *traces)
        shift = (Series(levels, shifts, "back − out"),)
        draft.panels.append(Panel(Axis("|ID|", "A", log=True), Axis("ΔVGS", "V"), shift))
    return draft.finish()


def _halves(gate: Array) -> tuple[slice, slice]:
    """The rows out and the rows back. A turning point that was measured once is in both."""
    known = np.flatnonzero(np.isfinite(gate))
    if len(known) < 3:
        raise Undetermined("the sweep has too few points")
    distance = np.abs(gate[known] - gate[known[0]])
    turn = np.flatnonzero(distance == distance.max())
    if distance[-1] >= 0.9 * distance.max():
        raise Undetermined("the sweep does not come back")
    return slice(0, known[turn[0]] + 1), slice(known[turn[-1]], None)


def _levels(out: Sweep, back: Sweep, window: Window) -> Array:
    """Currents that both directions pass, clear of their floors."""
    floor = max(each.current[each.foot] + 5 * each.noise[each.foot] for each in (out, back))
    top = min(out.current[-1], back.current[-1])
    if floor >= top:
        raise Undetermined("the two directions have no current in common")
    if window is None:
        levels = floor + (top - floor) * np.geomspace(0.003, 0.1, _LEVELS)
    else:
        levels = out.current[inside(out.sign * out.gate, window)]
        levels = np.sort(levels[(levels > floor) & (levels < top)])
    if len(levels) < 2:
        raise Undetermined("the window holds too few currents that both directions pass")
    return np.asarray(levels, float)
