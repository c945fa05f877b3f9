"""Methods over the dark curves of one device at several temperatures."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.diode.classical import norde, standard
from semibench.analysis.diode.contact import THERMOMETER, warn_if_apparent
from semibench.analysis.diode.curve import require_positive
from semibench.analysis.diode.exponential import sem
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_line
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.errors import InputError
from semibench.physics.constants import BOLTZMANN, Array, Q

Sweep = tuple[ArrayLike, ArrayLike] | tuple[ArrayLike, ArrayLike, ArrayLike]
"""Voltage and current, and optionally the status of each point."""

_CONTACT_UNITS = {"barrier": "eV", "richardson": "A/m^2/K^2", "n": ""}
_FREE_ELECTRON_RICHARDSON = 1.2e6


class _Table(NamedTuple):
    temperature: Array
    log_i0: Array
    error: Array
    n: Array


def richardson(
    sweeps: Sequence[Sweep],
    temperatures: Sequence[float],
    *,
    area: float | None = None,
    window: Window = None,
) -> Result:
    """``barrier`` (eV) and ``richardson`` (A/m²K²) from ln(Is/T²) = ln(A·A*) − φB/vt.

    ``sweeps`` holds a (voltage, current) pair for each of three or more temperatures, in K. Only
    the Richardson constant needs the area, in m². A barrier that changes linearly with
    temperature gives its value at 0 K, and a wrong constant.
    """
    with Draft("diode", "richardson", _CONTACT_UNITS) as draft:
        table = _saturation_currents(draft, sweeps, temperatures, window, None)
        _set_contact(draft, table, area, "ln(Is/T²)")
    return draft.finish()


def chot(
    sweeps: Sequence[Sweep],
    temperatures: Sequence[float],
    *,
    area: float | None = None,
    window: Window = None,
) -> Result:
    """As `richardson`, but from the minimum of F1 = V/(g·vt) − ln(I/T²) at each temperature.

    g·F1 + (g − n)·ln(Imin/T²) = g − n·[ln(A·A*) + 1] + n·φB/vt, where g is 2, or about 2n. F1 is
    Norde's function over vt, and the equation, divided by each curve's own n, is the line of
    `richardson` through the saturation currents of `norde`. Each sweep must pass that minimum.
    """
    with Draft("diode", "chot", _CONTACT_UNITS) as draft:
        table = _saturation_currents(draft, sweeps, temperatures, window, norde)
        _set_contact(draft, table, area, "[g − n − g·F1 − (g − n)·ln(Imin/T²)]/n")
    return draft.finish()


def activation(
    sweeps: Sequence[Sweep], temperatures: Sequence[float], *, window: Window = None
) -> Result:
    """``activation_energy`` (eV) of a pn junction, from ln(I0/T³) = constant − Ea/vt.

    Diffusion gives the gap as extrapolated to 0 K (1.2 eV in silicon), and recombination in the
    depletion layer about half of it. ``n`` is the mean over the temperatures.
    """
    with Draft("diode", "activation", {"activation_energy": "eV", "n": ""}) as draft:
        table = _saturation_currents(draft, sweeps, temperatures, window, None)
        fit = _arrhenius(draft, table, 3, "ln(I0/T³)")
        draft.set("activation_energy", fit.values[0], fit.stderr[0])
    return draft.finish()


def _saturation_currents(
    draft: Draft,
    sweeps: Sequence[Sweep],
    temperatures: Sequence[float],
    window: Window,
    method: Callable[..., Result] | None,
) -> _Table:
    """By ``method``; or else by `sem`, and by `standard` where one exponential does not fit."""
    if len(sweeps) != len(temperatures):
        raise InputError("give one temperature for each sweep.")
    rows = []
    for (v, current, *status), temperature in zip(sweeps, temperatures, strict=True):
        known = {"temperature": temperature, "status": next(iter(status), None), "window": window}
        whole = source = sem(v, current, **known)  # type: ignore[arg-type]
        if method or any("does not fit" in text for text in whole.warnings):
            source = (method or standard)(v, current, **known)  # type: ignore[arg-type]
        i0, n = source["i0"], source.parameters.get("n", whole["n"])
        if i0.value is None or n.value is None or whole.kind == "solar":
            cause = next(iter(i0.warnings + n.warnings), "it is lit").partition("undetermined: ")
            draft.warn(f"the curve at {temperature:.4g} K was left out: {cause[2] or cause[0]}")
            continue
        for text in (*source.general_warnings, *i0.warnings):
            draft.warn(text)
        rows.append((temperature, np.log(i0.value), (i0.stderr or 0) / i0.value, n.value))
    table = _Table(*np.reshape(rows, (-1, 4)).T)
    if distinct_temperatures(table.temperature) < 3:
        raise Undetermined("fewer than three temperatures have a usable dark curve")
    return table


def distinct_temperatures(temperatures: ArrayLike) -> int:
    """Readings of a thermometer that lie within 2 K count as one temperature."""
    ordered = np.sort(temperatures)
    count, last = 0, -np.inf
    for temperature in ordered:
        if temperature > last + 2:
            count, last = count + 1, temperature
    return count


def _arrhenius(draft: Draft, table: _Table, power: int, label: str) -> Fit:
    """The line through ln(I0/T^power), whose values are the energy and the intercept."""
    x = -Q / (BOLTZMANN * table.temperature)
    y = table.log_i0 - power * np.log(table.temperature)
    # The thermometer's error moves each point, however well its current is known.
    errors = np.hypot(
        table.error, THERMOMETER / table.temperature * np.abs(x * fit_line(x, y).values[0])
    )
    fit = fit_line(x, y, 1 / errors)
    scatter = fit.rms * np.sqrt(len(x) / (len(x) - 2))
    design = np.column_stack([x, np.ones_like(x)]) / errors[:, None]
    covariance = np.linalg.inv(design.T @ design) * max(scatter, 1) ** 2
    fit = Fit(fit.values, covariance, fit.residuals)
    inverse = 1000 / table.temperature
    series = (
        Series(inverse, y, "measured", error=errors),
        Series(inverse, np.polyval(fit.values, x), "line", "fit"),
    )
    draft.panels = [
        Panel(Axis("1000/T", "1/K"), Axis(label), series),
        Panel(Axis("Temperature", "K"), Axis("n"), (Series(table.temperature, table.n),)),
    ]
    draft.set("n", table.n.mean(), table.n.std(ddof=1) / np.sqrt(len(x)))
    if fit.values[0] < 3 * fit.stderr[0]:
        raise Undetermined("the saturation current does not rise steadily with temperature")
    if scatter > 3 and np.abs(fit.residuals * errors).max() > 0.1:
        draft.warn("the plot is not straight, so no single energy describes these temperatures")
    if np.ptp(table.n) > 0.15 * table.n.mean():
        draft.warn(
            f"n runs from {table.n.min():.3g} to {table.n.max():.3g}, so the mechanism of the "
            "current changes with temperature, or the barrier is uneven"
        )
    return fit


def _set_contact(draft: Draft, table: _Table, area: float | None, label: str) -> None:
    require_positive(area=area)
    fit = _arrhenius(draft, table, 2, label)
    draft.set("barrier", fit.values[0], fit.stderr[0])
    warn_if_apparent(draft, float(table.n.mean()))
    if area is None:
        draft.warn("without the area, nothing shows whether this is a Schottky contact", "barrier")
        raise Undetermined("the area is not given")
    if fit.stderr[1] > 1.5:
        raise Undetermined("the temperatures are too few or too close to give it within a decade")
    constant = np.exp(min(fit.values[1], 300)) / area
    draft.set("richardson", constant, constant * np.expm1(fit.stderr[1]))
    if not 1e-3 < constant / _FREE_ELECTRON_RICHARDSON < 10:
        draft.warn(
            "the Richardson constant is far from that of any semiconductor, so this is a pn "
            "junction, an uneven barrier, or the wrong area",
            "barrier",
            "richardson",
        )
