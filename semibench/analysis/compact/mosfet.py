"""The conduction model of a bulk MOSFET, fitted to all of its curves."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from semibench.analysis.compact.points import Curve, Points, gather
from semibench.analysis.compact.results import MISFITS, report
from semibench.analysis.compact.solver import Solution, Unknown, Values, solve
from semibench.analysis.compact.starts import direct_start
from semibench.analysis.compact.tft import leakage
from semibench.analysis.draft import Draft
from semibench.analysis.method import Window
from semibench.analysis.result import Result
from semibench.physics.constants import ROOM_TEMPERATURE, Array, thermal_voltage
from semibench.physics.mosfet import MosfetModel

_UNITS = {
    "vt": "V",
    "k": "A/V^2",
    "theta": "1/V",
    "theta2": "1/V^2",
    "swing": "V/decade",
    "body_factor": "V^0.5",
    "dibl": "V/V",
    "bulk_charge": "",
    "critical_voltage": "V",
    "modulation": "1/V",
    "leakage": "S",
    **MISFITS,
}


def mosfet_fit(
    curves: Sequence[Curve],
    *,
    window: Window = None,
    polarity: str | None = None,
    temperature: float = ROOM_TEMPERATURE,
) -> Result:
    """The values of `semibench.physics.mosfet.MosfetModel`, from all curves together.

    At low VDS, I = K·VDS·x/(1 + θ·x) with x = VGS − VT − VDS/2. One device cannot tell its series
    resistance from the fall of mobility, so ``theta`` holds both: θ + K·RSD. ``vt`` and ``swing``
    are those at zero drain and bulk bias. All else is as in `rpi_fit`.
    """
    with (draft := Draft("transfer", "mosfet-fit", _UNITS)):
        solution = solve_mosfet(gather(draft, curves, window, polarity), temperature)
        report(draft, solution, _UNITS)
        steepest = direct_start(solution.points).swing
        if steepest and "swing" in solution.errors and solution.values["swing"] > 1.1 * steepest:
            draft.warn(
                "swing is stretched to fit the knee: the measured curve is as steep as "
                f"{steepest * 1e3:.3g} mV/decade",
                "swing",
            )
    return draft.finish()


def solve_mosfet(points: Points, temperature: float) -> Solution:
    start = direct_start(points)
    vt, reach = start.vt, start.reach
    on = points.on & (points.vds > 0)
    k = float((np.abs(points.current[on]) / points.vds[on]).max()) / reach
    linear = "" if start.saturates else "no curve reaches saturation"
    above = "" if points.weak.sum() >= 3 else "no readings lie below the on state"
    one_drain = linear or ("" if np.ptp(points.vds) > 0.1 else "all curves share one drain voltage")
    one_bulk = "" if np.abs(points.vbs).max() > 0.01 else "the bulk was not biased"
    ideal = math.log(10) * thermal_voltage(temperature)
    swing = start.swing or 1.5 * ideal
    unknowns = {
        "vt": Unknown("V", vt, (vt - 5 * reach, vt + reach), reach, 0.15 * reach),
        "k": Unknown("A/V^2", k, (1e-12 * k, 1e12 * k), 10.0, 0.4, log=True),
        "theta": Unknown("1/V", 0.1 / reach, (0, 100 / reach), 3 / reach, 0.5 / reach, 0.0),
        "theta2": Unknown(
            "1/V^2", 0.01 / reach**2, (0, 10 / reach**2), 0.5 / reach**2, 0.15 / reach**2, 0.0
        ),
        "series_share": Unknown("", 0.1, (0, 1), 0.5, 0.15, 0.0, False, linear),
        "swing": Unknown(
            "V/decade", swing, (0.5 * ideal, 100), 2.0, 0.2, 1.5 * ideal, True, above, below=True
        ),
        "body_factor": Unknown("V^0.5", 0.3, (0, 20), 1.0, 0.1, 0.0, False, one_bulk),
        "dibl": Unknown("V/V", 0.01, (0, 1), 0.1, 0.02, 0.0, False, one_drain),
        "bulk_charge": Unknown("", 1.1, (0.5, 5), 0.5, 0.2, 1.0, True, linear),
        "critical_voltage": Unknown("V", 3 * reach, (0.01, 1e4), 4.0, 0.4, 1e3, True, linear),
        "modulation": Unknown(
            "1/V", 0.01 / reach, (0, 10 / reach), 0.3 / reach, 0.1 / reach, 0.0, False, one_drain
        ),
        "leakage": leakage(points),
    }
    resistive = {"theta": 1 / reach, "series_share": 0.8, "critical_voltage": 30 * reach}
    return solve(points, partial(_current, temperature), unknowns, [resistive])


def _channel(values: Values, temperature: float) -> MosfetModel:
    """``series_share`` is the part of ``theta`` that acts as a resistance in saturation."""
    share, body = values["series_share"], values["body_factor"]
    slope_factor = values["swing"] / (math.log(10) * thermal_voltage(temperature))
    return MosfetModel(
        vt=values["vt"],
        k=values["k"],
        theta=(1 - share) * values["theta"],
        r_sd=share * values["theta"] / values["k"],
        body_factor=body,
        trap_ratio=slope_factor - 1 - body / (2 * math.sqrt(MosfetModel.inversion_potential)),
        dibl=values["dibl"] / values["bulk_charge"],
        critical_voltage=values["critical_voltage"],
        modulation=values["modulation"] / values["bulk_charge"],
        temperature=temperature,
    )


def _current(temperature: float, values: Values, vgs: Array, vds: Array, vbs: Array) -> Array:
    # The charge of the bulk lets the channel's fall faster than the potential rises along it.
    factor = values["bulk_charge"]
    channel = _channel(values, temperature).drain_current(vgs, factor * vds, vbs) / factor
    roughness = 1 + values["theta2"] * np.maximum(vgs - values["vt"], 0.0) ** 2
    return np.asarray(channel / roughness + values["leakage"] * vds, float)
