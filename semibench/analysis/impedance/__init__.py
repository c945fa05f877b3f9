"""Five models of a junction's small-signal impedance, fitted to complex data or to magnitudes."""

from semibench.analysis.impedance.fits import (
    classical,
    diffusion,
    fractional_pole,
    fractional_pole_zero,
    fractional_two_pole,
    rank,
)

__all__ = [
    "classical",
    "diffusion",
    "fractional_pole",
    "fractional_pole_zero",
    "fractional_two_pole",
    "rank",
]
