"""The time by which the recorded current trails the gate."""

import numpy as np

from semibench.analysis.fitting import fit_line
from semibench.analysis.transient.branches import Branches, resolved_edges, step_position
from semibench.analysis.transient.gate import Edge, white_noise
from semibench.analysis.transient.trace import Trace
from semibench.analysis.transient.transit import Known

_USUAL_OFF_SHARE = 0.15
_BANDWIDTH_TOLERANCE = 0.2
_UNSEEN_LAG = 0.005
"""The share of an edge that is allowed for where a lag is neither measured nor stated."""


def amplifier_lag(
    trace: Trace, both: Branches, on: int, offset: float | None, bandwidth: float | None
) -> Known:
    """As measured, unless that agrees with the amplifier's bandwidth, or with no lag at all."""
    expected = 1 / (2 * np.pi * bandwidth) if bandwidth else 0.0
    stated = Known(expected, _BANDWIDTH_TOLERANCE * expected)
    shortest = min(edge.duration for edge in resolved_edges(trace))
    unmeasured = stated if bandwidth else Known(0.0, _UNSEEN_LAG * shortest)
    if offset is None:
        return unmeasured
    share = min(_off_share(both, on, offset), 0.4)
    edges = [edge for edge in resolved_edges(trace) if edge.direction == on]
    lags = [lag for edge in edges if (lag := _lag_on(trace, edge, offset, share))]
    if not lags:
        return unmeasured
    measured = Known(*np.mean(lags, axis=0))
    if abs(measured.value - expected) > 2 * measured.stderr:
        return measured
    return stated if bandwidth else Known(0.0, measured.stderr)


def _lag_on(trace: Trace, edge: Edge, offset: float, share: float) -> Known | None:
    """From the start of a turn-on edge, where ``∫I dt = C·(VG(t − lag) − VG,off)``."""
    interval = edge.duration / len(edge.t)
    lead = max(0.05 * edge.duration, 2 * interval)
    rows = trace.between(edge.start - lead, edge.start + share * edge.duration)
    t, current = trace.t[rows] - edge.start, trace.current[rows] - offset
    late = t > 0.5 * t.max(initial=0.0)
    if late.sum() < 4 or t[0] >= 0 or np.ptp(edge.slope):
        return None
    charge = np.r_[0, np.cumsum(np.diff(t) * (current[1:] + current[:-1]) / 2)]
    slope, intercept = fit_line(t[late], charge[late]).values
    noise = white_noise(current)
    if abs(slope) <= 5 * noise:
        return None
    lag = -intercept / slope
    # A corner that the amplifier has not rounded may lie anywhere between two samples.
    placing = 0.29 / max(abs(lag) / interval, 1.0) ** 2
    return Known(lag, interval * float(np.hypot(placing, 1.5 * np.sqrt(len(t)) * noise / slope)))


def _off_share(both: Branches, on: int, offset: float) -> float:
    """The part of the swing over which the device is surely off."""
    mean = both.capacitance(offset)[::on]
    split = step_position(mean)
    share = 0.6 * split / len(both.vg)
    if share < _USUAL_OFF_SHARE and split >= 4 and -on in both.currents:
        # A slow amplifier makes an early step too, but only on the edge that starts there.
        ending = both.apparent(-on, offset)[::on]
        steps = [abs(c[split : 2 * split].mean() - c[: split // 2].mean()) for c in (ending, mean)]
        if steps[0] > 0.5 * steps[1]:
            return share
    return max(share, _USUAL_OFF_SHARE)
