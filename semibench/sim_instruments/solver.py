"""The operating point of a device under the drives on its terminals, compliance included."""

import math
from collections.abc import Callable, Mapping

from semibench.sim_instruments.drive import Drive

Currents = Callable[[Mapping[str, float]], Mapping[str, float]]

_FLOATING = Drive("current", 0.0, 1000.0)
_STRAY_CONDUCTANCE = 1e-15
_HELD_BY_CAPACITANCE = 1e-11
"""A floating terminal that draws less current than this stays at 0 V."""


class OperatingPoint:
    """Each terminal is solved in turn, with those after it re-solved at every trial voltage.

    A terminal's current rises with its voltage, so each search has one root. A voltage source
    within its compliance needs no search, and the usual case costs one evaluation.
    """

    def __init__(self, currents: Currents, drives: Mapping[str, Drive | None]) -> None:
        self._device = currents
        self._drives = sorted(drives.items(), key=lambda item: _likely_to_move(item[1]))
        self.volts = dict.fromkeys(drives, 0.0)
        self.amps: Mapping[str, float] = {}
        self.limited: set[str] = set()
        self._solve_from(0)

    def _solve_from(self, index: int) -> None:
        if index == len(self._drives):
            self.amps = self._device(self.volts)
            return
        terminal, drive = self._drives[index]

        def current_at(volts: float) -> float:
            self.volts[terminal] = volts
            self._solve_from(index + 1)
            return self.amps[terminal] + _STRAY_CONDUCTANCE * volts

        if drive is None:
            if abs(current_at(0.0)) > _HELD_BY_CAPACITANCE:
                _force_current(current_at, _FLOATING)
            return
        solve = _force_voltage if drive.force == "voltage" else _force_current
        if solve(current_at, drive):
            self.limited.add(terminal)
        else:
            self.limited.discard(terminal)


def _force_voltage(current_at: Callable[[float], float], drive: Drive) -> bool:
    """Leaves the terminal at its solution, and says whether that is in compliance."""
    volts, current = drive.level, current_at(drive.level)
    far = -math.copysign(drive.rail, current)
    if abs(current) * drive.resistance > 1e-9:
        volts = _root(lambda v: v + drive.resistance * current_at(v) - drive.level, volts, far)
        current = current_at(volts)
    if abs(current) <= drive.limit:
        return False
    limit = math.copysign(drive.limit, current)
    current_at(_root(lambda v: current_at(v) - limit, volts, far))
    return True


def _force_current(current_at: Callable[[float], float], drive: Drive) -> bool:
    shortfall = drive.level - current_at(0.0)
    if shortfall == 0:
        return False
    far = math.copysign(min(drive.limit, drive.rail), shortfall)
    volts = _root(lambda v: current_at(v) - drive.level, 0.0, far)
    current_at(volts)
    return volts == far


def _root(function: Callable[[float], float], near: float, far: float) -> float:
    """The root of a rising function between two voltages, or ``far`` if it lies beyond."""
    from scipy.optimize import brentq

    direction = math.copysign(1.0, far - near)
    reach = 0.25
    while near != far:
        trial = far if reach >= abs(far - near) else near + direction * reach
        if function(trial) * direction >= 0:
            return float(brentq(function, near, trial, xtol=1e-13, rtol=1e-12, maxiter=500))
        near, reach = trial, 3 * reach
    return far


def _likely_to_move(drive: Drive | None) -> bool:
    return drive is None or drive.force == "current" or drive.resistance > 0
