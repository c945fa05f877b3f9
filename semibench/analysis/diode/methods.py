"""The diode methods, as ``extract`` offers them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from semibench.analysis import diode
from semibench.analysis.diode.curve import is_lit
from semibench.analysis.diode.temperature import Sweep, distinct_temperatures
from semibench.analysis.draft import Undetermined
from semibench.analysis.fitting import inside
from semibench.analysis.method import CurveMethod, GroupMethod, Window, labelled
from semibench.analysis.result import Result
from semibench.physics.constants import Array
from semibench.storage.measurement import Measurement

_KINDS = ("diode", "solar")
_CONTACT = ("area", "richardson", "polarity")


def _column(curve: Measurement, name: str) -> Array:
    if name not in curve:
        raise Undetermined(f"'{curve.name}' has no column '{name}' (set column.{name})")
    return curve[name]


def _sweep(curve: Measurement) -> tuple[Array, Array, Any]:
    return _column(curve, "v"), _column(curve, "i"), curve.status


def _known(curve: Measurement, *keys: str) -> dict[str, Any]:
    found = {k: curve.device.get(k) if k == "polarity" else curve.number(k) for k in keys}
    return {key: value for key, value in found.items() if value is not None}


def _in_volts(curve: Measurement, window: Window) -> Window:
    """A window on a curve that was swept by current is a range of currents."""
    if window is None or curve.swept != "i":
        return window
    v, current, status = _sweep(curve)
    chosen = v[inside(current, window) & (status == 0) & np.isfinite(v)]
    if not len(chosen):
        raise Undetermined("no point lies in the window, which is in A for a sweep by current")
    return float(chosen.min()), float(chosen.max())


def _call(
    function: Callable[..., Any], keys: Sequence[str], curve: Measurement, window: Window
) -> Any:
    v, current, status = _sweep(curve)
    known = _known(curve, "temperature", "cells", *keys)
    return function(v, current, status=status, window=_in_volts(curve, window), **known)


@lru_cache(maxsize=1)
def _ranked(curve: Measurement, window: Window) -> dict[str, Result]:
    """The three models are fitted together, so that each can say how it ranks."""
    return {result.method: result for result in _call(diode.rank, (), curve, window)}


def _model(name: str) -> CurveMethod:
    return CurveMethod(name, _KINDS, lambda curve, window: _ranked(curve, window)[name])


def _classical(function: Callable[..., Result], *keys: str) -> CurveMethod:
    def run(curve: Measurement, window: Window) -> Result:
        result: Result = _call(function, keys, curve, window)
        return result

    return CurveMethod(function.__name__, _KINDS, run, _suits_classical)


def _is_lit(curve: Measurement) -> bool:
    return "v" in curve and "i" in curve and is_lit(*_sweep(curve))


def _is_contact(curve: Measurement) -> bool | None:
    """Whether it is a Schottky contact, if the file says what it is."""
    if "richardson" in curve.device:
        return True
    kind = curve.device.get("kind")
    return None if kind is None else "schottky" in str(kind).lower()


def _suits_classical(curve: Measurement) -> bool:
    return _is_contact(curve) is not False and not _is_lit(curve)


def _figures(curve: Measurement, window: Window) -> Result:
    v, current, status = _sweep(curve)
    return diode.figures(v, current, status=status, **_known(curve, "area", "irradiance"))


def _decay(curve: Measurement, window: Window) -> Result:
    known = _known(curve, "n", "temperature", "cells")
    t, v = _column(curve, "t"), _column(curve, "v")
    return diode.ocvd(t, v, status=curve.status, window=window, **known)


METHODS = (
    CurveMethod("figures", _KINDS, _figures, _is_lit),
    *map(_model, ("sem", "cdem", "vdem")),
    _classical(diode.standard, *_CONTACT),
    _classical(diode.werner),
    _classical(diode.norde, *_CONTACT),
    _classical(diode.cheung, *_CONTACT),
    _classical(diode.kaminski),
    CurveMethod("ocvd", ("decay",), _decay),
)
