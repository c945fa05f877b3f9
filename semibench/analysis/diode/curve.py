"""An I-V curve made ready for analysis: forward bias and forward current positive, in order."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.diode.cleaning import plateau, spikes
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import inside, usable_points
from semibench.analysis.method import Window
from semibench.errors import InputError
from semibench.physics.constants import ROOM_TEMPERATURE, Array

_FEWEST_POINTS = 6
_OVERFLOW = 1e30
"""Meters send numbers such as 9.91e37 in place of a reading."""


@dataclass(frozen=True, eq=False)
class Curve:
    v: Array
    i: Array
    lit: bool
    """Whether it delivers power on the scale of its largest current."""
    v_sign: float
    i_sign: float
    """The signs that turn ``v`` and ``i`` back into what was measured."""

    def __eq__(self, other: object) -> bool:
        """By content, so that the methods that read one curve can share its fit."""
        return isinstance(other, Curve) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def _content(self) -> tuple[object, ...]:
        return self.v.tobytes(), self.i.tobytes(), self.lit, self.v_sign, self.i_sign

    def span(self, v: Array) -> tuple[float, float]:
        """The ends of a stretch of ``v``, as they were measured."""
        low, high = sorted((self.v_sign * float(v.min()), self.v_sign * float(v.max())))
        return low, high

    def within(self, window: Window) -> "Curve":
        keep = inside(self.v_sign * self.v, window)
        _require_points(self.v[keep], "lie in the window")
        return Curve(self.v[keep], self.i[keep], self.lit, self.v_sign, self.i_sign)


def prepare(draft: Draft, v: ArrayLike, current: ArrayLike, status: ArrayLike | None) -> Curve:
    """Accepts either sign of the voltage and either sign of the current."""
    columns = (np.asarray(column, float) for column in (v, current))
    x, y = usable_points(draft, status, *(np.where(abs(c) < _OVERFLOW, c, np.nan) for c in columns))
    _require_points(x, "are usable")
    if np.ptp(y) == 0:
        raise Undetermined("the current is the same at every voltage")
    if max(np.abs(x).max(), np.abs(y).max()) > 1e9:
        raise Undetermined("the readings pass 1e9, so they are overflow codes or not in V and A")
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order]
    if _is_magnitude(x, y):
        draft.warn("the current looks like a magnitude, so it was given the sign of the voltage")
        y = np.abs(y) * np.sign(x)
    elif (signs := _signs_of_lit_magnitude(x, y)) is not None:
        draft.warn("the current looks like a magnitude, so its sign was changed at open circuit")
        y = y * signs
    rising = 1.0 if (x - x.mean()) @ (y - y.mean()) >= 0 else -1.0
    y = rising * y
    delivering = (x * y < 0) & (np.abs(y) > 0.01 * np.abs(y).max())
    lit = bool(delivering.sum() >= 3 and abs(np.sign(x[delivering]).mean()) > 0.9)
    forward = float(np.sign(np.median(x[delivering]))) if lit else _conducting_side(x, y)
    if forward < 0:
        x, y = -x[::-1], -y[::-1]
    return _cleaned(draft, Curve(x, y, lit, forward, forward * rising))


def _cleaned(draft: Draft, curve: Curve) -> Curve:
    keep = ~spikes(curve.v, curve.i, curve.lit)
    if not keep.all():
        at = ", ".join(f"{v:.4g}" for v in curve.v_sign * curve.v[~keep][:5])
        draft.warn(
            f"{np.sum(~keep)} of {len(keep)} points are spikes and were left out (at {at} V)"
        )
    v, i = curve.v[keep], curve.i[keep]
    if level := plateau(i):
        draft.warn(
            f"the last {level} points are level, as in compliance or in reverse saturation, and "
            "were left out"
        )
        v, i = v[:-level], i[:-level]
    _require_points(v, "are usable")
    return replace(curve, v=v, i=i)


def is_lit(v: ArrayLike, current: ArrayLike, status: ArrayLike | None) -> bool:
    try:
        return prepare(Draft("", "", {}), v, current, status).lit
    except Undetermined:
        return False


def known_temperature(draft: Draft, temperature: float | None, *about: str) -> float:
    if temperature is None:
        draft.warn("the temperature is not given, so 300 K is assumed", *about)
        return ROOM_TEMPERATURE
    require_positive(temperature=temperature)
    return temperature


def require_positive(**quantities: float | None) -> None:
    for name, value in quantities.items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} must be greater than zero, in SI, and it is {value}.")


def _require_points(v: Array, where: str) -> None:
    count = len(np.unique(v))
    if count < _FEWEST_POINTS:
        raise Undetermined(f"only {count} voltages {where}, and {_FEWEST_POINTS} are needed")


def _is_magnitude(v: Array, i: Array) -> bool:
    """Never negative, and smallest around zero bias although the sweep goes on to both sides."""
    if i.min() < 0 or min((v < 0).sum(), (v > 0).sum()) < 3:
        return False
    return bool(2 * i[np.argmin(np.abs(v))] < min(np.median(i[v < 0]), np.median(i[v > 0])))


def _signs_of_lit_magnitude(v: Array, i: Array) -> Array | None:
    """Never negative, with one sharp notch away from zero bias, which is open circuit."""
    notch = int(np.argmin(i))
    if i[notch] < 0 or not 0 < notch < len(i) - 1 or abs(v[notch]) < 0.25 * np.abs(v).max():
        return None
    if min(i[:notch].max(), i[notch + 1 :].max()) < max(3 * i[notch], 0.05 * i.max()):
        return None
    signs = np.sign(np.arange(len(i)) - notch).astype(float)
    signs[notch] = 1.0 if i[notch + 1] > i[notch - 1] else -1.0
    # A reading that dropped out makes a notch too, but the curve does not lead down to it.
    sides = i[notch - 1 :: -1][:3], i[notch + 1 :][:3]
    falls = all((np.diff(side) > 0).all() for side in sides)
    return signs if falls and min(side[0] for side in sides) < 0.8 * i[np.argmin(abs(v))] else None


def _conducting_side(v: Array, i: Array) -> float:
    """The sign of the voltage on the side that conducts better, unless it holds only noise."""
    # Breakdown may carry the largest current, but forward bias conducts at the lower voltage.
    shared = np.abs(v) <= min(v[-1], -v[0]) * (1 + 1e-6)
    up, down = (np.max(side * i[shared & (side * v > 0)], initial=0.0) for side in (1, -1))
    if min(np.sum(shared & (v > 0)), np.sum(shared & (v < 0))) >= 2:
        side = 1.0 if up > down else -1.0
        noise = np.abs(i[shared & (side * v <= 0)]).max()
        if max(up, down) > 30 * noise > 0:
            return side

    def conductance(side: float) -> float:
        part = side * v > 0
        if not part.any() or np.abs(i[part]).max() < 0.01 * np.abs(i).max():
            return 0.0
        return float(np.abs(i[part]).max() / np.abs(v[part]).max())

    return max((1.0, -1.0), key=conductance)
