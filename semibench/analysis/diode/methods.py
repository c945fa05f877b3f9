"""The diode methods, as ``extract`` offers them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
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
from semibench.analysis.method import CurveMethod, GroupMethod, Window, labelled
from semibench.analysis.result import Result
from semibench.storage.measurement import Measurement

_KINDS = ("diode", "solar")
_CONTACT = ("area", "richardson", "polarity")
_OWN_MODELS = {"schottky": "sem", "igbt": "vdem"}
"""Devices for which only one model is shown unasked."""
_MOST_CURVES_COMPARED = 12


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
        return not _of_mis([curve]) and not any(
            is_a(curve, kind) for kind, own in _OWN_MODELS.items() if own != name
        )

    return CurveMethod(name, _KINDS, lambda curve, window: _ranked(curve, window)[name], suits)


def _classical(function: Callable[..., Result], *keys: str) -> CurveMethod:
    def suits(curve: Measurement) -> bool:
        return is_a(curve, "schottky") is not False and not delivers_power(curve)

    return CurveMethod(function.__name__, _KINDS, partial(_call, function, keys), suits)


def _figures(curve: Measurement, window: Window) -> Result:
    v, current, status = sweep_of(curve)
    return diode.figures(v, current, status=status, **known(curve, "area", "irradiance"))


def _is_a_cell(curve: Measurement) -> bool:
    """A faint photocurrent could be the meter's offset, unless the light is known to be on."""
    if delivers_power(curve):
        return True
    in_light = curve.kind == "solar" or bool(curve.number("irradiance"))
    return in_light and "v" in curve and "i" in curve and bool(_figures(curve, None)["voc"].value)


def _decay(curve: Measurement, window: Window) -> Result:
    return diode.ocvd(
        column(curve, "t"),
        column(curve, "v"),
        n=curve.number("ideality"),
        status=curve.status,
        window=window,
        **known(curve, "temperature", "cells"),
    )


def _of_mis(curves: Sequence[Measurement]) -> list[Measurement]:
    return [curve for curve in curves if is_a(curve, "mis") and not delivers_power(curve)]


def _idealities(curves: Sequence[Measurement], window: Window) -> list[Result]:
    """A few curves are there to be compared, so they share one plot."""
    chosen = _of_mis(curves) or curves
    results = [labelled(_call(diode.ideality, (), curve, window), curve) for curve in chosen]
    drawn = [result for result in results if result["n"].value is not None]
    if not 1 < len(drawn) <= _MOST_CURVES_COMPARED:
        return results
    series = (
        replace(r.panels[0].series[0], label=f"{r.measurement} {r.direction}".strip())
        for r in drawn
    )
    shared = replace(drawn[0].panels[0], series=tuple(series), window=None)
    return [replace(result, panels=(shared,)) if result in drawn else result for result in results]


METHODS = (
    CurveMethod("figures", _KINDS, _figures, _is_a_cell),
    *map(_model, ("sem", "cdem", "vdem")),
    _classical(diode.standard, *_CONTACT),
    _classical(diode.werner),
    _classical(diode.norde, *_CONTACT),
    _classical(diode.cheung, *_CONTACT),
    _classical(diode.kaminski),
    GroupMethod("ideality", _KINDS, "file", _idealities, lambda curves: bool(_of_mis(curves))),
    over_temperature(diode.richardson, True, "area"),
    over_temperature(diode.chot, True, "area"),
    over_temperature(diode.activation, False),
    OVER_GATE,
    CurveMethod("ocvd", ("decay",), _decay),
)
