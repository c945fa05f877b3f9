"""Each model as a function on arrays."""

from numpy.typing import ArrayLike

from semibench.analysis.impedance.models import MODELS
from semibench.analysis.impedance.ranking import fit_models
from semibench.analysis.method import Window
from semibench.analysis.result import Result


def classical(
    f: ArrayLike, z: ArrayLike, *, status: ArrayLike | None = None, window: Window = None
) -> Result:
    """``Z = k·(1 + s·tau1)/(1 + s·tau2) = rs + rp/(1 + s·rp·c)``, with ``s = 2πj·f``.

    ``f`` and ``window`` are in Hz. ``z`` is in ohms: complex, or real for magnitudes alone. The
    fit is to ln |Z| and the phase, and needs no guess; ``rmse`` is its relative error. A value
    whose corner lies too far outside the band is null, and a systematic misfit of over 2 % gives
    a warning. After F. Boulgamh (thesis, Constantine, 2018).
    """
    return fit_models(["classical"], f, z, status, window)[0]


def diffusion(
    f: ArrayLike, z: ArrayLike, *, status: ArrayLike | None = None, window: Window = None
) -> Result:
    """``Z = k/√(1 + s·tau1)``, the ideal pn junction. Otherwise as `classical`."""
    return fit_models(["diffusion"], f, z, status, window)[0]


def fractional_pole(
    f: ArrayLike, z: ArrayLike, *, status: ArrayLike | None = None, window: Window = None
) -> Result:
    """``Z = k/(1 + (s·tau1)^m1)``, with an order between 0 and 2. Otherwise as `classical`."""
    return fit_models(["fractional-pole"], f, z, status, window)[0]


def fractional_pole_zero(
    f: ArrayLike, z: ArrayLike, *, status: ArrayLike | None = None, window: Window = None
) -> Result:
    """``Z = k·(1 + (s·tau1)^m1)/(1 + (s·tau2)^m2)``. Otherwise as `classical`."""
    return fit_models(["fractional-pole-zero"], f, z, status, window)[0]


def fractional_two_pole(
    f: ArrayLike, z: ArrayLike, *, status: ArrayLike | None = None, window: Window = None
) -> Result:
    """`fractional_pole_zero` divided by ``1 + (s·tau3)^m3``, with ``tau3`` above ``tau2``."""
    return fit_models(["fractional-two-pole"], f, z, status, window)[0]


def rank(
    f: ArrayLike, z: ArrayLike, *, status: ArrayLike | None = None, window: Window = None
) -> list[Result]:
    """All five models, best first by the Bayesian information criterion.

    Each gains ``rank``, and ``delta_bic``, its distance from the first. A model goes before a
    simpler one only if it wins by 6, and one that is more than 6 behind the first says so.
    """
    return fit_models(list(MODELS), f, z, status, window)
