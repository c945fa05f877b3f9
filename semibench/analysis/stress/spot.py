"""A threshold shift from one current reading, by way of the fresh transfer curve."""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Undetermined
from semibench.physics.constants import Array

_OPEN_CIRCUIT = 1e-12
"""A probe that has lifted reads less than this many amperes."""


def equivalent_gate_voltage(current: ArrayLike, fresh_vg: ArrayLike, fresh: ArrayLike) -> Array:
    """The gate voltage at which the fresh device carried each current; NaN off its curve.

    A reading taken at VG shows a shift of VG minus this, provided that stress moves the curve
    without changing its shape. Currents count by magnitude, and only the part of the fresh curve
    that rises out of its floor, and above 1 pA, is used.
    """
    from scipy.interpolate import PchipInterpolator
    from scipy.optimize import isotonic_regression

    vg, level = np.asarray(fresh_vg, float), np.abs(np.asarray(fresh, float))
    known = np.flatnonzero(np.isfinite(vg) & np.isfinite(level) & (level > 0))
    if len(known) < 5:
        raise Undetermined("the fresh curve has fewer than 5 usable points")
    order = known[np.argsort(vg[known])]
    if level[order[0]] > level[order[-1]]:
        order = order[::-1]
    vg, level = vg[order], level[order]
    falls = level[:-1][(np.diff(level) < 0) & (level[:-1] < 0.03 * level[-1])]
    lost = np.flatnonzero(level <= 3 * falls.max(initial=0.0))
    first = max(int(level.argmin()), lost[-1] + 1 if len(lost) else 0)
    vg, logarithm = vg[first:], np.log(level[first:])
    if len(vg) < 4 or np.corrcoef(np.arange(len(vg)), logarithm.argsort().argsort())[0, 1] < 0.95:
        raise Undetermined("the fresh curve does not rise steadily out of its noise")
    levels, blocks = np.unique(isotonic_regression(logarithm).x, return_inverse=True)
    if len(levels) < 4:
        raise Undetermined("the fresh curve is flat")
    voltages = np.bincount(blocks, vg) / np.bincount(blocks)
    wanted = np.log(np.maximum(np.abs(np.asarray(current, float)), 1e-300))
    found: Array = PchipInterpolator(levels, voltages)(np.clip(wanted, levels[0], levels[-1]))
    # Noise may carry a reading at the end of the curve just past it.
    past = wanted - levels[-1]
    slope = (voltages[-1] - voltages[-2]) / (levels[-1] - levels[-2])
    found = found + slope * np.maximum(past, 0.0)
    return np.where(
        (wanted >= max(levels[0], np.log(_OPEN_CIRCUIT))) & (past < 0.01), found, np.nan
    )
