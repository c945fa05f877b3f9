"""The three regions of a high-frequency MOS curve: accumulation, depletion and inversion.

A sweep is oriented so that accumulation comes first, as with a gate on a p substrate.
"""

from dataclasses import dataclass

import numpy as np

from semibench.analysis.capacitance.sweep import Sweep, scatter
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_line, inside
from semibench.analysis.method import Window
from semibench.physics.constants import EPSILON_0, SILICON_PERMITTIVITY, Array, Q, thermal_voltage
from semibench.physics.mos import MosCapacitor

NO_ACCUMULATION = "the sweep never reaches accumulation; extend it on the side of high capacitance"


class CoarseSweep(Undetermined):
    """The steps are too wide to follow the depletion region."""


@dataclass(frozen=True, eq=False)
class Depletion:
    """The straight stretch of 1/C² against bias."""

    points: Sweep
    line: Fit
    temperature: float

    @property
    def slope(self) -> float:
        return float(self.line.values[0])

    @property
    def debye_capacitance(self) -> float:
        """In F. The slope is 2/(q·ε·N·A²), so this needs neither the area nor the material."""
        return float(np.sqrt(2 / (self.slope * thermal_voltage(self.temperature))))

    def bending(self, c: Array, cox: float) -> Array:
        """The surface potential in kT/q, at capacitances in depletion."""
        return 1 + (self.debye_capacitance * np.maximum(1 / c - 1 / cox, 0)) ** 2 / 2

    def flat_band(self, cox: float, doping_factor: float = 1.0) -> float:
        return float(1 / (1 / cox + 1 / (self.debye_capacitance * np.sqrt(doping_factor))))

    def ideal(self, cox: float, vfb: float) -> MosCapacitor:
        """A capacitor with this slope, scaled to a typical doping. Good outside inversion."""
        doping = 1e22
        area = np.sqrt(2 / (self.slope * Q * EPSILON_0 * SILICON_PERMITTIVITY * doping))
        return MosCapacitor(cox / area, doping, vfb, temperature=self.temperature)


def accumulation_first(sweep: Sweep) -> Sweep:
    sweep = sweep.oriented(1.0)
    lowest = int(np.argmin(sweep.c))
    rises = np.array([sweep.c[: lowest + 1].max(), sweep.c[lowest:].max()]) - sweep.c[lowest]
    if rises.max() < max(15 * scatter(sweep.c), 0.01 * sweep.c[lowest]):
        raise Undetermined(
            "the capacitance hardly changes with bias; check the contact and widen the sweep"
        )
    if rises.min() < 0.7 * rises.max():
        return sweep.oriented(1.0 if rises[0] > rises[1] else -1.0)
    # On a low-frequency curve both ends are high, and inversion is the steeper flank.
    high = sweep.v[sweep.c > sweep.c[lowest] + 0.3 * rises.min()] - sweep.v[lowest]
    return sweep.oriented(1.0 if -high[high < 0].max() > high[high > 0].min() else -1.0)


def falling_part(sweep: Sweep) -> Sweep:
    return sweep[: int(np.argmin(sweep.c)) + 1]


def depletion_line(draft: Draft, sweep: Sweep, window: Window, temperature: float) -> Depletion:
    """By default the points on which 1/C² has made 25 to 70 % of its rise."""
    falling = falling_part(sweep)
    y = falling.c**-2.0
    risen = (y - y.min()) / np.ptp(y)
    if window is None:
        chosen = np.flatnonzero((risen > 0.25) & (risen < 0.7))
        if len(chosen) < 4:
            chosen = np.flatnonzero((risen > 0.1) & (risen < 0.8))
    else:
        chosen = np.flatnonzero(inside(falling.bias, window))
    if len(chosen) < 3:
        raise (CoarseSweep if window is None else Undetermined)(
            f"only {len(chosen)} points lie in depletion; use finer steps or another window"
        )
    points = falling[chosen]
    line = fit_line(points.v, y[chosen])
    draft.window = (points.bias[0], points.bias[-1])
    if line.values[0] < 5 * line.stderr[0]:
        raise Undetermined("1/C² does not rise in a straight line anywhere in the window")
    if window is not None and (risen[chosen].min() < 0.03 or risen[chosen].max() > 0.85):
        draft.warn("the window reaches into accumulation or inversion, where 1/C² bends", "doping")
    return Depletion(points, line, temperature)


def clear_of_flat_band(draft: Draft, depletion: Depletion, cox: float) -> Depletion:
    """Without the points within 5 kT/q of flat band, where the majority carriers bend the line."""
    points = depletion.points
    bending = depletion.bending(points.c, cox)
    clear = points[bending >= 5]
    if len(clear.v) >= 3:
        line = fit_line(clear.v, clear.c**-2.0)
        if line.values[0] > 5 * line.stderr[0]:
            draft.window = (clear.bias[0], clear.bias[-1])
            return Depletion(clear, line, depletion.temperature)
    if bending.mean() < 4:
        reason = "the window hardly leaves flat band; sweep further towards low capacitance"
        draft.leave(reason, "doping")
        raise Undetermined(reason)
    draft.warn("few points lie clear of flat band, so the doping reads high", "doping")
    return depletion


def short_of_inversion(
    draft: Draft, sweep: Sweep, depletion: Depletion, cox: float, onset: float
) -> Depletion:
    """Refit below a band bending of ``onset`` kT/q, if the window lay beyond it.

    A curve that runs on into deep depletion has its default window where minority carriers are
    still gathering, and there its slope depends on the speed of the sweep.
    """
    falling, first = falling_part(sweep), depletion.slope
    for _ in range(3):
        bending = depletion.bending(falling.c, cox)
        points = falling[(bending > 5) & (bending < onset)]
        if len(points.v) < 4 or points.v[-1] >= depletion.points.v[-1]:
            break
        line = fit_line(points.v, points.c**-2.0)
        if line.values[0] < 5 * line.stderr[0]:
            break
        depletion = Depletion(points, line, depletion.temperature)
    if abs(depletion.slope / first - 1) > 0.15:
        draft.warn(
            f"further into depletion 1/C² gives {depletion.slope / first:.2f} times this doping: "
            "it is uneven, or the inversion layer was still forming",
            "doping",
        )
    return depletion


def crossing(sweep: Sweep, capacitance: float) -> float:
    """The first bias at which the curve has fallen to a capacitance, or NaN."""
    sweep = sweep[int(np.argmax(falling_part(sweep).c)) :]
    below = np.flatnonzero(sweep.c <= capacitance)
    if len(below) == 0 or below[0] == 0:
        return np.nan
    pair = [below[0], below[0] - 1]
    return float(np.interp(-(capacitance**-2), -(sweep.c[pair] ** -2.0), sweep.v[pair]))


def sharp_corner(sweep: Sweep, depletion: Depletion, cox: float) -> float | None:
    """Where the line meets 1/Cox², if the curve lacks the rounding that a Debye length gives."""
    corner = float((cox**-2 - depletion.line.values[1]) / depletion.slope)
    before = sweep[sweep.v <= corner]
    if len(before.v) < 3:
        return None
    ideal = depletion.ideal(cox, corner)
    expected = 1 - ideal.capacitance(float(before.v[-1])) / ideal.cox
    return corner if 1 - before.c[-1] / cox + 2 * scatter(before.c) / cox < expected / 5 else None


def oxide_capacitance(draft: Draft, sweep: Sweep, depletion: Depletion) -> tuple[float, float]:
    """Extrapolate 1/C to where the accumulation layer's own 1/C would vanish.

    The layer's shape comes from the ideal capacitor but its size is fitted, since quantum effects
    and a depleting gate make it thicker than Boltzmann statistics allow.
    """
    falling = falling_part(sweep)
    highest = float(falling.c.max())
    _require_saturation(falling)
    cox, error = highest, 0.0
    for _ in range(5):
        vfb = crossing(falling, depletion.flat_band(cox))
        top = falling[falling.v < vfb - 0.4 * (vfb - falling.v[0])]
        if len(top.v) < 3:
            raise Undetermined(NO_ACCUMULATION)
        if top.c[0] < 0.99 * highest - 5 * scatter(top.c):
            draft.warn(
                "the capacitance falls again in accumulation, the mark of a leaky insulator; cox "
                "is the highest reading, which is only a lower limit",
                "cox",
                "thickness",
            )
            return highest, highest - float(top.c[0])
        cox, error = _extrapolate(top, depletion.ideal(cox, vfb))
        if not 0.9 * highest < cox < 1.6 * highest:
            raise Undetermined(NO_ACCUMULATION)
    if np.ptp(top.c) == 0 and sharp_corner(sweep, depletion, cox) is None:
        draft.warn(
            "all readings in accumulation are equal, as when the meter's range overflows; cox is "
            "then only a lower limit",
            *("cox", "thickness", "vfb", "vt"),
        )
    if cox > 1.06 * highest:
        draft.warn(
            f"the sweep never reaches full accumulation: the capacitance does not level off, and "
            f"cox is extrapolated {cox / highest - 1:.0%} above the highest reading",
            "cox",
            "thickness",
        )
    # A quarter of the extrapolation stands for what is not known of the layer's shape.
    return cox, float(np.hypot(error, (cox - highest) / 4))


def plateaus(sweep: Sweep) -> tuple[tuple[float, float], Sweep]:
    """Cox with its error, and the points in inversion, of a curve that is little more than a step.

    Far from flat band, 1/C in accumulation goes as 1/Cox + b/(distance to the step).
    """
    edge = crossing(sweep, float(sweep.c.min() + sweep.c.max()) / 2)
    top = sweep[sweep.v < edge - 0.4 * (edge - sweep.v[0])]
    if len(top.v) < 3 or np.ptp(top.c) > 0.03 * top.c.max():
        raise Undetermined(NO_ACCUMULATION)
    cox, error = fit_line(1 / (edge - top.v), 1 / top.c).derived(lambda p: 1 / p[1])
    tail = sweep[sweep.v > edge + 0.6 * (sweep.v[-1] - edge)]
    return (cox, float(np.hypot(error, (cox - top.c.max()) / 2))), tail


def inversion_plateau(draft: Draft, sweep: Sweep, depletion: Depletion) -> Sweep:
    """The points that give the smallest capacitance in equilibrium."""
    lowest = float(sweep.c.min())
    beyond = sweep[sweep.v > depletion.points.v[-1]]
    tail = beyond[-max(3, len(beyond.v) // 4) :]
    noise = scatter(beyond.c)
    if len(tail.v) < 3 or _slope(tail.v, tail.c**-2.0) > 0.05 * depletion.slope:
        raise Undetermined(
            "the curve does not level off in inversion, so the sweep is too short or the "
            "capacitor is in deep depletion; start in inversion after a hold"
        )
    rise = float(np.median(tail.c)) - lowest
    if rise > 0.5 * (sweep.c.max() - lowest):
        raise Undetermined("this is a low-frequency curve, whose minimum is not a plateau")
    if rise > 0.02 * lowest + 5 * noise:
        draft.warn(
            f"the capacitance rises again by {rise / lowest:.0%} in inversion (light, a lateral "
            "channel, too low a frequency, or recovery from deep depletion), so its minimum is "
            "not the high-frequency one",
            "doping_cmin",
            "dit",
        )
        return sweep[np.argsort(sweep.c)[:3]]
    return tail


def _require_saturation(falling: Sweep) -> None:
    """A curve that is still at its steepest at the top has not passed flat band."""
    grid = np.linspace(falling.v[0], falling.v[-1], min(len(falling.v), 30))
    drops = -np.diff(np.interp(grid, falling.v, falling.c))
    if drops[0] > 0.6 * drops.max():
        raise Undetermined(NO_ACCUMULATION)


def _extrapolate(top: Sweep, ideal: MosCapacitor) -> tuple[float, float]:
    knots = np.linspace(top.v[0], top.v[-1], 25)
    layer = np.interp(top.v, knots, [ideal.high_frequency_capacitance(v) for v in knots])
    line = fit_line(1 / layer, 1 / top.c)
    intercept = max(float(line.values[1]), 1e-30)
    return 1 / intercept, float(line.stderr[1]) / intercept**2


def _slope(x: Array, y: Array) -> float:
    return float(fit_line(x, y).values[0])
