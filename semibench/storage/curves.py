"""Cut a measurement into curves: at each step of a fixed bias, and where a sweep turns round."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from semibench.physics.constants import Array
from semibench.storage.kinds import CURVE_NUMBER, KINDS
from semibench.storage.measurement import Measurement
from semibench.storage.sweeps import Leg, filled, find_legs, is_constant, is_monotonic

_LOOPS = ("temperature", "dose")
_BIASES = ("vg", "vd", "vs", "vb")
# Per unit, the absolute and relative change that read-back alone can cause.
_SCATTER = {"V": (2e-3, 0.02), "K": (2.0, 0.0)}
_OTHER_SCATTER = (0.0, 0.02)
_SHORTEST_CURVE = 3


def split_curves(measurement: Measurement) -> list[Measurement]:
    swept = measurement.swept
    if swept is None or len(measurement) == 0:
        return [measurement]
    usual = KINDS[measurement.kind].stepped if measurement.kind in KINDS else ()
    stepped = [name for name in (*usual, *_LOOPS) if name in measurement and name != swept]
    measurement = _unshuffled(measurement, swept, stepped)
    if swept == "t" and not usual:
        return _time_curves(measurement)
    changing = [name for name in stepped if not is_constant(measurement[name])]
    measurement = _untangled(measurement, swept, changing)
    edges = _numbered_edges(measurement)
    for name in changing:
        edges.update(_steps(_levels(measurement, name), measurement.units[name]))
    legs = [
        Leg(start + leg.start, start + leg.stop, leg.direction)
        for start, stop in pairwise(sorted(edges))
        for leg in _legs(measurement[swept][start:stop], swept)
    ]
    return [_curve(measurement, leg, stepped) for leg in _without_lone_points(legs)]


def _legs(x: Array, swept: str) -> list[Leg]:
    if swept == "t":
        cuts = [0, *_time_restarts(x), len(x)]
        return [Leg(start, stop) for start, stop in pairwise(cuts)]
    # Frequencies run over decades, and their lowest must count as much as their highest.
    return find_legs(np.log(x) if swept == "f" and not (x <= 0).any() else x)


def _time_curves(measurement: Measurement) -> list[Measurement]:
    """A trace or a log stays whole whatever its biases do, unless its clock starts again."""
    edges = _numbered_edges(measurement) | set(_time_restarts(measurement["t"]))
    names = [name for name in (*_BIASES, *_LOOPS) if name in measurement]
    return [
        _curve(measurement, Leg(start, stop), names, expect_fixed=False)
        for start, stop in pairwise(sorted(edges))
    ]


def _time_restarts(time: Array) -> list[int]:
    time = filled(time)
    if (np.diff(time) <= 0).all():
        return []
    back_by_half = time[1:] - time.min() < 0.5 * (time[:-1] - time.min())
    return [int(row) + 1 for row in np.flatnonzero(back_by_half)]


def _numbered_edges(measurement: Measurement) -> set[int]:
    edges = {0, len(measurement)}
    if CURVE_NUMBER in measurement:
        edges.update((np.flatnonzero(np.diff(filled(measurement[CURVE_NUMBER]))) + 1).tolist())
    return edges


def _unshuffled(measurement: Measurement, swept: str, stepped: list[str]) -> Measurement:
    """Sort a foreign table whose rows jump to and fro, if no point then comes twice."""
    if not measurement.origins or CURVE_NUMBER in measurement or is_monotonic(measurement[swept]):
        return measurement
    x = filled(measurement[swept])
    x = np.log(x) if swept in {"t", "f"} and x.min() > 0 else x
    steps = np.diff(x)
    jumps = np.abs(steps) > 0.02 * np.ptp(x)
    turns = np.flatnonzero((steps[1:] * steps[:-1] < 0) & jumps[1:] & jumps[:-1])
    if len(turns) < 6 or np.mean(np.diff(turns) <= _SHORTEST_CURVE) < 0.75:
        return measurement
    levels = [filled(measurement[name]) for name in stepped]
    keys = np.array([x, *(v for v in levels if _SHORTEST_CURVE * len(np.unique(v)) <= len(v))])
    order = np.lexsort(keys)
    if np.diff(keys[:, order]).any(axis=0).mean() < 0.95:
        return measurement
    note = f"The rows were not in the order of a sweep, and were sorted by {swept}."
    return replace(measurement.select(order), warnings=(*measurement.warnings, note))


def _untangled(measurement: Measurement, swept: str, stepped: list[str]) -> Measurement:
    """Bring together the rows of curves that were measured turn about, a point at a time."""
    for name in stepped:
        values = filled(measurement[name])
        spaced = np.log(values) if name == "f" and values.min() > 0 else values
        changes = np.count_nonzero(np.abs(np.diff(spaced)) > 0.02 * np.ptp(spaced))
        if changes < 0.45 * len(values) or np.ptp(values) <= _scatter(
            values, measurement.units[name]
        ):
            continue
        moves = np.count_nonzero(np.diff(filled(measurement[swept])))
        _, firsts, level = np.unique(values, return_index=True, return_inverse=True)
        if 1.5 * moves < changes and _SHORTEST_CURVE * len(firsts) <= len(values):
            return measurement.select(np.argsort(firsts[level], kind="stable"))
    return measurement


def _levels(measurement: Measurement, name: str) -> Array:
    """A source in compliance leaves its level, without that being a step."""
    values = measurement[name]
    if measurement.status.any() and np.count_nonzero(np.diff(values)) > 0.1 * len(values):
        trusted = np.where(measurement.status == 0, values, np.nan)
        values = trusted if np.isfinite(trusted).any() else values
    return values


def _scatter(values: Array, unit: str) -> float:
    absolute, relative = _SCATTER.get(unit, _OTHER_SCATTER)
    return max(absolute, relative * float(np.abs(values).max()))


def _steps(values: Array, unit: str) -> list[int]:
    values = filled(values)
    changes = np.abs(np.diff(values))
    if not changes.any():
        return []
    absolute, relative = _SCATTER.get(unit, _OTHER_SCATTER)
    floor = max(absolute, 10 * float(np.median(changes)))
    edges = np.flatnonzero(changes > np.maximum(floor, relative * np.abs(values[1:]))) + 1
    # A level that is left again at once was a glitch.
    lasting = np.diff([0, *edges, len(values)]) >= _SHORTEST_CURVE
    return [int(edge) for edge in edges[lasting[:-1] & lasting[1:]]]


def _without_lone_points(legs: list[Leg]) -> list[Leg]:
    """A reading at rest before or after the sweep is no curve."""
    return [leg for leg in legs if leg.stop - leg.start > 1] or [Leg(0, legs[-1].stop)]


def _curve(
    measurement: Measurement, leg: Leg, stepped: list[str], expect_fixed: bool = True
) -> Measurement:
    is_whole = leg.stop - leg.start == len(measurement)
    curve = measurement if is_whole else measurement.select(slice(leg.start, leg.stop))
    fixed, warnings = {}, []
    for name in stepped:
        if is_constant(curve[name]) and math.isfinite(level := float(curve[name][0])):
            fixed[name] = level
            continue
        values, unit = _levels(curve, name), curve.units[name]
        values = np.sort(values[np.isfinite(values)])
        if not len(values) or name in curve.conditions:
            continue
        # Single glitches are passed over, but the short pulse of a trace is none.
        ends = len(values) // 20 if expect_fixed else 0
        low, high = values[ends], values[-1 - ends]
        if high - low <= 3 * _scatter(values, unit):
            fixed[name] = float(values[len(values) // 2])
        elif expect_fixed:
            warnings.append(
                f"{name} is not fixed along this curve: {low:.4g} to {high:.4g} {unit}."
            )
    direction = {"direction": leg.direction} if leg.direction else {}
    return replace(
        curve,
        conditions={**fixed, **curve.conditions},
        attributes={**curve.attributes, **direction},
        warnings=tuple(dict.fromkeys((*curve.warnings, *warnings))),
    )
