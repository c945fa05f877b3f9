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
_BROAD_KNEE, _MOST_LEVER = 0.02, 15.0
"""Under a knee as wide as this share of the overdrive, or wider, VT is off by up to this many times
the law's miss below the window. Both are fitted to RPI and exponential knees of many widths."""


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


def hidden_bias(ratio: IntegralRatio, part: slice, values: Array, vt_error: float) -> float:
    """The bias of VT that all windows share, when a broad knee passes for part of the power law.

    It shows below the window, in how far the readings lie from the law along the gate axis.
    ``values`` are VT, γ and, if it was fitted, the resistance over VDS.
    """
    sweep = ratio.sweep
    vt, gamma, *rest = values.tolist()
    rows = slice(max(int(sweep.gate.searchsorted(vt)) - 1, 0), ratio.rows.start + part.start + 1)
    overdrive, current = sweep.gate[rows] - vt, np.maximum(sweep.current[rows], 1e-30)
    if len(overdrive) < 2 or overdrive[-1] <= 0 or gamma <= -0.9:
        return 0.0
    channel = np.abs(current / (1 - rest[0] * current)) if rest else current
    apparent = overdrive[-1] * (channel / channel[-1]) ** (1 / (1 + gamma))
    signed = apparent - overdrive
    misses = np.abs(signed) - 2 / (1 + gamma) * apparent * sweep.noise[rows] / current
    width = max(misses[1:].max(), abs(np.interp(0.0, overdrive, signed)))
    # Saturation at the foot rounds even a sharp knee, by VDS/8.
    width -= vt_error + (sweep.vds or 0.0) / 8
    reach = ratio.gate.item(part.stop - 1) - vt
    breadth = min(max(width, 0.0) / (_BROAD_KNEE * reach), 1.0)
    miss = misses[overdrive.searchsorted(0.2 * overdrive[-1]) :].max(initial=0.0)
    # The lever overstates large misses: such biases level off at about this share.
    return float(min(_MOST_LEVER * breadth**1.5 * miss, 0.1 * reach))


def widened(ratio: IntegralRatio, errors: Array, doubt: float) -> Array:
    """Errors, led by that of VT, with a further ``doubt`` of VT and that of coarse steps."""
    step = (ratio.gate[1:4] - ratio.gate[:3]).max()
    from_steps = 5 * step**3 / ratio.sweep.reach**2
    wider: Array = errors * math.hypot(1.0, from_steps / errors[0], doubt / errors[0])
    return wider
