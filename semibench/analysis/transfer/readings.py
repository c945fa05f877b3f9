"""Turns the raw columns of a sweep into sorted readings, each with its noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import usable_points
from semibench.analysis.transfer.glitches import find_range_steps, find_spikes
from semibench.analysis.transfer.noise import estimate_noise, last_place, with_rounding
from semibench.physics.constants import Array

FEWEST_POINTS = 10
MOST_POINTS = 1000
"""A denser sweep is averaged in blocks, which keeps its information and bounds the work."""
_SHORTEST_PLATEAU = 6


@dataclass(frozen=True, eq=False)
class Readings:
    voltage: Array
    """Strictly ascending."""
    current: Array
    noise: Array

    def mirrored(self) -> "Readings":
        return Readings(-self.voltage[::-1], self.current[::-1], self.noise[::-1])


def clean(
    draft: Draft, voltage: ArrayLike, current: ArrayLike, status: ArrayLike | None
) -> Readings:
    """Leave out flagged, missing and wild points, and average those that share a voltage."""
    x, y = usable_points(draft, status, voltage, current)
    # Instruments write numbers such as 9.9e37 for a reading that they could not take.
    real = (np.abs(x) < 1e6) & (np.abs(y) < 1e6)
    if not real.all():
        draft.warn(f"{(~real).sum()} readings are overflow codes and were left out")
        x, y = x[real], y[real]
    steps, printed = x[1:] - x[:-1], y
    if not (steps > 0).all():
        if len(x) and min(steps[steps > 0].sum(), -steps[steps < 0].sum()) > 0.2 * np.ptp(x):
            draft.warn(
                "the sweep changes direction and its passes were merged, which hides any "
                "hysteresis; analyse each direction on its own"
            )
        order = np.argsort(x, kind="stable")
        x, y = x[order], y[order]
        x, y = _averaged(np.cumsum(np.diff(x, prepend=x[0]) > 1e-7 * np.ptp(x)), x, y)
    if len(x) < FEWEST_POINTS:
        raise Undetermined(
            f"the curve has only {len(x)} usable points, and at least {FEWEST_POINTS} are needed"
        )
    if len(x) > MOST_POINTS:
        x, y = _averaged(np.arange(len(x)) // -(-len(x) // MOST_POINTS), x, y)
    place = last_place(printed) * (len(y) / len(printed)) ** 0.5
    noise = with_rounding(y, estimate_noise(x, y), place)
    spikes = find_spikes(x, y, noise)
    if spikes.any():
        places = ", ".join(f"{value:.4g}" for value in x[spikes][:5])
        draft.warn(f"lone readings far off the curve were left out, at {places} V")
        x, y = x[~spikes], y[~spikes]
        noise = with_rounding(y, estimate_noise(x, y), place)
    return Readings(x, y, noise)


def without_range_steps(draft: Draft, readings: Readings) -> Readings:
    """Scale what lies before each small step of a rising current, so that the pieces join."""
    steps = find_range_steps(readings.voltage, readings.current, readings.noise)
    if not steps:
        return readings
    gain = np.ones(len(readings.current))
    for index, ratio in steps.items():
        gain[:index] *= ratio
    places = ", ".join(f"{r - 1:+.1%} at {readings.current[i]:.2g} A" for i, r in steps.items())
    draft.warn(
        f"the current steps by {places}, as at a change of range; the lower readings were scaled "
        "to join the higher ones"
    )
    return Readings(readings.voltage, gain * readings.current, readings.noise)


def without_plateau(draft: Draft, readings: Readings, *, saturates: bool = False) -> Readings:
    """Cut off the end of a rising current that stops dead, as at a compliance with no flag.

    On a curve that ``saturates`` by itself, only a plateau free of noise can be told from that.
    """
    current = readings.current
    start = _quiet_plateau(readings) or (0 if saturates else _noisy_plateau(readings))
    if not start:
        return readings
    level = np.median(current[start:])
    draft.warn(
        f"the last {len(current) - start} points stay at {abs(level):.3g} A, as in compliance, "
        "and were left out"
    )
    if start < (6 if saturates else FEWEST_POINTS):
        raise Undetermined(f"only {start} points lie below the compliance")
    return Readings(readings.voltage[:start], current[:start], readings.noise[:start])


def _quiet_plateau(readings: Readings) -> int:
    """Its first point, or zero."""
    current, level = readings.current, readings.current[-1]
    start = len(current) - int((np.abs(current[::-1] - level) > 5e-4 * abs(level)).argmax())
    if start < 3 or len(current) - start < 2:
        return 0
    approach = current[start - 1] - current[start - 2]
    # Noise alone can make two or three points level.
    scatter = (3 if len(current) - start > 3 else 8) * readings.noise[max(start - 8, 0)]
    return 0 if approach < max(10 * np.ptp(current[start:]), 2e-3 * abs(level), scatter) else start


def _noisy_plateau(readings: Readings) -> int:
    """A curve that merely flattens stays level about as long as it took to get there."""
    voltage, current = readings.voltage, readings.current
    if current[-1] - current[-_SHORTEST_PLATEAU] > 8 * readings.noise[-1]:
        return 0
    level = float(np.median(current[-_SHORTEST_PLATEAU:]))
    slack = 4 * float(np.median(readings.noise[current > 0.9 * level]))
    near, far = (np.flatnonzero(current < level - times * slack) for times in (1, 4))
    if not len(far) or len(current) - near[-1] <= _SHORTEST_PLATEAU or 4 * slack > 0.3 * level:
        return 0
    start = int(near[-1]) + 1
    lasts = voltage[-1] - voltage[start] > 2 * (voltage[start] - voltage[far[-1]])
    return start if lasts and current[start:].max() < level + 1.5 * slack else 0


def _averaged(groups: ArrayLike, x: Array, y: Array) -> tuple[Array, Array]:
    labels = np.asarray(groups, int)
    counts = np.bincount(labels)
    return np.bincount(labels, x) / counts, np.bincount(labels, y) / counts
