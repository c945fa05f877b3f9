"""A generator's output against time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from semibench.physics.constants import Array


@dataclass(frozen=True, eq=False)
class Waveform:
    """One period as straight lines between corners, repeated from the clock time ``start``."""

    times: Array
    """From 0 to the period."""
    volts: Array
    """Open-circuit, before the generator's own resistance."""
    start: float = 0.0
    cycles: float = math.inf
    """After these, it rests at its first voltage."""

    @property
    def period(self) -> float:
        return float(self.times[-1])

    def at(self, elapsed: ArrayLike) -> Array:
        """At times counted from the start of a period."""
        volts: Array = np.interp(np.mod(elapsed, self.period), self.times, self.volts)
        return volts


class SineWave(Waveform):
    """A waveform that is known to be one cycle of a sine, so that a small one can be linearised."""
