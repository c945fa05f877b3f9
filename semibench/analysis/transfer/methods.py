"""Offers the transfer and output methods to ``extract``."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from semibench.analysis import transfer
from semibench.analysis.draft import Undetermined
from semibench.analysis.method import CurveMethod, GroupMethod, Method, Window, labelled
from semibench.analysis.result import Result
from semibench.analysis.transfer.adapters import (
    against_source,
    channel_size,
    drain_current,
    regime_of,
    transfer_arguments,
)
from semibench.analysis.transfer.criterion import TFT_CRITERION
from semibench.analysis.transfer.readings import FEWEST_POINTS
from semibench.analysis.transfer.sweep import Regime
from semibench.storage.measurement import Measurement

_Run = Callable[[Measurement, Window], Result]
_TRANSFER = ("transfer",)


def _plain(function: Callable[..., Result]) -> _Run:
    return lambda curve, window: function(**transfer_arguments(curve), window=window)


def _with_geometry(function: Callable[..., Result]) -> _Run:
    return lambda curve, window: function(
        **transfer_arguments(curve),
        **channel_size(curve),
        window=window,
        insulator_thickness=curve.number("insulator_thickness"),
        insulator_permittivity=curve.number("insulator_permittivity"),
    )


def _in(*regimes: Regime | None) -> Callable[[Measurement], bool]:
    """None stands for a dead curve, on which a few methods run in order to give the cause."""
    return lambda curve: regime_of(curve) in regimes


def _thin_film(suits: Callable[[Measurement], bool]) -> Callable[[Measurement], bool]:
    """The mobility of a bulk MOSFET is no power of the overdrive."""
    return lambda curve: curve.device.get("kind") != "mosfet" and suits(curve)


def _constant_current(curve: Measurement, window: Window) -> Result:
    usual = TFT_CRITERION if curve.device.get("kind") == "tft" else None
    return transfer.constant_current(
        **transfer_arguments(curve),
        **channel_size(curve),
        window=window,
        threshold_current=curve.number("threshold_current") or usual,
    )


def _sized_and_alive(curve: Measurement) -> bool:
    return None not in (curve.number("width"), curve.number("length"), regime_of(curve))


def _output(curve: Measurement, window: Window) -> Result:
    return transfer.output(
        against_source(curve, "vd"),
        drain_current(curve),
        status=curve.status,
        window=window,
        ig=curve.columns.get("ig"),
    )


def _loops(curves: Sequence[Measurement]) -> list[tuple[Measurement, Measurement]]:
    """Each curve that the next one retraces under the same conditions, with that one."""
    loops = []
    index = 0
    while index < len(curves) - 1:
        found = _retraces(curves[index], curves[index + 1])
        if found:
            loops.append((curves[index], curves[index + 1]))
        index += 2 if found else 1
    return loops


def _retraces(out: Measurement, back: Measurement) -> bool:
    if any("vg" not in curve or len(curve) < FEWEST_POINTS for curve in (out, back)):
        return False
    there, home = (curve["vg"][np.isfinite(curve["vg"])] for curve in (out, back))
    if not (len(there) and len(home)):
        return False
    slack = 0.1 * abs(there[-1] - there[0])
    same_bias = all(
        np.isclose(out.conditions[key], back.conditions[key], rtol=0.01, atol=2e-3)
        for key in ("vd", "vs", "vb")
        if key in out.conditions and key in back.conditions
    )
    return same_bias and abs(there[-1] - home[0]) < slack and abs(there[0] - home[-1]) < slack


def _hysteresis(curves: Sequence[Measurement], window: Window) -> list[Result]:
    results = []
    for out, back in _loops(curves):
        first, second = transfer_arguments(out), transfer_arguments(back)
        joined: dict[str, Any] = {
            key: np.concatenate([value, second[key]]) if isinstance(value, np.ndarray) else value
            for key, value in first.items()
        }
        result = labelled(transfer.hysteresis(**joined, window=window), out)
        results.append(replace(result, direction=""))
    if not results:
        raise Undetermined("hysteresis needs a sweep out and back, and none was found")
    return results


METHODS: tuple[Method, ...] = (
    CurveMethod("elr", _TRANSFER, _with_geometry(transfer.elr), _in("linear", "either", None)),
    CurveMethod("esr", _TRANSFER, _with_geometry(transfer.esr), _in("saturation", "either")),
    CurveMethod("second-derivative", _TRANSFER, _plain(transfer.second_derivative), _in("linear")),
    CurveMethod("gm-extrapolation", _TRANSFER, _plain(transfer.gm_extrapolation), _in("linear")),
    CurveMethod("constant-current", _TRANSFER, _constant_current, _sized_and_alive),
    CurveMethod("subthreshold", _TRANSFER, _plain(transfer.subthreshold)),
    CurveMethod("h", _TRANSFER, _plain(transfer.h), _thin_film(_in("linear"))),
    CurveMethod("hj", _TRANSFER, _plain(transfer.hj), _thin_film(_in("linear", None))),
    GroupMethod("hysteresis", _TRANSFER, "measurement", _hysteresis, lambda c: bool(_loops(c))),
    CurveMethod("output", ("output",), _output),
)
