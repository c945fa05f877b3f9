"""Physical constants and the default materials."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

# Importing these from scipy would add a tenth of a second to every command.
Q = 1.602176634e-19
BOLTZMANN = 1.380649e-23
EPSILON_0 = 8.8541878188e-12

ROOM_TEMPERATURE = 300.0
SILICON_PERMITTIVITY = 11.7
SILICA_PERMITTIVITY = 3.9
SILICON_GAP = 1.12
"""In eV."""
SILICON_CONDUCTION_STATES = 2.8e25
SILICON_VALENCE_STATES = 1.04e25


def thermal_voltage(temperature: float = ROOM_TEMPERATURE) -> float:
    return BOLTZMANN * temperature / Q


def insulator_capacitance(thickness: float, permittivity: float = SILICA_PERMITTIVITY) -> float:
    """Capacitance per area, in F/m²."""
    return EPSILON_0 * permittivity / thickness


def silicon_intrinsic_density(temperature: float = ROOM_TEMPERATURE) -> float:
    """In m⁻³: 1.0e16 at 300 K, scaled by T^1.5 and the gap at 0 K as extrapolated (1.206 eV)."""
    exponent = 1.206 / 2 * (1 / thermal_voltage() - 1 / thermal_voltage(temperature))
    return float(1.0e16 * (temperature / ROOM_TEMPERATURE) ** 1.5 * np.exp(exponent))
