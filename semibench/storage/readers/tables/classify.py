"""Tell the kind of a measurement from its columns, and from which of them is swept."""

import re

import numpy as np

from semibench.storage.kinds import KINDS
from semibench.storage.readers.tables.derived import derive_impedance, refer_to_base
from semibench.storage.readers.tables.names import (
    BIPOLAR_NAMES,
    GATE_CAPACITANCES,
    JUNCTION_CAPACITANCES,
)
from semibench.storage.readers.tables.shapes import (
    capacitor_kind,
    is_lit,
    is_programmed,
    is_trace,
    moves,
)
from semibench.storage.readers.tables.sketch import Sketch
from semibench.storage.sweeps import filled

_VOLTAGES = ("v", "vg", "vd", "vb", "vs")
# Per standard column, those that stand in for it once the kind is known.
_STAND_INS = {
    "v": ("vg", "vd", "vb", "vs"),
    "vg": ("v",),
    "vd": ("v",),
    "vs": ("v",),
    "i": ("id", "ib", "ig", "is"),
    "id": ("i",),
    "is": ("i",),
}
# Per bipolar kind, the voltage that is swept when the source is the emitter.
_DRIVEN = {"gummel": "vb", "collector": "vd"}
_MOST_STEPS = 5
_SHORTEST_STRESS = 1.0


def classify(sketch: Sketch, stated: str | None) -> None:
    """Set the kind and give the columns that kind's names, or else record the problem."""
    _source_as_instrument(sketch)
    if sketch.words.get("vd") == "vbe" and "vb" not in sketch and _is_base_forced(sketch):
        sketch.rename("vd", "vb")
    kind = stated or _infer(sketch)
    if kind is None:
        return
    _fit_names(sketch, kind)
    missing = [n for n in (KINDS[kind].swept, KINDS[kind].signal) if not _has(sketch, kind, n)]
    if missing:
        remedy = " ".join(f"--set column.{name}=HEADER" for name in missing)
        sketch.problems.append(
            f"A measurement of kind {kind} needs {' and '.join(missing)}, which no column was "
            f"recognised as. Use {remedy}, with a header or a column number."
        )
        return
    sketch.kind = kind
    if kind in {"diode", "solar"} and not is_programmed(sketch.columns["v"]):
        sketch.swept = "i" if is_programmed(sketch.columns["i"]) else None


def _source_as_instrument(sketch: Sketch) -> None:
    """With no other terminal in sight, ``Source Voltage`` is what a source meter put out."""
    if not {"vg", "vd", "vb", "ig", "id", "ib"} & {*sketch.columns, *sketch.conditions}:
        for name in ("vs", "is"):
            if "source" in sketch.words.get(name, ""):
                sketch.rename(name, name[0])


def _is_base_forced(sketch: Sketch) -> bool:
    """The collector is swept while the base current stays, or only steps."""
    if "vs" not in sketch or not (steps := moves(sketch.columns["vs"])):
        return False
    return 3 * moves(sketch.columns["ib"]) < steps if "ib" in sketch else "ib" in sketch.conditions


def _has(sketch: Sketch, kind: str, name: str) -> bool:
    alternative = {"impedance": "z_abs", "stress": "dvt"}.get(kind)
    return name in sketch or (name == KINDS[kind].signal and alternative in sketch.columns)


def _fit_names(sketch: Sketch, kind: str) -> None:
    swept, signal, _ = KINDS[kind]
    if kind == "impedance":
        derive_impedance(sketch)
    if kind in {"gummel", "collector"} and "is" not in sketch and "id" in sketch:
        _drain_as_collector(sketch, kind)
    if kind == "gummel" and "vb" in sketch and _swept(sketch) == "vb":
        refer_to_base(sketch)
    for name in (swept, signal):
        rivals = [other for other in _STAND_INS.get(name, ()) if other in sketch]
        if name not in sketch and rivals:
            counts = [moves(sketch.columns[rival]) * (rival[0] == "v") for rival in rivals]
            moving = (
                r for r, count in zip(rivals, counts, strict=True) if 2 * count >= max(counts)
            )
            sketch.rename(next(moving), name)
    if kind == "mos-cv" and re.search("sub|bulk|body", sketch.words.get("v", "")):
        sketch.columns["v"] = 0.0 - sketch.columns["v"]
        sketch.warnings.append(
            f"The substrate was swept ({sketch.origins['v']}), so its voltage was negated to give "
            "the gate's. To take it as written, use --set column.v=HEADER."
        )
        sketch.origins["v"] += ", negated"
    if kind in {"transfer", "transient"} and "v" in sketch:
        sketch.rename("v", "vd" if "vg" in sketch else "vg")
    if signal == "id" and "id" not in sketch and "is" in sketch and "dvt" not in sketch:
        sketch.derive("id", -sketch.columns["is"], "is")
        sketch.origins["id"] += ", negated"
        sketch.warnings.append("The file has no drain current; minus the source current was used.")


def _drain_as_collector(sketch: Sketch, kind: str) -> None:
    """Where the drain is not the emitter, it trades names with the source."""
    if sketch.words.get("id") in BIPOLAR_NAMES or _swept(sketch) != _DRIVEN[kind]:
        return
    for old, new in (("id", "is"), ("vs", "emitter"), ("vd", "vs"), ("emitter", "vd")):
        sketch.rename(old, new)
        if old in sketch.conditions:
            sketch.conditions[new] = sketch.conditions.pop(old)


def _swept(sketch: Sketch) -> str | None:
    counts = {name: moves(sketch.columns[name]) for name in (*_VOLTAGES, "f") if name in sketch}
    moving = [name for name, count in counts.items() if count]
    if len(moving) > 1:
        # Curves that were measured turn about change their few fixed levels at every point.
        levels = {name: len(np.unique(sketch.columns[name])) for name in moving}
        few = min(_MOST_STEPS, max(levels.values()) / 3)
        counts = {name: counts[name] for name in moving if levels[name] > few}
        # A base whose current is forced follows the collector's sweep a little.
        if "vb" in counts and "vs" in counts:
            follows = not is_programmed(sketch.columns["vb"]) or _is_base_forced(sketch)
            counts["vb"] *= not (follows and is_programmed(sketch.columns["vs"]))
        # A C-V sweep may go through its list of frequencies at each bias.
        if (
            "c" in sketch
            and "f" in counts
            and max(counts.get(v, 0) for v in _VOLTAGES) > levels["f"]
        ):
            del counts["f"]
    most = max(counts.values(), default=0)
    # Of two voltages that move together, the gate's leads.
    order = ("vg", "v", "vd", "vb", "vs", "f")
    return next((name for name in order if most and counts.get(name, 0) >= 0.9 * most), None)


def _infer(sketch: Sketch) -> str | None:
    present = [name for name in (*_VOLTAGES, "f") if name in sketch]
    lone = len(present) == 1 and "t" not in sketch
    # A lone bias is the swept one, however little it moves.
    swept = present[0] if lone and np.ptp(filled(sketch.columns[present[0]])) else _swept(sketch)
    names = set(sketch.columns)
    if swept == "f":
        return _of_spectrum(sketch)
    if "dvt" in names and "t" in names:
        return "stress"
    if "c" in names:
        return _of_capacitance(sketch, swept) if swept else "c-t" if "t" in names else None
    if "t" in names and (kind := _of_time_series(sketch, swept)):
        return kind
    if swept is None or not names & {"i", "id", "is", "ig", "ib"}:
        return None
    return _of_sweep(sketch, swept)


def _of_spectrum(sketch: Sketch) -> str | None:
    names = set(sketch.columns)
    if "z_abs" in names or {"z_real", "z_imag"} <= names or {"c", "g"} <= names:
        return "impedance"
    if "c" in names:
        sketch.problems.append(
            "Capacitance against frequency gives an impedance only with its loss. Name that with "
            "--set column.g=HEADER, column.rp=HEADER or column.d=HEADER."
        )
    return None


def _of_time_series(sketch: Sketch, swept: str | None) -> str | None:
    time = sketch.columns["t"]
    slow = np.ptp(filled(time)) >= _SHORTEST_STRESS
    if "id" in sketch or ("i" in sketch and ("vg" in sketch or "vg" in sketch.conditions)):
        if swept is None or (slow and _few_levels(sketch, swept)):
            return "stress" if slow else "transient"
        return "transient" if swept == "vg" and is_trace(time, sketch.columns["vg"]) else None
    if set(sketch.columns) - {"temperature"} == {"t", "v"} and _decays(sketch):
        return "decay"
    return None


def _few_levels(sketch: Sketch, name: str) -> bool:
    """Stress, rest and readout levels, and no sweep through them."""
    values = sketch.columns[name]
    values = values[np.isfinite(values)]
    levels = len(np.unique(np.round((values - values.min()) / np.ptp(values) * 20)))
    return levels <= 4 < len(values) / 2


def _decays(sketch: Sketch) -> bool:
    size = np.abs(sketch.columns["v"])
    size = size[np.isfinite(size)]
    if len(size) < 10:
        return False
    means = np.array([part.mean() for part in np.array_split(size, 10)])
    return bool(means[-1] < 0.9 * means[0] and np.diff(means).max() < 0.02 * np.ptp(means))


def _of_capacitance(sketch: Sketch, swept: str) -> str | None:
    word, device = sketch.words.get("c"), str(sketch.device.get("kind", "")).lower()
    if word in JUNCTION_CAPACITANCES or device in {"diode", "junction", "schottky", "solar"}:
        return "junction-cv"
    if swept == "vg" or word in GATE_CAPACITANCES or "insulator_thickness" in sketch.device:
        return "mos-cv"
    kind = "mos-cv" if "mos" in device else _capacitor_by_shape(sketch, swept)
    if kind is None:
        sketch.problems.append(
            "The shape of this C-V curve does not tell a MOS capacitor from a junction. Say which "
            "it is with --as mos-cv or --as junction-cv."
        )
    return kind


def _capacitor_by_shape(sketch: Sketch, swept: str) -> str | None:
    rows = np.ones(len(sketch.status), bool)
    for name in ("f", "temperature"):
        # The last curve of a family speaks for all.
        if name in sketch and np.isfinite(sketch.columns[name][-1]):
            rows &= np.isclose(sketch.columns[name], sketch.columns[name][-1], rtol=0.02)
    return capacitor_kind(sketch.columns[swept][rows], sketch.columns["c"][rows])


def _of_bipolar(sketch: Sketch, swept: str) -> str | None:
    """A MOSFET's bulk carries next to nothing; a base is forced, or conducts like a diode."""
    signal = next((name for name in ("is", "id") if name in sketch), None)
    if signal is None or swept in {"vg", "v"} or "ib" not in {*sketch.columns, *sketch.conditions}:
        return None
    collector = np.abs(filled(sketch.columns[signal]))
    base = np.abs(filled(sketch.columns.get("ib", collector * 0 + sketch.conditions.get("ib", 0))))
    if base.max() <= max(1e-4 * collector.max(), 1e-9):
        return None
    if np.median(np.abs(np.diff(base))) < 2e-3 * np.median(base) > 2e-7 * collector.max():
        return "collector" if swept in {"vs", "vd"} and np.median(base) > 1e-8 else None
    bias = np.abs(filled(sketch.columns[swept]))
    # Impact ionisation makes a bulk current steep too, but not the drain's.
    top, below = bias.argmax(), np.abs(bias - 0.5 * min(bias.max(), 1.0)).argmin()
    rises = base[top] > 30 * base[below] and collector[top] > 30 * collector[below]
    return "gummel" if rises and bias.max() < 2 and (swept, signal) != ("vd", "id") else None


def _is_diode(sketch: Sketch) -> bool:
    """Vd and Id are a diode's names too. An output curve has half its current by half its bias."""
    # A Vs that moves is the supply behind a resistor.
    aside = {"t", "temperature", "vs" if "vs" in sketch and moves(sketch.columns["vs"]) else ""}
    if set(sketch.columns) - aside != {"vd", "id"} or "vg" in sketch.conditions:
        return False
    if sketch.words["vd"] != "vd" or sketch.device.get("kind") in {"tft", "mosfet"}:
        return False
    bias, current = filled(sketch.columns["vd"]), np.abs(filled(sketch.columns["id"]))
    top = bias[current.argmax()]
    lower = current[(bias * top > 0) & (bias * top <= top**2 / 2)]
    return len(lower) > 3 and bool(lower.max() < 0.03 * current.max())


def _of_sweep(sketch: Sketch, swept: str) -> str | None:
    names = set(sketch.columns)
    # Beside an anode's current, Ic is the cathode's.
    if sketch.words.get("is") in BIPOLAR_NAMES and "i" not in names:
        return "collector" if swept == "vs" else "gummel"
    if kind := _of_bipolar(sketch, swept):
        return kind
    if swept == "vg":
        return "transfer" if names & {"id", "i", "is"} else None
    if swept == "vd" and _is_diode(sketch):
        sketch.warnings.append(
            "The table has no gate and its current rises like a diode's, so it was taken for one. "
            "If it is a transistor's, use --as output."
        )
        return "diode"
    if swept == "vd":
        return "output" if names & {"id", "i", "is"} else None
    if swept != "v":
        return None
    if "i" in names:
        return "solar" if is_lit(sketch.columns["v"], sketch.columns["i"]) else "diode"
    fixed = names | set(sketch.conditions)
    if ("vd" in fixed) != ("vg" in fixed):
        return "transfer" if "vd" in fixed else "output"
    sketch.problems.append(
        f"The swept voltage ({sketch.origins['v']}) may be the gate's or the drain's. Say which "
        "with --as transfer or --as output."
    )
    return None
