"""Curves of transistors of known parameters."""

import numpy as np

from semibench.analysis.compact import Curve
from semibench.physics.mosfet import MosfetModel
from semibench.physics.tft import TftModel
from semibench.storage.measurement import Measurement, Run
from tests.analysis.transfer.curves import measured

TFT = TftModel(-3.0, 0.45, 2e-8, 2e5, 0.55, 3.5, 0.004, 4.0, 10.0, 0.3, 2e-12)
MOSFET = MosfetModel(
    vt=0.8,
    k=3e-3,
    theta=0.05,
    r_sd=50,
    body_factor=0.9,
    dibl=0.02,
    critical_voltage=3,
    modulation=0.03,
)


def family(current, gate, drain, sign=1, seed=0, times=1.0, **fixed):
    """A linear and a saturated transfer curve, and three output curves."""
    biases = [
        (gate, 0.05),
        (gate, drain[-1]),
        *((share * gate[-1], drain) for share in (0.4, 0.7, 1)),
    ]
    return [
        Curve(
            sign * vg,
            sign * vd,
            sign * measured(current(vg, vd), 10 * seed + index, times),
            **fixed,
        )
        for index, (vg, vd) in enumerate(biases)
    ]


def tft_curves(**options):
    return family(TFT.drain_current, np.linspace(-15, 20, 71), np.linspace(0, 25, 26), **options)


def mosfet_curves(vb=0.0, sign=1, **options):
    gate, drain = np.linspace(-0.5, 4, 91), np.linspace(0, 4, 41)

    def current(vg, vd):
        return MOSFET.drain_current(vg, vd, vb)

    return family(current, gate, drain, sign, vb=sign * vb, **options)


def run_of(curves, source="made.csv", conditions=None, **device):
    measurements = []
    for index, curve in enumerate(curves):
        kind, swept, fixed = (
            ("transfer", "vg", "vd") if np.ndim(curve.vg) else ("output", "vd", "vg")
        )
        columns = {swept: getattr(curve, swept), "id": curve.current}
        biases = {fixed: getattr(curve, fixed), "vb": curve.vb, **(conditions or {})}
        measurements.append(
            Measurement(f"{kind} {index}", kind, columns, conditions=biases, device=device)
        )
    return Run(source, measurements)
