"""The ideality along a dark curve, for devices that no sum of exponentials describes."""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.diode.curve import (
    Curve,
    known_temperature,
    prepare,
    require_positive,
)
from semibench.analysis.diode.plots import VOLTAGE, curve_panels
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.physics.constants import Array, thermal_voltage

_FEWEST_POINTS = 5
_NARROWEST = 3.0
"""A stretch spans at least this many kT/q, and begins no lower."""
_MOST_STRETCHES = 200
_LARGEST_ERROR = 0.1
_NEARLY_OHMIC = 0.8
_LARGEST_IDEALITY_DRAWN = 10.0


def ideality(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    cells: float = 1,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """The lowest local ideality ``n`` of a dark curve in V and A, and its voltage ``v_ideal``.

    n = (q/kT)·dV/d(ln I), from a line through each stretch of five or more points and 3·kT/q,
    above 3·kT/q. No series resistance or shunt is taken out: the curve is described as it is.
    Undetermined for a lit or ohmic curve, and where no stretch gives its slope within 10 %.
    """
    require_positive(cells=cells)
    with Draft("diode", "ideality", {"n": "", "v_ideal": "V"}) as draft:
        curve = prepare(draft, v, current, status).within(window)
        draft.panels += curve_panels(curve, None)[:1]
        if curve.lit:
            raise Undetermined("the curve is lit, and this method is for dark ones")
        vt = cells * thermal_voltage(known_temperature(draft, temperature, "n"))
        low, high, n, error = _stretches(curve, vt).T
        best = int(np.argmin(n + 2 * error))
        # A resistor's ln I has a slope too, of 1/V.
        if n[best] * vt > _NEARLY_OHMIC * (low[best] + high[best]) / 2:
            raise Undetermined("the current rises no faster than a resistor's")
        middle = (low + high) / 2
        draft.set("n", n[best], error[best])
        draft.set("v_ideal", curve.v_sign * middle[best])
        if best == len(n) - 1 and n[max(best - 3, 0)] - n[best] > max(3 * error[best], 0.02):
            draft.warn("the ideality still falls where the curve ends", "n", "v_ideal")
        draft.window = curve.span(np.array([low[best], high[best]]))
        drawn = n <= max(_LARGEST_IDEALITY_DRAWN, 2 * n[best])
        along = Series(curve.v_sign * middle, np.where(drawn, n, np.nan), "local", "joined")
        mark = Series([curve.v_sign * middle[best]], [n[best]], "lowest", "mark")
        draft.panels.insert(0, Panel(VOLTAGE, Axis("Ideality"), (along, mark), draft.window))
    return draft.finish()


def _stretches(curve: Curve, vt: float) -> Array:
    """A row for each whose slope is known: its two ends, its ideality and the error of that."""
    # Up to the last reading of the wrong sign, the current is noise.
    start = max(_NARROWEST * vt, curve.v[curve.i <= 0].max(initial=0.0))
    v, logarithm = curve.v[curve.v > start], np.log(curve.i[curve.v > start])
    rows = []
    for first in range(0, len(v), len(v) // _MOST_STRETCHES + 1):
        last = max(int(np.searchsorted(v, v[first] + _NARROWEST * vt)), first + _FEWEST_POINTS - 1)
        if last >= len(v):
            break
        x, y = (part[first : last + 1] - part[first : last + 1].mean() for part in (v, logarithm))
        slope = x @ y / (x @ x)
        error = np.sqrt(np.sum((y - slope * x) ** 2) / (len(x) - 2) / (x @ x))
        if error < _LARGEST_ERROR * slope:
            rows.append((v[first], v[last], 1 / (vt * slope), error / (vt * slope**2)))
    if not rows:
        raise Undetermined(
            f"no {_FEWEST_POINTS} forward points in a row, above {_NARROWEST * vt:.2g} V, give "
            "the slope of ln I within 10 %"
        )
    return np.array(rows)
