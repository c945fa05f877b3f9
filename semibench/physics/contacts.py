"""The contacts of a TFT, whose resistance follows the sheet resistance of its channel.

Each gives what one end adds to the resistance of a channel of the drawn length, times the width,
in ohm·m. After J. W. Jin (thesis, École Polytechnique, 2013).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semibench.physics.constants import Array

TAIL_THICKNESSES = 3.0
"""The length of a coplanar contact's weak tail, in thicknesses of the insulator."""


@dataclass(frozen=True)
class Staggered:
    """The current crosses the film under the electrode, and crowds towards its inner edge."""

    resistivity: float
    """Of the vertical path, in ohm·m²."""
    overlap: float
    """Of the electrode and the gate, in m."""

    def transfer_length(self, sheet: ArrayLike) -> Array:
        """The stretch of a long contact that carries 63 % of the current."""
        return np.asarray(np.sqrt(np.divide(self.resistivity, sheet)), float)

    def per_end(self, sheet: ArrayLike) -> Array:
        """√(rx·ry)·coth(overlap/L0)."""
        length = self.transfer_length(sheet)
        return self.resistivity / length / np.tanh(self.overlap / length)


@dataclass(frozen=True)
class Coplanar:
    """The electrode screens the gate, so that a weak tail takes the place of the channel's end."""

    tail_length: float
    tail_resistance: float
    """In ohm·m, when the channel has ``reference_sheet``."""
    reference_sheet: float

    def per_end(self, sheet: ArrayLike) -> Array:
        """The gate has half the hold on the tail: it goes as the root of the sheet resistance."""
        sheet = np.asarray(sheet, float)
        tail = self.tail_resistance * np.sqrt(sheet / self.reference_sheet)
        return np.asarray(tail - self.tail_length * sheet, float)


@dataclass(frozen=True)
class ContactPair:
    """Source and drain alike, on a channel of this drawn size."""

    contact: Staggered | Coplanar
    width: float
    length: float

    def resistance(self, conductance: ArrayLike) -> Array:
        """In ohm, given the conductance that the drawn channel would have alone."""
        sheet = self.width / self.length / np.maximum(conductance, 1e-100)
        return np.asarray(2 * self.contact.per_end(sheet) / self.width, float)
