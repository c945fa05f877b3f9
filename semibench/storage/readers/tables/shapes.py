"""What the shape of the readings says about the kind of measurement."""

import numpy as np

from semibench.physics.constants import Array
from semibench.storage.sweeps import filled, is_monotonic


def moves(values: Array) -> int:
    """In how many rows a bias moves on, beyond what a read-back scatters."""
    values = filled(values)
    one_way = is_monotonic(values)
    low, high = sorted(
        map(float, (values[0], values[-1]) if one_way else (values.min(), values.max()))
    )
    if high - low <= 0.02 * max(-low, high):
        return 0
    if one_way:
        return int(np.count_nonzero(values[1:] != values[:-1]))
    steps = np.diff(values)
    # Scatter about zero wanders to and fro, and so covers its range many times over.
    if high - low < 0.01 and np.count_nonzero(np.diff(steps[steps != 0] > 0)) > 0.3 * len(values):
        return 0
    small = steps[np.abs(steps) < 0.02 * (high - low)]
    reversals = np.count_nonzero(small[1:] * small[:-1] < 0)
    scatter = 6 * float(np.median(np.abs(small))) if reversals > 0.25 * len(steps) else 0.0
    return int(np.count_nonzero(np.abs(steps) > scatter))


def is_programmed(values: Array) -> bool:
    """True for even steps, on a linear or a logarithmic scale."""
    values = values[np.isfinite(values)]
    for scaled in (values, np.log(np.abs(values[values != 0]))):
        steps = np.sort(np.abs(np.diff(scaled)))
        steps = steps[steps > 0]
        if len(steps) > 3 and steps[len(steps) * 4 // 5 - 1] < 1.01 * steps[len(steps) // 5]:
            return True
    return False


def is_trace(time: Array, gate: Array) -> bool:
    """True for a gate waveform against time, false for a sweep whose points have time stamps."""
    steps = np.abs(np.diff(filled(time)))
    # A clock that shows whole seconds stands still between most points of a sweep.
    if steps.any() and np.median(steps[steps > 0]) < 2e-4:
        return True
    gate = filled(gate)
    ends = np.abs(gate - (gate.max() + gate.min()) / 2) > 0.495 * np.ptp(gate)
    out_and_back = 2 * len(np.unique(gate)) == len(gate)
    return bool(np.count_nonzero(ends) > max(0.25 * len(gate), 8)) and not out_and_back


def is_lit(voltage: Array, current: Array) -> bool:
    """A lit cell carries a current at no bias, far above the noise, and delivers power."""
    known = np.isfinite(voltage) & np.isfinite(current)
    order = np.argsort(voltage[known], kind="stable")
    voltage, current = voltage[known][order], current[known][order]
    if len(voltage) < 4 or np.abs(voltage).min() > 0.3 * np.ptp(voltage):
        return False
    nearest = np.argsort(np.abs(voltage), kind="stable")[:5]
    around = current[np.sort(nearest)]
    short_circuit = abs(float(np.interp(0, voltage, current)))
    if short_circuit < max(1e-9, 1e-4 * np.abs(current).max()):
        return False
    if np.abs(np.diff(around)).min() > 0.2 * short_circuit:
        return False
    sign = np.sign(np.interp(0, voltage, current))
    opposed = voltage[sign * current < 0]
    if len(opposed):
        return bool(np.abs(opposed).min() > 0.03)
    reaches_zero = np.abs(voltage).min() < 0.05 * np.ptp(voltage)
    return bool(reaches_zero and short_circuit > 0.5 * np.abs(current).max())


def capacitor_kind(voltage: Array, capacitance: Array) -> str | None:
    """A MOS capacitor levels off at both ends; a junction steepens into a small forward bias."""
    known = np.isfinite(voltage) & np.isfinite(capacitance)
    order = np.argsort(voltage[known], kind="stable")
    voltage, capacitance = voltage[known][order], capacitance[known][order]
    if len(voltage) < 8 or np.ptp(voltage) == 0:
        return None
    # Twenty means even out the noise, and any hysteresis.
    parts = min(20, len(voltage))
    starts = np.arange(parts) * len(voltage) // parts
    counts = np.diff([*starts, len(voltage)])
    v, c = (np.add.reduceat(values, starts) / counts for values in (voltage, capacitance))
    if c[: parts // 2].mean() > c[-(parts // 2) :].mean():
        v, c = -v[::-1], c[::-1]
    if np.ptp(c) < 0.02 * np.abs(c).max() or np.ptp(c) < 4 * np.median(np.abs(np.diff(c))):
        return None
    share = (c - c.min()) / np.ptp(c)
    high = v[share > 0.85]
    levels_off = (
        np.ptp(high) > 0.14 * np.ptp(v)
        and np.abs(np.diff(share[-3:])).max() < 0.35 * np.diff(share).max()
    )
    if levels_off or share[0] > 0.3:
        return "mos-cv"
    third = parts // 3
    inverse = 1 / c**2
    far, whole = inverse[0] - inverse[third], np.ptp(inverse)
    if far > 0.1 * whole and c.min() > 0:
        return "junction-cv" if v[c.argmax()] < 3 and v[0] < 0 else None
    return "mos-cv" if abs(far) < 0.03 * whole else None
