"""From a curve, as a file holds it, to the arguments of the functions on arrays."""

from functools import lru_cache
from typing import Any

import numpy as np

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.transfer.sweep import Regime, Sweep, prepare
from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.storage.measurement import Measurement


def against_source(curve: Measurement, terminal: str) -> Array:
    """A column of voltages, less that of the source."""
    return _column(curve, terminal) - _fixed(curve, "vs", 0.0)


def drain_current(curve: Measurement) -> Array:
    return -curve["is"] if "id" not in curve and "is" in curve else _column(curve, "id")


def transfer_arguments(curve: Measurement) -> dict[str, Any]:
    """What `prepare` and every function on a transfer curve take."""
    vd = _fixed(curve, "vd", np.nan) - _fixed(curve, "vs", 0.0)
    return {
        "vg": against_source(curve, "vg"),
        "current": drain_current(curve),
        "vd": vd if np.isfinite(vd) else None,
        "status": curve.status,
        "polarity": curve.device.get("polarity"),
        "ig": curve.columns.get("ig"),
    }


def channel_size(curve: Measurement) -> dict[str, Any]:
    """The electrical width and length: as drawn, less ``delta_w`` and ``delta_l``."""
    size = {}
    for key, loss in (("width", "delta_w"), ("length", "delta_l")):
        drawn = curve.number(key)
        size[key] = None if drawn is None else drawn - (curve.number(loss) or 0.0)
        if drawn is not None and drawn <= (curve.number(loss) or 0.0):
            raise InputError(f"{loss} leaves nothing of the {key} of '{curve.name}'. Check both.")
    return size


def prepare_curve(draft: Draft, curve: Measurement, *, needs_threshold: bool = True) -> Sweep:
    return prepare(draft, **transfer_arguments(curve), needs_threshold=needs_threshold)


@lru_cache(maxsize=1)
def regime_of(curve: Measurement) -> Regime | None:
    """None if the curve is not that of a working transistor."""
    try:
        return prepare_curve(Draft("transfer", "", {}), curve).regime
    except Undetermined:
        return None


def _column(curve: Measurement, name: str) -> Array:
    if name not in curve:
        raise InputError(
            f"'{curve.name}' has no column '{name}'. Name it with --set column.{name}=HEADER."
        )
    return curve[name]


def _fixed(curve: Measurement, name: str, default: float) -> float:
    value = curve.number(name)
    if value is not None and np.isfinite(value):
        return value
    readings = curve[name][np.isfinite(curve[name])] if name in curve else np.zeros(0)
    return float(np.median(readings)) if len(readings) else default
