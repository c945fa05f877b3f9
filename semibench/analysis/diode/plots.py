"""The I-V plots that several methods show."""

import numpy as np

from semibench.analysis.diode.curve import Curve
from semibench.analysis.panel import Axis, Panel, Series
from semibench.physics.constants import Array

VOLTAGE = Axis("Voltage", "V")


def curve_panels(curve: Curve, window: tuple[float, float] | None, *more: Series) -> list[Panel]:
    """The curve as it was measured: first on a log axis if dark, and on a linear one if lit."""
    series = (as_measured(curve, curve.v, curve.i, "measured"), *more)
    linear = Panel(VOLTAGE, Axis("Current", "A"), series, window)
    return (
        [linear]
        if curve.lit
        else [Panel(VOLTAGE, Axis("Current", "A", True), series, window), linear]
    )


def as_measured(curve: Curve, v: Array, i: Array, label: str) -> Series:
    return Series(curve.v_sign * np.asarray(v), curve.i_sign * np.asarray(i), label)
