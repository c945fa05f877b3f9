"""The levels and the edges of a recorded gate pulse."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from semibench.analysis.draft import Undetermined
from semibench.physics.constants import Array

RESOLVED = 12
"""The fewest samples on an edge from which a capacitance is read."""


@dataclass(frozen=True, eq=False)
class Edge:
    direction: int
    """+1 if the gate rises, −1 if it falls."""
    start: float
    stop: float
    t: Array
    """The times of the samples on the edge."""
    vg: Array
    """The gate voltage at those times, freed of noise."""
    slope: Array

    @property
    def duration(self) -> float:
        return self.stop - self.start

    def time_at(self, vg: Array | float) -> Array:
        return np.asarray(np.interp(self.direction * vg, self.direction * self.vg, self.t))


@dataclass(frozen=True, eq=False)
class GatePulse:
    low: float
    high: float
    edges: tuple[Edge, ...]
    span: tuple[float, float]
    """The first and last time of the record."""

    @property
    def swing(self) -> float:
        return self.high - self.low

    def level(self, direction: int) -> float:
        """The level at which an edge of this direction ends."""
        return self.high if direction > 0 else self.low

    def towards(self, direction: int) -> list[Edge]:
        return [edge for edge in self.edges if edge.direction == direction]

    def before(self, edge: Edge) -> tuple[float, float]:
        """The times between which the gate rests before an edge."""
        index = self.edges.index(edge)
        return self.edges[index - 1].stop if index else self.span[0], edge.start

    def after(self, edge: Edge) -> tuple[float, float]:
        following = self.edges[self.edges.index(edge) + 1 :]
        return edge.stop, following[0].start if following else self.span[1]


def white_noise(values: Array) -> float:
    """The standard deviation of a sample, from differences that leave out corners and spikes."""
    if len(values) < 5:
        return 0.0
    bends = np.abs(np.diff(values, 2))
    usual = bends[bends <= 4 * np.quantile(bends, 0.8)]
    return float(np.sqrt(np.mean(usual**2) / 6))


def find_pulse(t: Array, vg: Array) -> GatePulse:
    noise = white_noise(vg)
    # A median of three drops lone glitches and keeps the edges.
    steady = np.r_[vg[0], np.median([vg[:-2], vg[1:-1], vg[2:]], axis=0), vg[-1]]
    if np.ptp(steady) <= 12 * noise + 1e-6:
        raise Undetermined("the gate voltage shows no pulse above its noise")
    low, high = -_level(-steady, noise), _level(steady, noise)
    share = (vg - low) / (high - low)
    margin = min(0.25, max(0.1, 4 * noise / (high - low)))
    side = (share > 1 - margin).astype(int) - (share < margin)
    resting = np.flatnonzero(side)
    turns = np.flatnonzero(np.diff(side[resting]))
    edges = tuple(
        _edge(t, vg, slice(resting[turn], resting[turn + 1] + 1), low, high) for turn in turns
    )
    if not edges:
        raise Undetermined("the record holds no whole edge of the gate")
    return GatePulse(low, high, edges, (t[0], t[-1]))


def _level(vg: Array, noise: float) -> float:
    """The flat top, whatever the overshoot, or else the peak of a waveform that has none."""
    upper = vg[vg > vg.max() - 0.3 * np.ptp(vg)]
    width = 3 * noise + 2e-3 * np.ptp(vg)
    ordered = np.sort(upper)
    counts = np.searchsorted(ordered, ordered + 2 * width, "right") - np.arange(len(ordered))
    best = int(counts.argmax())
    by_chance = len(upper) * 2 * width / (0.3 * np.ptp(vg))
    if counts[best] < 3 or (counts[best] < 3 * by_chance and noise < np.ptp(vg) / 100):
        return float(upper.max())
    flat = ordered[best : best + counts[best]]
    centre = flat[len(flat) // 2]
    return float(
        flat[np.abs(flat - centre) <= 3 * noise + 1e-9 * np.ptp(vg)].mean() if noise else centre
    )


def _edge(t: Array, vg: Array, rows: slice, low: float, high: float) -> Edge:
    direction = 1 if vg[rows][-1] > vg[rows][0] else -1
    levels = np.array([low, high][::direction])
    if rows.stop - rows.start < 5:
        ends = t[rows][[0, -1]]
        slope = np.full(2, (levels[1] - levels[0]) / (ends[1] - ends[0]))
        return Edge(direction, ends[0], ends[1], ends, levels, slope)
    inner = slice(rows.start + 1, rows.stop - 1)
    line = Polynomial.fit(t[inner], vg[inner], 1)
    slope = np.diff(line(line.domain))[0] / np.ptp(line.domain)
    if slope * direction <= 0:
        raise Undetermined("the edges of the gate are not monotonic")
    start, stop = line.domain[0] + (levels - line(line.domain[0])) / slope
    on_edge = (t > start) & (t < stop)
    shape = _bent(t[on_edge], vg[on_edge], direction, high - low)
    if shape is not None:
        return Edge(
            direction, start, stop, t[on_edge], shape(t[on_edge]), shape.deriv()(t[on_edge])
        )
    times = np.r_[start, t[on_edge], stop]
    return Edge(direction, start, stop, times, line(times), np.full(len(times), slope))


def _bent(t: Array, vg: Array, direction: int, swing: float) -> Polynomial | None:
    """A smooth curve through an edge that is clearly not straight, such as a sine's."""
    if len(t) < 2 * RESOLVED:
        return None
    inner = slice(len(t) // 20 + 1, -(len(t) // 20) - 1)
    line, curve = (Polynomial.fit(t[inner], vg[inner], degree) for degree in (1, 6))
    gained = np.sum((line(t[inner]) - curve(t[inner])) ** 2)
    scatter = np.mean((vg[inner] - curve(t[inner])) ** 2)
    if gained < 60 * scatter + len(t) * (2e-4 * swing) ** 2:
        return None
    whole = Polynomial.fit(t, vg, 7)
    return whole if np.all(direction * whole.deriv()(t) > 0) else None
