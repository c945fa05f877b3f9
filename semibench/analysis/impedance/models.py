"""The models, each a gain times factors ``(1 + (sτ)^m)^power``."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array

Complex = NDArray[np.complex128]

ORDERS = (0.02, 1.98)
"""At an order of 2 a factor would vanish at its corner."""
REACH = 20.0
"""How far outside the measured band a corner may go, in ln ω. Further out nothing changes."""


@dataclass(frozen=True)
class Model:
    """Its values are ln K, then ln τ of each factor, then their orders if it is fractional."""

    name: str
    powers: tuple[float, ...]
    """Per factor: 1 for a zero and −1 for a pole."""
    fractional: bool

    @cached_property
    def units(self) -> dict[str, str]:
        numbers = range(1, len(self.powers) + 1)
        orders = {f"m{number}": "" for number in numbers if self.fractional}
        return {"k": "ohm", **{f"tau{number}": "s" for number in numbers}, **orders}

    def bounds(self, log_omega: Array) -> tuple[Array, Array]:
        count = len(self.powers)
        corners = -log_omega[-1] - REACH, -log_omega[0] + REACH
        low, high = np.array([(-np.inf, np.inf), *[corners] * count, *[ORDERS] * count]).T
        return low[: len(self.units)], high[: len(self.units)]

    def evaluate(self, values: Array, log_omega: Array) -> tuple[Complex, Complex]:
        """ln Z and its derivatives, by row of values: [row, point] and [row, value, point]."""
        count, powers = len(self.powers), np.array(self.powers)[:, None]
        orders = values[:, 1 + count :, None] if self.fractional else 1.0
        log_s_tau = values[:, 1 : 1 + count, None] + (log_omega + 0.5j * np.pi)
        term = np.exp(orders * log_s_tau)
        share = powers * term / (1 + term)
        slopes = [np.ones_like(term[:, :1]), share * orders]
        if self.fractional:
            slopes.append(share * log_s_tau)
        return values[:, :1] + (powers * complex_log(1 + term)).sum(1), np.concatenate(slopes, 1)

    def in_order(self, values: Array) -> Array:
        """Of two poles, the faster comes first."""
        if len(self.powers) < 3:
            return values
        return np.where(values[:, 2:3] > values[:, 3:4], values[:, [0, 1, 3, 2, 4, 6, 5]], values)


def complex_log(z: Complex) -> Complex:
    """Several times faster than numpy's own."""
    result: Complex = 0.5 * np.log(z.real**2 + z.imag**2) + 1j * np.arctan2(z.imag, z.real)
    return result


# From the simplest on.
MODELS = {
    model.name: model
    for model in (
        Model("diffusion", (-0.5,), False),
        Model("classical", (1, -1), False),
        Model("fractional-pole", (-1,), True),
        Model("fractional-pole-zero", (1, -1), True),
        Model("fractional-two-pole", (1, -1, -1), True),
    )
}
