"""A transfer curve made ready for any method: cleaned, checked, and mirrored to n-channel."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import inside
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.transfer import health
from semibench.analysis.transfer.readings import (
    FEWEST_POINTS,
    Readings,
    clean,
    without_plateau,
    without_range_steps,
)
from semibench.analysis.transfer.smoothing import median_of_three
from semibench.physics.constants import Array
from semibench.properties import parse_property

Regime: TypeAlias = Literal["linear", "saturation", "either"]
GATE_AXIS = Axis("VGS", "V")
_STEEPEST_ON_STATE = 4.5
"""No channel above threshold follows a higher power of the overdrive."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """The gate voltage ascends towards the on state, in which the current is positive."""

    gate: Array
    current: Array
    noise: Array
    sign: int
    """1 for n-channel, −1 for p-channel: ``sign * gate`` is the voltage that was applied."""
    vds: float | None
    """A magnitude."""
    foot: int
    """From this point on, the current stays clear of the noise and of any leakage branch."""
    onset: float
    """A rough threshold, for choosing windows."""
    exponent: float
    """The power of the overdrive that the top of the curve follows, roughly."""

    @property
    def reach(self) -> float:
        """The highest overdrive, roughly."""
        return float(self.gate[-1] - self.onset)

    @property
    def turns_on(self) -> bool:
        return self.exponent < _STEEPEST_ON_STATE

    @property
    def regime(self) -> Regime:
        """``"either"`` if the curve passes through both, or if nothing tells them apart."""
        if self.vds is None:
            return "linear" if self.exponent < 1.5 else "either"
        if self.vds < 0.25 * self.reach:
            return "linear"
        return "either" if self.vds < 0.5 * self.reach else "saturation"

    def within(self, window: Window, fewest: int = 3) -> NDArray[np.bool_]:
        """The points in a window of applied voltages, which must hold some of the rise."""
        chosen = inside(self.sign * self.gate, window)
        usable = int(chosen[self.foot :].sum())
        if usable < fewest:
            place = "lie" if window is None else "of the window lie"
            raise Undetermined(
                f"only {usable} points {place} above the off state, and {fewest} are needed"
            )
        return chosen

    def applied(self, low: float, high: float) -> tuple[float, float]:
        """A stretch of `gate` as a window of applied voltages."""
        return (low, high) if self.sign > 0 else (-high, -low)

    def gate_at(self, current: ArrayLike) -> Array:
        """Where the curve last rises through each current."""
        return _crossing(self.gate[self.foot :], self.current[self.foot :], current)

    def swing_below(self, threshold: float) -> float:
        """Roughly, in V/decade. It comes out low, or zero, if the floor hides the tail."""
        floor = self.current[self.foot]
        rise = np.interp(threshold, self.gate, self.current) - floor
        if rise < max(floor, 30 * self.noise[self.foot]):
            return 0.0
        low, high = self.gate_at([floor + rise / 30, floor + rise / 3])
        return float(high - low)

    def without_floor(self) -> tuple["Sweep", float]:
        """Less a flat off current, of a leak or an offset, that matters; and that current."""
        lowest, least = self.current.min(), 1e-4 * self.current[-1]
        if abs(lowest) < least:
            return self, 0.0
        noise = float(np.median(self.noise[: self.foot + 1]))
        flat = (self.current < lowest + 5 * noise + 0.05 * abs(lowest)) & (self.gate < self.onset)
        if flat.sum() < 4 or np.ptp(self.gate[flat]) < 0.05 * self.reach:
            return self, 0.0
        floor = float(np.median(self.current[flat]))
        foot = int(np.flatnonzero(self.current <= floor + 5 * noise + 0.05 * abs(floor))[-1]) + 1
        if abs(floor) < max(least, noise) or len(self.gate) - foot < 5:
            return self, 0.0
        return replace(self, current=self.current - floor, foot=foot), floor


def prepare(
    draft: Draft,
    vg: ArrayLike,
    current: ArrayLike,
    vd: float | None = None,
    status: ArrayLike | None = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
    *,
    needs_threshold: bool = True,
) -> Sweep:
    """Raises `Undetermined`, and leaves the draft a plot of the data, if it is no transistor's."""
    try:
        if ig is not None:
            health.check_gate(draft, current, ig)
        if vd == 0:
            raise Undetermined("the drain voltage is zero, so no channel current flows")
        known = vd if vd is not None and math.isfinite(vd) else None
        sweep = _oriented(draft, clean(draft, vg, current, status), known, polarity)
        if needs_threshold:
            _check_threshold(draft, sweep)
    except Undetermined:
        draft.panels.append(Panel(GATE_AXIS, Axis("ID", "A"), (Series(vg, current, "measured"),)))
        raise
    return sweep


def expect_regime(draft: Draft, sweep: Sweep, regime: Regime, *about: str) -> None:
    """Warn if the curve is not in the regime that a method assumes, or may not be."""
    names = {"linear": "the linear regime", "saturation": "saturation"}
    if sweep.vds is None and sweep.regime != regime:
        draft.warn(
            f"the method assumes {names[regime]}, which the shape of this curve does not "
            "confirm; set vd",
            *about,
        )
    elif sweep.regime not in (regime, "either"):
        draft.warn(
            f"the method assumes {names[regime]}, but with {sweep.vds:.3g} V on the drain and "
            f"about {sweep.reach:.2g} V of overdrive the curve is in {names[sweep.regime]}",
            *about,
        )


def note_drain_term(draft: Draft, sweep: Sweep, error: float) -> None:
    """Warn if VDS/2, which a threshold with this error still holds, is large enough to matter."""
    if sweep.vds is not None and sweep.vds / 2 > max(0.01 * sweep.reach, 2 * error):
        draft.warn(f"vt includes up to VDS/2 = {sweep.vds / 2:.2g} V; elr subtracts that", "vt")


def check_hump(draft: Draft, sweep: Sweep, threshold: float, *about: str) -> None:
    """Warn if the channel conducts well before a threshold, given on the sweep's own axis."""
    share = np.interp(threshold, sweep.gate, sweep.current, left=0.0) / sweep.current[-1]
    if share > 0.1:
        draft.warn(
            f"{share:.0%} of the on current already flows at this threshold: the curve has a "
            "hump, a step or a long tail",
            *about,
        )


def _oriented(draft: Draft, readings: Readings, vd: float | None, polarity: str | None) -> Sweep:
    health.check_signal(readings.current, readings.noise)
    steady = median_of_three(readings.current)
    if -steady.min() > steady.max():
        readings, steady = Readings(readings.voltage, -readings.current, readings.noise), -steady
    health.check_modulation(readings, steady)
    sign = _polarity(draft, readings, steady, polarity)
    if vd is not None and sign * vd < 0:
        draft.warn(
            f"a drain voltage of {vd:.3g} V has the wrong sign for this "
            f"{'n' if sign > 0 else 'p'}-channel curve and was read as a magnitude; if the drain "
            f"did act as the source, voltages are off by {abs(vd):.3g} V"
        )
    readings = without_plateau(draft, readings if sign > 0 else readings.mirrored())
    readings = without_range_steps(draft, readings)
    gate, current, noise = readings.voltage, readings.current, readings.noise
    steady = median_of_three(current)
    vds = None if vd is None else abs(vd)
    # The highest current may lie on the other branch of an ambipolar curve.
    highest = steady.argmax()
    lowest = int(steady.argmin() if highest < 0.2 * len(steady) else steady[: highest + 1].argmin())
    buried = np.flatnonzero(current <= 5 * noise)
    foot = max(lowest, buried[-1] + 1 if len(buried) else 0)
    if len(gate) - foot < 5:
        raise Undetermined(
            "fewer than 5 points rise clear of the noise; the device hardly turns on in this "
            "sweep, or the steps are too coarse"
        )
    health.check_contrast(steady, noise, foot)
    health.check_steadiness(draft, steady[lowest:], noise[lowest:])
    # A transistor whose threshold is zero is proportional too, but stays off below it.
    if foot < 3 or abs(current[0]) > 0.01 * current[-1]:
        health.check_proportional(Readings(gate[lowest:], current[lowest:], noise[lowest:]), vds)
    onset, exponent = _rough_power_law(gate[foot:], current[foot:])
    return Sweep(gate, current, noise, sign, vds, int(foot), onset, exponent)


def _polarity(draft: Draft, readings: Readings, steady: Array, stated: str | None) -> int:
    lowest = int(steady.argmin())
    rises = {1: steady[lowest:].max(), -1: steady[: lowest + 1].max()}
    rises = {sign: top - steady[lowest] for sign, top in rises.items()}
    stronger = max(rises, key=lambda sign: rises[sign])
    sign = stronger if stated is None else 1 if parse_property("polarity", stated) == "n" else -1
    branch = "n" if sign > 0 else "p"
    if rises[-stronger] > max(0.05 * rises[stronger], 10 * readings.noise[lowest]):
        if min(lowest, len(steady) - lowest) >= FEWEST_POINTS // 3:
            draft.warn(
                f"the curve is ambipolar, with its minimum at {readings.voltage[lowest]:.3g} V; "
                f"the {branch} branch was analysed, and polarity selects the other"
            )
    elif sign != stronger:
        raise Undetermined(
            f"the polarity is given as {branch}, but the current grows towards "
            f"{'positive' if stronger > 0 else 'negative'} gate voltages"
        )
    return sign


def _check_threshold(draft: Draft, sweep: Sweep) -> None:
    lowest, top = sweep.current[: sweep.foot + 1].min(), sweep.current[-1]
    if sweep.foot > 1 and lowest > 0.2 * top:
        raise Undetermined(
            f"the device never turns off: its lowest current is {lowest / top:.0%} of the highest"
        )
    if not sweep.turns_on:
        raise Undetermined(
            "the device never turns on: the current still grows almost exponentially at the end "
            "of the sweep"
        )
    if lowest > 0.01 * top:
        draft.warn(
            f"the current never falls below {lowest / top:.1%} of its highest value: either the "
            "sweep misses the off state, or a parallel leak shifts the threshold"
        )


def _rough_power_law(gate: Array, current: Array) -> tuple[float, float]:
    """Threshold and exponent of the power law through three currents in equal ratios."""
    top = current[-1]
    ratio = min(4.0, (top / current.min()) ** 0.45)
    middle, low = _crossing(gate, current, [top / ratio, top / ratio**2])
    if ratio < 1.05 or middle <= low or gate[-1] - middle <= 1.001 * (middle - low):
        return float(low), math.inf
    stretch = (gate[-1] - middle) / (middle - low)
    return float(low - (middle - low) / (stretch - 1)), math.log(ratio) / math.log(stretch)


def _crossing(gate: Array, current: Array, levels: ArrayLike) -> Array:
    envelope = np.minimum.accumulate(current[::-1])[::-1]
    return np.asarray(np.interp(np.log(levels), np.log(envelope), gate), float)
