"""The channel of a bulk MOSFET, and its electrostatics.

Voltages are those of an n-channel device, against its source; a p-channel device mirrors them.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from semibench.physics.constants import (
    EPSILON_0,
    ROOM_TEMPERATURE,
    SILICON_PERMITTIVITY,
    Array,
    Q,
    silicon_intrinsic_density,
    thermal_voltage,
)

_KNEE = 6.0
"""Sharpness of the passage into saturation, in strong inversion."""
_LEAST_BENDING = 0.1
"""In V. A forward-biased bulk does not thin the depletion layer beyond this."""


def conduction_current(vgs: ArrayLike, vds: float, vt: float, k: float, theta: float) -> Array:
    """K·VDS·x/(1 + θ·x), with x = VGS − VT − VDS/2: strong inversion at a low drain voltage.

    ``k`` is in A/V², and ``theta``, in 1/V, includes the series resistance as K·RSD.
    """
    overdrive = np.asarray(vgs, float) - vt - vds / 2
    return np.asarray(k * vds * overdrive / (1 + theta * overdrive))


@dataclass(frozen=True, kw_only=True)
class MosfetModel:
    """From weak inversion to saturation, in closed form. It tends to `conduction_current`."""

    vt: float
    """With the bulk and the drain at the source's potential."""
    k: float
    """µ0·Cox·(W − ΔW)/(L − ΔL), in A/V²."""
    theta: float = 0.0
    """Mobility degradation, in 1/V."""
    r_sd: float = 0.0
    body_factor: float = 0.0
    """In V^0.5."""
    inversion_potential: float = 0.85
    """Twice the Fermi potential."""
    trap_ratio: float = 0.0
    """Cit/Cox."""
    dibl: float = 0.0
    """In V/V."""
    critical_voltage: float = 1e3
    """Saturation velocity times channel length, over mobility."""
    modulation: float = 0.0
    """Channel-length modulation, in 1/V."""
    temperature: float = ROOM_TEMPERATURE

    def threshold(self, vds: ArrayLike = 0.0, vbs: ArrayLike = 0.0) -> Array:
        rise = np.sqrt(self._bending(vbs)) - math.sqrt(self.inversion_potential)
        return np.asarray(self.vt + self.body_factor * rise - self.dibl * np.asarray(vds, float))

    def slope_factor(self, vbs: ArrayLike = 0.0) -> Array:
        """1 + (Cd + Cit)/Cox: the swing over ln10·kT/q."""
        depletion = self.body_factor / (2 * np.sqrt(self._bending(vbs)))
        return np.asarray(1 + depletion + self.trap_ratio)

    def drain_current(self, vgs: ArrayLike, vds: ArrayLike, vbs: ArrayLike = 0.0) -> Array:
        """At a negative ``vds`` the drain acts as the source."""
        lower: Any = np.minimum(vds, 0.0)
        return np.asarray(np.sign(vds) * self._forward(vgs - lower, np.abs(vds), vbs - lower))

    def _bending(self, vbs: ArrayLike) -> Array:
        bending: Array = self.inversion_potential - np.asarray(vbs, float)
        return np.maximum(bending, _LEAST_BENDING)

    def _forward(self, vgs: Array, vds: Array, vbs: Array) -> Array:
        """Drift and diffusion of a charge sheet. Charges are in volts, divided by Cox."""
        thermal = thermal_voltage(self.temperature)
        scale = self.slope_factor(vbs) * thermal
        charge = scale * np.logaddexp(0.0, (vgs - self.threshold(vds, vbs)) / scale) + 1e-100
        # The fall of charge along the channel at which the velocity-limited current peaks.
        root = self.critical_voltage * math.sqrt(2 / 3)
        most = 2 * root * np.sinh(np.arcsinh(1.5 * charge / root) / 3)
        saturation = most / charge * (charge + thermal)
        ratio, weak = vds / saturation, thermal / (charge + thermal)
        share = -weak * np.expm1(-ratio) + (1 - weak) * ratio / (1 + ratio**_KNEE) ** (1 / _KNEE)
        fall = most * share
        mean = charge - fall / 2
        slowing = np.hypot(1 + self.theta * mean, fall / self.critical_voltage)
        shortening = 1 + self.modulation * (vds - saturation * share)
        current = self.k * fall * (mean + thermal) / (slowing + self.k * self.r_sd * mean)
        return np.asarray(current * shortening)


def fermi_potential(doping: float, temperature: float = ROOM_TEMPERATURE) -> float:
    """(kT/q)·ln(N/ni) in silicon, in V, for a doping in m⁻³."""
    intrinsic = max(silicon_intrinsic_density(temperature), 1e-250)
    return thermal_voltage(temperature) * math.log(doping / intrinsic)


def body_factor(doping: float, cox: float) -> float:
    """√(2·q·εsi·N)/Cox, in V^0.5, with ``cox`` in F/m²."""
    return math.sqrt(2 * Q * SILICON_PERMITTIVITY * EPSILON_0 * doping) / cox


def midgap_current(cm: float, doping: float, temperature: float = ROOM_TEMPERATURE) -> float:
    """The saturation current with the surface at midgap, in A. ``cm`` is µ·W/2L, in m²/Vs.

    Img = √2·Cm·(q·N·LB/β)·(ni/N)²·exp(βφ)/√(βφ), where β = q/kT and LB is the Debye length.
    """
    thermal = thermal_voltage(temperature)
    debye = math.sqrt(SILICON_PERMITTIVITY * EPSILON_0 * thermal / (Q * doping))
    bending = fermi_potential(doping, temperature) / thermal
    return math.sqrt(2 / bending) * cm * Q * doping * debye * thermal * math.exp(-bending)
