"""The thresholds from which the overdrives of a series of devices are counted."""

from collections.abc import Sequence

import numpy as np

from semibench.analysis.contacts.lines import Device, lines_at
from semibench.analysis.draft import Undetermined
from semibench.analysis.transfer import elr, hj
from semibench.analysis.transfer.sweep import Sweep


def with_thresholds(sweeps: Sequence[tuple[float, Sweep]], vds: float) -> list[Device]:
    """``sweeps`` pairs each length with its curve.

    Contacts whose resistance follows the gate bias the threshold that a curve gives, the more so
    the shorter it is. The feet of the curves are free of that, but differ with the quality of each
    interface. Whichever of the two puts the devices better on a line is taken.
    """
    direct = _direct(sweeps, vds)
    if (aligned := _aligned(direct)) is None:
        return direct
    scores = [_scatter(direct), _scatter(aligned)] if len(direct) > 2 else [1.0, 1.0]
    best, other = (aligned, direct) if scores[1] < scores[0] else (direct, aligned)
    doubt = min(scores) / max(scores)
    return [
        device._replace(vt_error=float(np.hypot(device.vt_error, doubt * (device.vt - rival.vt))))
        for device, rival in zip(best, other, strict=True)
    ]


def _direct(sweeps: Sequence[tuple[float, Sweep]], vds: float) -> list[Device]:
    """By the one method that finds them all."""
    for method in (hj, elr):
        found = [method(sweep.gate, sweep.current, vd=vds)["vt"] for _, sweep in sweeps]
        devices = [
            Device(length, sweep, vds, vt.value, vt.stderr or 0.0)
            for (length, sweep), vt in zip(sweeps, found, strict=True)
            if vt.value is not None and (method is elr or (vt.stderr or 0.0) < 0.03 * sweep.reach)
        ]
        if len(devices) == len(sweeps):
            return devices
    raise Undetermined("the threshold of a device cannot be found")


def _aligned(devices: Sequence[Device]) -> list[Device] | None:
    """That of the longest device, shifted by as much as each curve is at a low I·L."""
    longest = max(devices, key=lambda device: device.length)
    top = longest.length * longest.sweep.current[-1]
    level = max(1e-4 * top, *(10 * d.length * d.sweep.current[d.sweep.foot] for d in devices))
    if level > 0.01 * top:
        return None

    # Contacts that shorten the channel do so at the foot too; those that lengthen it do not.
    slope, intercept = lines_at(devices, 0.15 * _reach(devices)).change.values
    shortest = min(device.length for device in devices)
    loss = float(np.clip(-intercept / slope, 0.0, 0.8 * shortest)) if slope < 0 else 0.0

    def foot(device: Device) -> float:
        return float(device.sweep.gate_at(level / (device.length - loss)))

    return [
        device._replace(vt=longest.vt + foot(device) - foot(longest), vt_error=longest.vt_error)
        for device in devices
    ]


def _reach(devices: Sequence[Device]) -> float:
    return float(min(device.sweep.gate[-1] - device.vt for device in devices))


def _scatter(devices: Sequence[Device]) -> float:
    misses = [lines_at(devices, share * _reach(devices)).total.rms for share in (0.15, 0.3, 0.6)]
    return max(float(np.linalg.norm(misses)), 1e-12)
