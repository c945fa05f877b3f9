"""The threshold shift between two saturation curves, by sliding one onto the other.

Two tangents to √I would not do: interface traps lengthen the tail of weak inversion, the point of
steepest slope moves up the bent curve, and its intercept moves by more than the shift itself.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_at, fit_line
from semibench.analysis.transfer.sweep import Sweep
from semibench.physics.constants import Array

_FEWEST_POINTS = 6
_TAIL = 2.0
"""In swings above threshold: where the tail of weak inversion has died out."""


@dataclass(frozen=True, eq=False)
class SquareLaw:
    vt: float
    gain: float
    """Cm·Cox, in A/V²."""
    gate: Array
    root: Array
    """The fitted √I at `gate`."""


@dataclass(frozen=True, eq=False)
class _Fresh:
    """The fresh curve, smoothed: ln √I as a polynomial in the logarithm of the overdrive."""

    vt: float
    shape: Polynomial

    @cached_property
    def _slope(self) -> Polynomial:
        return self.shape.deriv()

    def moved(self, values: Array, gate: Array) -> Array:
        """Shifted, scaled and perhaps stretched.

        Where resistance or the velocity limit bends the curve, a mobility lower by a factor r
        turns I(x) into r·I(x/r), and not into I(x)/r.
        """
        shift, scale, stretch = (*values, 0.0)[:3]
        x = np.maximum(gate - self.vt - shift, 1e-6)
        place = np.log(x) - stretch
        inside = np.clip(place, *self.shape.domain)
        beyond = (place - inside) * self._slope(inside)
        return np.asarray(scale * np.exp(stretch + self.shape(inside) + beyond))


def fit_pair(
    draft: Draft, fresh: Sweep, later: Sweep, *about: str
) -> tuple[list[SquareLaw], float]:
    """Both curves over the same overdrives, and the error of the shift between them."""
    vt, slope = _threshold(fresh)
    shift = _rough_threshold(later) - _rough_threshold(fresh)
    for _ in range(2):
        high = min(_reach(fresh, vt), _reach(later, vt + shift))
        swings = np.maximum([fresh.swing_below(vt), later.swing_below(vt + shift)], 1e-3)
        low = float(np.clip(_TAIL * swings.max(), 0.1 * high, 0.5 * high))
        before = _points(fresh, vt + 0.75 * low, vt + _reach(fresh, vt))
        gate, root = _points(later, vt + shift + low, vt + shift + high)
        shape = _smoothed(vt, *before)
        fit = _solve(shape.moved, [shift, 1.0], gate, root)
        with suppress(Undetermined):
            stretched = _solve(shape.moved, [*fit.values, 0.0], gate, root)
            if stretched.bic < fit.bic - 10 and abs(stretched.values[2]) < 2:
                fit = stretched
        shift, scale = fit.values[:2]
    drift, quarter = 0.0, max(len(gate) // 4, 1)
    for rows in (slice(quarter, None), slice(None, -quarter)):
        with suppress(Undetermined):
            part = _solve(shape.moved, list(fit.values), gate[rows], root[rows])
            drift = max(drift, abs(part.values[0] - shift))
    laws = [
        SquareLaw(vt, slope**2, before[0], shape.moved(np.array([0.0, 1.0]), before[0])),
        SquareLaw(vt + shift, (slope * scale) ** 2, gate, shape.moved(fit.values, gate)),
    ]
    # What may be left of each tail where the window starts, in volts.
    from_tails = float(np.ptp(swings * np.exp(-low / swings)))
    if high < 7 * swings.max() and from_tails > max(0.003, 0.05 * abs(shift)):
        draft.warn(
            "saturation is followed too little beyond threshold, and the change of swing may "
            "pass for a shift; sweep further, at a higher vd",
            *about,
        )
    if high > 10 * swings.max():
        from_tails /= 2
    # The fresh curve has its noise too.
    return laws, float(max(np.sqrt(2) * fit.stderr[0], drift, from_tails))


def _threshold(sweep: Sweep) -> tuple[float, float]:
    """VT and a of √I = a·x/√(1 + b·x), near threshold, where b matters least."""
    vt = _rough_threshold(sweep)
    for _ in range(2):
        reach = _reach(sweep, vt)
        low = vt + float(np.clip(1.5 * sweep.swing_below(vt), 0.05 * reach, 0.4 * reach))
        enough = sweep.gate[sweep.gate >= low][: _FEWEST_POINTS + 2].max()
        gate, root = _points(sweep, low, min(max(vt + 0.4 * reach, enough), vt + reach))
        slope, intercept = fit_line(gate, root).values
        if slope <= 0:
            raise Undetermined("the current does not rise above threshold")
        vt, slope, _ = _solve(_root, [-intercept / slope, slope, 0.0], gate, root).values
        if vt >= gate[0]:
            raise Undetermined("the current does not follow a square law above threshold")
    return vt, slope


def _reach(sweep: Sweep, vt: float) -> float:
    """The highest overdrive that is still in saturation."""
    return float(min(sweep.gate[-1] - vt, sweep.vds or np.inf))


def _rough_threshold(sweep: Sweep) -> float:
    """From the chord of √I over the lower part of the saturated range."""
    end = min(sweep.gate[-1], sweep.onset + (sweep.vds or np.inf))
    top = np.interp(end, sweep.gate, sweep.current)
    low, high = sweep.gate_at([top / 16, top / 4])
    return float(2 * low - high)


def _points(sweep: Sweep, low: float, high: float) -> tuple[Array, Array]:
    rows = (sweep.gate >= low) & (sweep.gate <= high + 1e-9) & (sweep.current > 0)
    if rows.sum() < _FEWEST_POINTS:
        raise Undetermined(
            f"only {rows.sum()} points lie in saturation above threshold; sweep further, in finer "
            "steps or at a higher vd"
        )
    return sweep.gate[rows], np.sqrt(sweep.current[rows])


def _root(law: Array, gate: Array) -> Array:
    vt, slope, bend = law
    return np.asarray(slope * (gate - vt) / np.sqrt(np.abs(1 + bend * (gate - vt))))


def _smoothed(vt: float, gate: Array, root: Array) -> _Fresh:
    x, y = np.log(gate - vt), np.log(root)
    shapes = [Polynomial.fit(x, y, degree) for degree in range(1, min(len(x) // 2, 8))]
    scores = [len(x) * np.log(np.mean((s(x) - y) ** 2) + 1e-20) + 8 * s.degree() for s in shapes]
    return _Fresh(vt, shapes[int(np.argmin(scores))])


def _solve(
    model: Callable[[Array, Array], Array], start: list[float], gate: Array, root: Array
) -> Fit:
    from scipy.optimize import leastsq

    if len(gate) < len(start) + 2:
        raise Undetermined("too few points lie in saturation above threshold")

    def misses(values: Array) -> Array:
        return model(values, gate) / root - 1

    def jacobian(values: Array) -> Array:
        """In one call, since the models take a column of values as well as a single one."""
        steps = 1e-7 * np.maximum(np.abs(values), 1e-2)
        rows = misses((values[:, None] + np.diag(steps, 1)[:-1])[..., None])
        return np.asarray((rows[1:] - rows[0]).T / steps)

    with np.errstate(all="ignore"):
        values, _, _, _, status = leastsq(misses, start, Dfun=jacobian, full_output=True, maxfev=60)
    # Status 6 to 8 is convergence to the precision of the machine.
    if status in (0, 5) or not np.isfinite(misses(values)).all():
        raise Undetermined("the current does not follow a square law above threshold")
    return fit_at(values, jacobian(values), misses(values))
