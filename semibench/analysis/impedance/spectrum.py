"""A measured spectrum, checked and in the logarithmic form in which it is fitted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import usable_points
from semibench.analysis.impedance.models import Complex
from semibench.physics.constants import Array


@dataclass(frozen=True, eq=False)
class Spectrum:
    """In the order of rising frequency."""

    f: Array
    log_z: Complex
    """ln |Z| + j·phase, so that every point counts by its relative error."""
    has_phase: bool

    @property
    def log_omega(self) -> Array:
        return np.log(2 * np.pi * self.f)

    def select(self, rows: NDArray[Any]) -> "Spectrum":
        return replace(self, f=self.f[rows], log_z=self.log_z[rows])

    def thinned(self, most: int) -> "Spectrum":
        if len(self.f) <= most:
            return self
        by_count = np.linspace(0, len(self.f) - 1, most // 2).astype(int)
        by_decade = np.searchsorted(self.f, np.geomspace(self.f[0], self.f[-1], most // 2)[:-1])
        return self.select(np.union1d(by_count, by_decade))

    def measured_part(self, values: Complex) -> Array:
        """Along the last axis, the real parts and then, if there is a phase, the imaginary ones."""
        return np.concatenate([values.real, values.imag], -1) if self.has_phase else values.real


def prepare(draft: Draft, f: ArrayLike, z: ArrayLike, status: ArrayLike | None) -> Spectrum:
    given = np.asarray(z)
    frequency, real, imaginary = usable_points(draft, status, f, given.real, given.imag)
    has_phase, impedance = bool(np.iscomplexobj(given)), real + 1j * imaginary
    if not has_phase and np.any(real < 0):
        raise Undetermined("a magnitude is negative; give |Z| in ohms, or complex values")
    usable = (frequency > 0) & (np.abs(impedance) > 1e-30) & (np.abs(impedance) < 1e30)
    if not usable.all():
        draft.warn(
            f"{np.sum(~usable)} of {len(usable)} points have no positive frequency or no finite "
            "logarithm of |Z|, and were left out"
        )
    order = np.flatnonzero(usable)[np.argsort(frequency[usable], kind="stable")]
    frequency, impedance = frequency[order], impedance[order]
    if len(np.unique(frequency)) < 3:
        raise Undetermined("it takes at least three frequencies")
    # Only where |Z| falls faster than a capacitor's does the phase rightly pass 90°.
    steep = abs(impedance[-1] / impedance[0]) < (frequency[0] / frequency[-1]) ** 1.05
    if has_phase and np.all(impedance.real < 0) and not steep:
        draft.warn("Re Z is negative throughout, so the current was taken as reversed")
        impedance = -impedance
    log_z = np.log(np.abs(impedance)) + 1j * np.unwrap(np.angle(impedance))
    if has_phase and _phase_is_reversed(np.log(frequency), log_z):
        draft.warn("the phase has the wrong sign for the slope of |Z|, so Im Z was taken as −Im Z")
        log_z = log_z.conj()
    return Spectrum(frequency, log_z, has_phase)


def _phase_is_reversed(log_f: Array, log_z: Complex) -> bool:
    """By Bode's relation, the phase is about 90° times the slope of ln |Z| against ln f."""
    expected = 2 / np.pi * np.trapezoid(log_z.imag**2, log_f)
    return bool(expected > 0.005 and np.trapezoid(log_z.imag, log_z.real) < -0.4 * expected)
