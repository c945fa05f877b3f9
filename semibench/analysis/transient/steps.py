"""The delay method on the curves of a file: one threshold and one γ for each device."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semibench.analysis.method import CurveMethod, Window, labelled
from semibench.analysis.result import Parameter, Result
from semibench.analysis.transient.curves import arguments, bias, drain_bias, is_fixture, is_step
from semibench.analysis.transient.overdrives import delay_series, distinct_levels
from semibench.analysis.transient.ramps import ramp_result
from semibench.analysis.transient.turn_on import delay
from semibench.storage.measurement import Measurement


def by_device(curves: Sequence[Measurement]) -> list[list[Measurement]]:
    groups: dict[object, list[Measurement]] = {}
    for curve in curves:
        groups.setdefault(_device_state(curve), []).append(curve)
    return list(groups.values())


def _device_state(curve: Measurement) -> object:
    temperature = curve.number("temperature")
    device = sorted((key, value) for key, value in curve.device.items() if key != "overdrive")
    return tuple(device), temperature and round(temperature), curve.number("dose")


def step_results(
    steps: Sequence[Measurement], curves: Sequence[Measurement], window: Window
) -> list[Result]:
    """``steps`` are of one device; the threshold is looked for among ``curves``."""
    vt, notes = _threshold(steps[0], curves)
    stated = steps[0].number("gamma")
    results = [_delay(step, vt, stated, window) for step in steps]
    series = series_result(steps, results, vt)
    if series["gamma"].value is not None:
        vt = series["vt"]
        gamma = series["gamma"] if stated is None else stated
        results = [_delay(step, vt, gamma, window) for step in steps]
    shared = {"vt": vt} if vt else {}
    if stated is None or series["gamma"].value is not None:
        shared = {"gamma": series["gamma"], **shared}
        notes += series["gamma"].warnings
    for index, result in enumerate(results):
        results[index] = replace(
            result,
            parameters={**result.parameters, **shared},
            warnings=(*result.warnings, *notes),
            conditions=_against_ground(result, steps[index]),
            panels=(*result.panels[:1], *series.panels, *result.panels[1:]),
        )
    return [labelled(result, step) for result, step in zip(results, steps, strict=True)]


def _against_ground(result: Result, step: Measurement) -> dict[str, float]:
    """The on level as the other biases are given, and to the millivolt."""
    conditions = {key: value for key, value in result.conditions.items() if key != "vg_off"}
    if "vg" in conditions:
        conditions["vg"] = round(conditions["vg"] + (bias(step, "vs") or 0.0), 3)
    return conditions


def series_across_files(steps: Sequence[Measurement], window: Window) -> list[Result]:
    """For a device whose overdrives were saved one to a file."""
    if len({step.source for step in steps}) < len(steps) or len(steps) < 3:
        return []
    vt, _ = _threshold(steps[0], [])
    results = [_delay(step, vt, None, window) for step in steps]
    if distinct_levels(np.array([r.conditions.get("vg", np.nan) for r in results])) < 3:
        return []
    series = labelled(series_result(steps, results, vt), replace(steps[0], conditions={}))
    return [replace(series, source="", measurement=f"{len(steps)} overdrives")]


def series_result(
    steps: Sequence[Measurement], results: Sequence[Result], vt: Parameter | None
) -> Result:
    """Doubtful delays are left out if enough others remain, and else pass on their warnings."""
    rows = [(s, r) for s, r in zip(steps, results, strict=True) if r["delay"].value is not None]
    sound = [(step, result) for step, result in rows if not result["delay"].warnings]
    if distinct_levels(np.array([r.conditions["vg"] for _, r in sound])) >= (3 if vt else 4):
        rows = sound
    drains = [drain_bias(step) for step, _ in rows]
    series = delay_series(
        [result.conditions["vg"] for _, result in rows],
        np.array([result["delay"].value for _, result in rows], float),
        vd=None if None in drains else np.array(drains, float),
        vt=vt or _from_overdrive(rows),
        length=steps[0].number("length"),
        polarity=arguments(steps[0])["polarity"],
    )
    gamma = series["gamma"]
    if gamma.value is None:
        causes = [text.partition(" undetermined: ")[2] for text in gamma.warnings]
        gamma = replace(gamma, warnings=tuple(f"gamma undetermined: {c}" for c in causes if c))
    elif doubts := [text for _, result in rows for text in result["delay"].warnings]:
        note = f"gamma rests on doubtful delays: {doubts[-1]}"
        gamma = replace(gamma, warnings=(*gamma.warnings, note))
        series = replace(series, warnings=(*series.warnings, note))
    return replace(series, parameters={**series.parameters, "gamma": gamma})


def _delay(
    curve: Measurement, vt: Parameter | None, gamma: float | Parameter | None, window: Window
) -> Result:
    def run(threshold: float | Parameter | None) -> Result:
        return delay(
            **arguments(curve),
            vt=threshold,
            gamma=gamma,
            length=curve.number("length"),
            off_time=curve.number("off_time"),
            window=window,
        )

    result = run(vt)
    stated = None if vt else _from_overdrive([(curve, result)])
    return result if stated is None else run(stated)


def _from_overdrive(rows: Sequence[tuple[Measurement, Result]]) -> float | None:
    """The threshold that the stated ``overdrive`` of every trace implies, if they agree."""
    thresholds = []
    for curve, result in rows:
        overdrive = curve.number("overdrive")
        if overdrive is None or "vg" not in result.conditions:
            return None
        level = result.conditions["vg"]
        on = np.sign(level - result.conditions["vg_off"])
        source = min(on * (drain_bias(curve) or 0.0), 0.0)
        thresholds.append(level - on * (abs(overdrive) + source))
    return float(np.mean(thresholds)) if thresholds and np.ptp(thresholds) < 0.1 else None


def _threshold(
    step: Measurement, curves: Sequence[Measurement]
) -> tuple[Parameter | None, tuple[str, ...]]:
    """As stated, or else from a slow-edged trace of the device, or else from a transfer curve."""
    stated = step.number("vt")
    if stated is not None:
        return Parameter(stated, None, "V"), ()
    mine = [c for c in curves if _device_state(c) == _device_state(step) and not is_fixture(c)]
    traces = [curve for curve in curves if curve.kind == "transient"]
    for curve in mine:
        if curve.kind == "transient" and drain_bias(curve) == 0 and not is_step(curve):
            vt = ramp_result(curve, traces, None).parameters.get("vt")
            if vt and vt.value is not None and not vt.warnings and (vt.stderr or 0) < 0.2:
                return vt, ()
    for curve in (curve for curve in mine if curve.kind == "transfer"):
        for method in _transfer_methods():
            vt = method.run(curve, None)["vt"] if method.suits(curve) else None
            if vt and vt.value is not None:
                note = f"vt is the static one, by {method.name} on '{curve.name}'"
                return vt, (note, *vt.warnings)
    return None, ()


def _transfer_methods() -> list[CurveMethod]:
    """``hj`` first, since it alone takes the mobility as the power law that the line has."""
    from semibench.analysis.transfer.methods import METHODS

    by_name = {method.name: method for method in METHODS if isinstance(method, CurveMethod)}
    return [by_name[name] for name in ("hj", "elr", "esr")]
