"""Everything that one high-frequency C-V curve tells about a MOS capacitor."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.capacitance import mos_regions as regions
from semibench.analysis.capacitance.junction import NO_AREA
from semibench.analysis.capacitance.mos_regions import Depletion
from semibench.analysis.capacitance.mos_substrate import (
    Substrate,
    compare_with_ideal,
    doping_from_plateau,
)
from semibench.analysis.capacitance.sweep import (
    BIAS,
    CAPACITANCE,
    INVERSE_SQUARE,
    Sweep,
    device_sweep,
    note_defaults,
    require_positive,
    scatter,
    warn_of_leak,
)
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Panel, Series
from semibench.analysis.result import Result
from semibench.physics.constants import (
    EPSILON_0,
    ROOM_TEMPERATURE,
    SILICA_PERMITTIVITY,
    SILICON_PERMITTIVITY,
    Q,
)
from semibench.physics.mos import MosCapacitor, flat_band_voltage
from semibench.properties import parse_property

UNITS = {
    "cox": "F",
    "thickness": "m",
    "p_type": "",
    "doping": "m^-3",
    "doping_cmin": "m^-3",
    "vfb": "V",
    "vt": "V",
    "oxide_charge": "m^-2",
    "dit": "m^-2/eV",
}
_USUAL_ONSET = 30.0
"""The band bending in kT/q at which inversion begins, where the doping cannot be known."""


def mos(
    v: ArrayLike,
    c: ArrayLike,
    *,
    area: float | None = None,
    g: ArrayLike | None = None,
    frequency: float | None = None,
    insulator_permittivity: float | None = None,
    permittivity: float | None = None,
    temperature: float | None = None,
    work_function: float | None = None,
    polarity: str | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """Oxide, doping, flat band, threshold, fixed charge and traps of a MOS capacitor.

    ``v`` is the gate bias (V), ``c`` and ``g`` the parallel capacitance (F) and conductance (S),
    ``area`` in m², the gate's ``work_function`` in eV, and ``polarity`` that of the inversion
    channel. A sweep out and back gives the parameters of its first half, and ``hysteresis``.

    In depletion d(1/C²)/dV = 2/(q·ε·N·A²), fitted over ``window``. Flat band is where
    1/C = 1/Cox + L_Debye/(ε·A), and threshold where the bands are bent by 2φF.

    Without accumulation only the doping is found. Without a plateau in inversion there is no
    ``doping_cmin`` and no ``dit``. Steps that jump over depletion leave what the two plateaus give.
    """
    require_positive(
        area=area,
        insulator_permittivity=insulator_permittivity,
        permittivity=permittivity,
        temperature=temperature,
    )
    channel = None if polarity is None else parse_property("polarity", polarity)
    kelvin = temperature or ROOM_TEMPERATURE
    substrate = Substrate(area, permittivity or SILICON_PERMITTIVITY, kelvin) if area else None
    draft = Draft("mos-cv", "mos", UNITS)
    with draft:
        first, back = _halves(device_sweep(draft, v, c, g, frequency, status))
        warn_of_leak(draft, first)
        sweep = regions.accumulation_first(first)
        note_defaults(
            draft,
            ("SiO2", "insulator_permittivity", insulator_permittivity),
            ("silicon", "permittivity", permittivity),
            ("300 K", "temperature", temperature),
        )
        if back is not None:
            _hysteresis(draft, sweep, back.oriented(sweep.sign))
        insulator = insulator_permittivity or SILICA_PERMITTIVITY
        try:
            depletion = regions.depletion_line(draft, sweep, window, kelvin)
        except regions.CoarseSweep as reason:
            draft.leave(str(reason), "doping", "vfb", "vt", "oxide_charge", "dit")
            _from_plateaus(draft, sweep, substrate, insulator, channel)
            return draft.finish()
        _set_slope(draft, sweep, depletion, substrate)
        cox = regions.oxide_capacitance(draft, sweep, depletion)
        _set_oxide(draft, cox, insulator, substrate)
        gate_biased = _set_type(draft, sweep, channel)
        if window is None:
            onset = substrate.inversion_onset(depletion) if substrate else _USUAL_ONSET
            depletion = regions.short_of_inversion(draft, sweep, depletion, cox[0], onset)
        depletion = regions.clear_of_flat_band(draft, depletion, cox[0])
        _set_slope(draft, sweep, depletion, substrate)
        vfb = _flat_band(draft, sweep, depletion, cox)
        if substrate is None:
            raise Undetermined(NO_AREA)
        ideal = compare_with_ideal(draft, sweep, depletion, substrate, cox, vfb)
        # Traps can only raise the doping that the slope gives, so the lower figure is the safer.
        factor = min(ideal.doping / substrate.doping(depletion), 1.0)
        vfb = _flat_band(draft, sweep, depletion, cox, factor)
        ideal = replace(ideal, vfb=vfb[0])
        _draw_ideal(draft, sweep, ideal, substrate.area)
        _set_oxide_charge(draft, ideal, sweep.sign, vfb[1], work_function, gate_biased)
    return draft.finish()


def _halves(sweep: Sweep) -> tuple[Sweep, Sweep | None]:
    turn = int(np.argmax(np.abs(sweep.v - sweep.v[0])))
    if turn < 5 or np.ptp(sweep.v[turn:]) < 0.3 * np.ptp(sweep.v):
        return sweep, None
    back = sweep[turn:]
    return sweep[: turn + 1], back[: int(np.argmax(np.abs(back.v - back.v[0]))) + 1]


def _hysteresis(draft: Draft, sweep: Sweep, back: Sweep) -> None:
    """Read near flat band, above the levels at which deep depletion opens a loop of its own."""
    levels = sweep.c.max() - (sweep.c.max() - sweep.c.min()) * np.linspace(0.25, 0.45, 5)
    shifts = [regions.crossing(back, level) - regions.crossing(sweep, level) for level in levels]
    draft.set("hysteresis", sweep.sign * float(np.mean(shifts)), float(np.std(shifts)), "V")


def _set_slope(
    draft: Draft, sweep: Sweep, depletion: Depletion, substrate: Substrate | None
) -> None:
    fitted = depletion.points
    series = (
        Series(sweep.bias, sweep.c**-2.0, "device"),
        Series(fitted.bias, np.polyval(depletion.line.values, fitted.v), "depletion", "fit"),
    )
    draft.panels[1:2] = [Panel(BIAS, INVERSE_SQUARE, series, draft.window)]
    if substrate is None:
        return
    doping = substrate.doping(depletion)
    # Even on an ideal capacitor the line is straight only to about 1 %.
    error = np.hypot(depletion.line.stderr[0] / depletion.slope, 0.01)
    draft.set("doping", doping, doping * error)
    if not 1e17 < doping < 1e26:
        draft.warn("no MOS substrate has such a doping; check the area and the units", "doping")


def _from_plateaus(
    draft: Draft, sweep: Sweep, substrate: Substrate | None, insulator: float, channel: object
) -> None:
    cox, plateau = regions.plateaus(sweep)
    _set_oxide(draft, cox, insulator, substrate)
    _set_type(draft, sweep, channel)
    if substrate is None:
        raise Undetermined(NO_AREA)
    doping_from_plateau(draft, plateau, substrate, cox)


def _set_oxide(
    draft: Draft, cox: tuple[float, float], permittivity: float, substrate: Substrate | None
) -> None:
    draft.set("cox", *cox)
    if substrate is None:
        return
    thickness = EPSILON_0 * permittivity * substrate.area / cox[0]
    draft.set("thickness", thickness, thickness * cox[1] / cox[0])
    if not 5e-10 < thickness < 1e-5:
        draft.warn("no gate insulator has this thickness; check the area and units", "thickness")


def _set_type(draft: Draft, sweep: Sweep, channel: object) -> bool:
    """False if the curve runs the opposite way to the stated polarity."""
    p_type = sweep.sign > 0
    if channel is None:
        draft.warn(
            "the substrate type assumes that the bias is on the gate (set polarity to check this)",
            "p_type",
        )
    elif p_type != (channel == "n"):
        draft.leave(
            f"a device with an inversion channel of polarity {channel} accumulates on the other "
            "side, so either the polarity is wrong or the bias was on the substrate, in which "
            "case the gate's vfb and vt have the opposite sign to those given",
            "p_type",
        )
        return False
    draft.set("p_type", float(p_type))
    return True


def _flat_band(
    draft: Draft, sweep: Sweep, depletion: Depletion, cox: tuple[float, float], factor: float = 1.0
) -> tuple[float, float]:
    capacitance = depletion.flat_band(cox[0], factor)
    vfb = regions.crossing(sweep, capacitance)
    doubts = (
        depletion.flat_band(cox[0] - cox[1], factor),
        depletion.flat_band(cox[0], 0.95 * factor),
        capacitance - scatter(sweep.c),
    )
    shifts = [regions.crossing(sweep, level) - vfb for level in doubts]
    error = float(np.linalg.norm([*shifts, np.median(np.diff(sweep.v)) / 4]))
    if not np.isfinite(vfb + error):
        raise Undetermined("the sweep does not pass through flat band")
    if (corner := regions.sharp_corner(sweep, depletion, cox[0])) is not None:
        vfb, capacitance = corner, cox[0]
        error = float(np.hypot(error, depletion.line.rms / depletion.slope))
        draft.warn(
            "the curve leaves cox in a sharp corner, as in the depletion approximation, so vfb "
            "is read there and not at the flat-band capacitance",
            "vfb",
        )
    draft.set("vfb", sweep.sign * vfb, error)
    marks = (
        Series(sweep.bias, sweep.c, "device"),
        Series(sweep.bias[[0, -1]], [cox[0]] * 2, "Cox", "fit"),
        Series([sweep.sign * vfb], [capacitance], "flat band", "mark"),
    )
    draft.panels[0] = Panel(BIAS, CAPACITANCE, marks, draft.window)
    return vfb, error


def _set_oxide_charge(
    draft: Draft,
    ideal: MosCapacitor,
    sign: float,
    vfb_error: float,
    work_function: float | None,
    gate_biased: bool,
) -> None:
    if work_function is None:
        raise Undetermined("the gate's work function is not known (set work_function)")
    if not gate_biased:
        raise Undetermined("the sign of the bias is in doubt")
    uncharged = flat_band_voltage(work_function, sign * ideal.fermi_potential, ideal.cox)
    per_volt = ideal.cox / Q
    draft.set("oxide_charge", (uncharged - sign * ideal.vfb) * per_volt, vfb_error * per_volt)


def _draw_ideal(draft: Draft, sweep: Sweep, ideal: MosCapacitor, area: float) -> None:
    v = np.linspace(sweep.v[0], sweep.v[-1], 101)
    curve = Series(sweep.sign * v, [ideal.capacitance(x) * area for x in v], "ideal", "fit")
    draft.panels[0] = replace(draft.panels[0], series=(*draft.panels[0].series, curve))
