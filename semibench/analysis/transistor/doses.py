"""Finds the fresh curve that belongs to each irradiated one."""

from dataclasses import replace

from semibench.analysis.display import format_condition
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window, labelled
from semibench.analysis.result import Result
from semibench.analysis.transfer.adapters import regime_of
from semibench.analysis.transistor import grouping
from semibench.analysis.transistor.adapters import arrays_of, drain_voltage, known
from semibench.analysis.transistor.grouping import Curves
from semibench.analysis.transistor.radiation import UNITS, midgap
from semibench.storage.measurement import Measurement

_PROPERTIES = ("polarity", "doping", "temperature", "insulator_thickness", "insulator_permittivity")


def has_doses(curves: Curves) -> bool:
    curves = grouping.ordinary(curves)
    return len(grouping.distinct(curves, "dose")) > 1 and any(map(_is_saturated, curves))


def over_doses(curves: Curves, window: Window) -> list[Result]:
    """One result for each irradiated curve in saturation."""
    curves = grouping.ordinary(curves)
    if not any(map(_dose, curves)):
        raise Undetermined(
            "no curve has a dose. Give it in the file, as a comment such as '# dose = 25 krad', "
            "or in a table of devices with --devices."
        )
    devices = grouping.by_device(curves, lambda curve: "")
    groups = [
        g for device in devices for g in grouping.alike(device, ["dose"]) if any(map(_dose, g))
    ]
    groups = [group for group in groups if any(map(_is_saturated, group))] or groups
    results, reasons = [], []
    for group in groups:
        for curve in filter(_dose, group):
            try:
                results.append(_compared(_fresh(curve, group), curve, window))
            except Undetermined as reason:
                reasons.append(str(reason))
                draft = Draft("transfer", "midgap", UNITS)
                draft.leave(str(reason), *UNITS)
                results.append(labelled(draft.finish(), curve))
    if len(reasons) == len(results):
        raise Undetermined(f"{reasons[0]}.")
    return results


def _dose(curve: Measurement) -> float:
    return grouping.level(curve, "dose") or 0.0


def _is_saturated(curve: Measurement) -> bool:
    regime = regime_of(curve)
    return regime is not None and (regime != "linear" or drain_voltage([curve]) is None)


def _fresh(curve: Measurement, group: Curves) -> Measurement:
    """The last that was taken, in the same file if that has one."""
    fresh = [each for each in group if not _dose(each)]
    fresh = [each for each in fresh if each.source == curve.source] or fresh
    which = f"{grouping.name_of(curve)} at {format_condition('dose', _dose(curve))}"
    if not fresh:
        raise Undetermined(
            f"{which} has no fresh curve to compare with; add one at dose 0, with the same device "
            "name, size and biases"
        )
    if "name" not in curve.device and len({each.source for each in fresh}) > 1:
        raise Undetermined(
            f"several fresh curves could belong to {which}; give each device a name, in its files "
            "or with --devices"
        )
    return fresh[-1]


def _compared(fresh: Measurement, curve: Measurement, window: Window) -> Result:
    pair = (curve, fresh)
    result = midgap(
        arrays_of(fresh),
        arrays_of(curve),
        vd=drain_voltage(pair),
        window=window,
        **known(pair, *_PROPERTIES),
    )
    return labelled(replace(result, warnings=(*result.warnings, *fresh.warnings)), curve)
