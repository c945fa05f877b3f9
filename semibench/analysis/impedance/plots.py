"""Bode and Nyquist panels."""

import numpy as np

from semibench.analysis.impedance.models import Complex
from semibench.analysis.impedance.search import Solution
from semibench.analysis.impedance.spectrum import Spectrum
from semibench.analysis.panel import Axis, Panel, Series
from semibench.physics.constants import Array

_FREQUENCY = Axis("frequency", "Hz", log=True)
_AXES = {
    "Bode magnitude": (_FREQUENCY, Axis("|Z|", "ohm", log=True)),
    "Nyquist": (Axis("Re Z", "ohm"), Axis("−Im Z", "ohm")),
    "Bode phase": (_FREQUENCY, Axis("phase", "°")),
}


def panels(whole: Spectrum, solution: Solution | None) -> list[Panel]:
    """Magnitudes alone give only the first."""
    used = np.isin(whole.f, (solution.spectrum if solution else whole).f)
    drawn = []
    for title in list(_AXES)[: 3 if whole.has_phase else 1]:
        series = [Series(*_view(title, whole.f[used], whole.log_z[used]), "measured")]
        if not used.all():
            left_out = _view(title, whole.f[~used], whole.log_z[~used])
            series.append(Series(*left_out, "left out", "excluded"))
        if solution:
            f = np.geomspace(solution.spectrum.f[0], solution.spectrum.f[-1], 150)
            series.append(Series(*_view(title, f, solution.log_z(f)), solution.model.name, "fit"))
        drawn.append(Panel(*_AXES[title], tuple(series), None, title, title == "Nyquist"))
    return drawn


def _view(title: str, f: Array, log_z: Complex) -> tuple[Array, Array]:
    if title == "Nyquist":
        z = np.exp(log_z)
        return z.real, -z.imag
    return f, np.degrees(log_z.imag) if title == "Bode phase" else np.exp(log_z.real)
