"""How the threshold moves with the bulk (body effect) and with the drain (DIBL)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer import elr, esr
from semibench.analysis.transfer.criterion import gate_at_current
from semibench.analysis.transfer.sweep import GATE_AXIS, Sweep, prepare
from semibench.analysis.transfer.swing import find_floor
from semibench.analysis.transistor.channel import Channel
from semibench.analysis.transistor.lines import Line, line_through
from semibench.errors import InputError
from semibench.physics.constants import ROOM_TEMPERATURE, Array, thermal_voltage
from semibench.physics.mosfet import body_factor, fermi_potential

_BODY_UNITS = {"body_factor": "V^0.5", "vt0": "V", "doping": "m^-3"}
_USUAL_POTENTIAL = 0.8
"""Twice the Fermi potential at 5e16 cm⁻³."""
_LIGHTEST_DOPING = 1e20


def body_effect(
    curves: Sequence[Sequence[ArrayLike]],
    bulk_voltages: Sequence[float],
    *,
    vd: float | None = None,
    window: Window = None,
    polarity: str | None = None,
    temperature: float | None = None,
    insulator_thickness: float | None = None,
    insulator_permittivity: float | None = None,
) -> Result:
    """VT = ``vt0`` + ``body_factor``·(√(2φ − VBS) − √(2φ)), and the ``doping`` in m⁻³ behind it.

    Each curve is (vg, current) or (vg, current, status), and every voltage is against the source.
    VT is that of `elr`, or of `esr` in saturation. φ follows from the doping; without the oxide's
    thickness 2φ is taken as 0.8 V. It warns when the points show that the doping is not uniform.
    """
    with (draft := Draft("transfer", "body-effect", _BODY_UNITS)):
        found = _sweeps(draft, curves, bulk_voltages, "vb", vd, polarity)
        sign = found[0][1].sign
        method = esr if found[0][1].regime == "saturation" else elr
        rows = []
        for vb, sweep in found:
            vt = method(sign * sweep.gate, sweep.current, vd=vd, window=window)["vt"]
            for text in vt.warnings:
                draft.warn(f"at vb = {vb:g} V, {text}", *_BODY_UNITS)
            if vt.value is not None:
                rows.append((-sign * vb, sign * vt.value, vt.stderr or 0.0))
        if len({row[0] for row in rows}) < 2:
            raise Undetermined("thresholds at two bulk voltages are needed")
        reverse, thresholds, errors = np.transpose(rows)
        if reverse.min() < -0.5:
            raise Undetermined(
                "the bulk is forward-biased by more than 0.5 V; check the sign of vb"
            )
        # Most of a threshold's error is the method's, and the same at every bulk voltage.
        points, potential = (reverse, thresholds, errors / 3), _USUAL_POTENTIAL
        line = _body_line(*points, potential)
        if insulator_thickness is None:
            draft.leave("it needs insulator_thickness (give it with --set)", "doping")
            draft.warn(f"body_factor assumes 2φ = {potential} V", "body_factor")
        else:
            cox = Channel(None, None, None, None, insulator_thickness, insulator_permittivity).cox(
                draft, "doping"
            )
            for _ in range(5):
                doping = max((line.values[0] / body_factor(1.0, cox)) ** 2, _LIGHTEST_DOPING)
                potential = max(2 * fermi_potential(doping, temperature or ROOM_TEMPERATURE), 0.55)
                line = _body_line(*points, potential)
        grid = np.linspace(min(reverse.min(), 0.0), reverse.max(), 40)
        series = (
            Series(-sign * reverse, sign * thresholds, "measured", error=errors),
            Series(-sign * grid, sign * line(_rise(grid, potential)), "fit", "fit"),
        )
        draft.panels.append(Panel(Axis("VBS", "V"), Axis("VT", "V"), series))
        draft.set("vt0", sign * line.values[1], np.hypot(line.stderr[1], errors.min()))
        factor, error = line.values[0], line.stderr[0]
        if factor < 2 * error:
            raise Undetermined("the threshold does not rise with reverse bias on the bulk")
        draft.set("body_factor", factor, error)
        if insulator_thickness is not None:
            draft.set("doping", doping, 2 * doping * error / factor)
        if line.misses_by(0.02 * np.ptp(thresholds)):
            draft.warn(
                f"the threshold misses the square-root law by {line.scatter * 1e3:.2g} mV: the "
                "doping is not uniform or the channel is short, so the values are averages",
                "body_factor",
                "doping",
            )
    return draft.finish()


def dibl(
    curves: Sequence[Sequence[ArrayLike]],
    drain_voltages: Sequence[float],
    *,
    polarity: str | None = None,
    temperature: float | None = None,
) -> Result:
    """``dibl`` = −ΔVGS/ΔVDS at a constant current in weak inversion, in V/V, for either polarity.

    Each curve is (vg, current) or (vg, current, status). The current is reported as
    ``threshold_current``. Each curve is first divided by 1 − exp(−q·VDS/kT), which alone would
    pass for some 5 mV/V. It is undetermined if a leakage floor hides weak inversion.
    """
    with (draft := Draft("transfer", "dibl", {"dibl": "V/V", "threshold_current": "A"})):
        found = _sweeps(draft, curves, drain_voltages, "vd", None, polarity)
        drains, sweeps = np.abs([vd for vd, _ in found]), [sweep for _, sweep in found]
        shown = [Series(s.sign * s.gate, s.current, f"VDS {vd:g} V", "line") for vd, s in found]
        draft.panels.append(Panel(GATE_AXIS, Axis("|ID|", "A", True), tuple(shown)))
        shares = -np.expm1(-drains / thermal_voltage(temperature or ROOM_TEMPERATURE))
        current = _weak_current(sweeps)
        readings = [
            [
                gate_at_current(s, factor * current * share)[0]
                for s, share in zip(sweeps, shares, strict=True)
            ]
            for factor in (1, 1 / 3, 3)
        ]
        others = [np.polyfit(drains, gates, 1)[0] for gates in readings]
        gates, sign = np.array(readings[0]), sweeps[0].sign
        line = line_through(drains, gates, 0.0)
        drift = np.ptp(others) / 2
        draft.set("dibl", -line.values[0], np.hypot(line.stderr[0], drift))
        draft.set("threshold_current", current)
        marks = Series(sign * gates, current * shares, "read", "mark")
        ends = np.array([drains.min(), drains.max()])
        series = (
            Series(sign * drains, sign * gates, "measured"),
            Series(sign * ends, sign * line(ends), "fit", "fit"),
        )
        draft.panels = [
            Panel(GATE_AXIS, Axis("|ID|", "A", True), (*shown, marks)),
            Panel(Axis("VDS", "V"), Axis("VGS at that current", "V"), series),
        ]
        if drift > max(0.1 * abs(line.values[0]), 0.004):
            draft.warn(
                "the curves are not parallel in weak inversion, as with punch-through or "
                "leakage, so the value depends on the current",
                "dibl",
            )
        elif line.values[0] > 0.003 + 3 * drift:
            draft.warn("the threshold rises with vd: suspect a drift between the curves", "dibl")
    return draft.finish()


def _sweeps(
    draft: Draft,
    curves: Sequence[Sequence[ArrayLike]],
    voltages: Sequence[float],
    key: str,
    vd: float | None,
    polarity: str | None,
) -> list[tuple[float, Sweep]]:
    """The usable curves, from the smallest bias up."""
    if len(curves) != len(voltages):
        raise InputError(f"give one {key} for each curve.")
    found = []
    for (vg, current, *status), voltage in zip(curves, voltages, strict=True):
        drain = voltage if key == "vd" else vd
        try:
            sweep = prepare(draft, vg, current, drain, next(iter(status), None), polarity)
            found.append((float(voltage), sweep))
        except Undetermined as reason:
            draft.warn(f"the curve at {key} = {voltage:g} V was left out: {reason}")
    if len({abs(voltage) if key == "vd" else voltage for voltage, _ in found}) < 2:
        raise Undetermined(f"usable curves at two values of {key} are needed")
    if any(one.sign != other.sign for (_, one), (_, other) in pairwise(found)):
        raise Undetermined("n-channel and p-channel curves are mixed")
    return sorted(found, key=lambda row: abs(row[0]))


def _rise(reverse: Array, potential: float) -> Array:
    return np.asarray(np.sqrt(potential + reverse) - np.sqrt(potential))


def _body_line(reverse: Array, thresholds: Array, errors: Array, potential: float) -> Line:
    return line_through(_rise(reverse, potential), thresholds, errors)


def _weak_current(sweeps: list[Sweep]) -> float:
    """A hundredth of the current at threshold, or more if a floor lies near."""
    first = sweeps[0]
    vt = elr(first.gate, first.current, vd=first.vds, polarity="n")["vt"].value
    if first.regime != "linear" or vt is None:
        vt = first.onset
    at_threshold = float(np.interp(vt, first.gate, first.current))
    floors = [(find_floor(sweep), sweep) for sweep in sweeps]
    clear = max(
        max(f.current * (60 if f.clear else 4), 4 * sweep.current[sweep.foot])
        for f, sweep in floors
    )
    if clear > at_threshold / 3:
        raise Undetermined(
            f"a floor of {max(f.current for f, _ in floors):.2g} A hides the subthreshold slope; "
            "start further below threshold, in finer steps or on a lower current range"
        )
    return max(at_threshold / 100, clear)
