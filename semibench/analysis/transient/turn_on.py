"""The turn-on delay after a step of the gate, and the mobility that it implies."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Parameter, Result
from semibench.analysis.transient.gate import Edge
from semibench.analysis.transient.onset import Onset, find_onset, turn_on_direction
from semibench.analysis.transient.trace import TIME, Trace, polarity_sign, prepare
from semibench.analysis.transient.transit import (
    Known,
    drain_share,
    known,
    overdrive_of,
    set_mobility,
)
from semibench.units import format_quantity

_EDGES_PER_DELAY = 20
_DELAYS_OFF = 100
"""With a shorter rest, the charge left in the channel takes over 3 % off the next delay."""


def delay(
    t: ArrayLike,
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    vt: float | Parameter | None = None,
    gamma: float | Parameter | None = None,
    length: float | None = None,
    off_time: float | None = None,
    bandwidth: float | None = None,
    polarity: str | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """The time from the gate's crossing of VT to where the steepest tangent cuts the time axis.

    In saturation ``delay = L² / (4·K(γ)²·µ·Vov)``, which gives the mobility at this overdrive.
    ``vg`` and ``vd`` are against the source, and ``current`` may have either sign. Without ``vt``
    the time counts from the middle of the edge and there is no mobility. ``gamma`` is the dynamic
    one, as from `delay_series`. ``off_time``, the gate's rest between pulses in s, and the
    amplifier's ``bandwidth`` in Hz serve for warnings, as an edge over a twentieth of the delay
    does. After J. W. Jin (thesis, École Polytechnique, 2013); for γ = 0, Burns (1969).
    """
    draft = Draft("transient", "delay", {"delay": "s", "mobility": "m^2/Vs"})
    stated, threshold = polarity_sign(polarity), known(vt)
    conditions: dict[str, float] = {}
    with draft:
        trace = prepare(draft, t, vg, current, status, window)
        draft.panels += trace.panels()
        on = stated or turn_on_direction(trace)
        if not trace.gate.towards(on):
            raise Undetermined("the record holds no edge that turns the device on")
        edge, level = trace.gate.towards(on)[0], trace.gate.level(on)
        conditions.update(vg=level, vg_off=trace.gate.level(-on))
        origin = _origin(trace, edge, threshold, vd)
        onset = find_onset(draft, trace, edge)
        time = onset.time - origin
        draft.panels.insert(0, _panel(onset, edge))
        draft.window = onset.fitted
        if time <= 0:
            raise Undetermined("the current follows the gate at once: the edge is too slow")
        unplaced = edge.duration / np.sqrt(12) if threshold is None or len(edge.t) < 3 else 0.0
        measured = Known(time, float(np.hypot(onset.stderr, unplaced)))
        draft.set("delay", *measured)
        _check_timing(draft, trace, edge, measured, off_time, bandwidth)
        if threshold is None:
            raise Undetermined("the threshold is not known (set vt)")
        overdrive = Known(overdrive_of(level, vd, threshold.value, on), threshold.stderr)
        conditions["overdrive"] = overdrive.value
        share = drain_share(draft, overdrive.value, vd)
        set_mobility(draft, measured, overdrive, share, known(gamma), length)
    return replace(draft.finish(), conditions=conditions)


def _origin(trace: Trace, edge: Edge, vt: Known | None, vd: float | None) -> float:
    if vt is None:
        return (edge.start + edge.stop) / 2
    on, level = edge.direction, trace.gate.level(edge.direction)
    overdrive = overdrive_of(level, vd, vt.value, on)
    if not 0 < overdrive <= 1.01 * trace.gate.swing:
        raise Undetermined(
            f"the gate does not cross the threshold of {format_quantity(vt.value, 'V', 3)}, so the "
            "channel does not go from empty to full; check vt, the polarity and the levels"
        )
    return float(edge.time_at(level - on * overdrive))


def _check_timing(
    draft: Draft,
    trace: Trace,
    edge: Edge,
    time: Known,
    off_time: float | None,
    bandwidth: float | None,
) -> None:
    limit, about = time.value / _EDGES_PER_DELAY, ("delay", "mobility")
    if edge.duration > limit:
        cause = "is too slow" if len(edge.t) > 2 else "is too slow, or too coarsely sampled,"
        draft.warn(
            f"the gate's edge ({format_quantity(edge.duration, 's', 2)}) {cause} for this delay: "
            f"it must be under a twentieth of it ({format_quantity(limit, 's', 2)})",
            *about,
        )
    if time.stderr > 0.1 * time.value:
        draft.warn("the rise is too noisy or too coarsely sampled to place within 10 %", *about)
    if bandwidth and 1 / (2 * np.pi * bandwidth) > limit:
        draft.warn(
            f"the amplifier ({format_quantity(bandwidth, 'Hz', 2)}) is too slow for this delay, "
            "and lengthens it; lower its gain",
            *about,
        )
    rests = [
        np.ptp(trace.gate.before(e)) for e in trace.gate.edges[1:] if e.direction == edge.direction
    ]
    rest = off_time or min(rests, default=None)
    if rest is not None and rest < _DELAYS_OFF * time.value:
        draft.warn(
            f"the off time ({format_quantity(rest, 's', 2)}) leaves charge in the channel, which "
            f"shortens the delay; make it over {_DELAYS_OFF} delays",
            *about,
        )


def _panel(onset: Onset, edge: Edge) -> Panel:
    # The edge's spike can be a thousand times the signal, and would flatten the plot.
    shown = (np.abs(onset.current) < 2 * onset.settled) & (
        onset.t < edge.stop + 6 * (onset.full - edge.start)
    )
    series = (
        Series(onset.t[shown], onset.current[shown], "drain current", "line"),
        Series([onset.time, onset.full], [0.0, onset.settled], "tangent", "fit"),
        Series([onset.time], [0.0], "delay", "mark"),
    )
    return Panel(TIME, Axis("current", "A"), series, onset.fitted, "Turn-on")
