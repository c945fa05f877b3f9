"""Capacitance of a one-sided junction or a Schottky contact, in the depletion approximation.

The layer of width w holds the band bending Vbi − kT/q − V = (q/ε)·∫ x·N(x) dx, and its
capacitance per area is ε/w. Bias is positive in the forward direction.
"""

import numpy as np
from numpy.typing import ArrayLike

from semibench.physics.constants import (
    EPSILON_0,
    ROOM_TEMPERATURE,
    SILICON_PERMITTIVITY,
    Array,
    Q,
    thermal_voltage,
)


def uniform_capacitance(
    v: ArrayLike,
    *,
    doping: float,
    vbi: float,
    permittivity: float = SILICON_PERMITTIVITY,
    temperature: float = ROOM_TEMPERATURE,
) -> Array:
    """In F/m², for one doping (m⁻³) at every depth. It levels off at flat band."""
    return np.sqrt(Q * EPSILON_0 * permittivity * doping / (2 * _bending(v, vbi, temperature)))


def profile_capacitance(
    v: ArrayLike,
    *,
    depths: ArrayLike,
    dopings: ArrayLike,
    vbi: float,
    permittivity: float = SILICON_PERMITTIVITY,
    temperature: float = ROOM_TEMPERATURE,
) -> Array:
    """In F/m², for a doping that runs in straight lines between points at rising depths (m).

    The first and the last doping hold beyond the table, and a depth given twice makes a step.
    """
    epsilon = EPSILON_0 * permittivity
    wanted = _bending(v, vbi, temperature) * epsilon / Q
    x, n = np.asarray(depths, float), np.asarray(dopings, float)
    deepest = np.sqrt(x[-1] ** 2 + 2 * np.max(wanted) / n[-1]) * 1.01
    x, n = np.r_[0.0, x, deepest], np.r_[n[0], n, n[-1]]
    moments = np.r_[0.0, np.cumsum(_moment(x[:-1], x[1:], n[:-1], n[1:]))]
    layer = np.searchsorted(moments, wanted) - 1
    top, bottom = x[layer], x[layer + 1]
    gradient = (n[layer + 1] - n[layer]) / (bottom - top)
    low, high = top, bottom
    for _ in range(40):
        width = (low + high) / 2
        held = moments[layer] + _moment(top, width, n[layer], n[layer] + gradient * (width - top))
        low, high = np.where(held < wanted, width, low), np.where(held < wanted, high, width)
    return np.asarray(epsilon / width)


def _moment(x0: Array, x1: Array, n0: Array, n1: Array) -> Array:
    """∫ x·N dx over a stretch in which N is linear."""
    return (x1 - x0) * (n0 * (2 * x0 + x1) + n1 * (x0 + 2 * x1)) / 6


def _bending(v: ArrayLike, vbi: float, temperature: float) -> Array:
    """Never below kT/2q, at which the layer is one Debye length wide."""
    thermal = thermal_voltage(temperature)
    return np.asarray(np.maximum(vbi - thermal - np.asarray(v, float), thermal / 2))
