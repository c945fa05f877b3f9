"""Offers the impedance models to ``extract``."""

from functools import lru_cache

import numpy as np

from semibench.analysis.draft import Undetermined
from semibench.analysis.impedance.fits import rank
from semibench.analysis.impedance.models import MODELS
from semibench.analysis.method import CurveMethod, Window
from semibench.analysis.result import Result
from semibench.storage.measurement import Measurement


@lru_cache(maxsize=1)
def _ranked(curve: Measurement, window: Window) -> dict[str, Result]:
    """The models are fitted together, so that each can say how it ranks."""
    has_phase = "z_real" in curve and "z_imag" in curve
    if "f" not in curve or not (has_phase or "z_abs" in curve):
        raise Undetermined("it takes the columns f, and z_real with z_imag or else z_abs")
    with np.errstate(invalid="ignore"):
        z = curve["z_real"] + 1j * curve["z_imag"] if has_phase else curve["z_abs"]
    results = rank(curve["f"], z, status=curve.status, window=window)
    return {result.method: result for result in results}


def _method(name: str) -> CurveMethod:
    return CurveMethod(name, ("impedance",), lambda curve, window: _ranked(curve, window)[name])


METHODS = tuple(_method(name) for name in MODELS)
