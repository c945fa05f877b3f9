"""The capacitance methods as ``extract`` runs them.

Each sees all the curves of a file, because a probes-up run is a measurement of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from semibench.analysis.capacitance import grading, mos, mott_schottky, pairwise, profile, recovery
from semibench.analysis.capacitance.fixture import is_fixture, without_fixture
from semibench.analysis.draft import Undetermined
from semibench.analysis.method import GroupMethod, Window, labelled
from semibench.analysis.result import Result
from semibench.physics.constants import SILICA_PERMITTIVITY, Array, insulator_capacitance
from semibench.storage.measurement import Measurement

_CONTACT_KEYS = ("area", "permittivity", "temperature", "polarity", "schottky")
_MOS_KEYS = ("area", "insulator_permittivity", "permittivity", "temperature", "work_function")


def _call(
    function: Callable[..., Result], curve: Measurement, window: Window, keys: Sequence[str]
) -> Result:
    given: dict[str, Any] = {key: _property(curve, key) for key in keys}
    return function(
        _column(curve, "v"),
        _column(curve, "c"),
        g=curve.columns.get("g"),
        frequency=curve.number("f"),
        status=curve.status,
        window=window,
        **given,
    )


def _column(curve: Measurement, name: str) -> Array:
    if name not in curve:
        raise Undetermined(f"'{curve.name}' has no column '{name}' (set column.{name})")
    return curve[name]


def _property(curve: Measurement, key: str) -> float | str | None:
    if key == "schottky":
        return str(curve.device.get("kind")).lower() == "schottky"
    if key == "polarity":
        return curve.device.get(key)
    return _area(curve) if key == "area" else curve.number(key)


def _area(curve: Measurement) -> float | None:
    area, width, length = (curve.number(key) for key in ("area", "width", "length"))
    if area is None and curve.kind != "junction-cv" and width and length:
        return width * length
    return area


def _each(
    name: str, kind: str, run: Callable[[list[Measurement], Window], list[Result]], *also: str
) -> GroupMethod:
    def on_file(curves: Sequence[Measurement], window: Window) -> list[Result]:
        if not suits(curves):
            raise Undetermined(f"there is no {kind} curve of a device")
        return run(without_fixture(curves), window)

    def suits(curves: Sequence[Measurement]) -> bool:
        return any(curve.kind == kind and not is_fixture(curve) for curve in curves)

    return GroupMethod(name, (kind, *also), "file", on_file, suits)


def _junction(name: str, function: Callable[..., Result], *keys: str) -> GroupMethod:
    def run(curves: list[Measurement], window: Window) -> list[Result]:
        return [labelled(_call(function, curve, window, keys), curve) for curve in curves]

    return _each(name, "junction-cv", run)


def _mos_results(curves: list[Measurement], window: Window) -> list[Result]:
    """The first half of a sweep out and back carries the hysteresis."""
    results = []
    returning = False
    for curve, following in zip(curves, [*curves[1:], None], strict=True):
        both = None if returning or following is None else _out_and_back(curve, following)
        returning = both is not None
        result = _call(mos, both or curve, window, (*_MOS_KEYS, "polarity"))
        results.append(labelled(_against_stated_thickness(result, curve), curve))
    return results


def _out_and_back(out: Measurement, back: Measurement) -> Measurement | None:
    if (out.name, out.conditions) != (back.name, back.conditions) or not (len(out) and len(back)):
        return None
    if "v" not in out or (out["v"][-1] - out["v"][0]) * (back["v"][-1] - back["v"][0]) >= 0:
        return None
    if abs(back["v"][0] - out["v"][-1]) > 0.1 * np.ptp(out["v"]):
        return None
    columns = {name: np.r_[out[name], back[name]] for name in out.columns}
    return replace(out, columns=columns, status=np.r_[out.status, back.status])


def _against_stated_thickness(result: Result, curve: Measurement) -> Result:
    stated, found = curve.number("insulator_thickness"), result["thickness"].value
    if stated is None or found is None or abs(found / stated - 1) < 0.15:
        return result
    note = (
        f"thickness is {found / stated:.2f} times the stated insulator_thickness; check the area, "
        "the permittivity and the stray capacitance"
    )
    return replace(result, warnings=(*result.warnings, note))


def _recovery_results(curves: list[Measurement], window: Window) -> list[Result]:
    results = []
    for curve in (curve for curve in curves if curve.kind == "c-t"):
        cox, doping = _capacitor_of(curve, curves)
        result = recovery(
            _column(curve, "t"),
            _column(curve, "c"),
            cox=cox,
            doping=doping,
            temperature=curve.number("temperature"),
            status=curve.status,
            window=window,
        )
        results.append(labelled(result, curve))
    return results


def _capacitor_of(
    trace: Measurement, curves: list[Measurement]
) -> tuple[float | None, float | None]:
    """Cox and the doping: from a C-V curve of the same device, or else as stated."""
    for curve in curves:
        if curve.kind == "mos-cv" and curve.device == trace.device:
            found = _call(mos, curve, None, _MOS_KEYS)
            doping = found["doping_cmin"].value or found["doping"].value
            if found["cox"].value and doping:
                return found["cox"].value, trace.number("doping") or doping
    area, thickness = _area(trace), trace.number("insulator_thickness")
    if area is None or thickness is None:
        return None, None
    permittivity = trace.number("insulator_permittivity") or SILICA_PERMITTIVITY
    return area * insulator_capacitance(thickness, permittivity), trace.number("doping")


METHODS = (
    _each("mos", "mos-cv", _mos_results),
    _junction("mott-schottky", mott_schottky, *_CONTACT_KEYS),
    _junction("pairwise", pairwise, "area", "permittivity"),
    _junction("profile", profile, "area", "permittivity"),
    _junction("grading", grading),
    _each("recovery", "c-t", _recovery_results, "mos-cv", "junction-cv"),
)
