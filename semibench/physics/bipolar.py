"""The two junctions of a MOSFET as a symmetric bipolar transistor: Ebers-Moll with Early effect.

The bulk is the base. Voltages are those of an npn, which is an n-channel device.
"""

import math
from dataclasses import dataclass

import numpy as np

from semibench.physics.diode import Diode, Term, junction_voltage

_LARGEST_EXPONENT = 600.0


@dataclass(frozen=True, kw_only=True)
class Bipolar:
    junction: Diode
    """Either junction, with the other at zero bias. Only its diffusion current crosses the base."""
    gain: float
    """IC/IB without recombination, at no collector voltage and with the gate at the base's."""
    early_voltage: float = math.inf
    r_base: float = 0.0
    gate_scale: float = math.inf
    """In V. The gate depletes the base, and the gain rises to twice its value on this scale."""
    surface_recombination: float = 0.0
    """What a fully depleted surface adds to the recombination current, as a multiple of it."""

    def solve(self, vb: float, vd: float, vs: float, vg: float) -> tuple[float, float, float]:
        """The currents into drain and source, and the potential behind the base resistance."""
        drain, source = self._currents(vb, vb, vd, vs, vg)
        if abs(drain + source) * self.r_base < 1e-6:
            return drain, source, vb
        from scipy.optimize import brentq

        def imbalance(inner: float) -> float:
            # Taken through asinh, the exponential is nearly straight, and the search short.
            drop = -self.r_base * sum(self._currents(inner, vb, vd, vs, vg))
            return math.asinh(drop) - math.asinh(vb - inner)

        inner = float(brentq(imbalance, min(vb, vd, vs), max(vb, vd, vs), xtol=1e-12))
        return *self._currents(inner, vb, vd, vs, vg), inner

    def _currents(
        self, inner: float, vb: float, vd: float, vs: float, vg: float
    ) -> tuple[float, float]:
        # Collector curves extrapolate to −(VA + RB·IB), as H. Bakhtiar (thesis, Metz, 1999) found.
        early = 1 + abs(vd - vs) / (self.early_voltage + max(vb - inner, 0.0))
        depleted = (1 + math.tanh((vg - inner) / self.gate_scale)) / 2
        gain = 2 * self.gain * early * depleted
        alpha = gain / (1 + gain)
        terms = self.junction.terms
        terms[-1] = terms[-1][0] * (1 + self.surface_recombination * depleted), terms[-1][1]
        drain, from_drain = self._inject(inner - vd, terms)
        source, from_source = self._inject(inner - vs, terms)
        return alpha * from_source - drain, alpha * from_drain - source

    def _inject(self, voltage: float, terms: list[Term]) -> tuple[float, float]:
        """A junction's forward current, and the part of it that diffuses into the base."""
        junction = self.junction
        if voltage > 0 and junction.rs:
            voltage = float(
                junction_voltage(np.asarray(voltage), terms, junction.rs, 1 / junction.rsh, 0.0)
            )
        # On plain floats, because a forced base current takes hundreds of these for each reading.
        parts = [i0 * math.expm1(min(voltage / scale, _LARGEST_EXPONENT)) for i0, scale in terms]
        return sum(parts) + voltage / junction.rsh, parts[0] if junction.i0d > 0 else 0.0
