"""What the transient methods need to know about a stored curve."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.transient.branches import conducts_at_rest, resting_current
from semibench.analysis.transient.gate import RESOLVED
from semibench.analysis.transient.trace import prepare
from semibench.storage.measurement import Measurement


def is_fixture(curve: Measurement) -> bool:
    return curve.attributes.get("role") == "fixture"


def traces_of(curves: Sequence[Measurement]) -> list[Measurement]:
    """Where a table holds one trace after another, the jump back in time is no curve."""
    return [
        curve
        for curve in curves
        if curve.kind == "transient"
        and not (len(curve) == 2 and "t" in curve and curve["t"][1] < curve["t"][0])
    ]


def bias(curve: Measurement, name: str) -> float | None:
    if name in curve and np.isfinite(curve[name]).any() and name not in curve.conditions:
        return float(np.nanmedian(curve[name]))
    return curve.number(name)


def drain_bias(curve: Measurement) -> float | None:
    """Against the source. Under a millivolt it counts as none."""
    vd, vs = bias(curve, "vd"), bias(curve, "vs")
    if vd is None and vs is None:
        return None
    across = (vd or 0.0) - (vs or 0.0)
    return across if abs(across) >= 1e-3 else 0.0


def arguments(curve: Measurement) -> dict[str, Any]:
    """Those that both methods take."""
    current = "id" if "id" in curve or "is" not in curve else "is"
    for name in ("t", "vg", current):
        if name not in curve:
            raise Undetermined(f"'{curve.name}' has no column '{name}' (set column.{name})")
    return {
        "t": curve["t"],
        "vg": curve["vg"] - (bias(curve, "vs") or 0.0),
        "current": curve[current],
        "vd": drain_bias(curve),
        "polarity": curve.device.get("polarity"),
        "bandwidth": curve.number("bandwidth"),
        "status": curve.status,
    }


def is_step(curve: Measurement) -> bool:
    """Whether a trace was taken for its delay and not for its edges."""
    try:
        given = arguments(curve)
        columns = given["t"], given["vg"], given["current"]
        trace = prepare(Draft("transient", "", {}), *columns, curve.status, None)
    except Undetermined:
        return False
    gate, first = trace.gate, trace.gate.edges[0]
    if all(len(edge.t) < RESOLVED for edge in gate.edges):
        return True
    biased = bool(given["vd"])
    if given["vd"] is None:
        before = resting_current(trace, trace.current, first.direction) or 0.0
        biased = conducts_at_rest(trace, trace.current, first.direction, before)
    return biased and bool(len(gate.edges) == 1 or np.ptp(gate.after(first)) > 20 * first.duration)
