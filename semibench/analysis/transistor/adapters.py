"""From curves, as files hold them, to the arguments of the functions on arrays."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Undetermined
from semibench.analysis.method import Window
from semibench.analysis.result import Result
from semibench.analysis.transfer.adapters import transfer_arguments
from semibench.analysis.transistor import grouping
from semibench.analysis.transistor.collector import early
from semibench.analysis.transistor.grouping import Curves
from semibench.analysis.transistor.gummel_plot import gummel
from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.storage.measurement import Measurement


def arrays_of(curve: Measurement) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
    arguments = transfer_arguments(curve)
    return arguments["vg"], arguments["current"], arguments["status"]


def drain_voltage(curves: Curves) -> float | None:
    voltages = (transfer_arguments(curve)["vd"] for curve in curves)
    return next((vd for vd in voltages if vd is not None), None)


def known(curves: Curves, *keys: str) -> dict[str, Any]:
    """Each property or condition, from the first curve that has it."""
    found: dict[str, Any] = {}
    for curve in reversed(curves):
        given = {**curve.conditions, **curve.device}
        found.update({key: given[key] for key in keys if key in given})
    return found


def with_warning(result: Result, text: str) -> Result:
    return replace(result, warnings=(*result.warnings, text)) if text else result


def gummel_plot(curve: Measurement, window: Window) -> Result:
    """The drain is the emitter, the bulk the base and the source the collector."""
    ic = _collector_current(curve)
    ib = curve["ib"] if "ib" in curve else -curve["id"] - ic if "id" in curve else None
    vbe = _voltage(curve, "vb") - _voltage(curve, "vd")
    return gummel(vbe, ic, ib, status=curve.status, window=window, **known([curve], "temperature"))


def collector_curves(curves: Curves, window: Window) -> list[Result]:
    results = []
    for device in grouping.by_device(curves):
        for group in grouping.alike(device, ("vs", "vb")):
            result = early(
                [
                    (_voltage(c, "vs") - _voltage(c, "vd"), _collector_current(c), c.status)
                    for c in group
                ],
                [_base_current(curve) for curve in group],
                base_voltages=[_base_voltage(curve) for curve in group],
                window=window,
                **known(group, "temperature"),
            )
            results.append(grouping.of_series(result, group, "ib"))
    return results


def _voltage(curve: Measurement, name: str) -> Array:
    return curve[name] if name in curve else np.full(len(curve), curve.number(name) or 0.0)


def _collector_current(curve: Measurement) -> Array:
    if "is" not in curve:
        raise InputError(
            f"'{curve.name}' has no collector current. Name it with --set column.is=HEADER."
        )
    return curve["is"]


def _base_current(curve: Measurement) -> float:
    current = curve.number("ib")
    if current is None:
        raise Undetermined(
            f"the base current of '{curve.name}' is not known, or not fixed along each curve. "
            "Name its column with --set column.ib=HEADER."
        )
    return current


def _base_voltage(curve: Measurement) -> float:
    """Beyond saturation, where the collector no longer pulls it down."""
    if "vb" not in curve:
        return np.nan
    emitter = _voltage(curve, "vd")
    vce, vbe = np.abs(_voltage(curve, "vs") - emitter), curve["vb"] - emitter
    rows = (vce >= np.nanmedian(vce)) & (curve.status == 0) & np.isfinite(vbe)
    return float(np.median(vbe[rows])) if rows.any() else np.nan
