"""When the drain current sets in after a step of the gate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.transient.gate import Edge, white_noise
from semibench.analysis.transient.trace import LOWER_THE_GAIN, Trace
from semibench.physics.constants import Array

_SLOPE_PRECISION = 0.03
"""The tangent is fitted over the fewest samples that give its slope this well."""


@dataclass(frozen=True, eq=False)
class Onset:
    time: float
    """Where the tangent at the steepest point cuts the time axis."""
    stderr: float
    full: float
    """Where it reaches the settled current."""
    settled: float
    t: Array
    current: Array
    """From the start of the edge on, less the offset, and positive when settled."""
    fitted: tuple[float, float]


def turn_on_direction(trace: Trace) -> int:
    """The direction of the gate after which more current flows."""
    sizes: dict[int, float] = {}
    for edge in trace.gate.edges:
        late = trace.late_current(*trace.gate.after(edge))
        if len(late):
            sizes.setdefault(edge.direction, abs(float(np.median(late))))
    return max(sizes, key=sizes.__getitem__, default=trace.gate.edges[0].direction)


def find_onset(draft: Draft, trace: Trace, edge: Edge) -> Onset:
    start, stop = trace.gate.after(edge)
    before = trace.late_current(*trace.gate.before(edge))
    late = trace.late_current(start, stop, 0.15)
    if len(late) < 2:
        raise Undetermined("the record ends too soon after the gate's edge")
    offset = float(np.median(before)) if len(before) else 0.0
    settled = float(late.mean()) - offset
    rows = trace.between(edge.start, stop - 0.02 * (stop - start))
    noise = white_noise(trace.current[rows & ~trace.clipped])
    peak = np.abs(trace.current[rows] - offset).max()
    if abs(settled) <= 3 * noise + 1e-9 * peak:
        raise Undetermined(
            "no drain current stands out from the noise while the gate is on; it takes a drain "
            "bias, and a pulse longer than the delay"
        )
    t, share = trace.t[rows], (trace.current[rows] - offset) / settled
    rise = _rise(share, noise / abs(settled))
    width, time, slope, error = _tangent(t, share, rise, noise / abs(settled))
    fitted = _fitted(t, share, rise, width)
    _check_clipping(draft, trace, rows, fitted, share)
    if fitted[1] > stop - 0.2 * (stop - start):
        draft.warn(
            "the current is still steepening when the pulse ends; lengthen it", "delay", "mobility"
        )
    size = abs(settled)
    return Onset(time, error, time + 1 / slope, size, t, share * size, fitted)


def _rise(share: Array, noise: float) -> slice:
    """The last passage from nothing to most of the settled current, which follows any spike."""
    reach = min(int(np.ceil((noise / 0.03) ** 2)), len(share) // 10) // 2
    padded = np.pad(share, reach, "edge")
    smooth = np.convolve(padded, np.full(2 * reach + 1, 1 / (2 * reach + 1)), "valid")
    below = np.flatnonzero(smooth < 0.03)
    if not len(below) or smooth[below[-1] :].max() > 2:
        raise Undetermined(
            "the current flows as soon as the gate moves, so no delay shows: the edge is too "
            "slow for this device, or the amplifier is on the electrode that acts as the source"
        )
    return slice(int(below[-1]), int(below[-1] + np.argmax(smooth[below[-1] :] > 0.8)) + 1)


def _lines(t: Array, share: Array, rise: slice, width: int) -> tuple[Array, Array, Array, Array]:
    """Lines through ``width`` samples along the rise: mean time, mean, slope and Σ(t − mean)²."""
    first = max(rise.start - (width - 1) // 2, 0)
    last = min(max(rise.stop - width // 2, first + 1), len(t) - width + 1)
    starts = np.arange(min(first, last - 1), last, max(1, width // 16))
    rows = starts[:, None] + np.arange(width)
    centred = t[rows] - t[rows].mean(1, keepdims=True)
    spread = (centred**2).sum(1)
    return t[rows].mean(1), share[rows].mean(1), (centred * share[rows]).sum(1) / spread, spread


def _steepest(t: Array, share: Array, rise: slice, width: int) -> tuple[float, float, float, float]:
    lines = _lines(t, share, rise, width)
    centre, mean, slope, spread = (float(column[lines[2].argmax()]) for column in lines)
    if slope <= 0:
        raise Undetermined("the current shows no rise")
    return centre, mean, slope, spread


def _tangent(t: Array, share: Array, rise: slice, noise: float) -> tuple[int, float, float, float]:
    """Its number of samples, its time at zero current, its slope, and the error of that time."""
    width = 2
    while True:
        centre, mean, slope, spread = _steepest(t, share, rise, width)
        precision = noise / np.sqrt(spread) / slope
        if precision < _SLOPE_PRECISION or width >= rise.stop - rise.start:
            break
        width = min(int(1.3 * width) + 1, len(t))
    time = centre - mean / slope
    # The rise is curved, so a line through more samples cuts earlier: that counts as an error.
    wide = _steepest(t, share, rise, min(2 * width, len(t)))
    bias = wide[0] - wide[1] / wide[2] - time
    scatter = np.hypot(noise / np.sqrt(width), mean * precision) / slope
    return width, time, slope, float(np.hypot(scatter, bias))


def _fitted(t: Array, share: Array, rise: slice, width: int) -> tuple[float, float]:
    centre = int(np.searchsorted(t, _steepest(t, share, rise, width)[0]))
    return t[max(centre - width // 2, 0)], t[min(centre + (width - 1) // 2, len(t) - 1)]


def _check_clipping(
    draft: Draft, trace: Trace, rows: NDArray[np.bool_], fitted: tuple[float, float], share: Array
) -> None:
    """The spike of a fast edge clips on most benches, and does no harm if it is over in time."""
    t = trace.t[rows]
    clipped = t[trace.clipped[rows]]
    flat = np.flatnonzero(np.abs(share - 1) < 1e-12)
    if len(flat) > 5 and flat[0] > 2 and np.all(np.diff(flat) == 1):
        steps = np.diff(share[t >= fitted[0]])
        if share[flat[0] - 1] - share[flat[0] - 2] > 0.05 * steps.max():
            clipped = np.r_[clipped, t[flat]]
    if np.any(clipped >= fitted[0]):
        draft.warn(
            f"the current is clipped before it settles, so its steepest part may be lost; "
            f"{LOWER_THE_GAIN}",
            "delay",
            "mobility",
        )
    elif np.any(clipped > (t[0] + fitted[0]) / 2):
        draft.warn(
            f"the current stays clipped for most of the delay; {LOWER_THE_GAIN}",
            "delay",
            "mobility",
        )
