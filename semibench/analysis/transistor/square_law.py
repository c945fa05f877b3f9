"""The thresholds of two saturation curves, found alike so that their difference is right.

A tangent to √I would not do: interface traps lengthen the tail of weak inversion, the point of
steepest slope moves up the bent curve, and its intercept moves by more than the shift itself.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from semibench.analysis.draft import Undetermined
from semibench.analysis.fitting import Fit, fit_at, fit_line
from semibench.analysis.transfer.sweep import Sweep
from semibench.physics.constants import Array

_FEWEST_POINTS = 6


@dataclass(frozen=True, eq=False)
class SquareLaw:
    """√I = a·x/√(1 + b·x + c·x²). Degradation and the velocity limit make b and c."""

    fit: Fit
    """VT, a, and those of b and c that the curves need."""
    top: float

    @property
    def vt(self) -> float:
        return float(self.fit.values[0])

    @property
    def gain(self) -> float:
        """Cm·Cox, in A/V²."""
        return float(self.fit.values[1] ** 2)

    def root(self, gate: Array) -> Array:
        return _root(self.fit.values, gate)


def fit_pair(sweeps: list[Sweep]) -> tuple[list[SquareLaw], float]:
    """Both curves over the same overdrives, and the error of the shift between them."""
    origins = [_rough_threshold(sweep) for sweep in sweeps]
    for _ in range(2):
        pairs = list(zip(sweeps, origins, strict=True))
        high = min(min(s.gate[-1] - origin, s.vds or np.inf) for s, origin in pairs)
        tail = 2.5 * max(_swing(sweep, origin) for sweep, origin in pairs)
        low = float(np.clip(tail, 0.15 * high, 0.5 * high))
        laws = _laws(pairs, low, high, 0)
        for bends in (1, 2):
            with suppress(Undetermined):
                richer = _laws(pairs, low, high, bends)
                if any(abs(law.fit.values[-1]) > 5 * law.fit.stderr[-1] for law in richer):
                    laws = richer
        origins = [law.vt for law in laws]
    noise = np.hypot(*(law.fit.stderr[0] for law in laws))
    drift, quarter = 0.0, (high - low) / 4
    for part in ((low + quarter, high), (low, high - quarter)):
        with suppress(Undetermined):
            before, after = _laws(pairs, *part, len(laws[0].fit.values) - 2)
            drift = max(drift, abs(after.vt - before.vt - origins[1] + origins[0]))
    return laws, float(max(noise, drift))


def _rough_threshold(sweep: Sweep) -> float:
    """From the chord of √I over the lower part of the saturated range."""
    end = min(sweep.gate[-1], sweep.onset + (sweep.vds or np.inf))
    top = np.interp(end, sweep.gate, sweep.current)
    low, high = sweep.gate_at([top / 16, top / 4])
    return float(2 * low - high)


def _swing(sweep: Sweep, origin: float) -> float:
    level = max(np.interp(origin, sweep.gate, sweep.current), sweep.current[sweep.foot])
    return float(np.diff(sweep.gate_at([level / 30, level / 3]))[0])


def _root(values: Array, gate: Array) -> Array:
    vt, slope, *bends = values
    x = gate - vt
    return np.asarray(slope * x / np.sqrt(np.abs(np.polyval([*bends[::-1], 1.0], x))))


def _laws(pairs: list[tuple[Sweep, float]], low: float, high: float, bends: int) -> list[SquareLaw]:
    return [_law(sweep, origin + low, origin + high, bends) for sweep, origin in pairs]


def _law(sweep: Sweep, low: float, high: float, bends: int) -> SquareLaw:
    from scipy.optimize import least_squares

    rows = (sweep.gate >= low) & (sweep.gate <= high + 1e-9) & (sweep.current > 0)
    if rows.sum() < _FEWEST_POINTS + bends:
        raise Undetermined(
            f"only {rows.sum()} points lie in saturation above threshold; sweep further, in finer "
            "steps or at a higher vd"
        )
    gate, root = sweep.gate[rows], np.sqrt(sweep.current[rows])
    scale = root[-1]
    slope, intercept = fit_line(gate, root / scale).values
    if slope <= 0:
        raise Undetermined("the current does not rise above threshold")
    found = least_squares(
        lambda values: _root(values, gate) * scale / root - 1,
        [-intercept / slope, slope, *[0.0] * bends],
        method="lm",
    )
    if not found.success or found.x[0] > gate[0]:
        raise Undetermined("the current does not follow a square law above threshold")
    units = np.array([1.0, scale, *[1.0] * bends])
    return SquareLaw(fit_at(found.x * units, found.jac / units, found.fun), float(gate[-1]))
