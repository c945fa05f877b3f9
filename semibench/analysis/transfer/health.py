"""Tells a working transistor from lifted probes, shorts and resistors."""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.transfer.readings import Readings
from semibench.errors import InputError
from semibench.physics.constants import Array

_SMALLEST_CURRENT = 2e-12
"""In A. Open probes drift and charge by as much."""


def check_gate(draft: Draft, current: ArrayLike, ig: ArrayLike) -> None:
    """Compare the gate current with the drain current, on flagged points too."""
    drain, gate = np.abs(np.asarray(current, float)), np.asarray(ig, float)
    if drain.ndim != 1 or drain.shape != gate.shape:
        raise InputError("the arrays must be flat and of equal length.")
    known = (drain < 1e6) & (np.abs(gate) < 1e6)
    drain, gate = drain[known], gate[known]
    if len(gate) < 5:
        return
    high = -max(len(gate) // 10, 2)
    leak, on = np.sort(np.abs(gate))[high], np.sort(drain)[high]
    if leak < max(0.05 * on, 5 * _SMALLEST_CURRENT) or leak < 5 * np.median(np.abs(np.diff(gate))):
        return
    if leak > 0.5 * on:
        raise Undetermined(
            f"the gate is shorted or leaks: it draws {leak:.2g} A, against {on:.2g} A at the drain"
        )
    draft.warn(
        f"the gate leaks {leak:.2g} A, which is {leak / on:.0%} of the drain current and may "
        "distort it"
    )


def check_signal(current: Array, noise: Array) -> None:
    """Refuse a curve that holds nothing but noise."""
    high = np.abs(current).argsort()[-3:]
    size, scatter = abs(current[high[0]]), sorted(noise[high])[1]
    if size < max(8 * scatter, _SMALLEST_CURRENT):
        raise Undetermined(
            f"the current ({size:.2g} A at most) does not stand out from noise; the probes may be "
            "lifted, or the device never turns on"
        )


def check_modulation(readings: Readings, steady: Array) -> None:
    """Refuse a current that the gate does not steer. ``steady`` is free of lone outliers."""
    low, high = steady.min(), steady.max()
    if low < -0.1 * high and -low > 6 * readings.noise[steady.argmin()]:
        raise Undetermined(
            "the drain current changes sign with the gate voltage, as through a shorted or "
            "leaking gate"
        )
    if high < 1.5 * low or high - low < 8 * readings.noise[steady.argmax()]:
        raise Undetermined(
            f"the gate hardly changes the current (about {np.median(steady):.2g} A): the device "
            "never turns on or off in this sweep, or it is a resistor or a drain-source short"
        )


def check_steadiness(draft: Draft, steady: Array, noise: Array) -> None:
    """Refuse a current that should rise and wanders instead, as drift and hum do."""
    span = max(steady.max() - steady.min(), 1e-30)
    fall = (np.maximum.accumulate(steady) - steady - 4 * noise).max() / span
    if fall > 0.3:
        raise Undetermined("the current rises and falls again, unlike that of a transistor")
    if fall > 0.03:
        draft.warn(f"the current falls back by {fall:.0%} on its way up")


def check_contrast(steady: Array, noise: Array, foot: int) -> None:
    """Refuse a rise so faint that drift could make it, unless a flat off state comes first."""
    if steady.max() - steady.min() >= 60 * noise[foot]:
        return
    flat = (np.abs(steady[: foot + 1] - np.median(steady[: foot + 1])) < 2 * noise[foot]).sum()
    if flat < max(0.2 * len(steady), 8):
        raise Undetermined(
            "the current wanders by little more than its noise; the probes may be lifted, or the "
            "device never turns on"
        )


def check_proportional(rising: Readings, vds: float | None) -> None:
    """Refuse a branch, from its lowest point on, that is a resistor's from gate to channel."""
    gate, current = rising.voltage[1:], rising.current[1:]
    slope = (current[-1] - current[0]) / (gate[-1] - gate[0])
    line = current[0] + slope * (gate - gate[0])
    if slope > 0 and (np.abs(current - line) < 0.003 * current[-1] + 5 * rising.noise[1:]).all():
        zero = gate[0] - current[0] / slope
        if abs(zero) < (vds or 0.0) + 0.01 * np.ptp(gate):
            raise Undetermined(
                "the current is proportional to the gate voltage, as through a shorted gate"
            )
