"""The quasi-static method on the curves of a file, with the probes-up run taken out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from semibench.analysis.method import Window, labelled
from semibench.analysis.result import Parameter, Result
from semibench.analysis.transient.charging import NO_STEP, quasi_static
from semibench.analysis.transient.curves import arguments, drain_bias, is_fixture
from semibench.physics.constants import Array, insulator_capacitance
from semibench.storage.measurement import Measurement


def ramp_result(curve: Measurement, curves: Sequence[Measurement], window: Window) -> Result:
    if is_fixture(curve):
        return labelled(_probes_up(curve, window), curve)
    stray, recorded, notes = _fixture(curve, curves)
    fixture = recorded if recorded is not None else stray.value if stray else None
    result = quasi_static(**arguments(curve), fixture=fixture, window=window)
    parameters = {**result.parameters, **({"c_fixture": stray} if stray else {})}
    warnings = (*result.warnings, *notes, *_against_geometry(result, curve))
    return labelled(replace(result, parameters=parameters, warnings=warnings), curve)


def _probes_up(curve: Measurement, window: Window = None) -> Result:
    unbiased: dict[str, Any] = {**arguments(curve), "vd": None, "polarity": None}
    result = quasi_static(**unbiased, window=window)
    on, off = result["c_on"], result["c_off"]
    warnings = [text for text in result.warnings if NO_STEP not in text and "plateau" not in text]
    if on.value is None or off.value is None:
        return replace(result, parameters={"c_on": on, "c_off": off, "c_fixture": off})
    if result["c_channel"].value and on.value > 1.02 * off.value:
        warnings.append("the probes-up run has a step like a device's; were the probes up?")
    error = max(np.hypot(on.stderr or 0, off.stderr or 0), abs(on.value - off.value)) / 2
    stray = Parameter((on.value + off.value) / 2, float(error), "F")
    parameters = {"c_on": on, "c_off": off, "c_fixture": stray}
    return replace(result, parameters=parameters, warnings=tuple(warnings))


def _fixture(
    curve: Measurement, curves: Sequence[Measurement]
) -> tuple[Parameter | None, Array | None, tuple[str, ...]]:
    """Its capacitance, its current if it was taken with this very pulse, and any warnings.

    A stated value comes first, then the latest probes-up run before the curve, then the next.
    """
    stated = curve.number("fixture_capacitance")
    if stated is not None:
        return Parameter(stated, None, "F"), None, ()
    here = curves.index(curve)
    places = [index for index, run in enumerate(curves) if is_fixture(run)]
    places.sort(key=lambda i: (not _same_pulse(curve, curves[i]), i > here, abs(i - here)))
    for run in (curves[index] for index in places):
        found = _probes_up(run)
        if found["c_fixture"].value is not None:
            notes = tuple(f"in '{run.name}', {text}" for text in found.warnings)
            recorded = arguments(run)["current"] if _same_pulse(curve, run) else None
            return found["c_fixture"], recorded, notes
    if places:
        return None, None, ("the probes-up run is unusable, so c_on and c_off include the fixture",)
    # Only a run of our own says that nothing was subtracted.
    if "task" in curve.attributes:
        left_in = (
            "there is no probes-up run, so c_on and c_off include the fixture (give the step "
            "fixture = true, or set fixture_capacitance)"
        )
        return None, None, (left_in,)
    return None, None, ()


def _same_pulse(curve: Measurement, run: Measurement) -> bool:
    if len(curve) != len(run) or len(run) < 2 or run.status.any():
        return False
    if not all(name in each for name in ("t", "vg") for each in (curve, run)):
        return False
    same_times = np.abs(curve["t"] - run["t"]).max() <= 0.01 * abs(run["t"][1] - run["t"][0])
    return bool(same_times and np.std(curve["vg"] - run["vg"]) < 0.005 * np.ptp(run["vg"]))


def _against_geometry(result: Result, curve: Measurement) -> tuple[str, ...]:
    keys = ("width", "length", "insulator_thickness", "insulator_permittivity")
    sizes = [size for key in keys if (size := curve.number(key))]
    found = result["c_channel"].value
    if len(sizes) < len(keys) or found is None or drain_bias(curve) != 0:
        return ()
    share = found / (sizes[0] * sizes[1] * insulator_capacitance(*sizes[2:]))
    # One electrode sees half of the channel, and the two tied together all of it.
    if min(abs(share / 0.5 - 1), abs(share - 1)) < 0.2:
        return ()
    return (
        f"c_channel is {share:.2f} of W·L·Ci, where one electrode should see half; check the "
        "geometry and the amplifier's gain, and that the trace is not clipped",
    )
