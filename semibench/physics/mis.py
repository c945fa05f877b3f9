"""The dark MIS tunnel diode on p-type silicon, after L. Abidi and K. Dris (Tébessa, 2018).

At each bias the band bending follows from Gauss's law, and the splitting of the quasi-Fermi
levels from the balance of the electrons that tunnel in and those that recombine. Energies are
in eV, counted from the valence edge at the surface; ``u``, ``f`` and ``v`` are the band bending,
the splitting and the bias in units of kT/q.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semibench.physics import constants
from semibench.physics.constants import EPSILON_0, SILICON_GAP, Array, Q
from semibench.physics.diode import SILICON_RICHARDSON

LOWEST_TEMPERATURE = 60.0
HIGHEST_BIAS = 1.5
"""Past it the current goes on along its tangent, where the equations would grow without bound."""

_AFFINITY = 4.05
_SILICON = constants.SILICON_PERMITTIVITY * EPSILON_0
_THERMAL_VELOCITY = 1e5
_LARGEST_EXPONENT = 400.0


class MisState(NamedTuple):
    """Potentials in V and current densities in A/m², forward positive."""

    bending: float
    splitting: float
    diffusion: float
    """Jdn, of electrons into the neutral silicon."""
    recombination: float
    """Jrg, in the depletion layer."""
    hole_tunnelling: float
    """Jpt, between the valence band and the metal."""
    interface_holes: float
    """Jps, from the valence band into interface states."""
    electron_tunnelling: float
    """Jnt, between the metal and the conduction band. It feeds Jdn, Jrg and Jns."""
    interface_electrons: float
    """Jns, from the conduction band into interface states."""

    @property
    def total(self) -> float:
        return self.diffusion + self.recombination + self.hole_tunnelling + self.interface_holes


class _Paths(NamedTuple):
    """Each current density, divided by the factor that drives it."""

    bending: float
    diffusion: float
    recombination: float
    through_states: float
    """These three are driven by e^f − 1."""
    metal_to_band: float
    metal_to_states: float
    """These two by e^u·(e^v − e^f)."""
    holes_to_metal: float
    """This one is a whole current density: the part of Jps that tunnels."""


@dataclass(frozen=True)
class MisModel:
    """In SI, with energies in eV."""

    work_function: float = 4.17
    doping: float = 2e21
    dit: float = 5e15
    thickness: float = 2e-9
    tunnel_barrier: float = 0.7
    substrate_thickness: float = 250e-6
    back_velocity: float = 1e5
    neutral_level: float = 0.3
    cross_section: float = 1e-19
    tunnel_time: float = 1e-13
    fixed_charge: float = 0.0
    """Elementary charges per area."""
    permittivity: float = constants.SILICA_PERMITTIVITY
    temperature: float = constants.ROOM_TEMPERATURE

    def solve(self, volts: float) -> MisState:
        if volts <= HIGHEST_BIAS:
            return self._solve(volts)
        last, before = self._end_of_range
        steps = (volts - HIGHEST_BIAS) / 1e-3
        currents = (a + (a - b) * steps for a, b in zip(last[2:], before[2:], strict=True))
        return MisState(last.bending, last.splitting, *currents)

    def _solve(self, volts: float) -> MisState:
        """The unknown is s in e^f − 1 = (e^v − 1)/(1 + e^−s).

        It keeps the splitting between zero and the bias, loses no digits at either end, and makes
        the logarithm of the electrons' balance nearly a straight line.
        """
        from scipy.optimize import brentq

        v = volts / self._vt
        tried: dict[float, tuple[float, _Paths]] = {}

        def imbalance(s: float) -> float:
            if s not in tried:
                f = _log_add(0.0, v + s) - _log_add(0.0, s)
                tried[s] = f, self._paths(v, f)
            paths = tried[s][1]
            supply = paths.metal_to_band + paths.metal_to_states
            loss = paths.diffusion + paths.recombination + paths.through_states
            return paths.bending + math.log(supply) - math.log(loss) - s

        near, far = 0.0, imbalance(0.0)
        while imbalance(near) * imbalance(far) > 0:
            near, far = far, 2 * far + imbalance(far)
        s = brentq(imbalance, near, far, xtol=1e-11) if far else 0.0
        f, paths = tried[s]
        excess = math.expm1(v) * math.exp(-_log_add(0.0, -s))
        push = math.expm1(v) * math.exp(paths.bending - _log_add(0.0, s))
        holes = SILICON_RICHARDSON["p"] * self._emission * self.doping / self._valence_states
        return MisState(
            paths.bending * self._vt,
            f * self._vt,
            paths.diffusion * excess,
            paths.recombination * excess,
            holes * _hole_drive(paths.bending, v),
            paths.through_states * excess + paths.holes_to_metal,
            paths.metal_to_band * push,
            paths.through_states * excess - paths.metal_to_states * push,
        )

    def _paths(self, v: float, f: float) -> _Paths:
        u, doping, n0 = self._bending(v, f), self.doping, self._minority
        width = math.sqrt(2 * _SILICON * max(u, 0.0) * self._vt / (Q * doping))
        width = min(width, self.substrate_thickness)
        diffusivity, lifetime = self._transport
        length = math.sqrt(diffusivity * lifetime)
        back = self.back_velocity * length / diffusivity
        depth = math.tanh((self.substrate_thickness - width) / length)

        energies, weights, emitted = self._states
        capture = _THERMAL_VELOCITY * self.cross_section
        escape = self._transparency / self.tunnel_time
        carriers = n0 * math.exp(u + f) + doping * math.exp(-u)
        share = (Q * self.dit * capture) * weights / (capture * (emitted + carriers) + escape)
        metal_level = min(max(u + v + self._fermi_level, -300.0), _LARGEST_EXPONENT)
        ratio = np.exp(energies - metal_level)
        filled = share / (1 + ratio)
        return _Paths(
            u,
            Q * diffusivity * n0 / length * (back + depth) / (1 + back * depth),
            Q * math.sqrt(n0 * doping) * width / lifetime / (math.exp(f / 2) + 1),
            capture * n0 * doping * float(share.sum()),
            SILICON_RICHARDSON["n"] * self._emission * n0 / self._conduction_states,
            escape * n0 * float(filled @ ratio),
            escape * doping * float(filled.sum()) * _hole_drive(u, v),
        )

    def _bending(self, v: float, f: float) -> float:
        """The charge falls steadily as the bands bend down, so there is one root."""
        from scipy.optimize import brentq

        vt, minority = self._vt, self._minority / self.doping
        insulator = constants.insulator_capacitance(self.thickness, self.permittivity)
        body = math.sqrt(2 * Q * vt * _SILICON * self.doping) / (insulator * vt)
        states = Q * self.dit / insulator
        flat = (
            (SILICON_GAP + _AFFINITY - self.work_function + Q * self.fixed_charge / insulator) / vt
            - self._fermi_level
            - v
            - states * (self._fermi_level + f - self.neutral_level / vt)
        )
        in_bulk = math.exp(f)

        def mismatch(u: float) -> float:
            electrons = math.exp(min(u + f, _LARGEST_EXPONENT)) - in_bulk - u
            # Under injection the published expression dips below zero just past flat band.
            field = max(math.expm1(min(-u, _LARGEST_EXPONENT)) + u + minority * electrons, 0.0)
            room = (flat - (1 + states) * u) / body
            return math.asinh(room) - math.asinh(math.copysign(math.sqrt(field), u))

        unscreened = flat / (1 + states)
        return float(brentq(mismatch, 0.0, 1.001 * unscreened, xtol=1e-12, maxiter=500))

    @cached_property
    def _end_of_range(self) -> tuple[MisState, MisState]:
        return self._solve(HIGHEST_BIAS), self._solve(HIGHEST_BIAS - 1e-3)

    @cached_property
    def _states(self) -> tuple[Array, Array, Array]:
        """Energies across the gap in kT, their weights by Simpson's rule in eV, and n1 + p1."""
        gap = SILICON_GAP / self._vt
        energies = np.linspace(0.0, gap, 2 * math.ceil(gap) + 1)
        weights = np.where(np.arange(len(energies)) % 2, 4.0, 2.0)
        weights[[0, -1]] = 1.0
        electrons = self._conduction_states * np.exp(energies - gap)
        holes = self._valence_states * np.exp(-energies)
        return energies, weights * SILICON_GAP / weights.sum(), electrons + holes

    @cached_property
    def _transport(self) -> tuple[float, float]:
        """The electrons' diffusivity and lifetime, from laws written for cm⁻³ and cm²/s."""
        doping = self.doping * 1e-6
        diffusivity = 35 / (1 + (doping / 1e17) ** 0.6) + 1.8
        return diffusivity * 1e-4, 1 / (28410 + 1.67e-26 * doping**1.67)

    @cached_property
    def _transparency(self) -> float:
        return math.exp(-math.sqrt(self.tunnel_barrier) * self.thickness * 1e10)

    @cached_property
    def _emission(self) -> float:
        return self.temperature**2 * self._transparency

    @cached_property
    def _vt(self) -> float:
        return constants.thermal_voltage(self.temperature)

    @cached_property
    def _conduction_states(self) -> float:
        warmth = self.temperature / constants.ROOM_TEMPERATURE
        return constants.SILICON_CONDUCTION_STATES * math.pow(warmth, 1.5)

    @cached_property
    def _valence_states(self) -> float:
        warmth = self.temperature / constants.ROOM_TEMPERATURE
        return constants.SILICON_VALENCE_STATES * math.pow(warmth, 1.5)

    @cached_property
    def _fermi_level(self) -> float:
        """Above the valence edge in the bulk, in kT."""
        return math.log(self._valence_states / self.doping)

    @cached_property
    def _minority(self) -> float:
        return self._conduction_states * math.exp(self._fermi_level - SILICON_GAP / self._vt)


def _hole_drive(u: float, v: float) -> float:
    """e^−u·(1 − e^−v), which stays finite where a reverse bias makes both factors extreme."""
    if v >= 0:
        return -math.exp(-u) * math.expm1(-v)
    return math.exp(min(-u - v, _LARGEST_EXPONENT)) * math.expm1(v)


def _log_add(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))
