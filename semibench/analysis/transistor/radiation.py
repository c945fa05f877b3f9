"""Splits a threshold shift into oxide charge and interface traps (McWhorter and Winokur)."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_line, inside
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.sweep import GATE_AXIS, Sweep, expect_regime, prepare
from semibench.analysis.transfer.swing import find_floor
from semibench.analysis.transistor.channel import Channel
from semibench.analysis.transistor.square_law import SquareLaw, fit_pair
from semibench.physics.constants import ROOM_TEMPERATURE, Array, Q, insulator_capacitance
from semibench.physics.mosfet import midgap_current
from semibench.properties import parse_property

UNITS = {
    **dict.fromkeys(("delta_vt", "delta_vot", "delta_vit"), "V"),
    **dict.fromkeys(("delta_not", "delta_nit"), "m^-2"),
}
_SPLIT = ("delta_vot", "delta_vit", "delta_not", "delta_nit")
_NAMES = ("fresh", "irradiated")
_STRAIGHTNESS = 0.03
"""No subthreshold curve is quite straight, and this share of the stretch-out is in doubt."""
_USUAL_DOPING = 1e23
_USUAL_THICKNESS = 20e-9


@dataclass(frozen=True, eq=False)
class _Weak:
    """The rise of a curve out of its floor, with a flat floor taken off."""

    gate: Array
    current: Array
    noise: Array
    floor: float
    """Zero if the sweep starts above it."""
    lowest: float
    """The smallest current that the floor leaves undistorted."""


def midgap(
    fresh: Sequence[ArrayLike],
    irradiated: Sequence[ArrayLike],
    *,
    vd: float | None = None,
    window: Window = None,
    polarity: str | None = None,
    doping: float | None = None,
    temperature: float | None = None,
    insulator_thickness: float | None = None,
    insulator_permittivity: float | None = None,
) -> Result:
    """The shifts between two saturation transfer curves of one device.

    Each curve is (vg, current) or (vg, current, status). The square law gives ``delta_vt`` and
    Cm. The subthreshold line, extended down to the midgap current, gives ``delta_vot``, and
    ``delta_vit`` is the rest, all in V. ``delta_not`` = −ΔVot·Cox/q and ``delta_nit`` = ±ΔVit·Cox/q
    are in m⁻², and positive for trapped holes and new traps in either polarity. ``window`` bounds
    the subthreshold line on the fresh curve. If a floor hides that line, only ΔVT is found.
    """
    with (draft := Draft("transfer", "midgap", UNITS)):
        sweeps = [
            _prepared(draft, name, curve, vd, polarity)
            for name, curve in zip(_NAMES, (fresh, irradiated), strict=True)
        ]
        sign = sweeps[0].sign
        if sweeps[1].sign != sign:
            raise Undetermined("one curve is n-channel and the other p-channel")
        measured = [
            Series(sign * s.gate, s.current, n) for s, n in zip(sweeps, _NAMES, strict=True)
        ]
        draft.panels = [Panel(GATE_AXIS, Axis("|ID|", "A", True), tuple(measured))]
        if sweeps[0].regime == "linear" and vd is not None:
            raise Undetermined(
                f"it needs curves in saturation, and {vd:g} V on the drain is linear"
            )
        expect_regime(draft, sweeps[0], "saturation", *UNITS)
        laws, shift_error = fit_pair(
            draft, sweeps[0], sweeps[1], "delta_vt", "delta_vit", "delta_nit"
        )
        shift = laws[1].vt - laws[0].vt
        draft.set("delta_vt", sign * shift, shift_error)
        draft.panels.append(_root_panel(sweeps, laws))

        rises = [_weak(sweep) for sweep in sweeps]
        low, high = _weak_window(sweeps, rises, laws, window)
        cox = insulator_capacitance(
            insulator_thickness or _USUAL_THICKNESS, insulator_permittivity or 3.9
        )
        density = float(parse_property("doping", doping or _USUAL_DOPING))
        targets = [
            midgap_current(law.gain / cox, density, temperature or ROOM_TEMPERATURE) for law in laws
        ]
        lines = [_line(rise, low, high) for rise in rises]
        oxide, noise = _shift(lines, targets)
        drift = _drift(rises, targets, low, high, oxide, noise)
        draft.panels[0] = _weak_panel(measured, sign, lines, targets, high)
        draft.window = sweeps[0].applied(*sweeps[0].gate_at([low, high]))
        error = math.hypot(noise, drift, _STRAIGHTNESS * (shift - oxide))
        if drift > max(0.2 * abs(oxide), 0.005):
            draft.warn(
                "the subthreshold curves are not straight, as with an edge leakage, so the split "
                "depends on the window",
                *_SPLIT,
            )
        _warn_of_defaults(draft, doping, temperature, insulator_thickness)
        traps, traps_error = shift - oxide, math.hypot(error, shift_error)
        draft.set("delta_vot", sign * oxide, error)
        draft.set("delta_vit", sign * traps, traps_error)
        if traps < -3 * traps_error - 0.003:
            draft.warn("the swing has fallen: are fresh and irradiated swapped?", *_SPLIT)
        channel = Channel(None, None, None, None, insulator_thickness, insulator_permittivity)
        per_volt = channel.cox(draft, "delta_not", "delta_nit") / Q
        draft.set("delta_not", -sign * oxide * per_volt, error * per_volt)
        draft.set("delta_nit", traps * per_volt, traps_error * per_volt)
    return draft.finish()


def _prepared(
    draft: Draft, name: str, curve: Sequence[ArrayLike], vd: float | None, polarity: str | None
) -> Sweep:
    vg, current, *status = curve
    try:
        return prepare(draft, vg, current, vd, next(iter(status), None), polarity)
    except Undetermined as reason:
        raise Undetermined(f"on the {name} curve, {reason}") from None


def _weak(sweep: Sweep) -> _Weak:
    floor, rows = find_floor(sweep), slice(sweep.foot, None)
    gate, current, noise = sweep.gate[rows], sweep.current[rows], sweep.noise[rows]
    # Three decades before the rise reaches ten times the floor, only the floor is left.
    start, decade = sweep.gate_at([10 * floor.current, 100 * floor.current])
    resting = np.flatnonzero(sweep.gate < start - 3 * (decade - start))[-12:]
    if len(resting) >= 3:
        scatter = float(np.median(sweep.noise[resting]))
        if np.ptp(sweep.current[resting]) < 0.1 * floor.current + 6 * scatter:
            lowest = max(3 * floor.current, 20 * scatter)
            return _Weak(
                gate, current - sweep.current[resting].mean(), noise, floor.current, lowest
            )
    if floor.clear or len(resting):
        return _Weak(gate, current, noise, floor.current, 30 * floor.current)
    return _Weak(gate, current, noise, 0.0, 3 * floor.current)


def _weak_window(
    sweeps: list[Sweep], rises: list[_Weak], laws: list[SquareLaw], window: Window
) -> tuple[float, float]:
    """One range of currents for both curves, so that a bend which they share cancels."""
    low = max(rise.lowest for rise in rises)
    at_threshold = min(
        float(np.interp(law.vt, s.gate, s.current)) for s, law in zip(sweeps, laws, strict=True)
    )
    if window is None:
        high = float(np.clip(100 * low, at_threshold / 100, at_threshold / 10))
        low = max(low, high / 1000)
    else:
        chosen = rises[0].current[inside(sweeps[0].sign * rises[0].gate, window)]
        if not len(chosen) or chosen.max() > at_threshold:
            raise Undetermined("the window must lie between the floor and the fresh threshold")
        low, high = max(low, 0.99 * chosen.min()), 1.01 * chosen.max()
    if high < 5 * low:
        name, rise = max(zip(_NAMES, rises, strict=True), key=lambda pair: pair[1].lowest)
        if not rise.floor:
            raise Undetermined(f"the {name} curve starts too near threshold to show its slope")
        raise Undetermined(
            f"a leakage or noise floor of {rise.floor:.2g} A hides the subthreshold slope of the "
            f"{name} curve, which reaches threshold at {at_threshold:.2g} A"
        )
    return low, high


def _line(rise: _Weak, low: float, high: float) -> Fit:
    """The gate voltage against ln I."""
    start = max(np.flatnonzero(rise.current < low), default=-1) + 1
    rows = start + np.flatnonzero(rise.current[start:] <= high)
    if len(rows) < 3:
        raise Undetermined(
            f"only {len(rows)} points lie on the subthreshold slope; take finer steps"
        )
    current = rise.current[rows]
    weights = 1 / np.hypot(rise.noise[rows] / current, 0.003)
    return fit_line(np.log(current), rise.gate[rows], weights)


def _shift(lines: list[Fit], targets: list[float]) -> tuple[float, float]:
    levers = [np.array([math.log(target), 1.0]) for target in targets]
    pairs = list(zip(lines, levers, strict=True))
    before, after = (float(line.values @ lever) for line, lever in pairs)
    return after - before, math.sqrt(sum(lever @ line.covariance @ lever for line, lever in pairs))


def _drift(
    rises: list[_Weak], targets: list[float], low: float, high: float, whole: float, noise: float
) -> float:
    """How far either part of the window moves the shift, beyond its noise."""
    third, drift = (high / low) ** (1 / 3), 0.0
    for part in ((low, high / third), (low * third, high)):
        with suppress(Undetermined):
            shift, error = _shift([_line(rise, *part) for rise in rises], targets)
            from_noise = math.sqrt(max(error**2 - noise**2, 0.0))
            drift = max(drift, 2 * (abs(shift - whole) - 2 * from_noise))
    return drift


def _warn_of_defaults(
    draft: Draft, doping: float | None, temperature: float | None, thickness: float | None
) -> None:
    defaults = {
        "a doping of 1e17 cm⁻³": doping,
        "300 K": temperature,
        "20 nm of oxide": thickness,
    }
    if assumed := [text for text, value in defaults.items() if value is None]:
        draft.warn(f"the midgap current assumes {' and '.join(assumed)}", *_SPLIT)


def _weak_panel(
    measured: list[Series], sign: int, lines: list[Fit], targets: list[float], high: float
) -> Panel:
    series, feet = list(measured), []
    for line, target in zip(lines, targets, strict=True):
        gates = sign * np.polyval(line.values, np.log([target, high]))
        series.append(Series(gates, [target, high], "", "fit"))
        feet.append(gates[0])
    series.append(Series(feet, targets, "midgap", "mark"))
    return Panel(GATE_AXIS, Axis("|ID|", "A", True), tuple(series))


def _root_panel(sweeps: list[Sweep], laws: list[SquareLaw]) -> Panel:
    series = []
    for sweep, law, name in zip(sweeps, laws, _NAMES, strict=True):
        series.append(Series(sweep.sign * sweep.gate, np.sqrt(np.abs(sweep.current)), name))
        series.append(Series(sweep.sign * law.gate, law.root, "", "fit"))
    return Panel(GATE_AXIS, Axis("√|ID|", "A^0.5"), tuple(series))
