"""The MOS capacitor on uniformly doped silicon, with Boltzmann statistics.

Everything is per unit area and written for a p substrate, so that a positive gate depletes. For
an n substrate, mirror the voltages. Charges are those that the gate must supply.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semibench.physics.constants import (
    EPSILON_0,
    ROOM_TEMPERATURE,
    SILICON_GAP,
    SILICON_PERMITTIVITY,
    Q,
    silicon_intrinsic_density,
    thermal_voltage,
)

SILICON_MIDGAP = 4.05 + SILICON_GAP / 2
"""Below the vacuum level, in eV: the electron affinity and half of the gap."""
_HALF_GAP = SILICON_GAP / 2


@dataclass(frozen=True)
class MosCapacitor:
    cox: float
    """In F/m²."""
    doping: float
    vfb: float = 0.0
    dit: float = 0.0
    """Traps per m² and eV, even across the gap. They follow the bias but not the test signal."""
    permittivity: float = SILICON_PERMITTIVITY
    temperature: float = ROOM_TEMPERATURE

    @cached_property
    def thermal(self) -> float:
        return thermal_voltage(self.temperature)

    @cached_property
    def fermi_potential(self) -> float:
        return self.thermal * math.log(self.doping / silicon_intrinsic_density(self.temperature))

    @cached_property
    def debye_capacitance(self) -> float:
        """The semiconductor's capacitance at flat band: ε over the Debye length."""
        return math.sqrt(Q * EPSILON_0 * self.permittivity * self.doping / self.thermal)

    @property
    def threshold(self) -> float:
        """The gate voltage at which the bands are bent by twice the Fermi potential."""
        return self.gate_voltage(2 * self.fermi_potential, inversion=0.0)

    def bulk_charge(self, psi: float) -> float:
        """Of the majority carriers and the dopants, at the surface potential ``psi``."""
        return self._charge(psi, _excess(-psi / self.thermal))

    def charge(self, psi: float) -> float:
        """The exact charge in equilibrium, minority carriers included."""
        u, bulk = psi / self.thermal, 2 * self.fermi_potential / self.thermal
        minority = math.exp(min(u - bulk, 200)) - math.exp(-bulk) * (u + 1) if u > 1 else 0.0
        return self._charge(psi, _excess(-u) + minority)

    def gate_voltage(self, psi: float, inversion: float | None = None) -> float:
        """With ``inversion``, the minority charge is held at that value, out of equilibrium."""
        charge = self.charge(psi) if inversion is None else self.bulk_charge(psi) + inversion
        return self.vfb + psi + (charge + Q * self.dit * self._within_gap(psi)) / self.cox

    def surface_potential(self, vg: float, inversion: float | None = None) -> float:
        reach = abs(vg - self.vfb) + (inversion or 0.0) / self.cox + self.thermal
        return _root(lambda psi: self.gate_voltage(psi, inversion) - vg, -reach, reach)

    def semiconductor_capacitance(self, psi: float) -> float:
        """Without an inversion layer."""
        u = psi / self.thermal
        if abs(u) < 1e-5:
            return self.debye_capacitance
        return self.debye_capacitance * abs(math.expm1(min(-u, 200))) / math.sqrt(2 * _excess(-u))

    def potential_at(self, semiconductor_capacitance: float) -> float:
        """The inverse of `semiconductor_capacitance`."""
        ratio = self.debye_capacitance / semiconductor_capacitance
        return _root(
            lambda psi: math.log(semiconductor_capacitance / self.semiconductor_capacitance(psi)),
            -150 * self.thermal,
            (2 + ratio**2) * self.thermal,
        )

    def capacitance(self, vg: float, inversion: float | None = None) -> float:
        """What a high-frequency meter reads."""
        return 1 / (1 / self.cox + 1 / self.high_frequency_capacitance(vg, inversion))

    def high_frequency_capacitance(self, vg: float, inversion: float | None = None) -> float:
        """Of the semiconductor, whose minority carriers move with the signal but keep their number.

        With u the potential in kT/q, the squared field is F² = a(u) + m(u), from majority and
        minority carriers. Shifting the minority Fermi level so that their charge stays fixed gives
        C ∝ [a' + m'·J/(J + m/F)]/F at the surface, where J = ∫ a'·m/(2F³) du.
        """
        psi = self.surface_potential(vg, inversion)
        surface = psi / self.thermal
        if surface < 8:
            return self.semiconductor_capacitance(psi)
        charge = self.charge(psi) if inversion is None else self.bulk_charge(psi) + inversion
        field = charge / self._charge(1.0, 1.0)
        minority = max(field**2 - _excess(-surface), 0.0)
        if minority == 0:
            return self.semiconductor_capacitance(psi)
        below = np.linspace(0, min(surface - 1, 30), 151)
        u, m = surface - below, minority * np.exp(-below)
        j = float(np.trapezoid(-np.expm1(-u) * m / (2 * (np.expm1(-u) + u + m) ** 1.5), below))
        moving = -math.expm1(-surface) + minority * j / (j + minority / field)
        return self.debye_capacitance * moving / (math.sqrt(2) * field)

    def inversion_after(
        self, seconds: float, vg: float, inversion: float, lifetime: float
    ) -> float:
        """The minority charge after a wait at one bias.

        A shortfall is made up by generation in the excess depletion width,
        dQ/dt = q·ni·(w − w_final)/lifetime. A surplus is injected into the bulk at once.
        """
        settled = self.surface_potential(vg)
        final = self.charge(settled) - self.bulk_charge(settled)
        if inversion >= final or lifetime == 0:
            return final
        # In terms of the depletion charge b = q·N·w, the gate holds Q + b + k·b² constant, so
        # (1 + 2k·b)·db/dt = −(b − b_final)·ni/(N·lifetime), which integrates in closed form.
        psi = self.surface_potential(vg, inversion)
        start = self.bulk_charge(psi)
        end = self.bulk_charge(settled)
        excess = start - end
        if excess <= 1e-9 * abs(end):
            return final
        traps = Q * self.dit * (psi < self.fermi_potential + _HALF_GAP)
        k = (self.cox + traps) / (2 * self.thermal * self.debye_capacitance**2)
        elapsed = seconds * silicon_intrinsic_density(self.temperature) / (self.doping * lifetime)
        folds = _root(
            lambda n: (1 + 2 * k * end) * n - 2 * k * excess * math.expm1(-n) - elapsed,
            0.0,
            2 * elapsed + 1e-12,
        )
        left = excess * math.exp(-folds)
        share = left * (1 + k * (2 * end + left)) / (excess * (1 + k * (2 * end + excess)))
        return final - share * (final - inversion)

    def _within_gap(self, psi: float) -> float:
        """Once a band edge has passed the Fermi level, no trap is left to fill or empty."""
        return self.fermi_potential + min(max(psi - self.fermi_potential, -_HALF_GAP), _HALF_GAP)

    def _charge(self, psi: float, field_squared: float) -> float:
        size = self.thermal * self.debye_capacitance * math.sqrt(2 * field_squared)
        return math.copysign(size, psi)


def flat_band_voltage(
    work_function: float, fermi_potential: float, cox: float, oxide_charge: float = 0.0
) -> float:
    """The work-function difference, less the effect of fixed charges (per m²) at the interface.

    This one is not mirrored: the Fermi potential is negative in an n substrate.
    """
    return work_function - SILICON_MIDGAP - fermi_potential - Q * oxide_charge / cox


def _excess(u: float) -> float:
    """e^u − u − 1, which stays finite however far the root finder looks."""
    return max(math.expm1(min(u, 200)) - min(u, 200), 0.0)


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(rising, low, high, xtol=1e-13, maxiter=200))
