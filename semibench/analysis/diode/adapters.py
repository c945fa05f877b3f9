"""From a measurement to the arguments of the functions on arrays."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semibench.analysis.diode.curve import is_lit
from semibench.analysis.draft import Undetermined
from semibench.analysis.fitting import inside
from semibench.analysis.method import Window
from semibench.physics.constants import Array
from semibench.storage.measurement import Measurement


def column(curve: Measurement, name: str) -> Array:
    if name not in curve:
        raise Undetermined(f"'{curve.name}' has no column '{name}' (set column.{name})")
    return curve[name]


def sweep_of(curve: Measurement) -> tuple[Array, Array, NDArray[np.uint8]]:
    return column(curve, "v"), column(curve, "i"), curve.status


def known(curve: Measurement, *keys: str) -> dict[str, Any]:
    """Those of these properties and conditions that the curve has."""
    found = {k: curve.device.get(k) if k == "polarity" else curve.number(k) for k in keys}
    return {key: value for key, value in found.items() if value is not None}


def in_volts(curve: Measurement, window: Window) -> Window:
    """A window on a curve that was swept by current is a range of currents."""
    if window is None or curve.swept != "i":
        return window
    v, current, status = sweep_of(curve)
    chosen = v[inside(current, window) & (status == 0) & np.isfinite(v)]
    if not len(chosen):
        raise Undetermined("no point lies in the window, which is in A for a sweep by current")
    return float(chosen.min()), float(chosen.max())


def delivers_power(curve: Measurement) -> bool:
    return "v" in curve and "i" in curve and is_lit(*sweep_of(curve))


def is_a(curve: Measurement, kind: str) -> bool | None:
    """Whether the device is of this kind, or None if the file does not say what it is."""
    if kind == "schottky" and "richardson" in curve.device:
        return True
    stated = curve.device.get("kind")
    return None if stated is None else kind in re.findall("[a-z]+", str(stated).lower())
