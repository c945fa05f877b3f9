"""Where to fit an integral ratio, and the error that the choice leaves.

Low on the curve the line is precise but biased by the rounded knee; high up it is true but noisy.
"""

import math
from collections.abc import Callable

import numpy as np

from semibench.analysis.draft import Undetermined
from semibench.analysis.method import Window
from semibench.analysis.transfer.integral_ratio import FEWEST_IN_WINDOW, Estimate, IntegralRatio
from semibench.physics.constants import Array

Fitter = Callable[[slice], Estimate]

_PILOT_START = 0.22
"""Starts are shares of the on state, from the threshold up."""
_LOWEST_START, _HIGHEST_START, _KNEE_START = 0.18, 0.42, 0.08
_BIAS_POWER = 1.6
"""The knee's bias falls as this power of the start: 1.6 after an exponential tail, 2 in the RPI
model."""
_NOISE_POWER = 2.0
_SIGNIFICANT = 4.0


def above(ratio: IntegralRatio, share: float) -> slice:
    """The points from a share of the on state to the top, or the fewest that will do."""
    gate, onset = ratio.gate, ratio.sweep.onset
    start = int(gate.searchsorted(onset + share * (gate[-1] - onset)))
    start = min(start, len(gate) - FEWEST_IN_WINDOW)
    if start < 0 or gate[start] < onset + _KNEE_START / 2 * (gate[-1] - onset):
        raise Undetermined(f"fewer than {FEWEST_IN_WINDOW} usable points lie well above threshold")
    return slice(start, len(gate))


def given(ratio: IntegralRatio, window: Window) -> slice:
    points = np.flatnonzero(ratio.sweep.within(window, FEWEST_IN_WINDOW)[ratio.rows])
    if len(points) < FEWEST_IN_WINDOW:
        raise Undetermined(
            f"gm stands out from the noise at only {len(points)} points of the window"
        )
    return slice(int(points[0]), int(points[-1]) + 1)


class Knee:
    """Measures the bias of any window, by comparison with one that starts in the knee."""

    def __init__(self, ratio: IntegralRatio, fit: Fitter, stop: int) -> None:
        self._ratio = ratio
        self._start = above(ratio, _KNEE_START).start
        try:
            self._probe = fit(slice(self._start, stop)) if stop > self._start + 4 else None
        except Undetermined:
            self._probe = None

    def bias(self, part: slice, estimate: Estimate) -> Array:
        overdrive = self._ratio.gate - self._ratio.sweep.onset
        distance = overdrive[part.start] / overdrive[self._start]
        if self._probe is None or distance < 1.4:
            return np.zeros_like(estimate.values)
        shift = estimate.values - self._probe.values[: len(estimate.values)]
        bias: Array = np.abs(shift) / (distance**_BIAS_POWER - 1)
        return bias

    def balanced(self, fit: Fitter) -> slice:
        """The window in which the bias of VT is about half of its noise."""
        pilot = above(self._ratio, _PILOT_START)
        estimate = fit(pilot)
        if self._probe is None or pilot.start == self._start:
            return above(self._ratio, _HIGHEST_START)
        noise = estimate.gradient(np.array([1.0, 0.0])) * self._ratio.sweep.noise
        excess = 2 * self.bias(pilot, estimate)[0] / np.sqrt(noise @ noise)
        share = _PILOT_START * excess ** (1 / (_BIAS_POWER + _NOISE_POWER))
        return above(self._ratio, min(max(share, _LOWEST_START), _HIGHEST_START))


def drift(ratio: IntegralRatio, part: slice, line: Fitter, fit: Fitter) -> Array | float:
    """How far the values of ``fit`` move between the halves of a window.

    Zero if noise can explain the difference between the halves' lines.
    """
    kept = max((part.stop - part.start) // 2, FEWEST_IN_WINDOW - 1)
    halves = [slice(part.start, part.start + kept), slice(part.stop - kept, part.stop)]
    lower = line(halves[0])
    try:
        upper = line(halves[1])
    except Undetermined:
        # Noise alone can spoil the upper half, where the lever is long.
        halves[1] = part
        upper = line(part)
    # Judge by the slope of the line, since VT and γ are far from linear in a large noise.
    slopes = [1 / (1 + ratio.power + half.values[1]) for half in (lower, upper)]
    gradient = lower.gradient(np.array([0.0, slopes[0] ** 2]))
    gradient -= upper.gradient(np.array([0.0, slopes[1] ** 2]))
    explained = _SIGNIFICANT**2 * (gradient**2 @ ratio.sweep.noise**2)
    change = (slopes[0] - slopes[1]) ** 2
    if change <= explained:
        return 0.0
    shift: Array = np.abs(fit(halves[1]).values - fit(halves[0]).values)
    return shift * float(np.sqrt(1 - explained / change))


def widened(ratio: IntegralRatio, errors: Array, doubt: float) -> Array:
    """Errors, led by that of VT, with a further ``doubt`` of VT and that of coarse steps."""
    step = (ratio.gate[1:4] - ratio.gate[:3]).max()
    from_steps = 5 * step**3 / ratio.sweep.reach**2
    wider: Array = errors * math.hypot(1.0, from_steps / errors[0], doubt / errors[0])
    return wider
