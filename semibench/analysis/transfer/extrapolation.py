"""Threshold and mobility from a straight line, in the linear regime and in saturation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.noise import slow_share
from semibench.analysis.transfer.panels import add_current, add_panel, tangent_series
from semibench.analysis.transfer.sweep import Sweep, check_hump, expect_regime, prepare
from semibench.analysis.transfer.tangent import Steepest, best_intercept, line_through
from semibench.physics.constants import SILICA_PERMITTIVITY, Array, insulator_capacitance
from semibench.properties import parse_property

_UNITS = {"vt": "V", "mobility": "m^2/Vs"}


class _Geometry(NamedTuple):
    width: float | None
    length: float | None
    insulator_thickness: float | None
    insulator_permittivity: float | None


def elr(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
    width: float | None = None,
    length: float | None = None,
    insulator_thickness: float | None = None,
    insulator_permittivity: float | None = None,
) -> Result:
    """Extrapolation in the linear regime: the tangent to I(VGS) at the peak of gm.

    ``vt`` = intercept − VDS/2, in V, and ``mobility`` = gm·L/(W·Ci·VDS), in m²/Vs. Given a
    ``window``, the line is fitted to all of it. Access resistance lowers both numbers, and a
    mobility that grows with the gate voltage raises ``vt``; `hj` is free of both. It warns when
    gm has no peak, or when the tangent touches the curve in saturation.
    """
    with (draft := Draft("transfer", "elr", _UNITS)):
        sweep = prepare(draft, vg, current, vd, status, polarity, ig)
        expect_regime(draft, sweep, "linear", *_UNITS)
        line = _line(draft, sweep, sweep.current, sweep.noise, window, len(sweep.gate), 1)
        tangent = line.best
        drawn = tangent_series(sweep, tangent, sweep.current.max())
        add_current(draft, sweep, *drawn, log=False)
        gate = sweep.gate[sweep.gate > tangent.intercept]
        add_current(
            draft, sweep, Series(sweep.sign * gate, tangent(gate), "tangent", "fit"), log=True
        )
        if not line.peaked:
            draft.warn(
                "gm has no peak within the sweep, so the tangent depends on where the sweep ends",
                *_UNITS,
            )
        vt = tangent.intercept - (sweep.vds or 0.0) / 2
        draft.set("vt", sweep.sign * vt, line.intercept_error)
        if sweep.vds is None:
            draft.warn("vd is not known, so vt is the intercept, without its VDS/2 term", "vt")
        elif window is None and sweep.regime != "saturation" and tangent.at - vt < sweep.vds:
            draft.warn(
                f"gm peaks at an overdrive of {tangent.at - vt:.2g} V, below the {sweep.vds:.3g} V "
                "on the drain, where the channel is not yet linear; measure at a lower vd",
                *_UNITS,
            )
        geometry = _Geometry(width, length, insulator_thickness, insulator_permittivity)
        gain = _gain_per_mobility(draft, geometry, [] if sweep.vds else ["vd"])
        mobility = tangent.slope / (gain * (sweep.vds or np.nan))
        draft.set("mobility", mobility, mobility * line.relative_slope_error)
    return draft.finish()


def esr(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
    width: float | None = None,
    length: float | None = None,
    insulator_thickness: float | None = None,
    insulator_permittivity: float | None = None,
) -> Result:
    """Extrapolation in saturation: a line through √I(VGS), where it is steepest.

    ``vt`` is the intercept, in V, and ``mobility`` = 2·slope²·L/(W·Ci), in m²/Vs. Given a
    ``window``, the line is fitted to all of it. It assumes the square law, and warns when √I
    keeps bending upwards or the line leaves saturation.
    """
    with (draft := Draft("transfer", "esr", _UNITS)):
        sweep = prepare(draft, vg, current, vd, status, polarity, ig)
        expect_regime(draft, sweep, "saturation", *_UNITS)
        root = np.sqrt(np.abs(sweep.current))
        noise = sweep.noise / (2 * np.sqrt(np.maximum(sweep.current, sweep.noise)))
        stop = len(root)
        if sweep.vds is not None and sweep.regime != "linear":
            stop = int(np.searchsorted(sweep.gate, sweep.onset + 1.2 * sweep.vds))
        least = max(int((sweep.gate[:stop] > sweep.onset).sum()) // 12, 1)
        line = _line(draft, sweep, root, noise, window, stop, least)
        tangent = line.best
        measured = Series(sweep.sign * sweep.gate, root, "measured")
        add_panel(
            draft, Axis("√|ID|", "A^0.5"), measured, *tangent_series(sweep, tangent, root.max())
        )
        gate = sweep.gate[sweep.gate > tangent.intercept]
        square_law = Series(sweep.sign * gate, tangent(gate) ** 2, "square law", "fit")
        add_current(draft, sweep, square_law, log=True)
        if not line.peaked:
            draft.warn(
                "√I keeps bending upwards, unlike the square law, so the line depends on where "
                "the sweep ends",
                *_UNITS,
            )
        if (
            sweep.vds
            and sweep.regime != "linear"
            and tangent.at - tangent.intercept > 1.2 * sweep.vds
        ):
            draft.warn("the line lies at overdrives above vd, outside saturation", *_UNITS)
        draft.set("vt", sweep.sign * tangent.intercept, line.intercept_error)
        geometry = _Geometry(width, length, insulator_thickness, insulator_permittivity)
        mobility = 2 * tangent.slope**2 / _gain_per_mobility(draft, geometry, [])
        draft.set("mobility", mobility, 2 * mobility * line.relative_slope_error)
    return draft.finish()


def _line(
    draft: Draft, sweep: Sweep, y: Array, noise: Array, window: Window, stop: int, least: int
) -> Steepest:
    """The line through the user's window, or else the steepest one before the point ``stop``."""
    if window is None:
        rows = slice(max(sweep.foot - 1, 0), stop)
        widest = int((sweep.gate[:stop] > sweep.onset).sum()) // 4
        middle = (sweep.onset + sweep.gate[stop - 1]) / 2
        upper = slice(max(int(sweep.gate.searchsorted(middle)), sweep.foot), stop)
        slow = slow_share(sweep.gate[upper], y[upper], noise[upper])
        rise = (sweep.gate[rows], y[rows], np.maximum(noise, slow * y)[rows])
        line = best_intercept(*rise, precision=0.025, widest=widest, least=least)
    else:
        chosen = sweep.within(window)
        line = line_through(sweep.gate[chosen], y[chosen])
        if line.best.span[0] < max(sweep.onset, line.best.intercept):
            draft.warn("the window reaches below the threshold, where no line fits", *_UNITS)
        elif line.relative_slope_error > 0.1:
            draft.warn("the curve is far from straight in the window", *_UNITS)
    if line.peaked:
        check_hump(draft, sweep, line.best.intercept, *_UNITS)
    draft.window = sweep.applied(*line.best.span)
    return line


def _gain_per_mobility(draft: Draft, geometry: _Geometry, lacking: list[str]) -> float:
    """Ci·W/L, in F/m²."""
    known = {
        key: float(parse_property(key, value))
        for key, value in geometry._asdict().items()
        if value is not None
    }
    lacking = [key for key in geometry._fields[:3] if key not in known] + lacking
    if lacking:
        raise Undetermined(f"it needs {', '.join(lacking)} (give them with --set)")
    if geometry.insulator_permittivity is None:
        draft.warn(
            f"mobility assumes an SiO2 insulator (insulator_permittivity {SILICA_PERMITTIVITY})",
            "mobility",
        )
    permittivity = known.get("insulator_permittivity", SILICA_PERMITTIVITY)
    capacitance = insulator_capacitance(known["insulator_thickness"], permittivity)
    return capacitance * known["width"] / known["length"]
