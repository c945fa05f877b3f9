"""The plots that the transfer methods share, drawn against the applied gate voltage."""

import numpy as np

from semibench.analysis.draft import Draft
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.transfer.sweep import GATE_AXIS, Sweep
from semibench.analysis.transfer.tangent import Tangent


def add_panel(draft: Draft, axis: Axis, *series: Series) -> None:
    draft.panels.append(Panel(GATE_AXIS, axis, series, draft.window))


def add_current(draft: Draft, sweep: Sweep, *series: Series, log: bool) -> None:
    """The measured current under whatever was fitted to it."""
    measured = Series(sweep.sign * sweep.gate, sweep.current, "measured")
    add_panel(draft, Axis("|ID|", "A", log), measured, *series)


def threshold_mark(sweep: Sweep, gate: float) -> Series:
    """A threshold, given on the sweep's own axis, marked on the measured current."""
    return Series([sweep.sign * gate], [np.interp(gate, sweep.gate, sweep.current)], "VT", "mark")


def tangent_series(sweep: Sweep, tangent: Tangent, top: float) -> tuple[Series, Series]:
    """A tangent from its intercept up to the height ``top``, and the intercept."""
    ends = np.array(
        [tangent.intercept, min(tangent.intercept + top / tangent.slope, sweep.gate[-1])]
    )
    return (
        Series(sweep.sign * ends, tangent(ends), "tangent", "fit"),
        Series([sweep.sign * tangent.intercept], [0.0], "intercept", "mark"),
    )
