"""The figures of merit of a lit cell, read off its curve without a model."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.diode.curve import Curve, prepare, require_positive
from semibench.analysis.diode.plots import VOLTAGE, as_measured, curve_panels
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_linear
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.physics.constants import Array

_UNITS = {
    "voc": "V", "isc": "A", "pmax": "W", "fill_factor": "", "efficiency": "", "vmp": "V",
    "imp": "A",
}  # fmt: skip
_ONE_SUN = 1000.0
Measured = tuple[float, float]
"""A value and its standard error."""


def figures(
    v: ArrayLike,
    current: ArrayLike,
    *,
    area: float | None = None,
    irradiance: float | None = None,
    status: ArrayLike | None = None,
) -> Result:
    """``voc``, ``isc``, ``pmax`` at ``vmp`` and ``imp``, ``fill_factor`` and ``efficiency``.

    All are magnitudes, whatever the sign convention. Each comes from a polynomial through the
    points around it. FF = Pmax/(Voc·Isc), and the efficiency, a fraction, is
    Pmax/(area·irradiance) with m² and W/m². A figure that the sweep does not reach is null.
    """
    require_positive(area=area, irradiance=irradiance or None)
    with Draft("solar", "figures", _UNITS) as draft:
        curve = _delivering_part(prepare(draft, v, current, status))
        draft.panels = curve_panels(curve, None)
        if not curve.lit:
            raise Undetermined("the curve delivers no power, so it is dark or too coarse")
        found = {}
        for name, read in (("isc", _short_circuit), ("voc", _open_circuit)):
            try:
                found[name] = _with_bias(read, curve)
                draft.set(name, *found[name])
            except Undetermined as cause:
                draft.leave(str(cause), name, "fill_factor")
        vmp, pmax = _with_bias(_voltage_of_maximum, curve), _with_bias(_maximum_power, curve)
        draft.set("vmp", *vmp)
        draft.set("pmax", *pmax)
        draft.set("imp", pmax[0] / vmp[0], pmax[0] / vmp[0] * _relative(pmax, vmp))
        if len(found) == 2:
            fill = pmax[0] / (found["voc"][0] * found["isc"][0])
            draft.set("fill_factor", fill, fill * _relative(pmax, *found.values()))
            _check_shape(draft, curve, found["voc"][0], found["isc"][0], fill)
        _draw(draft, curve, vmp[0], pmax[0])
        _set_efficiency(draft, pmax, area, irradiance)
    return draft.finish()


def _delivering_part(curve: Curve) -> Curve:
    """In dim light, the forward current soon dwarfs a photocurrent that is plain all the same."""
    gives = (curve.v > 0) & (curve.i < 0)
    if curve.lit or gives.sum() < 5:
        return curve
    photocurrent = -float(np.median(curve.i[gives]))
    if photocurrent < 20 * np.median(np.abs(np.diff(curve.i[gives], 2))):
        return curve
    end = max(int(np.sum(curve.i < 3 * photocurrent)), int(np.sum(curve.i < 0)) + 4)
    return replace(curve, v=curve.v[:end], i=curve.i[:end], lit=True)


def _with_bias(read: Callable[[Curve, int], Measured], curve: Curve) -> Measured:
    """What a polynomial of the next degree changes counts as error, which rules a coarse sweep."""
    value, error = read(curve, 0)
    with suppress(Undetermined):
        error = float(np.hypot(error, 1.5 * (read(curve, 1)[0] - value)))
    return value, error


def _short_circuit(curve: Curve, more: int) -> Measured:
    reach = curve.v[curve.i < 0].max()
    if curve.v[0] > 0.1 * reach:
        raise Undetermined("the sweep does not come near 0 V")
    near = _nearest(np.abs(curve.v), 0.15 * reach, 5 + more)
    fit = _polynomial(curve.v[near], -curve.i[near], 2 + more)
    return float(fit.values[0]), float(fit.stderr[0])


def _open_circuit(curve: Curve, more: int) -> Measured:
    scale = -curve.i.min()
    if curve.i.max() < -0.03 * scale:
        raise Undetermined("the sweep ends before the current has fallen to zero")
    crossing = curve.v[min(int(np.sum(curve.i < 0)), len(curve.v) - 1)]
    near = _nearest(np.abs(curve.v - crossing), 0.025 * crossing, 6 + more)
    x = curve.v[near] - crossing
    fit = _polynomial(x, curve.i[near], 3 + more)
    root = _root(fit.values, x)
    return float(crossing + root), _error_at(fit, root) / abs(Polynomial(fit.values).deriv()(root))


def _summit(curve: Curve, more: int) -> tuple[Fit, float, float]:
    """The polynomial of the power, the voltage that it counts from, and where it is largest."""
    power = -curve.v * curve.i
    top = int(np.argmax(power))
    if not 0 < top < len(power) - 1:
        raise Undetermined("the sweep does not pass the point of maximum power")
    near = _nearest(np.abs(curve.v - curve.v[top]), 0.1 * curve.v[top], 7 + more)
    x = curve.v[near] - curve.v[top]
    fit = _polynomial(x, power[near], 4 + more)
    return fit, float(curve.v[top]), _root(fit.values[1:] * np.arange(1, len(fit.values)), x)


def _maximum_power(curve: Curve, more: int) -> Measured:
    fit, _, at = _summit(curve, more)
    return float(Polynomial(fit.values)(at)), _error_at(fit, at)


def _voltage_of_maximum(curve: Curve, more: int) -> Measured:
    fit, origin, at = _summit(curve, more)
    powers = np.arange(len(fit.values))
    slopes = powers * at ** np.maximum(powers - 1, 0)
    doubt = np.sqrt(
        abs(slopes @ fit.covariance @ slopes) / Polynomial(fit.values).deriv(2)(at) ** 2
    )
    return origin + at, float(doubt)


def _check_shape(draft: Draft, curve: Curve, voc: float, isc: float, fill: float) -> None:
    """A diode's curve only gets steeper on the way to open circuit."""
    slopes = np.diff(np.interp(np.linspace(0, voc, 9), curve.v, curve.i))
    if slopes[-1] < 0.7 * slopes.max():
        draft.warn("the curve is S-shaped, as behind a blocking contact, which costs fill factor")
    delivering = (curve.v >= 0) & (curve.v <= voc)
    if delivering.sum() < 10:
        draft.warn(f"only {delivering.sum()} points lie between short and open circuit")
    if fill > 0.92 or np.diff(curve.i[delivering]).min(initial=0) < -0.05 * isc:
        draft.warn(
            "the current jumps or is noisy, so the figures may be off; was the light steady?"
        )


def _set_efficiency(
    draft: Draft, pmax: Measured, area: float | None, irradiance: float | None
) -> None:
    if area is None:
        raise Undetermined("the area is not given")
    if irradiance == 0:
        raise Undetermined("the irradiance is given as zero, although the curve is lit")
    if irradiance is None:
        draft.warn("the irradiance is not given, so 1000 W/m² is assumed", "efficiency")
    incident = area * (irradiance or _ONE_SUN)
    draft.set("efficiency", pmax[0] / incident, pmax[1] / incident)
    if pmax[0] > 0.5 * incident:
        draft.warn("no solar cell is this efficient; check the area and irradiance", "efficiency")


def _draw(draft: Draft, curve: Curve, vmp: float, pmax: float) -> None:
    point = as_measured(curve, np.array([vmp]), np.array([-pmax / vmp]), "")
    gives = curve.v * curve.i <= 0
    power = (
        Series(curve.v_sign * curve.v[gives], -(curve.v * curve.i)[gives], "measured"),
        Series(point.x, [pmax], "maximum", "mark"),
    )
    draft.panels = [
        *curve_panels(curve, None, Series(point.x, point.y, "maximum power", "mark")),
        Panel(VOLTAGE, Axis("Power", "W"), power),
    ]


def _nearest(distance: Array, reach: float, fewest: int) -> NDArray[np.bool_]:
    """The points within reach, or else the nearest few."""
    return np.asarray(distance <= max(reach, np.sort(distance)[:fewest][-1]))


def _polynomial(x: Array, y: Array, degree: int) -> Fit:
    return fit_linear(np.vander(x, degree + 1, increasing=True), y)


def _error_at(fit: Fit, x: float) -> float:
    powers = x ** np.arange(len(fit.values))
    return float(np.sqrt(abs(powers @ fit.covariance @ powers)))


def _root(coefficients: Array, x: Array) -> float:
    """The real root nearest to zero, which must lie among the points or just beyond them."""
    roots = Polynomial(coefficients).roots()
    real = roots.real[(roots.imag == 0) & (np.abs(roots.real) <= 1.5 * np.abs(x).max())]
    if not len(real):
        raise Undetermined("the readings around it are too noisy")
    return float(real[np.argmin(np.abs(real))])


def _relative(*measured: Measured) -> float:
    return float(np.sqrt(sum((error / value) ** 2 for value, error in measured)))
