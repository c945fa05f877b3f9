"""The readings of several curves of one transistor, cleaned and mirrored to n-channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import inside
from semibench.analysis.method import Window
from semibench.analysis.transfer import health
from semibench.analysis.transfer.drain import without_compliance
from semibench.analysis.transfer.readings import Readings, clean
from semibench.analysis.transfer.sweep import Sweep, prepare
from semibench.errors import InputError
from semibench.physics.constants import Array

_MOST_POINTS = 250
"""Of one curve. More would only slow the fit, and outvote the other curves."""
_ON = 0.05
"""The share of the highest current from which a reading counts as in the on state."""


class Curve(NamedTuple):
    """A transfer curve has an array for ``vg`` and a number for ``vd``, an output the reverse.

    Voltages are in V against the source, and ``current`` is the drain current in A, of either sign.
    """

    vg: ArrayLike
    vd: ArrayLike
    current: ArrayLike
    vb: float = 0.0
    status: ArrayLike | None = None
    ig: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    vgs: Array
    vds: Array
    vbs: Array
    current: Array
    noise: Array
    sweep: Sweep | None = None
    """Only of a transfer curve."""

    @property
    def swept(self) -> Array:
        return self.vgs if self.sweep else self.vds

    def where(self, chosen: NDArray[np.bool_]) -> "Trace":
        rows = np.flatnonzero(chosen)[:: -(-max(int(chosen.sum()), 1) // _MOST_POINTS)]
        columns = (self.vgs, self.vds, self.vbs, self.current, self.noise)
        vgs, vds, vbs, current, noise = (column[rows] for column in columns)
        return Trace(vgs, vds, vbs, current, noise, self.sweep)


class Points:
    """All traces end to end."""

    def __init__(self, traces: Sequence[Trace], sign: int) -> None:
        self.traces, self.sign = traces, sign
        self.vgs, self.vds, self.vbs, self.current, self.noise = (
            np.concatenate([getattr(trace, name) for trace in traces])
            for name in ("vgs", "vds", "vbs", "current", "noise")
        )

    def split(self, values: Array) -> list[Array]:
        return np.split(values, np.cumsum([len(trace.current) for trace in self.traces])[:-1])

    @cached_property
    def floor(self) -> Array:
        """The current below which errors count in amperes, and not as a share."""

        def of(trace: Trace) -> float:
            top = np.abs(trace.current).max()
            # Along an output curve, the low currents are those near zero volts.
            return float(max(5 * trace.noise.min(), (1e-9 if trace.sweep else 0.03) * top))

        return np.concatenate([np.full(len(trace.current), of(trace)) for trace in self.traces])

    @cached_property
    def level(self) -> Array:
        """How far the channel is on at each point, from 0 to 1."""
        tops = [np.abs(trace.current).max() for trace in self.traces]
        reach = max(tops)
        return np.concatenate(
            [
                np.abs(trace.current) / top if trace.sweep else 0 * trace.current + top / reach
                for trace, top in zip(self.traces, tops, strict=True)
            ]
        )

    @property
    def on(self) -> NDArray[np.bool_]:
        return np.asarray((self.level >= _ON) & (np.abs(self.current) > 2 * self.floor))

    @property
    def weak(self) -> NDArray[np.bool_]:
        """Around and below the threshold, but clear of the noise."""
        risen = [t.vgs >= (t.sweep.gate[t.sweep.foot] if t.sweep else -np.inf) for t in self.traces]
        clear = np.concatenate(risen) & (self.current > np.maximum(2 * self.floor, 5 * self.noise))
        return np.asarray(clear & (self.level < _ON) & (self.vds > 0))


def gather(draft: Draft, curves: Sequence[Curve], window: Window, polarity: str | None) -> Points:
    """A curve that is no working transistor's is left out, with a warning that says why."""
    found: list[tuple[int, Trace]] = []
    causes = []
    for curve in curves:
        if (np.ndim(curve.vg), np.ndim(curve.vd)) not in ((1, 0), (0, 1)):
            raise InputError("of a curve's vg and vd, one must be an array and one a number.")
        transfer = np.ndim(curve.vg) == 1
        key, fixed = ("vd", curve.vd) if transfer else ("vg", curve.vg)
        bias = float(np.asarray(fixed, float))
        try:
            if not np.isfinite(bias):
                raise Undetermined(f"{key} is not known (give it with --set {key}=VALUE)")
            own = Draft("", "", {})
            found.append(
                _transfer(own, curve, bias, polarity) if transfer else _output(own, curve, bias)
            )
            for text in own.warnings:
                if "flagged" not in text:
                    draft.warn(f"at {key} = {bias:g} V, {text}")
        except Undetermined as cause:
            which = f"the curve at {key} = {bias:g} V" if np.isfinite(bias) else "a curve"
            causes.append((which, str(cause)))
    if not found:
        raise Undetermined(causes[0][1] if causes else "there is no curve")
    if flagged := sum(
        np.count_nonzero(curve.status) for curve in curves if curve.status is not None
    ):
        draft.warn(f"{flagged} points are flagged, as in compliance, and were left out")
    for which, reason in causes:
        draft.warn(f"{which} was left out: {reason}")
    signs = {sign for sign, _ in found}
    if len(signs) > 1:
        raise Undetermined("some curves are n-channel and others p-channel")
    sign = signs.pop()
    traces = [trace.where(inside(sign * trace.vgs, window)) for _, trace in found]
    traces = [trace for trace in traces if len(trace.current) >= 5]
    if not traces:
        raise Undetermined("too few points lie in the window, which is of gate voltages")
    return Points(traces, sign)


def _transfer(draft: Draft, curve: Curve, vd: float, polarity: str | None) -> tuple[int, Trace]:
    sweep = prepare(draft, curve.vg, curve.current, vd, curve.status, polarity, curve.ig)
    level = np.ones(len(sweep.gate))
    vds, vbs = abs(vd) * level, sweep.sign * curve.vb * level
    trace = Trace(sweep.gate, vds, vbs, sweep.current, sweep.noise, sweep)
    # Neither model has a current that rises again below the off state.
    branch = (sweep.gate < sweep.gate[sweep.foot]) & (
        sweep.current > 10 * sweep.current[sweep.foot]
    )
    return sweep.sign, trace.where(~branch)


def _output(draft: Draft, curve: Curve, vg: float) -> tuple[int, Trace]:
    readings = clean(draft, curve.vd, curve.current, curve.status)
    health.check_signal(readings.current, readings.noise)
    sign = 1 if readings.voltage[-1] >= -readings.voltage[0] else -1
    readings = readings if sign > 0 else readings.mirrored()
    forward = readings.voltage >= 0
    current = readings.current * (np.sign(np.median(readings.current[forward])) or 1.0)
    readings = Readings(readings.voltage[forward], current[forward], readings.noise[forward])
    if len(readings.voltage) < 6:
        raise Undetermined("fewer than 6 points lie on either side of zero drain voltage")
    readings = without_compliance(draft, readings)
    level = sign * np.ones(len(readings.voltage))
    return sign, Trace(
        vg * level, readings.voltage, curve.vb * level, readings.current, readings.noise
    )
