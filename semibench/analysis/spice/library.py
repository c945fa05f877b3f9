"""Sorts curves into devices, and writes a card for each."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

from semibench._version import __version__
from semibench.analysis.compact.selection import forward_only
from semibench.analysis.diode.curve import is_lit
from semibench.analysis.display import format_condition
from semibench.analysis.draft import Undetermined
from semibench.analysis.spice.card import WARNING, Card, comment, identifier
from semibench.analysis.spice.junctions import junction_card
from semibench.analysis.spice.transistors import transistor_card
from semibench.analysis.transistor.grouping import alike, by_device, level, name_of, ordinary, same
from semibench.errors import InputError
from semibench.physics.constants import ROOM_TEMPERATURE
from semibench.storage.measurement import Measurement, Run

_TRANSISTOR, _JUNCTION = ("transfer", "output"), ("diode", "solar")
_USUAL = {"temperature": ROOM_TEMPERATURE, "dose": 0.0, "vb": 0.0}
"""A card holds for one of each, and takes the curves nearest to these."""
_MOST_DEVICES = 200
_Curves = Sequence[Measurement]


def subcircuit(runs: Sequence[Run]) -> str:
    """One ``.subckt`` with the pins ``d g s`` or ``a k``, fitted to all the curves of a device.

    The runs are of one device unless their names or sizes differ, in which case each device gets
    its own. Raises `InputError` if none can be fitted.
    """
    devices = _devices(runs)
    lines = [f"* Models fitted by semibench {__version__}, for ngspice"]
    if any(run.simulated for run in runs):
        lines += comment("The readings are simulated.")
    taken: set[str] = set()
    failures = []
    for device in devices:
        try:
            used, card = _card(device)
        except Undetermined as cause:
            failures.append(f"no model can be fitted to {name_of(device[0])}: {cause}.")
            continue
        files = dict.fromkeys(PureWindowsPath(curve.source).name for curve in used)
        name = str(used[0].device.get("name") or PureWindowsPath(used[0].source).stem)
        lines += ["", *comment(f"Device '{name}', from {', '.join(files)}")]
        lines += card.lines(identifier(card.kind, name, taken))
    if not taken:
        raise InputError(f"{devices[0][0].source}: {failures[0]}")
    lines += [line for text in failures for line in ("", *comment(WARNING + text))]
    return "\n".join(lines) + "\n"


def _devices(runs: Sequence[Run]) -> list[list[Measurement]]:
    curves = []
    for run in runs:
        usable = [m for m in run if m.kind in (*_TRANSISTOR, *_JUNCTION) and len(m)]
        usable = [m for m in usable if m.attributes.get("role") != "fixture"]
        if not usable:
            held = " and ".join(dict.fromkeys(m.kind for m in run if m.kind and len(m)))
            raise InputError(
                f"{run.source}: a SPICE card needs transfer, output, diode or solar curves, and "
                f"this file holds {held or 'no known'} data. If that is wrong, use --as."
            )
        curves += [curve for m in usable for curve in replace(m, source=run.source).curves()]
    varying = ("vg", "vd", "vs", *_USUAL)
    named = by_device(curves, unnamed=lambda curve: "")
    devices = [group for each in named for group in alike(forward_only(each), varying)]
    if not 0 < len(devices) <= _MOST_DEVICES:
        raise InputError(
            f"the files hold {len(devices)} devices, and one export takes 1 to {_MOST_DEVICES}."
        )
    return devices


def _card(device: _Curves) -> tuple[_Curves, Card]:
    """The curves that were used, and the card, which says what was not."""
    transistor = [curve for curve in device if curve.kind in _TRANSISTOR]
    # Of the readouts of a stress campaign, the first is the fresh device.
    curves = ordinary(transistor or device) or list(transistor or device)[:1]
    notes, warnings = [], []
    for key, usual in _USUAL.items():
        known = [value for curve in curves if (value := level(curve, key)) is not None]
        if known:
            nearest = min(known, key=_distance_from(usual))
            kept = [curve for curve in curves if same(key, level(curve, key), nearest)]
            condition = f"{key} = {format_condition(key, nearest)}"
            if len(kept) < len(curves):
                warnings.append(f"only the curves at {condition} were fitted")
            elif nearest:
                notes.append(f"Measured at {condition}.")
            curves = kept
    if any(curve.attributes.get("direction") for curve in curves):
        notes.append("Of a sweep out and back, the way out was fitted.")
    if transistor:
        card = transistor_card(curves)
    else:
        chosen = max(curves, key=_light)
        if len(curves) > 1:
            at = "".join(f", {k} = {format_condition(k, v)}" for k, v in chosen.conditions.items())
            warnings.append(f"of {len(curves)} curves only one was fitted: '{chosen.name}'{at}")
        curves, card = [chosen], junction_card(chosen)
    return curves, replace(card, notes=[*card.notes, *notes], warnings=[*warnings, *card.warnings])


def _distance_from(usual: float) -> Callable[[float], float]:
    return lambda value: abs(value - usual)


def _light(curve: Measurement) -> tuple[bool, float, float]:
    """Highest for a lit curve at one sun, or for the gate that opens an IGBT furthest."""
    lit = "v" in curve and "i" in curve and is_lit(curve["v"], curve["i"], curve.status)
    return lit, -abs((curve.number("irradiance") or 1e3) - 1e3) * lit, abs(curve.number("vg") or 0)
