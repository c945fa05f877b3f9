"""Doping against depth, from the local slope of 1/C²."""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.capacitance import junction
from semibench.analysis.capacitance.sweep import (
    Sweep,
    device_sweep,
    note_defaults,
    require_positive,
    scatter,
)
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.physics.constants import EPSILON_0, SILICON_PERMITTIVITY, Array

UNITS = {
    "doping": "m^-3",
    "doping_shallow": "m^-3",
    "depth_shallow": "m",
    "doping_deep": "m^-3",
    "depth_deep": "m",
}
_WANTED_ERROR = 0.03
_WORST_ERROR = 0.3


def profile(
    v: ArrayLike,
    c: ArrayLike,
    *,
    area: float | None = None,
    g: ArrayLike | None = None,
    frequency: float | None = None,
    permittivity: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """N(w) = 2/(q·ε·A²·|d(1/C²)/dV|) at the depth w = ε·A/C.

    The parameters are the median doping (m⁻³) and the two ends of the profile. The whole profile
    is ``result.panels[0].series[0]``, with depth as ``x``, doping as ``y``, and ``error``.
    Nothing sharper than a Debye length is resolved, and deep levels count as dopants.
    """
    require_positive(area=area, permittivity=permittivity)
    draft = Draft("junction-cv", "profile", UNITS)
    with draft:
        readings = device_sweep(draft, v, c, g, frequency, status)
        _, points = junction.depleted(draft, readings, window)
        junction.inverse_square_line(points)
        if area is None:
            raise Undetermined(junction.NO_AREA)
        note_defaults(draft, ("silicon", "permittivity", permittivity))
        y, slope, slope_error = _local_slopes(points)
        resolved = slope_error < -_WORST_ERROR * slope
        if resolved.sum() < 2:
            raise Undetermined("the slope of 1/C² is lost in noise; use wider steps or average")
        if not resolved.all():
            draft.warn(
                f"{np.sum(~resolved)} of {len(y)} depths were left out because 1/C² is flat or "
                "turns back there, as it does once a layer is fully depleted"
            )
        order = np.flatnonzero(resolved)[::-1]
        depth = EPSILON_0 * (permittivity or SILICON_PERMITTIVITY) * area * np.sqrt(y[order])
        doping = -junction.doping_scale(area, permittivity) / slope[order]
        error = -doping * slope_error[order] / slope[order]
        _set_parameters(draft, depth, doping, error)
        axes = Axis("Depth", "m"), Axis("Doping", "m^-3", log=True)
        draft.panels.insert(0, Panel(*axes, (Series(depth, doping, "profile", error=error),)))
    return draft.finish()


def _set_parameters(draft: Draft, depth: Array, doping: Array, error: Array) -> None:
    junction.set_doping(draft, "doping", float(np.median(doping)), float(np.median(error)))
    for end, index in (("shallow", 0), ("deep", -1)):
        draft.set(f"doping_{end}", doping[index], error[index])
        draft.set(f"depth_{end}", depth[index])
    ratio = np.max(doping - 3 * error) / np.min(doping + 3 * error)
    if ratio > 1.2:
        draft.warn(
            f"the profile is not flat (it spans a factor of {doping.max() / doping.min():.2g}), "
            "so doping is only its median; stray capacitance also makes it rise with depth",
            "doping",
        )


def _local_slopes(points: Sweep) -> tuple[Array, Array, Array]:
    """1/C², its slope and the slope's error, each over as few points as the noise allows."""
    v, y = points.v, points.c**-2.0
    noise = scatter(np.log(y))
    rows = []
    for centre in range(1, len(v) - 1, 1 + len(v) // 500):
        reach = 1
        while True:
            near = slice(max(centre - reach, 0), centre + reach + 1)
            offsets = v[near] - v[near].mean()
            spread = max(float(offsets @ offsets), 1e-30)
            slope, error = offsets @ y[near] / spread, noise * y[centre] / np.sqrt(spread)
            if error <= -_WANTED_ERROR * slope or reach > len(v) / 8:
                break
            reach += 1 + reach // 3
        rows.append((y[near].mean(), slope if np.ptp(v[near]) else 0.0, error))
    level, slopes, errors = np.array(rows).T
    return level, slopes, errors
