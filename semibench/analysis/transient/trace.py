"""A recorded transient, checked and ready for a method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import inside, usable_points
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.transient.gate import GatePulse, find_pulse, white_noise
from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.status import OVERFLOW

FEWEST_POINTS = 20
TIME = Axis("time", "s")
LOWER_THE_GAIN = "lower the amplifier's gain or widen the scope's range"


@dataclass(frozen=True, eq=False)
class Trace:
    t: Array
    vg: Array
    current: Array
    clipped: NDArray[np.bool_]
    fixture: Array
    """The current of a probes-up run at the same times, or zeros."""
    gate: GatePulse

    def between(self, start: float, stop: float) -> NDArray[np.bool_]:
        return (self.t >= start) & (self.t <= stop)

    def late_current(self, start: float, stop: float, share: float = 0.5) -> Array:
        """The samples in the last part of a rest, short of the corner that ends it."""
        rows = self.between(stop - share * (stop - start), stop - 0.02 * (stop - start))
        return self.current[rows][:-1]

    def panels(self) -> list[Panel]:
        series = [Series(self.t, self.current, "recorded", "line")]
        if self.fixture.any():
            series.append(Series(self.t, self.fixture, "probes up", "line"))
        if self.clipped.any():
            series.append(
                Series(self.t[self.clipped], self.current[self.clipped], "clipped", "excluded")
            )
        return [
            Panel(TIME, Axis("current", "A"), tuple(series), title="Recorded current"),
            Panel(TIME, Axis("VG", "V"), (Series(self.t, self.vg, "", "line"),), title="Gate"),
        ]


def prepare(
    draft: Draft,
    t: ArrayLike,
    vg: ArrayLike,
    current: ArrayLike,
    status: ArrayLike | None,
    window: Window,
    fixture: ArrayLike | None = None,
) -> Trace:
    """Clipped samples are kept and marked, since whether they matter depends on where they lie."""
    flags = np.zeros(np.shape(t), int) if status is None else np.asarray(status, int)
    stray = np.zeros(np.shape(t)) if fixture is None else fixture
    *columns, marks = usable_points(draft, flags & ~OVERFLOW, t, vg, current, stray, flags)
    if np.any(flags & OVERFLOW) and not np.any(marks):
        draft.warn(f"the samples without a value were clipped; {LOWER_THE_GAIN}")
    rows = inside(columns[0], window)
    times, gate, amps, stray = (column[rows] for column in columns)
    if len(times) < FEWEST_POINTS:
        where = " in the window" if window else ""
        raise Undetermined(f"{len(times)} usable points{where} are too few for a transient")
    if np.any(np.diff(times) <= 0):
        raise Undetermined("the time does not rise from each row to the next")
    pulse = find_pulse(times, gate)
    amps = _without_glitches(draft, times, amps, pulse)
    clipped = (marks[rows] != 0) | _flat_extremes(amps)
    return Trace(times, gate, amps, clipped, stray, pulse)


def polarity_sign(polarity: str | None) -> int | None:
    if polarity not in {"n", "p", None}:
        raise InputError(f'"{polarity}" is not a polarity. Write "n" or "p".')
    return None if polarity is None else 1 if polarity == "n" else -1


def _without_glitches(draft: Draft, t: Array, current: Array, gate: GatePulse) -> Array:
    """With each lone wild sample replaced by the mean of its neighbours."""
    before, here, after = current[:-2], current[1:-1], current[2:]
    outside = np.maximum(here - np.maximum(before, after), np.minimum(before, after) - here)
    usual = np.ptp(np.quantile(current, [0.02, 0.98]))
    least = np.maximum(10 * white_noise(current) + 0.1 * usual, 5 * np.abs(after - before))
    wild = np.r_[False, outside > least, False]
    # A corner of the gate couples in a spike of its own.
    for corner in (time for edge in gate.edges for time in (edge.start, edge.stop)):
        index = int(np.searchsorted(t, corner))
        wild[max(index - 3, 0) : index + 3] = False
    if not wild.any():
        return current
    draft.warn(f"{wild.sum()} lone samples far off the trace were left out")
    return np.where(wild, np.interp(t, t[~wild], current[~wild]), current)


def _flat_extremes(current: Array) -> NDArray[np.bool_]:
    """Where a noisy trace rests on its highest or lowest value, as only a clipped one does."""
    clipped = np.zeros(len(current), bool)
    inner = (current > current.min()) & (current < current.max())
    turns = np.diff(np.sign(np.diff(current[inner]))) != 0
    if inner.sum() < FEWEST_POINTS or turns.mean() < 0.25:
        return clipped
    # A computed trace flutters in its last digit, and rests on its extremes by nature.
    if white_noise(current[inner]) < 1e-5 * np.ptp(current):
        return clipped
    starts = np.flatnonzero(np.r_[True, np.diff(current) != 0])
    lengths = np.diff(np.r_[starts, len(current)])
    usual = lengths[inner[starts]].max()
    for extreme in (current.min(), current.max()):
        if lengths[current[starts] == extreme].max() > max(5, 2 * usual):
            clipped |= current == extreme
    return clipped
