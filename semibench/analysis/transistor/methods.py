"""Offers the series, radiation and bipolar methods to ``extract``."""

from collections.abc import Callable
from functools import lru_cache, partial

from semibench.analysis import transistor
from semibench.analysis.draft import Undetermined
from semibench.analysis.method import CurveMethod, GroupMethod, Method, Window
from semibench.analysis.result import Result
from semibench.analysis.transfer.adapters import regime_of, transfer_arguments
from semibench.analysis.transistor import grouping
from semibench.analysis.transistor.adapters import (
    arrays_of,
    collector_curves,
    drain_voltage,
    gummel_plot,
    known,
    with_warning,
)
from semibench.analysis.transistor.channel import Channel
from semibench.analysis.transistor.doses import has_doses, over_doses
from semibench.analysis.transistor.grouping import Curves
from semibench.storage.measurement import Measurement

_TRANSFER = ("transfer",)
_OXIDE = ("polarity", "insulator_thickness", "insulator_permittivity")


@lru_cache(maxsize=1)
def _y_function(curve: Measurement, window: Window) -> Result:
    channel = Channel.of(curve)._asdict()
    stated = known([curve], "kind")
    return transistor.y_function(**transfer_arguments(curve), **channel, **stated, window=window)


def _is_linear_mosfet(curve: Measurement) -> bool:
    """A device of unknown kind counts as a MOSFET if its curve follows the law of one."""
    kind = curve.device.get("kind")
    if kind == "tft" or regime_of(curve) != "linear":
        return False
    vt = _y_function(curve, None)["vt"]
    return kind == "mosfet" or (vt.value is not None and not vt.warnings)


def _linear(curves: Curves) -> list[Measurement]:
    """Dead curves stay among those of a linear series, so that it can say they were left out."""
    groups = grouping.alike(grouping.ordinary(curves), ("length", "width"))
    regimes = ([regime for c in group if (regime := regime_of(c))] for group in groups)
    return [
        curve
        for group, found in zip(groups, regimes, strict=True)
        if 2 * found.count("linear") >= len(found) > 0
        for curve in group
    ]


def _size_series(size: str, curves: Curves, window: Window) -> list[Result]:
    if not (curves := _linear(curves)):
        raise Undetermined("it needs transfer curves in the linear regime, at a low vd.")
    other = ("width", "delta_w") if size == "length" else ("length", "delta_l")
    function = transistor.length_series if size == "length" else transistor.width_series
    results = []
    for group in grouping.size_series(curves, size):
        sizes = [grouping.level(curve, size) or 0.0 for curve in group]
        arrays, vd = [arrays_of(curve) for curve in group], drain_voltage(group)
        result = function(arrays, sizes, vd=vd, window=window, **known(group, *other, *_OXIDE))
        if lacking := grouping.unsized(curves, size):
            result = with_warning(result, f"{lacking}, so it was left out")
        if lacking := grouping.unsized(group, other[0]):
            result = with_warning(result, f"{lacking}, and is taken to be the same in all")
        results.append(grouping.of_series(result, group, size))
    return results


def _has_sizes(size: str, curves: Curves) -> bool:
    curves = [curve for curve in curves if curve.device.get("kind") != "tft"]
    if len(grouping.distinct(curves, size)) < 2:
        return False
    try:
        groups = grouping.size_series(_linear(curves), size)
    except Undetermined:
        return False
    return any(_is_linear_mosfet(group[-1]) for group in groups)


def _stepped(key: str, devices: list[list[Measurement]]) -> list[list[Measurement]]:
    """The sets of curves of one device that differ in this bias alone."""
    groups = (group for device in devices for group in grouping.alike(device, [key]))
    return [group for group in groups if len(grouping.distinct(group, key)) > 1]


def _bias_series(
    key: str, run: Callable[[Curves, Window], Result], curves: Curves, window: Window
) -> list[Result]:
    curves = [c for c in grouping.ordinary(curves) if grouping.level(c, key) is not None]
    groups, assumed = _stepped(key, grouping.by_device(curves)), ""
    if not groups:
        groups = _stepped(key, grouping.by_device(curves, lambda curve: ""))
        assumed = "the files name no device, and were taken to be of the same one"
    if not groups:
        raise Undetermined(
            f"it needs transfer curves of one device at two or more values of {key}."
        )
    if key == "vb":
        groups = [group for group in groups if regime_of(group[0]) == "linear"] or groups
    return [grouping.of_series(with_warning(run(g, window), assumed), g, key) for g in groups]


def _has_steps(key: str, curves: Curves) -> bool:
    curves = [c for c in grouping.ordinary(curves) if c.device.get("kind") != "tft"]
    if _stepped(key, grouping.by_device(curves)):
        return True
    # Unnamed files of one stated size are one device's, unless a bias comes twice.
    sized = [c for c in curves if c.number("length") and c.number(key) is not None]
    groups = _stepped(key, grouping.by_device(sized, lambda curve: ""))
    return bool(groups) and all(len(grouping.distinct(g, key)) == len(g) for g in groups)


def _against_source(curves: Curves, key: str) -> list[float]:
    return [(grouping.level(c, key) or 0.0) - (grouping.level(c, "vs") or 0.0) for c in curves]


def _body_effect(curves: Curves, window: Window) -> Result:
    return transistor.body_effect(
        [arrays_of(curve) for curve in curves],
        _against_source(curves, "vb"),
        vd=drain_voltage(curves),
        window=window,
        **known(curves, "temperature", *_OXIDE),
    )


def _dibl(curves: Curves, window: Window) -> Result:
    return transistor.dibl(
        [arrays_of(curve) for curve in curves],
        _against_source(curves, "vd"),
        **known(curves, "temperature", "polarity"),
    )


def _over_size(size: str) -> GroupMethod:
    run, suits = partial(_size_series, size), partial(_has_sizes, size)
    return GroupMethod(f"{size}-series", _TRANSFER, "series", run, suits)


def _over_bias(name: str, key: str, run: Callable[[Curves, Window], Result]) -> GroupMethod:
    over = partial(_bias_series, key, run)
    return GroupMethod(name, _TRANSFER, "series", over, partial(_has_steps, key))


METHODS: tuple[Method, ...] = (
    CurveMethod("y-function", _TRANSFER, _y_function, _is_linear_mosfet),
    _over_size("length"),
    _over_size("width"),
    _over_bias("body-effect", "vb", _body_effect),
    _over_bias("dibl", "vd", _dibl),
    GroupMethod("midgap", _TRANSFER, "series", over_doses, has_doses),
    CurveMethod("gummel", ("gummel",), gummel_plot),
    GroupMethod("early", ("collector",), "file", collector_curves),
)
