"""The ratio ∫f dVGS / f, which is the straight line x/(n + 1) if f is the power n of x.

The points of that line are far from independent, so its scatter says nothing about the errors.
Instead every number carries its gradient with respect to the measured currents.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semibench.analysis.draft import Undetermined
from semibench.analysis.transfer.smoothing import (
    noise_aware_slope,
    running_integral,
    solve_small,
    through_integral,
)
from semibench.analysis.transfer.sweep import Sweep
from semibench.physics.constants import Array

FEWEST_IN_WINDOW = 5


@dataclass(frozen=True, eq=False)
class Estimate:
    values: Array
    gradient: Callable[[Array], Array]
    """Of a weighted sum of the values, or of one for each row of weights, by the currents."""
    missing: float = 0.0
    """The part of the integral that lies before the first point."""

    def stderr(self, noise: Array) -> Array:
        errors: Array = np.sqrt(self.gradient(np.eye(len(self.values))) ** 2 @ noise**2)
        return errors


@dataclass(frozen=True, eq=False)
class IntegralRatio:
    sweep: Sweep
    rows: slice
    """The points of the sweep on which the integrand is known."""
    integrand: Array
    power: int
    """The integrand goes as x^(power + γ)."""
    differentiated: bool
    """Whether the integrand holds a derivative of the current."""
    to_currents: Callable[[Array], Array]
    """Turns gradients with respect to the integrand into ones with respect to the currents."""

    @cached_property
    def gate(self) -> Array:
        return self.sweep.gate[self.rows]

    @cached_property
    def integral(self) -> Array:
        return running_integral(self.gate, self.integrand) + self._lead

    @property
    def _lead(self) -> float:
        """The area under a current that leaps out of the off state in the step before `gate`."""
        start, (first, second) = self.rows.start, self.integrand[:2]
        if self.differentiated or start == 0 or not self.starts_off or second <= first:
            return 0.0
        to_zero = first / (second - first) * (self.gate[1] - self.gate[0])
        return float(first * min(to_zero, self.gate[0] - self.sweep.gate[start - 1]) / 2)

    @cached_property
    def _steps(self) -> Array:
        ends = np.concatenate([self.gate[:1], self.gate, self.gate[-1:]])
        return (ends[2:] - ends[:-2]) / 2

    @cached_property
    def _shares(self) -> Array:
        """Of the highest overdrive."""
        return np.maximum((self.gate - self.sweep.onset) / self.sweep.reach, 0.01)

    @cached_property
    def starts_off(self) -> bool:
        """Whether the integral misses nothing that matters."""
        current = self.sweep.current
        first = max(self.rows.start - 1, 0)
        return bool(max(current[first], self.sweep.noise[first]) < 0.01 * current[-1])

    def line(self, part: slice, emphasis: float = 0.0) -> Estimate:
        """VT and γ from the line through ``part`` of `gate`.

        Points are weighted by the power −``emphasis`` of their overdrive.
        """
        gate, integrand = self.gate[part], self.integrand[part]
        first, last = gate.item(0), gate.item(-1)
        centre, half = (first + last) / 2, (last - first) / 2
        design = probes = np.empty((2, len(gate)))
        design[0] = position = (gate - centre) / half
        design[1] = 1.0
        if not self.starts_off:
            # The missing start of the integral is a third unknown. Its column is noisy, so a
            # smooth one of like shape stands in on the other side of the normal equations.
            design = np.vstack([design, integrand[0] / integrand])
            probes = np.vstack([probes, position**2])
        weights = self._shares[part] ** -emphasis
        if self.differentiated:
            # The noise of a derivative cancels between neighbours, except at abrupt ends.
            weights *= self._steps[part] * (1.0 + 2 / len(gate) - position**2)
        probes = probes * weights
        influence = solve_small(probes @ design.T, probes)
        influence /= integrand
        fitted = (influence @ self.integral[part]).tolist()
        missing = 0.0 if self.starts_off else -fitted[2] * integrand[0]
        slope, height = fitted[0] / half, fitted[1]
        if not (slope > 0 and height > 0):
            raise Undetermined("the current is no power of the overdrive in the window")

        def gradient(mix: Array) -> Array:
            chain = np.array([[height / slope**2 / half, -1 / slope], [-1 / slope**2 / half, 0.0]])
            by_integral = np.zeros((*mix.shape[:-1], len(self.integrand)))
            by_integral[..., part] = within = mix @ chain @ influence[:2]
            by_integrand = through_integral(self.gate, by_integral)
            by_integrand[..., part] -= within * ((self.integral[part] + missing) / integrand)
            return self.to_currents(by_integrand)

        values = np.array([centre - height / slope, 1 / slope - 1 - self.power])
        return Estimate(values, gradient, missing)


def h_ratio(sweep: Sweep) -> IntegralRatio:
    """H = ∫I dVGS / I."""
    rows = slice(sweep.foot, len(sweep.gate))

    def to_currents(by: Array) -> Array:
        return np.concatenate([np.zeros((*by.shape[:-1], sweep.foot)), by], axis=-1)

    return IntegralRatio(sweep, rows, sweep.current[rows], 1, False, to_currents)


def hj_ratio(sweep: Sweep) -> IntegralRatio:
    """HJ = ∫J dVGS / J with J = I²/gm, over the longest stretch on which gm is well known."""
    foot = sweep.foot
    current, noise = sweep.current[foot:], sweep.noise[foot:]
    derivative = noise_aware_slope(sweep.gate[foot:], current, noise)
    gm = derivative(current)
    known = np.concatenate([[False], gm > 4 * derivative.stderr(noise), [False]])
    starts, stops = (known[1:] != known[:-1]).nonzero()[0].reshape(-1, 2).T
    if not len(starts) or (stops - starts).max() < FEWEST_IN_WINDOW:
        raise Undetermined("gm is lost in the noise")
    best = (current[stops - 1] - current[starts]).argmax()
    start, stop = int(starts[best]), int(stops[best])
    # On a floor of leakage gm vanishes and J soars. The channel's own J begins at the minimum.
    start += int((current[start:stop] ** 2 / gm[start:stop]).argmin())
    if stop - start < FEWEST_IN_WINDOW:
        raise Undetermined("gm is lost in the noise, or the current is no power of the overdrive")
    lever = current[start:stop] / gm[start:stop]
    rows = slice(foot + start, foot + stop)
    # dJ = 2·lever·dI − lever²·dgm, as a matrix with a row for each J and a column for each I.
    count, size = stop - start, len(sweep.gate)
    origins = size * np.arange(count)
    cells = derivative.rows[start:stop] + (origins + foot)[:, None]
    through_gm = derivative.weights[start:stop] * -(lever**2)[:, None]
    jacobian = np.asarray(np.bincount(cells.ravel(), through_gm.ravel(), count * size), float)
    jacobian[rows.start :: size + 1] += 2 * lever
    matrix = jacobian.reshape(count, size)
    return IntegralRatio(sweep, rows, current[start:stop] * lever, 2, True, lambda by: by @ matrix)
