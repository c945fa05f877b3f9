"""The currents of the rising and the falling edge, brought to the same gate voltages."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from semibench.analysis.draft import Undetermined
from semibench.analysis.transient.gate import RESOLVED, Edge, white_noise
from semibench.analysis.transient.trace import Trace
from semibench.physics.constants import Array


@dataclass(frozen=True, eq=False)
class Branches:
    vg: Array
    currents: dict[int, Array]
    """By the direction of the edge, averaged over the periods in the record."""
    slopes: dict[int, Array]
    clipped: NDArray[np.bool_]

    def apparent(self, direction: int, offset: float) -> Array:
        """The capacitance that one edge would give if nothing conducted."""
        return (self.currents[direction] - offset) / self.slopes[direction]

    def capacitance(self, offset: float) -> Array:
        """The half-difference, in a form that allows unequal edges."""
        if len(self.currents) == 1:
            return self.apparent(next(iter(self.currents)), offset)
        return (self.currents[1] - self.currents[-1]) / (self.slopes[1] - self.slopes[-1])

    def conduction(self, offset: float) -> Array:
        """The half-sum."""
        direction = next(iter(self.currents))
        charging = self.capacitance(offset) * self.slopes[direction]
        return self.currents[direction] - offset - charging


def resolved_edges(trace: Trace) -> list[Edge]:
    edges = [edge for edge in trace.gate.edges if len(edge.t) >= RESOLVED]
    if not edges:
        raise Undetermined(
            f"no edge of the gate spans {RESOLVED} samples, so this is a step and not a "
            "quasi-static ramp; slow the edges, or use the method delay"
        )
    return edges


def branches_of(trace: Trace, current: Array, lag: float = 0.0) -> Branches:
    """``lag`` is the time by which the recorded current trails the gate."""
    edges, gate = resolved_edges(trace), trace.gate
    # After a corner the amplifier takes several time constants to settle.
    settling = max(2 / len(edge.t) + 7 * abs(lag) / edge.duration for edge in edges)
    margin = gate.swing * min(max(0.02, settling), 0.2)
    low = max(gate.low + margin, *(edge.vg.min() for edge in edges))
    high = min(gate.high - margin, *(edge.vg.max() for edge in edges))
    if high - low < 0.3 * gate.swing:
        raise Undetermined("the edges of the gate cover too little of the same voltages")
    count = max(len(edge.t) for edge in edges) * (high - low) / gate.swing
    vg = np.linspace(low, high, max(round(count), 10))
    currents, slopes, clipped = {}, {}, np.zeros(len(vg), bool)
    for direction in {edge.direction for edge in edges}:
        times = [(edge, edge.time_at(vg)) for edge in edges if edge.direction == direction]
        currents[direction] = np.mean([np.interp(t + lag, trace.t, current) for _, t in times], 0)
        slopes[direction] = np.mean([np.interp(t, edge.t, edge.slope) for edge, t in times], 0)
        clipped |= np.any([np.interp(t + lag, trace.t, trace.clipped) for _, t in times], 0)
    return Branches(vg, currents, slopes, clipped)


def resting_current(trace: Trace, current: Array, on: int) -> float | None:
    """The current while the gate rests at its off level, if it does: the amplifier's offset."""
    rests = [trace.gate.before(edge) for edge in trace.gate.towards(on)]
    if trace.gate.edges[-1].direction == -on:
        rests.append(trace.gate.after(trace.gate.edges[-1]))
    rows = np.zeros(len(trace.t), bool)
    margin = 0.05 * min(edge.duration for edge in trace.gate.edges)
    for start, stop in rests:
        # The channel drains slowly, so the first half of a rest after a pulse is left out.
        first = start if start == trace.t[0] else (start + stop) / 2 + margin
        rows |= trace.between(first, stop - margin)
    return float(current[rows].mean()) if rows.sum() >= 4 else None


def conducts_at_rest(trace: Trace, current: Array, on: int, offset: float) -> bool:
    """Whether a steady current flows while the gate rests at its on level."""
    for edge in trace.gate.towards(on):
        start, stop = trace.gate.after(edge)
        top = current[trace.between(start + 0.4 * (stop - start), stop - 0.05 * edge.duration)]
        if len(top) >= 4:
            early, late = (half.mean() - offset for half in np.array_split(top, 2))
            noise = 12 * white_noise(current) / np.sqrt(len(top))
            negligible = 1e-3 * np.quantile(np.abs(current), 0.9) + 1e-6 * np.abs(current).max()
            return bool(abs(late) > max(noise + negligible, 0.7 * abs(early)))
    return False


def plateau(values: Array) -> tuple[float, float]:
    """The mean and its standard error, which allows for a tilt and for correlated noise."""
    blocks = [block.mean() for block in np.array_split(values, min(6, len(values)))]
    if len(blocks) < 2:
        raise Undetermined("a plateau holds too few samples; slow the edges or sample faster")
    # Interpolation has averaged away a third of the variance that the samples had.
    white = np.std(values, ddof=1) * np.sqrt(1.5 / len(values))
    return float(values.mean()), float(max(white, np.std(blocks, ddof=1) / np.sqrt(len(blocks))))


def step_position(values: Array) -> int:
    """Where two levels, one on each side, fit best."""
    left = np.arange(1, len(values))
    excess = np.cumsum(values - values.mean())[:-1]
    return int(np.argmax(excess**2 / (left * (len(values) - left)))) + 1
