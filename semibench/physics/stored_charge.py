"""A junction in time: the charge-control model, as in SPICE.

    I = I_steady(Vj) + dQ/dt,    Q = lifetime·I0d·(exp(Vj/vt) − 1) + ∫ C dVj

The depletion layer has C = C(0)/(1 − Vj/Vbi)^m, which goes on as a straight line above Vbi/2.
"""

import math
from dataclasses import dataclass

import numpy as np

from semibench.physics.constants import Array, thermal_voltage
from semibench.physics.diode import Diode, exponentials

_LARGEST_EXPONENT = 600.0


@dataclass(frozen=True)
class StoredCharge:
    """The lifetime in s, the capacitance at zero bias in F, and the built-in voltage in V."""

    diode: Diode
    lifetime: float
    capacitance: float
    vbi: float
    grading: float = 0.5

    def admittance(self, v: float, omega: float) -> complex:
        """Small-signal at a terminal voltage, with the series resistance."""
        diode = self.diode
        vj = diode.junction_voltage(v)
        conductance = float(exponentials(vj, diode.terms)[1]) + 1 / diode.rsh
        inner = complex(conductance, omega * self._charge(float(vj))[1])
        return inner / (1 + diode.rs * inner)

    def follow(
        self, times: Array, source: Array, resistance: float = 0.0, *, one_way: bool = False
    ) -> tuple[Array, Array]:
        """Terminal voltage and current under a source behind a resistance, from a steady start.

        With ``one_way`` the source cannot draw current back, as behind an ideal blocking diode.
        """
        total = max(resistance + self.diode.rs, 1e-9)
        vj = self._step(0.0, float(source[0]), total, one_way, 0.0, 0.0)
        junction = [vj]
        charge = earlier = self._charge(vj)[0]
        before = math.inf
        for seconds, level in zip(np.diff(times).tolist(), source[1:].tolist(), strict=True):
            if seconds > 0:
                # Gear's second-order rule, which unlike the trapezoidal one does not ring.
                ratio = seconds / before if seconds < 2 * before else 0.0
                rate = (1 + 2 * ratio) / (1 + ratio) / seconds
                past = charge + ratio**2 / (1 + 2 * ratio) * (charge - earlier)
                vj = self._step(vj, level, total, one_way, rate, past)
                earlier, charge, before = charge, self._charge(vj)[0], seconds
            junction.append(vj)
        current = (source - junction) / total
        if one_way:
            current = np.maximum(current, 0)
        return junction + current * self.diode.rs, current

    def _step(
        self, vj: float, level: float, resistance: float, one_way: bool, rate: float, past: float
    ) -> float:
        """The junction voltage at which the source's current is I_steady + rate·(Q − past)."""
        diode, terms = self.diode, self.diode.terms
        low, high = -math.inf, math.inf
        reach = 4 * self._vt
        for _ in range(300):
            charge, capacitance = self._charge(vj)
            excess = rate * (charge - past) + vj / diode.rsh - diode.iph
            slope = rate * capacitance + 1 / diode.rsh + 1e-30
            for saturation, scale in terms:
                part = saturation * math.expm1(min(vj / scale, _LARGEST_EXPONENT))
                excess, slope = excess + part, slope + (part + saturation) / scale
            if level > vj or not one_way:
                excess, slope = excess - (level - vj) / resistance, slope + 1 / resistance
            step = -excess / slope
            if abs(step) < 1e-9:
                return vj + step
            low, high = (vj, high) if step > 0 else (low, vj)
            if abs(step) > reach:
                step, reach = math.copysign(reach, step), 2 * reach
            vj = vj + step if low < vj + step < high else (low + high) / 2
        return vj

    @property
    def _vt(self) -> float:
        return self.diode.cells * thermal_voltage(self.diode.temperature)

    def _charge(self, vj: float) -> tuple[float, float]:
        """The charge, and its derivative."""
        vt, m = self._vt, self.grading
        carriers = self.lifetime * self.diode.i0d * math.exp(min(vj / vt, _LARGEST_EXPONENT))
        beyond = max(vj - self.vbi / 2, 0.0)
        left = 1 - (vj - beyond) / self.vbi
        capacitance = self.capacitance * left**-m
        rise = capacitance * m / (left * self.vbi)
        charge = (self.capacitance - capacitance * left) * self.vbi / (1 - m)
        return (
            carriers + charge + beyond * (capacitance + rise * beyond / 2),
            carriers / vt + capacitance + rise * beyond,
        )
