"""The methods that need several curves of one device: over temperature, or over gate voltage."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from semibench.analysis.diode.adapters import delivers_power, in_volts, is_a, known, sweep_of
from semibench.analysis.diode.gated import igbt
from semibench.analysis.diode.temperature import distinct_temperatures
from semibench.analysis.draft import Undetermined
from semibench.analysis.method import GroupMethod, Window, labelled
from semibench.analysis.result import Result
from semibench.storage.measurement import Measurement

Family = list[Measurement]
# Per condition, how far two read-back values may differ and still be the same setting.
_SAME = {"temperature": 2.0, "vg": 0.02}


def over_temperature(function: Callable[..., Result], contact: bool, *keys: str) -> GroupMethod:
    """Unasked, it runs on the devices that may be Schottky contacts, or on those that may not."""

    def usable(curves: Sequence[Measurement]) -> list[Family]:
        return [
            family
            for family in _families(curves, "temperature")
            if distinct_temperatures(_values(family, "temperature")) >= 3
        ]

    def suited(families: list[Family]) -> list[Family]:
        return [family for family in families if is_a(family[0], "schottky") in (None, contact)]

    def run(curves: Sequence[Measurement], window: Window) -> list[Result]:
        families = usable(curves)
        if not families:
            raise Undetermined("dark curves of one device at three or more temperatures are needed")
        results = []
        for family in suited(families) or families:
            result = function(
                [sweep_of(curve) for curve in family],
                _values(family, "temperature"),
                window=in_volts(family[0], window),
                **known(family[0], *keys),
            )
            results.append(_of_family(result, family))
        return results

    return GroupMethod(
        function.__name__, ("diode",), "series", run, lambda curves: bool(suited(usable(curves)))
    )


def _gated(curves: Sequence[Measurement]) -> list[Family]:
    families = _families(curves, "vg")
    return [f for f in families if max(vg := _values(f, "vg")) - min(vg) > _SAME["vg"]]


def _igbts(families: list[Family]) -> list[Family]:
    return [family for family in families if is_a(family[0], "igbt") is not False]


def _run_igbt(curves: Sequence[Measurement], window: Window) -> list[Result]:
    families = _gated(curves)
    if not families:
        raise Undetermined("curves of one device at two or more gate voltages are needed")
    results: list[Result] = []
    for family in _igbts(families) or families:
        found = igbt(
            [sweep_of(curve) for curve in family],
            _values(family, "vg"),
            window=in_volts(family[0], window),
            **known(family[0], "temperature"),
        )
        results += map(labelled, found, family)
    return results


OVER_GATE = GroupMethod(
    "igbt", ("diode",), "series", _run_igbt, lambda curves: bool(_igbts(_gated(curves)))
)


def _families(curves: Sequence[Measurement], varied: str) -> list[Family]:
    """The dark curves that have this condition, and differ in no other and not in their device."""
    by_device: dict[object, list[Family]] = {}
    for curve in curves:
        if curve.number(varied) is None or delivers_power(curve):
            continue
        device = tuple(curve.device.get(key) for key in ("name", "area", "width", "length"))
        families = by_device.setdefault(device, [])
        family = next((f for f in families if _alike(f[0], curve, varied)), None)
        if family is None:
            families.append([curve])
        else:
            family.append(curve)
    return [family for families in by_device.values() for family in families]


def _alike(one: Measurement, other: Measurement, varied: str) -> bool:
    for key in {"temperature", "vg", "dose", "irradiance"} - {varied}:
        first, second = one.number(key) or 0.0, other.number(key) or 0.0
        if abs(first - second) > _SAME.get(key, 0.01 * abs(first)):
            return False
    return True


def _values(family: Family, key: str) -> list[float]:
    return [curve.number(key) or 0.0 for curve in family]


def _of_family(result: Result, family: Family) -> Result:
    first = family[0]
    whole = replace(
        first,
        name=f"{len(family)} curves over temperature",
        source=first.source if all(curve.source == first.source for curve in family) else "",
        conditions={k: v for k, v in first.conditions.items() if k != "temperature"},
        attributes={},
        warnings=tuple(text for curve in family for text in curve.warnings),
    )
    return labelled(result, whole)
