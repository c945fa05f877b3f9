"""Sorting curves into campaigns, each a threshold shift against time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from semibench.analysis.draft import Undetermined
from semibench.analysis.result import Result
from semibench.analysis.stress.loose import loose_series
from semibench.analysis.stress.spot import equivalent_gate_voltage
from semibench.analysis.stress.threshold import fresh_threshold, transfer_method
from semibench.physics.constants import Array
from semibench.storage.measurement import Measurement
from semibench.units import format_duration, format_quantity

_UNNAMED = "the files name no device, and were taken to be of the same one"
_COLLAPSE = 1e-3
_COLLAPSED = (
    "the spot current has fallen a thousandfold: the shift holds only if the probes are still in "
    "contact and the subthreshold swing has not changed"
)


@dataclass(frozen=True, eq=False)
class Readout:
    curve: Measurement
    """The sweep, or the table that holds this reading."""
    t: float
    dvt: float
    """NaN if it could not be found."""
    stderr: float | None = None
    threshold: Result | None = None
    """For a sweep: what the transfer method found."""
    current: float | None = None
    """For a spot reading."""
    problem: str = ""
    """Why there is no shift."""
    doubt: str = ""
    """Why the shift may be wrong."""


@dataclass(frozen=True, eq=False)
class Campaign:
    readouts: Sequence[Readout]
    fresh_vt: float | None = None
    warnings: Sequence[str] = field(default=())


def is_readout(curve: Measurement) -> bool:
    return curve.attributes.get("role") == "readout"


def holds_drift(curve: Measurement) -> bool:
    """A readout, or a table of shifts or currents against time, but not our own current log."""
    if curve.kind == "transfer":
        return is_readout(curve) and "t" in curve.conditions and curve.complete
    if curve.kind != "stress" or "t" not in curve or curve.attributes.get("role") == "log":
        return False
    # Where one series of a table ends and the next begins, time steps back.
    is_seam = len(curve) == 2 and curve["t"][1] < curve["t"][0]
    return len(curve) > 0 and not is_seam and ("dvt" in curve or "id" in curve)


def find_campaigns(curves: Sequence[Measurement]) -> list[Campaign]:
    """A readout of several sweeps gives several campaigns: one of all first sweeps, and so on."""
    groups: dict[object, list[Measurement]] = defaultdict(list)
    sweeps_seen: dict[object, int] = defaultdict(int)
    for index, curve in enumerate(curves):
        if holds_drift(curve):
            key: object = index
            if is_readout(curve):
                sweeps_seen[curve.source, curve.name] += curve.kind == "transfer"
                sweep = sweeps_seen[curve.source, curve.name]
                key = (curve.source, curve.attributes.get("campaign"), _device(curve), sweep)
            groups[key].append(curve)
    campaigns = []
    for group in groups.values():
        if group[0].kind == "transfer":
            campaigns.append(_from_sweeps(group))
        elif "dvt" in group[0]:
            campaigns.append(_from_shifts(group[0]))
        else:
            campaigns.append(_from_currents(group, curves))
    for series in loose_series(curves):
        campaign = _from_sweeps(series)
        if _device(series[0]) is None and len({curve.source for curve in series}) > 1:
            campaign = replace(campaign, warnings=[*campaign.warnings, _UNNAMED])
        campaigns.append(campaign)
    return campaigns


def _device(curve: Measurement) -> object:
    return curve.device.get("name")


def _from_sweeps(sweeps: Sequence[Measurement]) -> Campaign:
    sweeps = sorted(sweeps, key=lambda sweep: sweep.conditions["t"])
    reference = fresh_threshold(sweeps[0])
    method, fresh = transfer_method(reference.method), reference["vt"]
    readouts = []
    for sweep in sweeps:
        found = reference if sweep is sweeps[0] else method.run(sweep, None)
        readout, vt = Readout(sweep, sweep.conditions["t"], np.nan, threshold=found), found["vt"]
        if fresh.value is None or vt.value is None:
            which = "the first" if fresh.value is None else "this"
            readout = replace(readout, problem=f"'{method.name}' finds no VT on {which} readout")
        else:
            stderr = 0.0 if found is reference else np.hypot(vt.stderr or 0, fresh.stderr or 0)
            readout = replace(readout, dvt=vt.value - fresh.value, stderr=stderr)
        readouts.append(readout)
    return Campaign(readouts, fresh.value, _late_reference(readouts[0].t))


def _late_reference(t: float) -> list[str]:
    late = f"shifts are counted from the readout at {format_duration(t)}, not from the fresh device"
    return [late] if t > 0 else []


def _values(table: Measurement, column: str) -> Array:
    return np.where(table.status == 0, table[column], np.nan)


def _from_shifts(table: Measurement) -> Campaign:
    return Campaign(
        [
            Readout(table, t, dvt, problem="" if np.isfinite(dvt) else "it is missing or flagged")
            for t, dvt in zip(table["t"].tolist(), _values(table, "dvt").tolist(), strict=True)
            if np.isfinite(t)
        ]
    )


def _from_currents(tables: Sequence[Measurement], curves: Sequence[Measurement]) -> Campaign:
    rows = [
        (table, t, current)
        for table in tables
        for t, current in zip(table["t"].tolist(), _values(table, "id").tolist(), strict=True)
        if np.isfinite(t)
    ]
    currents = np.array([current for _, _, current in rows])
    problem, fresh_vt = "the reading is flagged, or lies off the fresh curve", None
    try:
        fresh = _fresh_curve(tables[0], curves)
        shifts, warnings = _map_currents(tables[0], currents, fresh, curves)
        fresh_vt = fresh_threshold(fresh)["vt"].value if is_readout(tables[0]) else None
    except Undetermined as reason:
        shifts, warnings, problem = np.full(len(rows), np.nan), [], str(reason)
    readouts = [
        Readout(table, t, dvt, current=current, problem="" if np.isfinite(dvt) else problem)
        for (table, t, current), dvt in zip(rows, shifts.tolist(), strict=True)
    ]
    collapsed = _COLLAPSE * np.nanmax(np.abs(currents), initial=0.0)
    for index in np.flatnonzero((np.abs(currents) < collapsed) & np.isfinite(shifts)):
        readouts[index] = replace(readouts[index], doubt=_COLLAPSED)
    return Campaign(readouts, fresh_vt, warnings)


def _bias(curve: Measurement, name: str) -> float | None:
    fixed = curve.number(name)
    return float(np.median(curve[name])) if fixed is None and name in curve else fixed


def _fresh_curve(table: Measurement, curves: Sequence[Measurement]) -> Measurement:
    """The campaign's own; for a table, the nearest sweep before it at its drain voltage."""
    position = next(index for index, curve in enumerate(curves) if curve is table)
    nearest_first = [*reversed(curves[:position]), *curves[position:]]
    sweeps = [each for each in nearest_first if each.kind == "transfer" and each.complete]
    if is_readout(table):
        own = (table.source, table.attributes.get("campaign"))
        sweeps = [each for each in sweeps if (each.source, each.attributes.get("campaign")) == own]
    else:
        sweeps = [each for each in sweeps if each.conditions.get("t", 0) == 0]
    if not sweeps:
        raise Undetermined("a current gives a shift only through a fresh transfer curve; add one")
    vd = _bias(table, "vd")
    for sweep in sweeps:
        other = _bias(sweep, "vd")
        if vd is None or other is None or abs(other - vd) <= 0.02 * abs(vd):
            # The way out is the fresher half of a sweep out and back.
            twins = (
                each for each in curves if (each.source, each.name) == (sweep.source, sweep.name)
            )
            return next(each for each in twins if _bias(each, "vd") == other)
    raise Undetermined("no fresh transfer curve was taken at the drain voltage of these readings")


def _map_currents(
    table: Measurement, currents: Array, fresh: Measurement, curves: Sequence[Measurement]
) -> tuple[Array, list[str]]:
    voltages = equivalent_gate_voltage(currents, fresh["vg"], _values(fresh, "id"))
    times, spot_vg, warnings = table["t"], table.number("spot_vg"), []
    if not is_readout(table):
        warnings.append(
            f"currents were mapped through '{fresh.name}' of {fresh.source}, which must be this "
            "device, fresh, at the same drain voltage; a loss of mobility counts as a shift"
        )
    if spot_vg is None and not (times[0] == 0 and is_readout(table)):
        spot_vg = _bias(table, "vg")
    if spot_vg is None:
        if not is_readout(table) and (stress := _undone_by(voltages, fresh, curves)):
            name, reference = stress
            warnings.append(
                f"this is taken as the recovery after '{name}', and shifts are counted from the "
                "first reading of that; give spot_vg, the gate voltage of the readings"
            )
            return reference - voltages, warnings
        if not np.isfinite(voltages[:1]).all():
            raise Undetermined("the first reading, which is the reference, is off the fresh curve")
        if times[0] > 0:
            warnings.append(
                f"{_late_reference(times[0])[0]}; give spot_vg, the gate voltage of the readings"
            )
        return voltages[0] - voltages, warnings
    if not np.nanmin(fresh["vg"]) - 0.01 <= spot_vg <= np.nanmax(fresh["vg"]) + 0.01:
        warnings.append(f"the fresh curve does not reach {format_quantity(spot_vg, 'V')}")
    return spot_vg - voltages, warnings


def _undone_by(
    voltages: Array, fresh: Measurement, curves: Sequence[Measurement]
) -> tuple[str, float] | None:
    """The name and start of the stress whose end these readings leave, back toward its start."""
    mine = voltages[np.isfinite(voltages)]
    for other in curves if len(mine) > 1 else ():
        if not holds_drift(other) or is_readout(other) or "id" not in other:
            continue
        ends = _values(other, "id")[[0, -1]]
        start, end = equivalent_gate_voltage(ends, fresh["vg"], _values(fresh, "id"))
        if start == end:
            continue
        first, last = (mine[[0, -1]] - start) / (end - start)
        # A recovery comes back no further than the stress went, which tells the two apart.
        if 0.75 < first < 1.05 and -0.05 < last < first and first - last < 1:
            return other.name, float(start)
    return None
