"""Take the admittance of probes and cables out of a curve."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from semibench.storage.measurement import Measurement
from semibench.units import format_quantity

_SMALL_DEVICE = 3e-10
"""Below this, the few picofarads of a usual fixture move a doping by several per cent."""


def without_fixture(curves: Sequence[Measurement]) -> list[Measurement]:
    """The device's curves, each less the latest probes-up run before it, or else the next one.

    A ``fixture_capacitance`` that the user gave takes the place of any such run.
    """
    runs = [index for index, curve in enumerate(curves) if is_fixture(curve)]
    corrected = []
    for index, curve in enumerate(curves):
        if is_fixture(curve):
            continue
        nearest = sorted(runs, key=lambda run: (run > index, abs(run - index)))
        corrected.append(_subtract(curve, [curves[run] for run in nearest]))
    return corrected


def is_fixture(curve: Measurement) -> bool:
    return curve.attributes.get("role") == "fixture"


def _subtract(curve: Measurement, runs: list[Measurement]) -> Measurement:
    if "c" not in curve:
        return curve
    stated = curve.number("fixture_capacitance")
    if stated is not None:
        if stated and _is_corrected(curve):
            note = "fixture_capacitance was subtracted although the meter had corrected for it"
            curve = _warned(curve, note)
        return _less(curve, stated, 0.0)
    # A meter that corrects for the fixture has taken it out already.
    runs = [run for run in runs if _is_corrected(run) == _is_corrected(curve)]
    usable = [run.select(_good(run)) for run in runs if "c" in run and _good(run).any()]
    if not usable:
        note = "the probes-up run has no usable reading, so nothing was subtracted"
        return _warned(curve, note) if runs else _with_fixture_left_in(curve)
    matching = [run for run in usable if _same_frequency(run, curve)]
    run = (matching or usable)[0]
    if not matching:
        curve = _warned(curve, f"the probes-up run '{run.name}' was taken at another frequency")
    conductance = float(np.median(run["g"])) if matching and "g" in run else 0.0
    return _less(curve, float(np.median(run["c"])), np.nan_to_num(conductance))


def _with_fixture_left_in(curve: Measurement) -> Measurement:
    """Only a run of our own says that nothing was corrected."""
    readings = curve["c"][curve["c"] > 0]
    if curve.attributes.get("correction") != "none" or not np.any(readings < _SMALL_DEVICE):
        return curve
    return _warned(
        curve,
        f"there is no probes-up run, so stray capacitance is left in, and each pF of it is "
        f"{1e-12 / readings.min():.1%} of the smallest reading (give the step fixture = true, or "
        "set fixture_capacitance)",
    )


def _less(curve: Measurement, capacitance: float, conductance: float) -> Measurement:
    columns = {**curve.columns, "c": curve["c"] - capacitance}
    if "g" in curve:
        columns["g"] = curve["g"] - conductance
    if np.any(curve["c"] < 1.25 * capacitance):
        curve = _warned(
            curve,
            f"the fixture ({format_quantity(capacitance, 'F', 3)}) is most of the reading; were "
            "the probes really up when it was measured, and in contact afterwards?",
        )
    return replace(curve, columns=columns)


def _is_corrected(curve: Measurement) -> bool:
    return curve.attributes.get("correction", "none") != "none"


def _good(run: Measurement) -> NDArray[np.bool_]:
    return np.asarray((run.status == 0) & np.isfinite(run["c"]))


def _same_frequency(one: Measurement, other: Measurement) -> bool:
    first, second = one.number("f"), other.number("f")
    return first is None or second is None or abs(first - second) <= 0.02 * first


def _warned(curve: Measurement, warning: str) -> Measurement:
    return replace(curve, warnings=(*curve.warnings, warning))
