"""The diode methods, as ``extract`` offers them."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from semibench.analysis import diode
from semibench.analysis.diode.adapters import (
    column,
    delivers_power,
    in_volts,
    is_a,
    known,
    sweep_of,
)
from semibench.analysis.diode.families import OVER_GATE, over_temperature
from semibench.analysis.method import CurveMethod, Window
from semibench.analysis.result import Result
from semibench.storage.measurement import Measurement

_KINDS = ("diode", "solar")
_CONTACT = ("area", "richardson", "polarity")
_OWN_MODELS = {"schottky": "sem", "igbt": "vdem", "mis": "ideality"}
"""Devices for which only one model is shown unasked."""


def _call(
    function: Callable[..., Any], keys: Sequence[str], curve: Measurement, window: Window
) -> Any:
    v, current, status = sweep_of(curve)
    given = known(curve, "temperature", "cells", *keys)
    return function(v, current, status=status, window=in_volts(curve, window), **given)


@lru_cache(maxsize=1)
def _ranked(curve: Measurement, window: Window) -> dict[str, Result]:
    """The three models are fitted together, so that each can say how it ranks."""
    keys = _CONTACT if is_a(curve, "schottky") else ()
    return {result.method: result for result in _call(diode.rank, keys, curve, window)}


def _model(name: str) -> CurveMethod:
    def suits(curve: Measurement) -> bool:
        return not any(is_a(curve, kind) for kind, own in _OWN_MODELS.items() if own != name)

    return CurveMethod(name, _KINDS, lambda curve, window: _ranked(curve, window)[name], suits)


def _classical(function: Callable[..., Result], *keys: str) -> CurveMethod:
    def suits(curve: Measurement) -> bool:
        return is_a(curve, "schottky") is not False and not delivers_power(curve)

    return CurveMethod(function.__name__, _KINDS, partial(_call, function, keys), suits)


def _figures(curve: Measurement, window: Window) -> Result:
    v, current, status = sweep_of(curve)
    return diode.figures(v, current, status=status, **known(curve, "area", "irradiance"))


def _decay(curve: Measurement, window: Window) -> Result:
    return diode.ocvd(
        column(curve, "t"),
        column(curve, "v"),
        n=curve.number("ideality"),
        status=curve.status,
        window=window,
        **known(curve, "temperature", "cells"),
    )


METHODS = (
    CurveMethod("figures", _KINDS, _figures, delivers_power),
    *map(_model, ("sem", "cdem", "vdem")),
    _classical(diode.standard, *_CONTACT),
    _classical(diode.werner),
    _classical(diode.norde, *_CONTACT),
    _classical(diode.cheung, *_CONTACT),
    _classical(diode.kaminski),
    CurveMethod(
        "ideality", _KINDS, partial(_call, diode.ideality, ()), lambda c: bool(is_a(c, "mis"))
    ),
    over_temperature(diode.richardson, True, "area"),
    over_temperature(diode.chot, True, "area"),
    over_temperature(diode.activation, False),
    OVER_GATE,
    CurveMethod("ocvd", ("decay",), _decay),
)
