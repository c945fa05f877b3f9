"""A junction with one or two exponentials, a series resistance, a shunt and a photocurrent.

    Vj = V − I·Rs
    I = I0d·(exp(Vj/vt) − 1) + I0r·(exp(Vj/(n·vt)) − 1) + Vj/Rsh − Iph

Forward voltage and current are positive, and vt is kT/q times the number of cells in series.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from semibench.physics.constants import ROOM_TEMPERATURE, SILICON_GAP, Array, thermal_voltage

Term: TypeAlias = tuple[float, float]
"""One exponential: its saturation current in A, and n·vt in V."""

# Only a junction without series resistance can get this far; its current then stays finite.
_LARGEST_EXPONENT = 600.0


@dataclass(frozen=True, kw_only=True)
class Diode:
    """In A, ohm and K. Leave ``i0d`` at zero for one exponential; ``n`` is per cell."""

    i0r: float
    n: float = 1.0
    i0d: float = 0.0
    rs: float = 0.0
    rsh: float = math.inf
    iph: float = 0.0
    temperature: float = ROOM_TEMPERATURE
    cells: float = 1.0

    @property
    def terms(self) -> list[Term]:
        vt = self.cells * thermal_voltage(self.temperature)
        return [term for term in ((self.i0d, vt), (self.i0r, self.n * vt)) if term[0] > 0]

    def junction_voltage(self, v: ArrayLike) -> Array:
        """What is left of the terminal voltage behind the series resistance."""
        return junction_voltage(np.asarray(v, float), self.terms, self.rs, 1 / self.rsh, self.iph)

    def current(self, v: ArrayLike) -> Array:
        """The solved current at a terminal voltage."""
        vj = self.junction_voltage(v)
        return exponentials(vj, self.terms)[0] + vj / self.rsh - self.iph

    def conductance(self, v: ArrayLike) -> Array:
        """dI/dV at a terminal voltage."""
        inner = exponentials(self.junction_voltage(v), self.terms)[1] + 1 / self.rsh
        return inner / (1 + self.rs * inner)


def exponentials(vj: Array, terms: Sequence[Term]) -> tuple[Array, Array]:
    """The current of the exponentials at a junction voltage, and its derivative."""
    current, slope = 0.0 * vj, 0.0 * vj
    for saturation, scale in terms:
        part = saturation * np.expm1(np.minimum(vj / scale, _LARGEST_EXPONENT))
        current, slope = current + part, slope + (part + saturation) / scale
    return current, slope


def junction_voltage(v: Array, terms: Sequence[Term], rs: float, shunt: float, iph: float) -> Array:
    """Solve Vj + Rs·I(Vj) = V, where ``shunt`` is 1/Rsh.

    One exponential has a closed form in Wright's omega function, which takes the exponent itself
    and so cannot overflow. With two, Newton's method starts from the lower of their separate
    solutions, from where it cannot run away because the equation is convex.
    """
    from scipy.special import wrightomega

    if rs == 0:
        return v
    divider = 1 + rs * shunt
    source, resistance = (v + rs * iph) / divider, rs / divider
    vj = offset = source + resistance * sum(saturation for saturation, _ in terms)
    for saturation, scale in terms:
        level = math.log(saturation) + math.log(resistance) - math.log(scale)
        vj = np.minimum(vj, offset - scale * wrightomega(level + offset / scale))
    for _ in range(50):
        current, slope = exponentials(vj, terms)
        step = (vj + resistance * current - source) / (1 + resistance * slope)
        vj = vj - step
        if not (np.abs(step) > 1e-9).any():
            break
    return vj


def saturation_scale(
    temperature: float, reference: float, *, n: float = 1.0, gap: float = SILICON_GAP
) -> float:
    """I0(T)/I0(reference) of a pn junction: (T³·exp(−gap/kT))^(1/n), with the gap in eV."""
    exponent = gap * (1 / thermal_voltage(reference) - 1 / thermal_voltage(temperature))
    return math.exp((3 * math.log(temperature / reference) + exponent) / n)


def thermionic_current(barrier: float, area: float, richardson: float, temperature: float) -> float:
    """Saturation current A·A*·T²·exp(−φB/vt) of a Schottky contact; eV, m², A/m²K² and K."""
    return area * richardson * temperature**2 * math.exp(-barrier / thermal_voltage(temperature))


SILICON_RICHARDSON = {"n": 112e4, "p": 32e4}
"""In A/m²K², by the type of the semiconductor."""
