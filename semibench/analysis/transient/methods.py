"""Offers the transient methods to ``extract``.

Each sees all the curves of a file, for the probes-up run, the threshold and the other overdrives.
"""

from collections.abc import Sequence

from semibench.analysis.draft import Undetermined
from semibench.analysis.method import GroupMethod, Window
from semibench.analysis.result import Result
from semibench.analysis.transient.curves import is_fixture, is_step, traces_of
from semibench.analysis.transient.ramps import ramp_result
from semibench.analysis.transient.steps import by_device, series_across_files, step_results
from semibench.storage.measurement import Measurement


def _ramps(curves: Sequence[Measurement]) -> list[Measurement]:
    return [curve for curve in traces_of(curves) if not is_step(curve)]


def _steps(curves: Sequence[Measurement]) -> list[Measurement]:
    return [curve for curve in traces_of(curves) if not is_fixture(curve) and is_step(curve)]


def _quasi_static(curves: Sequence[Measurement], window: Window) -> list[Result]:
    traces = traces_of(curves)
    return [ramp_result(curve, traces, window) for curve in _ramps(curves) or traces]


def _delay(curves: Sequence[Measurement], window: Window) -> list[Result]:
    steps = _steps(curves) or [curve for curve in traces_of(curves) if not is_fixture(curve)]
    if not steps:
        raise Undetermined("there is no transient of a device")
    return [result for group in by_device(steps) for result in step_results(group, curves, window)]


def _delay_across_files(curves: Sequence[Measurement], window: Window) -> list[Result]:
    if len({curve.source for curve in curves}) < 3:
        return []
    groups = by_device(_steps(curves))
    return [result for group in groups for result in series_across_files(group, window)]


METHODS = (
    GroupMethod("quasi-static", ("transient",), "file", _quasi_static, lambda c: bool(_ramps(c))),
    GroupMethod("delay", ("transient", "transfer"), "file", _delay, lambda c: bool(_steps(c))),
    GroupMethod("delay", ("transient",), "series", _delay_across_files),
)
