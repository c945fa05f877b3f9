"""Capacitance and channel charge from the current on slow edges of the gate."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import fit_line
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transient.branches import (
    Branches,
    branches_of,
    conducts_at_rest,
    plateau,
    resolved_edges,
    resting_current,
    step_position,
)
from semibench.analysis.transient.gate import white_noise
from semibench.analysis.transient.lag import amplifier_lag
from semibench.analysis.transient.trace import LOWER_THE_GAIN, Trace, polarity_sign, prepare
from semibench.physics.constants import Array
from semibench.units import format_quantity

NO_STEP = "the capacitance has no step"
_UNITS = {"c_on": "F", "c_off": "F", "c_channel": "F", "charge": "C"}
_COARSE = 20
_ASYMMETRY = 0.08
"""How far an edge may stray from the mean of both, as a share of the step, and be quasi-static."""


@dataclass(frozen=True, eq=False)
class _Curve:
    """Ordered from the off level to the on level, with the sign that makes capacitance positive."""

    vg: Array
    capacitance: Array
    conduction: Array
    turn_on: Array
    """The capacitance by the turn-on edge alone."""
    off: slice
    on: slice
    lag_error: float = 0.0
    """In s."""
    conducts: bool = False
    """As far as the rest at the on level shows."""


def quasi_static(
    t: ArrayLike,
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    fixture: ArrayLike | None = None,
    bandwidth: float | None = None,
    polarity: str | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """The capacitance between the gate and the measured electrode, against gate voltage.

    On an edge ``I = G(VG) + C(VG)·dVG/dt``, so that the two edges together separate charging
    from conduction. ``current`` may have either sign. ``fixture`` is the capacitance of probes
    and cables in F, or the current of a probes-up run at the same times. ``bandwidth`` is the
    amplifier's in Hz, whose lag is otherwise measured. ``window`` is in s.

    ``c_off`` and ``c_on`` are the plateaus and ``c_channel`` their difference, which at VDS = 0 is
    half of W·L·Ci. ``charge`` is what the channel takes through this electrode up to the on level.
    At VDS = 0, ``vt`` is where that charge extrapolates to zero; otherwise ``i_on`` is the
    conduction at the top. A step for an edge, or clipped plateaus, give null. A channel that
    cannot follow the edge gives a warning. After J. W. Jin (thesis, École Polytechnique, 2013).
    """
    draft, stated = Draft("transient", "quasi-static", _UNITS), polarity_sign(polarity)
    with draft:
        recorded = fixture if fixture is not None and np.ndim(fixture) else None
        trace = prepare(draft, t, vg, current, status, window, recorded)
        draft.panels += trace.panels()
        stray = 0.0 if fixture is None or np.ndim(fixture) else float(np.asarray(fixture))
        sign, on = _orientation(trace, stated)
        curve = _curve(draft, trace, sign, on, stray, vd, bandwidth)
        draft.panels[:0] = _panels(curve)
        _read_off(draft, curve, trace.gate.level(on), vd)
    return draft.finish()


def _orientation(trace: Trace, stated: int | None) -> tuple[int, int]:
    """The sign of the recorded current, and the direction of the gate that turns the device on."""
    both = branches_of(trace, trace.current)
    first = trace.gate.edges[0]
    capacitance = both.capacitance(resting_current(trace, trace.current, first.direction) or 0.0)
    mean = capacitance.mean()
    if abs(mean) <= 8 * white_noise(capacitance) / np.sqrt(len(capacitance)):
        clipped = f" (the trace is clipped; {LOWER_THE_GAIN})" if both.clipped.any() else ""
        raise Undetermined(f"no charging current stands out from the noise on the edges{clipped}")
    sign = 1 if mean > 0 else -1
    third = len(capacitance) // 3
    conduction = np.abs(both.conduction(0.0))
    lower, upper = conduction[:third].mean(), conduction[-third:].mean()
    if abs(upper - lower) > 0.3 * np.abs(mean * both.slopes[next(iter(both.slopes))]).mean():
        return sign, stated or (1 if upper > lower else -1)
    split = step_position(capacitance)
    shown = 1 if sign * (capacitance[split:].mean() - capacitance[:split].mean()) > 0 else -1
    return sign, stated or shown


def _curve(
    draft: Draft,
    trace: Trace,
    sign: int,
    on: int,
    stray: float,
    vd: float | None,
    bandwidth: float | None,
) -> _Curve:
    rough = branches_of(trace, trace.current)
    if len(rough.currents) == 1:
        _check_single_edge(draft, vd)
    if (samples := max(len(edge.t) for edge in resolved_edges(trace))) < _COARSE:
        draft.warn(
            f"an edge spans only about {samples} samples, which blurs the step into the plateaus; "
            "sample faster",
            *_UNITS,
            "vt",
        )
    offset = resting_current(trace, trace.current, on)
    lag, lag_error = amplifier_lag(trace, rough, on, offset, bandwidth)
    if abs(lag) > 0.03 * min(edge.duration for edge in resolved_edges(trace)):
        draft.warn(
            f"the current trails the gate by {format_quantity(lag, 's', 2)}, so the amplifier is "
            "too slow for these edges; lower its gain or slow the edges"
        )
    net = trace.current - trace.fixture
    both = branches_of(trace, net, lag)
    if both.clipped.mean() > 0.05:
        raise Undetermined(f"the current is clipped on the edges; {LOWER_THE_GAIN}")
    if trace.clipped.any():
        draft.warn(f"{trace.clipped.sum()} samples are clipped; {LOWER_THE_GAIN}")
    offset = resting_current(trace, net, on)
    conducts = offset is not None and conducts_at_rest(trace, net, on, offset)
    return replace(_ordered(both, offset, sign, on, stray), lag_error=lag_error, conducts=conducts)


def _check_single_edge(draft: Draft, vd: float | None) -> None:
    if vd:
        raise Undetermined("with a drain bias it takes both edges to tell charging from conduction")
    draft.warn(
        "only one edge is resolved, so neither conduction nor a channel that is not quasi-static "
        "would show"
    )


def _ordered(both: Branches, offset: float | None, sign: int, on: int, stray: float) -> _Curve:
    capacitance = sign * both.capacitance(offset or 0.0)[::on] - stray
    count = len(capacitance)
    split = min(max(step_position(capacitance), 3), count - 3)
    off = slice(0, max(2, round(0.6 * split)))
    top = slice(count - max(2, round(0.45 * (count - split))), count)
    if offset is None:
        offset = float(both.conduction(0.0)[::on][off].mean())
    alone = both.apparent(on if on in both.currents else -on, offset)
    conduction = both.conduction(offset)[::on]
    return _Curve(both.vg[::on], capacitance, conduction, sign * alone[::on] - stray, off, top)


def _read_off(draft: Draft, curve: _Curve, level: float, vd: float | None) -> None:
    c_off, off_error = plateau(curve.capacitance[curve.off])
    c_on, on_error = plateau(curve.capacitance[curve.on])
    # The channel goes on draining long after turn-off, which only the turn-on edge is free of.
    alone, alone_error = plateau(curve.turn_on[curve.off])
    if 4 * alone_error < c_off - alone < _ASYMMETRY * (c_on - c_off):
        c_off, off_error = alone, alone_error
    draft.set("c_off", c_off, off_error)
    conducts = (
        curve.conducts or _stray(curve, curve.on) > abs(c_on - c_off) if vd is None else bool(vd)
    )
    # A lag moves the two edges opposite ways, and so passes the transconductance off as charge.
    gm = np.polyfit(curve.vg[curve.on], curve.conduction[curve.on], 1)[0] if conducts else 0.0
    timing = abs(gm) * curve.lag_error
    draft.set("c_on", c_on, float(np.hypot(on_error, timing)))
    if c_off < -3 * off_error - 1e-3 * abs(c_on):
        draft.warn("c_off is negative: the fixture that was subtracted is too large", "c_off")
    step, error = c_on - c_off, float(np.hypot(on_error, off_error))
    if abs(step) <= 5 * error + 1e-4 * abs(c_off):
        _check_symmetry(draft, curve, max(abs(c_on), abs(c_off)), bool(vd))
        raise Undetermined(
            f"{NO_STEP} above its noise: the gate does not cross the threshold, the probes are "
            "up, the trace is clipped, or it needs more averaging"
        )
    _check_symmetry(draft, curve, abs(step), conducts)
    if step < 0:
        draft.warn("c_on is below c_off: check the polarity", "c_on", "c_off")
        raise Undetermined("the capacitance falls where the device should turn on")
    draft.set("c_channel", step, float(np.hypot(error, timing)))
    if timing > 0.06 * step:
        draft.warn(
            f"conduction so outweighs charging that c_channel is uncertain by {timing / step:.0%}; "
            "lower the drain bias or quicken the edges",
            "c_on",
            "c_channel",
        )
    if error > 0.03 * step:
        draft.warn(
            f"the on plateau is tilted or noisy, and c_channel is uncertain by {error / step:.0%}",
            "c_on",
            "c_channel",
        )
    _charge(draft, curve, level, step, error, conducts)


def _charge(
    draft: Draft, curve: _Curve, level: float, step: float, error: float, conducts: bool
) -> None:
    # A channel fills much faster than it drains, so the turn-on edge alone is the better measure.
    capacitance = curve.capacitance if conducts else curve.turn_on
    base, base_error = plateau(capacitance[curve.off])
    rising = slice(curve.off.stop, None)
    width = abs(curve.vg[1] - curve.vg[0])
    excess = capacitance[rising] - base
    charge = float(np.trapezoid(excess, dx=width)) + step * abs(level - curve.vg[-1])
    spread = base_error * width * np.sqrt(len(excess) * (len(excess) + curve.off.stop))
    # A channel that still drains in the off window starts the next pulse with about this in it.
    left = max(_stray(curve, curve.off), 0.0) * width * curve.off.stop
    # The step may lie anywhere between the two samples that make most of it.
    placing = min(float(np.abs(np.diff(capacitance)).max()), step) * width / np.sqrt(12)
    spread = float(np.linalg.norm([spread, 2 * left, placing]))
    draft.set("charge", charge, spread)
    if conducts:
        top = slice(-max(4, len(curve.vg) // 20), None)
        line = fit_line(curve.vg[top] - level, curve.conduction[top])
        draft.set("i_on", abs(line.values[1]), line.stderr[1], "A")
        return
    overdrive = charge / step
    vt = level - np.sign(curve.vg[-1] - curve.vg[0]) * overdrive
    draft.set("vt", vt, float(np.hypot(spread, overdrive * error)) / step, "V")


def _stray(curve: _Curve, rows: slice) -> float:
    """How far the turn-on edge surely lies from the mean of both, in F."""
    difference = (curve.turn_on - curve.capacitance)[rows]
    noise = np.std(np.diff(difference)) / np.sqrt(len(difference))
    return float(abs(difference.mean()) - 3 * noise)


def _check_symmetry(draft: Draft, curve: _Curve, step: float, conducts: bool) -> None:
    """Where nothing conducts, a settled channel gives both edges the same capacitance."""
    windows = [curve.off] if conducts else [curve.off, curve.on]
    worst = max(_stray(curve, rows) for rows in windows)
    if worst > _ASYMMETRY * step:
        draft.warn(
            "the trace is not quasi-static: the rising and falling edges give capacitances "
            f"{format_quantity(2 * worst, 'F', 2)} apart, so slow the edges (a leak, clipping or "
            "an unstated vd does the same)",
            *_UNITS,
            "vt",
        )


def _panels(curve: _Curve) -> list[Panel]:
    gate = Axis("VG", "V")
    levels = [
        Series(curve.vg[rows][[0, -1]], np.full(2, curve.capacitance[rows].mean()), name, "fit")
        for name, rows in (("c_off", curve.off), ("c_on", curve.on))
    ]
    measured = Series(curve.vg, curve.capacitance, "charging", "line")
    conduction = Series(curve.vg, curve.conduction, "", "line")
    return [
        Panel(gate, Axis("C", "F"), (measured, *levels), title="Capacitance"),
        Panel(gate, Axis("current", "A"), (conduction,), title="Conduction"),
    ]
