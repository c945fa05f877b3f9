"""Transfer curves in long form, each with the one time of stress at which it was taken."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from semibench.storage.measurement import Measurement
from semibench.storage.readers import limits
from semibench.storage.readers.tables.sketch import Sketch

_FEWEST_POINTS = 5


def readout_rows(sketch: Sketch) -> list[slice]:
    """The rows of each time, if each holds a whole sweep. Coarse time stamps do not."""
    if not {"t", "vg", "id"} <= set(sketch.columns):
        return []
    time, gate = sketch.columns["t"], sketch.columns["vg"]
    starts = np.flatnonzero(np.append(True, time[1:] != time[:-1]))
    if len(starts) < 2 or np.diff(starts, append=len(time)).min() < _FEWEST_POINTS:
        return []
    spans = np.fmax.reduceat(gate, starts) - np.fmin.reduceat(gate, starts)
    if not spans.min() > max(0.6 * (np.fmax.reduce(gate) - np.fmin.reduce(gate)), 0.1):
        return []
    limits.check_size(len(starts), limits.TABLES, "readouts")
    return [slice(*ends) for ends in pairwise([*starts.tolist(), len(time)])]


def as_readout(table: Measurement, rows: slice) -> Measurement:
    part = table.select(rows)
    time = float(part["t"][0])
    return replace(
        part,
        name=f"{part.name}, t = {time:g} s",
        columns={name: values for name, values in part.columns.items() if name != "t"},
        origins={name: origin for name, origin in part.origins.items() if name != "t"},
        conditions={**part.conditions, "t": time},
    )
