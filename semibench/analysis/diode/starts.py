"""Starting values for the fits, found by linear regression so that the user gives none.

A model's values are [amplitude, 1/(n·vt), I0d, Rs, 1/Rsh, Iph]. The amplitude is ln I0 where n is
fitted, which makes the logarithm of the current linear in both, and I0 itself where n is fixed.
"""

from collections.abc import Iterator

import numpy as np

from semibench.analysis.diode.curve import Curve
from semibench.physics.constants import Array

AMPLITUDE, RATE, DIFFUSION, SERIES, SHUNT, LIGHT = range(6)


def regression_starts(curve: Curve, floor: float, offset: float) -> Iterator[Array]:
    """Take off a trial shunt and the photocurrent; then V = n·vt·ln(I/I0 + 1) + I·Rs is linear."""
    v, i = curve.v, curve.i
    if curve.lit:
        flat = max(3, int(np.sum(v < 0.4 * v[i < 0].max(initial=0))))
        shunt, intercept = _solve([v[:flat], np.ones(flat)], i[:flat], np.ones(flat))
        trials = [(max(shunt, 0.0), -intercept)]
    else:
        largest = np.min((np.abs(i + offset) + 3 * floor)[v != 0] / np.abs(v[v != 0]))
        trials = [(share * largest, offset) for share in (0.0, 0.7, 0.98)]
    for shunt, light in trials:
        junction = i + light - shunt * v
        doubt = 0.1 * junction.max() if curve.lit else 30 * floor + shunt * np.abs(v)
        clear = (v > 0) & (junction > np.maximum(0.1 * doubt, 0))
        if clear.sum() >= 4:
            weights = (junction / (np.abs(junction) + doubt))[clear]
            found = _regress(v[clear], i[clear], junction[clear], weights)
            if found:
                yield np.array([found[0], found[1], 0.0, found[2], shunt, light])


def anchored_starts(curve: Curve, offset: float) -> Iterator[Array]:
    """Curves of several shapes through the last point, for when regression finds no start."""
    v, i = curve.v, curve.i
    light = max(-float(i[0]), 0.0) if curve.lit else offset
    top = max(i[-1] + light, 1e-3 * np.ptp(i))
    for resistive in (0.0, 0.5, 0.9, 0.99):
        rs, vj = resistive * v[-1] / top, v[-1] * (1 - resistive * i[-1] / top)
        for exponent in (2.0, 8.0, 25.0):
            yield np.array([np.log(top / np.expm1(exponent)), exponent / vj, 0, rs, 0, light])


def paired_start(curve: Curve, single: Array, errors: Array, vt: float, n: float) -> Array | None:
    """Both saturation currents for one trial n, at the junction voltages of a simpler fit."""
    from scipy.optimize import nnls

    vj = curve.v - curve.i * single[SERIES]
    terms = [np.expm1(np.minimum(vj / (ideality * vt), 300)) for ideality in (n, 1)]
    design = np.column_stack([*terms, vj]) / errors[:, None]
    norms = np.abs(design).max(axis=0)
    if not (np.isfinite(design).all() and norms.all()):
        return None
    try:
        i0r, i0d, shunt = nnls(design / norms, (curve.i + single[LIGHT]) / errors)[0] / norms
    except RuntimeError:
        return None
    return np.array([i0r, 1 / (n * vt), i0d, single[SERIES], shunt, single[LIGHT]])


def _regress(v: Array, i: Array, junction: Array, weights: Array) -> list[float] | None:
    """ln I0, 1/(n·vt) and Rs. The I0 beside the current is taken from the pass before."""
    found, saturation = None, 0.0
    for _ in range(6):
        columns = [np.log(junction + saturation), np.ones_like(v), i]
        scale, intercept, rs = _solve(columns, v, weights)
        if rs < 0:
            (scale, intercept), rs = _solve(columns[:2], v, weights), 0.0
        if not scale > 0:
            break
        found = [-intercept / scale, 1 / scale, rs]
        saturation = min(np.exp(found[0]), junction.max())
        if saturation < 0.01 * junction.min():
            break
    return found


def _solve(columns: list[Array], y: Array, weights: Array) -> Array:
    design = np.column_stack(columns) * weights[:, None]
    norms = np.maximum(np.abs(design).max(axis=0), 1e-300)
    return np.asarray(np.linalg.lstsq(design / norms, y * weights, rcond=None)[0] / norms)
