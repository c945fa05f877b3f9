"""Plots of the readings themselves, which need no method."""

from collections.abc import Sequence

import numpy as np

from semibench.analysis.display import describe_conditions
from semibench.analysis.panel import Axis, Panel, Series
from semibench.physics.constants import Array
from semibench.report.grouping import file_name, grouped, thinned, varying_keys
from semibench.storage.kinds import COLUMN_UNITS, KINDS
from semibench.storage.measurement import Measurement

_MOST_CURVES = 24
_MOST_LABELLED = 12
_MOST_COLUMNS = 8
_CLOCKS = {"phase", "curve", "t_run", "interruption", "cycle"}
_ALSO_LOGARITHMIC = {"transfer", "diode", "gummel"}
_LABELS = {
    "vg": "gate voltage", "vd": "drain voltage", "vs": "source voltage", "vb": "bulk voltage",
    "ig": "gate current", "id": "drain current", "is": "source current", "ib": "bulk current",
    "v": "voltage", "i": "current", "c": "capacitance", "g": "conductance", "t": "time",
    "f": "frequency", "dvt": "threshold shift", "z_real": "Re Z", "z_imag": "Im Z", "z_abs": "|Z|",
}  # fmt: skip


def raw_panels(measurements: Sequence[Measurement]) -> list[Panel]:
    """Measurements of one kind, overlaid. The first panel shows the main signal."""
    filled = [measurement for measurement in measurements if len(measurement) and measurement.units]
    if not filled:
        return []
    first = filled[0]
    x, y = _axes(first)
    alike = [m for m in filled if y in m and (x is None or x in m)]
    curves = [curve for m in thinned(alike, _MOST_CURVES) for curve in m.curves()]
    shown = thinned(curves, _MOST_CURVES)
    labels = _labels(shown)
    complete = len(shown) == len(curves) and len(alike) <= _MOST_CURVES
    title = "" if complete else f"a sample of {len(shown)} curves"

    def panel(column: str, log: bool) -> Panel:
        series = [
            each
            for curve, label in zip(shown, labels, strict=True)
            if column in curve
            for each in _series(curve, x, column, label)
        ]
        return Panel(_x_axis(first, x), _axis(first, column, log), tuple(series), title=title)

    logarithmic = first.kind in _ALSO_LOGARITHMIC
    panels = [panel(y, log) for log in ([True, False] if logarithmic else [False])]
    others = _other_columns(shown[-1], x, y, labels[-1]) if len(filled) == 1 else []
    currents = next((each for each in others if each.y.log and each.y.unit == "A"), None)
    if currents and logarithmic and len(curves) == 1 and not first.status.any():
        # It holds the main signal too, with the leakage or the parts of the current beside it.
        panels[0] = others.pop(others.index(currents))
    panels += others
    return panels


def _axes(measurement: Measurement) -> tuple[str | None, str]:
    """A table of unknown kind is drawn against its first column, or else its row numbers."""
    names = list(measurement.columns)
    x = measurement.swept or (names[0] if len(names) > 1 else None)
    if measurement.kind in {"diode", "solar"} and {"v", "i"} <= {*names}:
        return "v", "i"  # Whichever was forced.
    if x is not None and not _varies(measurement[x]):
        names.remove(x)
        x = None
    signal = KINDS[measurement.kind].signal if measurement.kind in KINDS else ""
    others = [name for name in names if name != x]
    usual = [name for name in ("dvt", signal, "id", "i", "c", "z_abs", "v") if name in others]
    return x, (usual or [name for name in others if name != "t"] or [*measurement.columns])[0]


def _other_columns(curve: Measurement, x: str | None, y: str, label: str) -> list[Panel]:
    """Whatever else was recorded and varies, such as gate leakage or the parts of a current."""
    biases = KINDS[curve.kind].stepped if curve.kind in KINDS else ()
    names = [
        name
        for name, values in curve.columns.items()
        if name not in {x, y, *biases, *(("t", *_CLOCKS) if curve.kind else ())} and _varies(values)
    ]
    panels = []
    for unit, group in grouped(
        names[:_MOST_COLUMNS], lambda name: curve.units[name] or name
    ).items():
        if unit == curve.units[y]:
            group.insert(0, y)
        log = unit in {"A", "A/m^2"} and curve.kind not in {"transient", "solar", None}
        axis = _axis(curve, group[0], log)
        if len(group) > 1:
            axis = Axis(
                {"A": "current", "V": "voltage", "ohm": "impedance"}.get(unit, "value"), unit, log
            )
        series = [
            Series(
                _along(curve, x), curve[name], _LABELS.get(name, name) * (len(group) > 1), "line"
            )
            for name in group
        ]
        panels.append(Panel(_x_axis(curve, x), axis, tuple(series), title=label))
    return panels


def _varies(values: Array) -> bool:
    finite = values[np.isfinite(values)]
    return len(finite) > 1 and bool(finite.min() < finite.max())


def _along(curve: Measurement, x: str | None) -> Array:
    return np.arange(1.0, len(curve) + 1) if x is None else curve[x]


def _series(curve: Measurement, x: str | None, y: str, label: str) -> list[Series]:
    along, flagged = _along(curve, x), curve.status != 0
    # A swap of source and drain must not hide the few per cent that a stress costs.
    values = np.abs(curve[y]) if _is_stress_current(curve, y) else curve[y]
    series = [Series(along, values, label, "line" if len(curve) > 30 else "joined")]
    if flagged.any():
        series.append(Series(along[flagged], values[flagged], style="excluded"))
    return series


def _axis(measurement: Measurement, name: str, log: bool) -> Axis:
    unit = measurement.units[name]
    label = _LABELS.get(name, name) if unit == COLUMN_UNITS.get(name) else name
    magnitude = (log and unit == "A") or _is_stress_current(measurement, name)
    return Axis(f"|{label}|" if magnitude else label, unit, log)


def _is_stress_current(measurement: Measurement, name: str) -> bool:
    return measurement.kind == "stress" and measurement.units[name] == "A"


def _x_axis(measurement: Measurement, x: str | None) -> Axis:
    if x is None:
        return Axis("row")
    values = measurement[x][measurement[x] > 0]
    # Points that were spaced logarithmically are drawn so.
    log = x in {"f", "t"} and len(values) > 2 and values.max() > 8 * np.median(values)
    return _axis(measurement, x, bool(log) or x == "f")


def _labels(curves: Sequence[Measurement]) -> list[str]:
    if len(curves) == 1:
        return [""]
    settings = [
        {
            **{k: curve.device[k] for k in ("width", "length") if k in curve.device},
            **curve.conditions,
        }
        for curve in curves
    ]
    keys = varying_keys(settings)[:2]
    if len(curves) > _MOST_LABELLED and len({(c.source, c.device.get("name")) for c in curves}) > 1:
        return [""] * len(curves)  # A legend of a few among many devices would only hide them.
    names = [str(curve.device.get("name", "")) or file_name(curve.source) for curve in curves]
    labels = [""] * len(curves)
    for extra in (
        names,
        [describe_conditions({k: each[k] for k in keys if k in each}) for each in settings],
        [str(curve.attributes.get("direction", "")) for curve in curves],
        [file_name(curve.source) for curve in curves],
        [curve.name for curve in curves],
    ):
        # Only words that tell more curves apart are worth their room in a legend.
        if len(set(zip(labels, extra, strict=True))) > len(set(labels)):
            labels = [", ".join(filter(None, pair)) for pair in zip(labels, extra, strict=True)]
    return labels
