"""From a meter's readings to the device's own capacitance, with the losses accounted for."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import usable_points
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.transfer.glitches import find_spikes
from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.units import format_quantity

FEWEST_POINTS = 6
LOSSY = 0.1
"""A dissipation factor G/ωC above which the parallel and series capacitances differ by 1 %."""

_AT_THE_TOP = ("cox", "thickness", "doping_cmin", "vfb", "oxide_charge", "dit", "cj0")
_THROUGHOUT = ("doping", "doping_cmin", "vt", "vbi", "barrier", "grading")
"""The parameters that a leak spoils, by where on the curve it shows."""

BIAS = Axis("Bias", "V")
CAPACITANCE = Axis("Capacitance", "F")
INVERSE_SQUARE = Axis("1/C²", "F^-2")


@dataclass(frozen=True, eq=False)
class Sweep:
    """Points of a C-V curve. ``sign·v`` is the bias as it was given."""

    v: Array
    c: Array
    dissipation: Array | None = None
    sign: float = 1.0

    @property
    def bias(self) -> Array:
        return self.sign * self.v

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Sweep":
        dissipation = None if self.dissipation is None else self.dissipation[rows]
        return Sweep(self.v[rows], self.c[rows], dissipation, self.sign)

    def oriented(self, sign: float) -> "Sweep":
        """In the order of ``sign·bias``, which becomes ``v``."""
        return replace(self, v=sign * self.bias, sign=sign)[np.argsort(sign * self.bias)]


def device_sweep(
    draft: Draft,
    v: ArrayLike,
    c: ArrayLike,
    g: ArrayLike | None,
    frequency: float | None,
    status: ArrayLike | None,
) -> Sweep:
    """The usable points in the order taken, corrected for a series resistance if one shows."""
    require_positive(frequency=frequency)
    if g is not None and frequency is not None and np.isfinite(np.asarray(g, float)).any():
        bias, capacitance, conductance = usable_points(draft, status, v, c, g)
        omega = 2 * np.pi * frequency
    else:
        bias, capacitance = usable_points(draft, status, v, c)
        conductance, omega = None, 0.0
        if g is not None and frequency is None:
            draft.warn("the frequency is not known, so losses were neither checked nor corrected")
    keep = positive_points(draft, capacitance)
    keep[keep] = ~_spikes(draft, bias[keep], capacitance[keep])
    sweep = Sweep(bias[keep], capacitance[keep])
    draft.panels.append(Panel(BIAS, CAPACITANCE, (Series(bias, capacitance, "measured"),)))
    if len(np.unique(sweep.v)) < FEWEST_POINTS:
        raise Undetermined(f"fewer than {FEWEST_POINTS} biases have a usable reading")
    if conductance is None:
        return sweep
    impedance = 1 / (conductance[keep] + 1j * omega * sweep.c)
    resistance = _series_resistance(draft, impedance)
    # A junction near zero bias, or an oxide at its highest field, may conduct at a few points.
    tight = impedance.real < 1.05 * np.median(impedance.real) + 3 * scatter(impedance.real)
    if not resistance and tight.sum() >= max(0.6 * len(tight), FEWEST_POINTS):
        resistance = _series_resistance(draft, impedance[tight])
    admittance = 1 / (impedance - resistance)
    return Sweep(sweep.v, admittance.imag / omega, admittance.real / admittance.imag)


def positive_points(draft: Draft, c: Array) -> NDArray[np.bool_]:
    if len(c) and np.median(np.abs(c)) > 1e-2:
        raise Undetermined("the capacitance is above 10 mF, so its column cannot be in farads")
    positive = c > 1e-21
    if not positive.all():
        draft.warn(
            f"{np.sum(~positive)} of {len(c)} capacitances are not above zero and were left out; "
            "check the contact, the leakage and the fixture that was subtracted"
        )
    return positive


def _spikes(draft: Draft, v: Array, c: Array) -> NDArray[np.bool_]:
    """Lone readings far off the curve, sought in each pass of the bias."""
    spikes = np.zeros(len(v), bool)
    turns = np.flatnonzero(np.diff(np.sign(np.diff(v)))) + 1
    for start, stop in pairwise([0, *turns, len(v) - 1]):
        x, y = v[start : stop + 1], np.log(c[start : stop + 1])
        if len(x) >= 2 * FEWEST_POINTS and x[0] != x[-1]:
            spikes[start : stop + 1] |= find_spikes(x, y, np.full(len(x), max(scatter(y), 1e-4)))
    if spikes.any():
        places = ", ".join(f"{value:.4g}" for value in v[spikes][:5])
        draft.warn(f"lone readings far off the curve were left out, at {places} V")
    return spikes


def warn_of_leak(draft: Draft, sweep: Sweep) -> None:
    if sweep.dissipation is None or len(sweep.v) < 2:
        return
    lossy = sweep.dissipation > LOSSY
    if lossy.sum() >= 2:
        draft.warn(
            f"the capacitor is leaky or lossy between {sweep.bias[lossy].min():.3g} and "
            f"{sweep.bias[lossy].max():.3g} V (G/ωC up to {sweep.dissipation.max():.2g}), where "
            "any series resistance falsifies its capacitance; compare two frequencies",
            *(_AT_THE_TOP if lossy[np.argmax(sweep.c)] else ()),
            *(_THROUGHOUT if lossy.mean() > 0.5 else ()),
        )


def scatter(y: Array) -> float:
    """The noise of a smooth curve, from its third differences."""
    if len(y) < 5:
        return 0.0
    return float(1.48 * np.median(np.abs(np.diff(y, 3))) / np.sqrt(20))


def require_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not (0 < value < np.inf):
            raise InputError(f"{name} must be a number greater than zero, not {value}.")


def note_defaults(draft: Draft, *defaults: tuple[str, str, object]) -> None:
    """Each entry is what is assumed, the key that overrides it, and the value given for it."""
    used = [(what, key) for what, key, given in defaults if given is None]
    if used:
        assumed, keys = (", ".join(words) for words in zip(*used, strict=True))
        draft.warn(f"assumed by default: {assumed} (set {keys} to change this)")


def _series_resistance(draft: Draft, impedance: Array) -> float:
    """The real part of the impedance where C is largest, if it behaves like a resistor.

    A resistor adds the same real part at every bias. A leak or a dielectric loss does not, and
    correcting either as a resistor would spoil the curve.
    """
    order = np.argsort(-impedance.imag)
    reactance, real = -impedance.imag[order], impedance.real[order]
    top = real[: max(3, int(np.sum(reactance < 1.05 * reactance[0])))]
    near = real[: max(FEWEST_POINTS, int(np.sum(reactance < 1.4 * reactance[0])))]
    resistance = float(np.median(top))
    error = float(np.std(top, ddof=1) / np.sqrt(len(top)))
    slack = 0.1 * resistance + 4 * scatter(near)
    if resistance < 3 * error or np.max(np.abs(near - resistance)) > slack:
        return 0.0
    if np.percentile(real, 10) < resistance - slack - 4 * scatter(real):
        return 0.0
    if reactance[len(near) - 1] < 1.15 * reactance[0]:
        return 0.0  # So small a swing cannot tell a resistor from a leak.
    draft.set("rs", resistance, error, "ohm")
    gain = (resistance / reactance[0]) ** 2
    if gain > 0.02:
        draft.warn(
            f"the curve was corrected for a series resistance of "
            f"{format_quantity(resistance, 'ohm', 3)}, which raises its top by {gain:.0%}"
        )
    return resistance
