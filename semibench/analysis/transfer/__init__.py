"""Threshold, mobility and swing from the static curves of a field-effect transistor.

The functions on a transfer curve share their arguments. ``vg`` and ``vd`` are in V against the
source, and ``current`` is the drain current in A, of either sign. Points with a non-zero
``status`` are left out. ``window`` is a pair of gate voltages. ``polarity``, "n" or "p", overrides
what the curve shows. The gate current ``ig`` lets a shorted gate be recognised.
"""

from semibench.analysis.transfer.criterion import constant_current
from semibench.analysis.transfer.curvature import gm_extrapolation, second_derivative
from semibench.analysis.transfer.drain import output
from semibench.analysis.transfer.extrapolation import elr, esr
from semibench.analysis.transfer.loop import hysteresis
from semibench.analysis.transfer.power_law import h, hj
from semibench.analysis.transfer.swing import subthreshold

__all__ = [
    "constant_current",
    "elr",
    "esr",
    "gm_extrapolation",
    "h",
    "hj",
    "hysteresis",
    "output",
    "second_derivative",
    "subthreshold",
]
