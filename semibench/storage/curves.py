"""Cut a measurement into curves: at each step of a fixed bias, and where a sweep turns round."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from semibench.physics.constants import Array
from semibench.storage.kinds import KINDS
from semibench.storage.measurement import Measurement


def split_curves(measurement: Measurement) -> list[Measurement]:
    swept = measurement.swept
    if swept is None or len(measurement) == 0:
        return [measurement]
    usual = KINDS[measurement.kind].stepped if measurement.kind in KINDS else ()
    stepped = [name for name in usual if name in measurement and name != swept]
    edges = {0, len(measurement)}
    for name in stepped:
        edges.update(_steps(measurement[name]))
    curves = []
    for start, stop in pairwise(sorted(edges)):
        for rows in _monotonic_runs(measurement[swept][start:stop]):
            curve = measurement.select(slice(start + rows.start, start + rows.stop))
            fixed = {name: float(np.median(curve[name])) for name in stepped}
            curves.append(replace(curve, conditions={**fixed, **curve.conditions}))
    return curves


def _steps(values: Array) -> list[int]:
    changes = np.abs(np.diff(values)) > 1e-3 * np.abs(values[1:]) + 1e-12
    return [int(index) + 1 for index in np.flatnonzero(changes)]


def _monotonic_runs(x: Array) -> list[slice]:
    """A turning point that was measured once belongs to both of its curves."""
    steps = np.diff(x)
    moving = np.flatnonzero(np.abs(steps) > 0)
    turns = np.flatnonzero(np.diff(np.sign(steps[moving])))
    starts = [0, *(int(moving[turn + 1]) for turn in turns)]
    stops = [*(int(moving[turn]) + 2 for turn in turns), len(x)]
    return [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]
