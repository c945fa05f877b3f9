"""Put curves that stood side by side under one another, as one measurement."""

from dataclasses import replace

import numpy as np

from semibench.storage.kinds import CURVE_NUMBER
from semibench.storage.measurement import Measurement


def stack(curves: list[Measurement]) -> list[Measurement]:
    """One measurement for each set of curves that have the same kind, columns and device."""
    families: dict[tuple[object, ...], list[Measurement]] = {}
    for curve in curves:
        key = (curve.kind, curve.swept, frozenset(curve.origins), frozenset(curve.conditions))
        families.setdefault((*key, frozenset(curve.device.items())), []).append(_trimmed(curve))
    return [_stacked(family) if len(family) > 1 else family[0] for family in families.values()]


def _trimmed(curve: Measurement) -> Measurement:
    """A short curve beside a long one ends in empty cells, which are no points."""
    measured = [curve[name] for name, origin in curve.origins.items() if "rebuilt" not in origin]
    rows = np.flatnonzero(np.isfinite(measured).any(axis=0) | (curve.status > 0))
    return curve.select(slice(rows[-1] + 1)) if len(rows) else curve


def _stacked(curves: list[Measurement]) -> Measurement:
    first, lengths = curves[0], [len(curve) for curve in curves]
    units = {name: unit for curve in curves for name, unit in curve.units.items()}
    columns = {
        name: np.concatenate([c[name] if name in c else np.full(len(c), np.nan) for c in curves])
        for name in units
    }
    conditions, origins = {}, {}
    for name, value in first.conditions.items():
        levels = [curve.conditions[name] for curve in curves]
        if len(set(levels)) == 1:
            conditions[name] = value
        else:
            columns[name] = np.repeat(levels, lengths)
            origins[name] = "the header or settings of each curve"
    columns[CURVE_NUMBER] = np.repeat(np.arange(1.0, len(curves) + 1), lengths)
    for name, origin in first.origins.items():
        last = curves[-1].origins[name]
        origins[name] = origin if last == origin else f"{origin.partition(', ')[0]} to {last}"
    return replace(
        first,
        columns=columns,
        units=units,
        status=np.concatenate([curve.status for curve in curves]),
        conditions=conditions,
        origins=origins,
        warnings=tuple(dict.fromkeys(text for curve in curves for text in curve.warnings)),
    )
