"""Where a fit begins: what the direct methods read from single curves."""

from typing import NamedTuple

import numpy as np

from semibench.analysis.compact.points import Points
from semibench.analysis.draft import Undetermined
from semibench.analysis.transfer import elr, esr, hj, subthreshold


class Start(NamedTuple):
    vt: float
    reach: float
    """The highest overdrive."""
    gamma: float | None
    resistance: float | None
    swing: float | None
    saturates: bool
    """Whether any reading of the on state lies beyond the linear regime."""
    origin: float
    """The threshold that goes with ``gamma``."""


def direct_start(points: Points) -> Start:
    transfers = [trace for trace in points.traces if trace.sweep]
    gamma = resistance = swing = origin = None
    if transfers:
        best = min(transfers, key=lambda trace: (abs(trace.vbs[0]), trace.vds[0]))
        sweep = best.sweep
        assert sweep is not None
        curve = (sweep.gate, sweep.current)
        line = esr if sweep.regime == "saturation" else elr
        vt = line(*curve, vd=sweep.vds)["vt"].value
        vt = sweep.onset if vt is None else vt
        swing = subthreshold(*curve, vd=sweep.vds)["swing"].value
        if sweep.regime == "linear" and (found := hj(*curve, vd=sweep.vds))["vt"].value is not None:
            origin, gamma, resistance = (found[key].value for key in ("vt", "gamma", "r_access"))
    else:
        vt = _threshold_of_family(points)
    reach = float(points.vgs.max() - vt)
    if reach <= 0 or points.on.sum() < 8:
        raise Undetermined("too few points lie above the threshold")
    beyond = points.vds > 0.7 * np.maximum(points.vgs - vt, 0.25 * reach)
    saturates = bool((beyond & points.on).sum() >= 3)
    return Start(vt, reach, gamma, resistance, swing, saturates, vt if origin is None else origin)


def _threshold_of_family(points: Points) -> float:
    """The line through the roots of the highest currents of output curves."""
    tops = np.array([(trace.vgs[0], trace.current.max()) for trace in points.traces])
    gate, top = tops[tops[:, 1] > 1e-3 * tops[:, 1].max()].T
    if len(np.unique(gate.round(3))) < 3:
        raise Undetermined(
            "a transfer curve is needed, or output curves at three gate voltages above threshold"
        )
    slope, intercept = np.polyfit(gate, np.sqrt(top), 1)
    if slope <= 0:
        raise Undetermined("the current of the output curves does not grow with the gate voltage")
    return float(min(-intercept / slope, gate.min() - 0.02 * np.ptp(gate)))
