"""The transmission-line method, at each of several overdrives."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.contacts.lines import Device, Lines, lines_at
from semibench.analysis.contacts.thresholds import with_thresholds
from semibench.analysis.display import format_value
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.sweep import prepare
from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.properties import parse_property

_CONTACT = {"transfer_length": "m", "contact_resistivity": "ohm*m^2"}
_UNITS = {
    "r_sd": "ohm",
    "r_sd_width": "ohm*m",
    "sheet_resistance": "ohm",
    "delta_l": "m",
    "r_crossing": "ohm",
    **_CONTACT,
}
_AGAINST_GATE = {"r_sd_width": "RSD·W", "delta_l": "ΔL", "transfer_length": "Transfer length"}
_MOST_OVERDRIVES = 5


def tlm(
    lengths: ArrayLike,
    curves: Sequence[tuple[ArrayLike, ArrayLike]],
    *,
    vd: float,
    width: float | None = None,
    overlap: float | None = None,
    window: Window = None,
    polarity: str | None = None,
) -> list[Result]:
    """One result for each of up to five overdrives, from the line VDS/I = RSD + rx·L/W.

    ``curves`` holds the gate voltages and drain currents of each device, in the linear regime, and
    ``lengths`` their lengths in m. Each is read at the same distance from its own threshold.
    ``r_sd``, in ohm, is the intercept and ``sheet_resistance`` is rx. The lines of neighbouring
    overdrives cross at L = ``delta_l``, at the height ``r_crossing``. For staggered contacts,
    RSD·W/2 = rx·L0·coth(overlap/L0) gives the ``transfer_length`` L0, in m, and the
    ``contact_resistivity`` rx·L0², in ohm·m²; both are undetermined unless RSD is clearly
    positive and ``delta_l`` is not.
    """
    sizes = [float(parse_property("length", each)) for each in np.ravel(lengths).tolist()]
    if len(sizes) != len(curves):
        raise InputError(f"there are {len(sizes)} lengths for {len(curves)} curves.")
    for key, size in (("width", width), ("overlap", overlap)):
        parse_property(key, 1.0 if size is None else size)
    with (shared := Draft("transfer", "tlm", _UNITS)):
        devices = _devices(shared, sizes, curves, vd, polarity)
        overdrives = _overdrives(devices, window)
        found = [_at(devices, float(x), width, overlap, shared.warnings) for x in overdrives]
        trends = _trends(found)
        return [replace(each, panels=(*each.panels, *trends)) for each in found]
    return [shared.finish()]


def _devices(
    draft: Draft,
    lengths: list[float],
    curves: Sequence[tuple[ArrayLike, ArrayLike]],
    vd: float,
    polarity: str | None,
) -> list[Device]:
    """Those that work, each with its threshold."""
    working = []
    for length, (vg, current) in zip(lengths, curves, strict=True):
        try:
            sweep = prepare(Draft("", "", {}), vg, current, vd, polarity=polarity)
            if sweep.regime != "linear":
                raise Undetermined(f"{abs(vd):g} V on the drain is beyond the linear regime")
            working.append((length, sweep))
        except Undetermined as cause:
            draft.warn(f"a device of length {format_value(length, 'm')} was left out: {cause}")
    count = len({f"{length:.3g}" for length, _ in working})
    if count < 2:
        raise Undetermined(f"working devices of two lengths are needed, and there are {count}")
    if len({sweep.sign for _, sweep in working}) > 1:
        raise Undetermined("the devices are not all of one polarity")
    if len(working) == 2:
        draft.warn("two devices cannot show how devices scatter, so the errors leave that out")
    return with_thresholds(working, abs(vd))


def _overdrives(devices: Sequence[Device], window: Window) -> Array:
    """Round values that every device reaches."""
    high = min(device.sweep.gate[-1] - device.vt for device in devices)
    low = max(0.15 * high, *(d.sweep.gate[d.sweep.foot] - d.vt for d in devices))
    if window is not None:
        vt = np.mean([device.vt for device in devices])
        ends = sorted(devices[0].sweep.sign * end - vt for end in window)
        low, high = max(low / 3, ends[0]), min(high, ends[1])
    if low >= high:
        place = "" if window is None else " in the window"
        raise Undetermined(f"the devices have no overdrive in common{place}")
    steps = 10 ** np.floor(np.log10(high - low) - 1) * np.array([1, 2, 5, 10, 20])
    choices = (step * np.arange(np.ceil(low / step), np.floor(high / step) + 1) for step in steps)
    chosen: Array = next(each for each in choices if len(each) <= _MOST_OVERDRIVES)
    return chosen.round(9)


def _at(
    devices: Sequence[Device],
    overdrive: float,
    width: float | None,
    overlap: float | None,
    notes: Sequence[str],
) -> Result:
    with (draft := Draft("transfer", "tlm", _UNITS)):
        for text in notes:
            draft.warn(text)
        lines = lines_at(devices, overdrive)
        total = lines.total
        (slope, intercept), (slope_error, error) = total.values, total.stderr
        lengths = np.array([device.length for device in devices])
        ends = np.array([0.0, lengths.max()])
        drawn = (
            Series(lengths, lines.resistances, "measured"),
            Series(ends, intercept + slope * ends, "line", "fit"),
            Series([0.0], [intercept], "RSD", "mark"),
        )
        draft.panels.append(Panel(Axis("L", "m"), Axis("VDS/ID", "ohm"), drawn))
        if slope < 2 * slope_error:
            raise Undetermined("the resistance does not grow steadily with the length")
        if total.rms > 0.03:
            draft.warn(
                f"the devices lie {total.rms:.0%} off the line, so they differ in more than length"
            )
        draft.set("r_sd", intercept, error)
        shortened = _set_crossing(draft, lines, float(lengths.min()))
        if intercept < -2 * error:
            draft.warn(
                "the intercept is negative, as with coplanar contacts or a mobility that varies "
                "with length",
                "r_sd",
                "r_sd_width",
            )
        if width is None:
            needs = ("r_sd_width", "sheet_resistance", "contact_resistivity")
            draft.leave("they need width (give it with --set)", *needs)
        else:
            draft.set("r_sd_width", intercept * width, error * width)
            draft.set("sheet_resistance", slope * width, slope_error * width)
        if shortened:
            raise Undetermined("staggered contacts lengthen a channel, and this one is shortened")
        _set_contact(draft, lines, width, overlap)
    sign = devices[0].sweep.sign
    vg = sign * (overdrive + float(np.mean([device.vt for device in devices])))
    return replace(draft.finish(), conditions={"overdrive": sign * overdrive, "vg": vg})


def _set_crossing(draft: Draft, lines: Lines, shortest: float) -> bool:
    """Where the resistance does not change with the overdrive. Returns whether that matters."""
    change, (slope, intercept) = lines.change, lines.total.values
    delta_l, error = change.derived(lambda line: -line[1] / line[0])
    if change.values[0] > -3 * change.stderr[0] or delta_l >= shortest:
        draft.leave("the lines of different overdrives do not cross", "delta_l", "r_crossing")
        return False
    draft.set("delta_l", delta_l, error)
    height, height_error = lines.total.derived(lambda line: line[1] + line[0] * delta_l)
    draft.set("r_crossing", height, np.hypot(height_error, slope * error))
    if delta_l > 2 * error and slope * delta_l > 0.05 * abs(intercept):
        draft.warn(
            "the channel is shorter than drawn, which lowers the intercept; r_crossing allows "
            "for that",
            "r_sd",
            "r_sd_width",
        )
        return True
    return False


def _set_contact(draft: Draft, lines: Lines, width: float | None, overlap: float | None) -> None:
    total = lines.total
    if total.values[1] < 2 * total.stderr[1]:
        raise Undetermined("no resistance of the contacts stands out")
    if overlap is None:
        draft.warn(
            "the contacts are taken to be much longer than the transfer length; give overlap",
            *_CONTACT,
        )
    length = partial(_transfer_length, overlap=overlap)
    draft.set("transfer_length", *total.derived(length))
    if width is not None:
        resistivity = total.derived(lambda line: line[0] * width * length(line) ** 2)
        draft.set("contact_resistivity", *resistivity)


def _transfer_length(line: Array, overlap: float | None) -> float:
    """Solve L0·coth(overlap/L0) = RSD·W/(2·rx)."""
    apparent = length = float(line[1] / (2 * line[0]))
    for _ in range(60 if overlap else 0):
        length = float(np.sqrt(length * apparent * np.tanh((overlap or 0.0) / length)))
    return length


def _trends(results: Sequence[Result]) -> list[Panel]:
    panels = []
    for name, label in _AGAINST_GATE.items():
        known = [(r.conditions["overdrive"], r[name]) for r in results if r[name].value is not None]
        if len(known) > 1:
            x, y, errors = np.array([(x, p.value, p.stderr) for x, p in known], float).T
            drawn = (Series(x, y, style="joined", error=errors),)
            panels.append(Panel(Axis("VGS − VT", "V"), Axis(label, _UNITS[name]), drawn))
    return panels
