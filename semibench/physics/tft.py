"""Static current of a thin-film transistor: the RPI a-Si:H model with access resistance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semibench.physics.constants import Array
from semibench.physics.contacts import ContactPair


@dataclass(frozen=True)
class TftModel:
    """An n-channel device; mirror every voltage and current for a p-channel one.

    Above threshold the channel conductance is ``k·x^(1+γ)`` with ``x = VGS − VT``. Below it, a
    steep power law of ``VGS − VFB`` takes over, and the two join as ``ga·gb/(ga + gb)``.
    """

    vt: float
    gamma: float
    k: float
    """Conductance at 1 V of overdrive, in S."""
    r_access: float = 0.0
    alpha_sat: float = 0.8
    """Saturation voltage over overdrive."""
    knee: float = 2.5
    """Sharpness M of the passage into saturation."""
    modulation: float = 0.0
    """Channel-length modulation λ, in 1/V."""
    subthreshold_span: float = 2.5
    """VT − VFB, in V."""
    subthreshold_power: float = 14.0
    smoothing: float = 0.12
    """Width over which both overdrives are rounded off, in V."""
    leakage: float = 1e-13
    """Off-state conductance between drain and source, in S."""
    contacts: ContactPair | None = None
    """Their resistance depends on the gate, and adds to ``r_access``."""

    def overdrive(self, vgs: ArrayLike) -> Array:
        return _rounded(np.subtract(vgs, self.vt), self.smoothing)

    def channel_conductance(self, vgs: ArrayLike) -> Array:
        """At small VDS, without the access resistance."""
        above = self.k * self.overdrive(vgs) ** (1 + self.gamma)
        # The two laws cross at VT; a few volts higher, the steep one has no effect left.
        at_threshold = self.k * self.smoothing ** (1 + self.gamma)
        from_flat_band = _rounded(
            np.subtract(vgs, self.vt - self.subthreshold_span), self.smoothing
        )
        below = at_threshold * (from_flat_band / self.subthreshold_span) ** self.subthreshold_power
        conductance: Array = above * below / (above + below + 1e-300)
        return conductance

    def series_resistance(self, conductance: Array) -> Array | float:
        """Of both ends, beside a channel of this conductance."""
        return self.r_access + (self.contacts.resistance(conductance) if self.contacts else 0.0)

    def drain_current(self, vgs: ArrayLike, vds: ArrayLike) -> Array:
        """For either sign of VDS: the lower electrode acts as the source."""
        gate = np.subtract(vgs, np.minimum(vds, 0.0))
        drop = np.abs(vds)
        conductance = self.channel_conductance(gate)
        # The floor lets the subthreshold current saturate at a few kT/q, as diffusion does.
        saturation = np.hypot(self.alpha_sat * self.overdrive(gate), 0.1)
        effective = drop / (1 + (drop / saturation) ** self.knee) ** (1 / self.knee)
        channel = conductance / (1 + self.series_resistance(conductance) * conductance) * effective
        current: Array = np.sign(vds) * (
            channel * (1 + self.modulation * drop) + self.leakage * drop
        )
        return current


def _rounded(x: ArrayLike, width: float) -> Array:
    """``max(x, 0)`` with its corner rounded, so that every derivative is continuous."""
    rounded: Array = np.add(x, np.hypot(x, 2 * width)) / 2
    return rounded
