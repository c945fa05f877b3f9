"""What a comparison with the ideal capacitor adds: doping from Cmin, threshold, Terman's Dit."""

from dataclasses import dataclass, replace

import numpy as np

from semibench.analysis.capacitance.mos_regions import Depletion, inversion_plateau
from semibench.analysis.capacitance.sweep import BIAS, Sweep, scatter
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import fit_line
from semibench.analysis.panel import Axis, Panel, Series
from semibench.physics.constants import (
    EPSILON_0,
    SILICON_PERMITTIVITY,
    Array,
    Q,
    silicon_intrinsic_density,
)
from semibench.physics.mos import MosCapacitor

_PLATEAU_DOUBT = 0.01
"""The share of the doping that a plateau cannot settle: ni, and the nearness to equilibrium."""


@dataclass(frozen=True)
class Substrate:
    area: float
    permittivity: float
    temperature: float

    def doping(self, depletion: Depletion) -> float:
        return 2 / (Q * EPSILON_0 * self.permittivity * self.area**2 * depletion.slope)

    def inversion_onset(self, depletion: Depletion) -> float:
        """The band bending in kT/q, 3 short of 2φF, up to which minority carriers do not count."""
        intrinsic = silicon_intrinsic_density(min(max(self.temperature, 60), 700))
        return float(2 * np.log(self.doping(depletion) / intrinsic) - 3)

    def ideal(self, cox: float, doping: float, vfb: float) -> MosCapacitor:
        if not 60 < self.temperature < 700:
            raise Undetermined("the model of silicon holds only between 60 and 700 K")
        if not 100 * silicon_intrinsic_density(self.temperature) < doping < 1e26:
            raise Undetermined("the doping is outside the model of silicon; check the area")
        return MosCapacitor(cox / self.area, doping, vfb, 0, self.permittivity, self.temperature)

    def layer(self, c: Array, cox: float) -> Array:
        """The semiconductor's share of a measured capacitance, per area."""
        if np.any(c >= cox):
            raise Undetermined("the window reaches into accumulation")
        return 1 / (1 / c - 1 / cox) / self.area


def compare_with_ideal(
    draft: Draft,
    sweep: Sweep,
    depletion: Depletion,
    substrate: Substrate,
    cox: tuple[float, float],
    vfb: tuple[float, float],
) -> MosCapacitor:
    """Sets ``doping_cmin``, ``dit`` and ``vt``, and returns the capacitor without traps."""
    _require_silicon(substrate)
    ideal = substrate.ideal(cox[0], substrate.doping(depletion), vfb[0])
    by_slope = ideal
    try:
        plateau = inversion_plateau(draft, sweep, depletion)
        ideal = _with_plateau(draft, plateau, depletion, substrate, cox, ideal)
    except Undetermined as reason:
        draft.leave(str(reason), "doping_cmin", "dit")
        draft.warn(
            "without a plateau in inversion nothing shows whether traps raise the slope's doping, "
            "and move vfb and vt with it",
            *("doping", "vfb", "vt", "oxide_charge"),
        )
    # Traps only raise the slope's doping. Where Cmin gives more, inversion has set in early.
    ideal = min(ideal, by_slope, key=lambda each: each.doping)
    _set_threshold(draft, sweep, depletion, substrate, ideal, vfb[1])
    return ideal


def doping_from_plateau(
    draft: Draft, plateau: Sweep, substrate: Substrate, cox: tuple[float, float]
) -> None:
    """Sets ``doping_cmin`` where there is no depletion line to check it against."""
    _require_silicon(substrate)
    level = len(plateau.v) >= 3 and np.ptp(plateau.c) < 0.03 * plateau.c.min() + 6 * scatter(
        plateau.c
    )
    if not level:
        raise Undetermined("the curve does not level off in inversion")
    guess = substrate.ideal(cox[0], 1e22, float(plateau.v[0]))
    _set_plateau_doping(draft, plateau, substrate, cox, guess)


def _require_silicon(substrate: Substrate) -> None:
    if abs(substrate.permittivity / SILICON_PERMITTIVITY - 1) > 0.03:
        raise Undetermined("they need the band gap, which is known only for silicon")


def _set_plateau_doping(
    draft: Draft,
    plateau: Sweep,
    substrate: Substrate,
    cox: tuple[float, float],
    guess: MosCapacitor,
) -> tuple[MosCapacitor, tuple[MosCapacitor, ...]]:
    """Returns the ideal capacitor, and others that the errors allow."""
    ideal = _match_plateau(plateau, substrate, cox[0], guess)
    other = _match_plateau(plateau, substrate, cox[0] + cox[1], ideal)
    noise = 2 * scatter(plateau.c) / np.sqrt(len(plateau.c)) / plateau.c.mean()
    doubt = float(np.hypot(_PLATEAU_DOUBT, noise / (1 - plateau.c.mean() / cox[0])))
    error = float(np.hypot(other.doping - ideal.doping, doubt * ideal.doping))
    draft.set("doping_cmin", ideal.doping, error)
    return ideal, (other, replace(ideal, doping=ideal.doping * (1 + doubt)))


def _with_plateau(
    draft: Draft,
    plateau: Sweep,
    depletion: Depletion,
    substrate: Substrate,
    cox: tuple[float, float],
    by_slope: MosCapacitor,
) -> MosCapacitor:
    ideal, alternatives = _set_plateau_doping(draft, plateau, substrate, cox, by_slope)
    ratio = by_slope.doping / ideal.doping
    # The two differ by what the slope owes to traps or to an uneven doping.
    spread = float(np.hypot(depletion.line.stderr[0] / depletion.slope, 0.01))
    draft.set("doping", by_slope.doping, by_slope.doping * float(np.hypot(spread, 1 - 1 / ratio)))
    if 1.06 < ratio < 1.15:
        draft.warn(
            "doping reads high, as when traps stretch the curve; prefer doping_cmin", "doping"
        )
    elif not 0.87 < ratio < 1.15:
        draft.warn(
            f"the slope gives {ratio:.2f} times the doping that Cmin gives, so at least one is "
            "off: traps, uneven doping, stray capacitance or deep depletion, each of which also "
            "enters dit",
            "doping",
            "doping_cmin",
            "dit",
            "vfb",
            "vt",
        )
    _set_traps(draft, depletion.points, substrate, ideal, alternatives)
    return ideal


def _match_plateau(
    plateau: Sweep, substrate: Substrate, cox: float, guess: MosCapacitor
) -> MosCapacitor:
    """The capacitance in inversion goes nearly as √N, so repeated scaling converges quickly."""
    layer = float(substrate.layer(plateau.c, cox).mean())
    ideal = substrate.ideal(cox, guess.doping, guess.vfb)
    for _ in range(6):
        # Traps delay inversion, so the ideal curve is read no earlier than its own plateau.
        vg = max(float(plateau.v.mean()), ideal.gate_voltage(2.2 * ideal.fermi_potential))
        doping = ideal.doping * (layer / ideal.high_frequency_capacitance(vg)) ** 2
        ideal = substrate.ideal(cox, doping, guess.vfb)
    return ideal


def _stretch(points: Sweep, substrate: Substrate, ideal: MosCapacitor) -> tuple[Array, Array]:
    """The surface potential at each point, and the bias beyond what the ideal capacitor needs."""
    layer = substrate.layer(points.c, ideal.cox * substrate.area)
    psi = np.array([ideal.potential_at(value) for value in layer])
    return psi, points.v - [ideal.gate_voltage(value, inversion=0.0) for value in psi]


def _set_traps(
    draft: Draft,
    points: Sweep,
    substrate: Substrate,
    ideal: MosCapacitor,
    alternatives: tuple[MosCapacitor, ...],
) -> None:
    """Terman: Dit = (Cox/q)·d(V − V_ideal)/dψ, as a mean over the window."""
    points = points[:: 1 + len(points.v) // 200]
    psi, excess = _stretch(points, substrate, ideal)
    line = fit_line(psi, excess)
    slopes = [fit_line(*_stretch(points, substrate, other)).values[0] for other in alternatives]
    dit = float(line.values[0]) * ideal.cox / Q
    error = float(np.linalg.norm([line.stderr[0], *(slopes - line.values[0])])) * ideal.cox / Q
    if dit > 2 * error:
        draft.set("dit", dit, error)
    elif dit > -3 * error:
        limit = (max(dit, 0) + 2 * error) * 1e-4
        draft.leave(f"it is below {limit:.1e} /cm²/eV, the least that this curve resolves", "dit")
    else:
        draft.leave("the curve is steeper than the ideal one, which traps cannot cause", "dit")
        cause = "a series resistance (give g and f) or " if points.dissipation is None else ""
        draft.warn(
            f"Cmin is too high for the slope: either {cause}an overflowed range has lowered cox, "
            "or the doping rises with depth, or inversion sets in early",
            *("cox", "thickness", "doping_cmin", "vfb", "vt", "oxide_charge"),
        )
    series = (
        Series(points.sign * psi, points.sign * excess, "device"),
        Series(points.sign * psi, points.sign * np.polyval(line.values, psi), "traps", "fit"),
    )
    shift = replace(BIAS, label="Shift from the ideal curve")
    draft.panels.append(Panel(Axis("Surface potential", "V"), shift, series, title="Terman"))


def _set_threshold(
    draft: Draft,
    sweep: Sweep,
    depletion: Depletion,
    substrate: Substrate,
    ideal: MosCapacitor,
    vfb_error: float,
) -> None:
    """Where the depletion line reaches the capacitance at 2φF, so that traps are counted in."""

    def reached(capacitor: MosCapacitor) -> float:
        layer = capacitor.semiconductor_capacitance(2 * capacitor.fermi_potential)
        target = ((1 / capacitor.cox + 1 / layer) / substrate.area) ** 2
        return float((target - depletion.line.values[1]) / depletion.slope)

    vt = reached(ideal)
    doubt = reached(replace(ideal, doping=1.03 * ideal.doping)) - vt
    error = np.linalg.norm([doubt, vfb_error, depletion.line.rms / depletion.slope])
    draft.set("vt", sweep.sign * vt, float(error))
    if vt > sweep.v[-1]:
        draft.warn("vt lies beyond the end of the sweep and is extrapolated", "vt")
    elif (sweep.c.min() ** -2 - depletion.line.values[1]) / depletion.slope > 2 * vt - ideal.vfb:
        draft.warn("vt is where an inversion layer is due; none forms in this sweep", "vt")
