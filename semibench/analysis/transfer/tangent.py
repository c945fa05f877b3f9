"""The steepest part of a noisy curve, and how much it depends on the smoothing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from semibench.analysis.draft import Undetermined
from semibench.analysis.fitting import fit_line
from semibench.analysis.transfer.smoothing import local_polynomial
from semibench.physics.constants import Array

_REACHES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_NEARBY = np.arange(-16, 17, 4)


@dataclass(frozen=True)
class Tangent:
    at: float
    height: float
    slope: float
    height_error: float
    slope_error: float
    span: tuple[float, float]
    """The first and last x that it rests on."""

    @property
    def intercept(self) -> float:
        return self.at - self.height / self.slope

    @property
    def intercept_error(self) -> float:
        lever = self.height / self.slope
        return float(np.hypot(self.height_error, lever * self.slope_error) / self.slope)

    def __call__(self, x: Array) -> Array:
        return self.height + self.slope * (x - self.at)


@dataclass(frozen=True, eq=False)
class Steepest:
    best: Tangent
    rivals: tuple[Tangent, ...]
    """What other reasonable smoothings or windows give."""
    peaked: bool = True
    """False if the slope has not begun to fall by the last point."""

    def stderr(self, quantity: Callable[[Tangent], float], from_noise: float) -> float:
        """The error from noise, combined with the farthest that a rival lies from the best."""
        gaps = [abs(quantity(rival) - quantity(self.best)) for rival in self.rivals]
        return float(np.hypot(from_noise, max(gaps, default=0.0)))

    @property
    def intercept_error(self) -> float:
        return self.stderr(lambda tangent: tangent.intercept, self.best.intercept_error)

    @property
    def relative_slope_error(self) -> float:
        return self.stderr(lambda tangent: tangent.slope, self.best.slope_error) / self.best.slope


class Slopes:
    """A curve (``order`` 1) or its derivative (2) with its slope, at one width of smoothing."""

    def __init__(self, x: Array, y: Array, noise: Array, reach: int, order: int) -> None:
        height, slope = local_polynomial(x, reach, order)[order - 1 :]
        centred = slice(reach, len(x) - reach)
        self.reach = reach
        self._all_x = x
        self.x = x[centred]
        self.height, self.height_error = height(y)[centred], height.stderr(noise)[centred]
        self.slope, self.slope_error = slope(y)[centred], slope.stderr(noise)[centred]
        # Marked down by its error, a slope cannot win through noise alone.
        self.peak = int(np.argmax(self.slope - 2 * self.slope_error))

    def tangent(self, index: int | None = None) -> Tangent:
        index = self.peak if index is None else min(max(index, 0), len(self.x) - 1)
        columns = (self.x, self.height, self.slope, self.height_error, self.slope_error)
        at, height, slope, height_error, slope_error = (float(each[index]) for each in columns)
        span = (float(self._all_x[index]), float(self._all_x[index + 2 * self.reach]))
        return Tangent(at, height, slope, height_error, slope_error, span)

    def surest(self) -> int:
        """Of the points as steep as the peak within noise, the one that best fixes the intercept.

        The intercept is highest at the true peak, and noise moves it most where the lever is long.
        """
        # The noise is itself estimated, and must not flatter a point by coming out low there.
        near = np.clip(np.arange(len(self.x))[:, None] + _NEARBY, 0, len(self.x) - 1)
        margin = 5 * np.maximum(self.slope_error, np.sort(self.slope_error[near])[:, -3])
        steep = self.slope + margin >= (self.slope - margin).max()
        rows = np.flatnonzero(steep & (self.slope > margin))
        if not len(rows):
            return self.peak
        lever = self.height[rows] / self.slope[rows]
        doubt = np.abs(lever) * margin[rows] / self.slope[rows]
        return int(rows[np.argmax(self.x[rows] - lever - doubt)])

    def peaked(self) -> bool:
        """Whether the slope falls after its peak, or is level over the last quarter."""
        after = slice(self.peak, None)
        margin = 3 * np.hypot(self.slope_error[after], self.slope_error[self.peak])
        if (self.slope[after] + margin < 0.999 * self.slope[self.peak]).any():
            return True
        count = max(len(self.x) // 8, 1)
        last = np.arange(len(self.x) - count, len(self.x))
        before = np.maximum(last - max(len(self.x) // 4, 1), 0)
        error = np.linalg.norm(self.slope_error[np.r_[before, last]]) / count
        return bool(self.slope[before].mean() + 3 * error >= 0.999 * self.slope[last].mean())


def smoothings(
    x: Array,
    y: Array,
    noise: Array,
    *,
    order: int,
    precision: float,
    widest: int,
    least: int = 1,
    by_lever: bool = False,
) -> tuple[Slopes, list[Slopes]]:
    """The least smoothing that gives the peak slope to ``precision``, and those that rival it.

    ``least`` and ``widest`` bound the number of points on either side. The rivals are the least
    smoothing of all, and the next narrower and wider ones. ``by_lever`` asks for more precision
    of a tangent that touches far from its intercept.
    """
    if len(x) < 3:
        raise Undetermined(f"only {len(x)} usable points lie on the rise of the curve")
    widest = min(max(widest, 1), (len(x) - 1) // 2)
    reaches = [reach for reach in _REACHES if least <= reach <= widest] or [min(least, widest)]
    tried: list[Slopes] = []
    for reach in reaches:
        chosen = Slopes(x, y, noise, reach, order)
        tried.append(chosen)
        height, slope = chosen.height[chosen.peak], chosen.slope[chosen.peak]
        lever = height / slope / np.ptp(x) if by_lever and slope > 0 else 0.0
        if chosen.slope_error[chosen.peak] * max(5 * lever, 1.0) < precision * slope:
            break
    if chosen.slope[chosen.peak] <= 3 * chosen.slope_error[chosen.peak]:
        raise Undetermined("no slope stands out from the noise")
    wider = next((reach for reach in _REACHES if reach > chosen.reach), len(x))
    rivals = [tried[0], *tried[-2:-1]]
    if 2 * wider < len(x):
        rivals.append(Slopes(x, y, noise, wider, order))
    return chosen, [rival for rival in rivals if rival.slope[rival.peak] > 0]


def steepest(
    x: Array, y: Array, noise: Array, *, precision: float, widest: int, least: int = 1
) -> Steepest:
    """The tangent where ``y`` rises fastest."""
    chosen, others = smoothings(
        x, y, noise, order=1, precision=precision, widest=widest, least=least
    )
    return _with_rivals(chosen, chosen.peak, [other.tangent() for other in others], least)


def best_intercept(
    x: Array, y: Array, noise: Array, *, precision: float, widest: int, least: int = 1
) -> Steepest:
    """As `steepest`, for a line that is to be followed a long way down to zero.

    On a straight or flat-topped stretch the steepest point is merely the luckiest, and its
    intercept lies too high. The tangent is therefore that of `Slopes.surest`.
    """
    chosen, others = smoothings(
        x, y, noise, order=1, precision=precision, widest=widest, least=least, by_lever=True
    )
    best = chosen.surest() if chosen.peaked() else chosen.peak
    plain = [each.tangent() for each in (chosen, *others)]
    near = max(chosen.x[best] - chosen.tangent(best).intercept, 0.0) / 2
    rivals = [each for each in plain if abs(each.at - chosen.x[best]) <= near]
    surest = [other.tangent(other.surest()) for other in others if best != chosen.peak]
    # One that fixes its intercept far worse has won only where the noise was underestimated.
    rivals += [s for s in surest if s.intercept_error < 10 * chosen.tangent(best).intercept_error]
    clear = [each for each in rivals if is_clear(each, chosen.tangent(best))]
    return _with_rivals(chosen, best, clear, least)


def is_clear(rival: Tangent, best: Tangent) -> bool:
    """Whether a rival is more than noise. One that touches elsewhere is the luckiest of many."""
    precise = rival.slope_error < max(0.03 * best.slope, 3 * best.slope_error)
    beside = abs(rival.at - best.at) <= rival.span[1] - rival.span[0]
    return rival.slope > 5 * rival.slope_error and (precise or beside)


def _with_rivals(chosen: Slopes, best: int, rivals: list[Tangent], least: int) -> Steepest:
    peaked = chosen.peaked()
    if not peaked:
        # With no peak to hold it, the tangent depends on where the sweep happened to end.
        rivals.append(chosen.tangent(chosen.peak - len(chosen.x) // 4))
    # Ahead of a straight stretch lies the knee, which says nothing about the line.
    centre = max(best, min(best + 2 * least - 1, chosen.peak))
    before, after = (chosen.tangent(centre + shift) for shift in (1 - 2 * least, 2 * least - 1))
    line = chosen.tangent(best)
    straight = abs(after.slope - line.slope) < 3 * line.slope_error + 1e-3 * line.slope
    in_knee = before.span[0] < line.intercept and (least > 1 or straight)
    # So does a slope that plunges on that side alone, as at the end of a sharp knee.
    fall = abs(line.slope - after.slope) + 3 * line.slope_error
    cliff = (
        before.at - line.intercept < 2 * (line.at - before.at)
        and line.slope - before.slope > 5 * fall
    )
    rivals += [after] if in_knee or cliff else [before, after]
    return Steepest(line, tuple(each for each in rivals if each.slope > 0), peaked)


def line_through(x: Array, y: Array) -> Steepest:
    """The least-squares line through all points, rivalled by those through each half."""
    best = _fitted(x, y)
    if best.slope <= 3 * best.slope_error:
        raise Undetermined("the current does not rise in the window")
    half = len(x) // 2
    halves = [_fitted(x[:half], y[:half]), _fitted(x[half:], y[half:])] if half >= 3 else []
    if any(part.slope <= 0 for part in halves):
        raise Undetermined("the current does not rise throughout the window")
    return Steepest(best, tuple(halves))


def _fitted(x: Array, y: Array) -> Tangent:
    centre = float(x.mean())
    fit = fit_line(x - centre, y)
    (slope, height), (slope_error, height_error) = fit.values, fit.stderr
    return Tangent(centre, height, slope, height_error, slope_error, (float(x[0]), float(x[-1])))
