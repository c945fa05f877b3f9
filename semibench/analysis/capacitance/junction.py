"""A reverse-biased junction or Schottky contact as a straight 1/C² line, or as a power law."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.capacitance.sweep import (
    BIAS,
    INVERSE_SQUARE,
    Sweep,
    device_sweep,
    note_defaults,
    require_positive,
    scatter,
    warn_of_leak,
)
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_at, fit_line, fit_linear, inside
from semibench.analysis.method import Window
from semibench.analysis.panel import Panel, Series
from semibench.analysis.result import Result
from semibench.physics import constants
from semibench.physics.constants import EPSILON_0, ROOM_TEMPERATURE, SILICON_PERMITTIVITY, Array, Q
from semibench.properties import parse_property

NO_AREA = "the area is not known (set area)"


def mott_schottky(
    v: ArrayLike,
    c: ArrayLike,
    *,
    area: float | None = None,
    g: ArrayLike | None = None,
    frequency: float | None = None,
    permittivity: float | None = None,
    temperature: float | None = None,
    polarity: str | None = None,
    schottky: bool = False,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """Doping (m⁻³), built-in voltage (V) and Schottky barrier (eV) from a straight 1/C² line.

    1/C² = 2·(Vbi − kT/q − V)/(A²·q·ε·N), and the barrier is Vbi + (kT/q)·ln(Nband/N). Forward
    bias may have either sign. ``polarity`` is the type of the depleted semiconductor; without it,
    one whose forward bias is positive is taken as n. A bent line gives a warning, and so does
    the barrier unless ``schottky`` says that this is such a contact.
    """
    require_positive(area=area, permittivity=permittivity, temperature=temperature)
    polarity = polarity and str(parse_property("polarity", polarity))
    kelvin = temperature or ROOM_TEMPERATURE
    thermal = constants.thermal_voltage(kelvin)
    draft = Draft("junction-cv", "mott-schottky", {"doping": "m^-3", "vbi": "V", "barrier": "eV"})
    with draft:
        sweep, points = depleted(draft, device_sweep(draft, v, c, g, frequency, status), window)
        line = inverse_square_line(points)
        fitted = Series(points.bias, np.polyval(line.values, points.v), "Mott-Schottky", "fit")
        draft.panels.insert(0, inverse_square_panel(draft, sweep, fitted))
        note_defaults(
            draft, ("silicon", "permittivity", permittivity), ("300 K", "temperature", temperature)
        )
        _warn_if_bent(draft, points)
        scale = doping_scale(area, permittivity) if area else np.nan
        if area:
            set_doping(draft, "doping", *line.derived(lambda p: -scale / p[0]))
        else:
            draft.leave(NO_AREA, "doping", "barrier")
        vbi, error = line.derived(lambda p: thermal - p[1] / p[0])
        silicon = abs((permittivity or SILICON_PERMITTIVITY) / SILICON_PERMITTIVITY - 1) < 0.03
        _set_built_in(draft, vbi, error, constants.SILICON_GAP + 0.1 if silicon else 6.0)
        if not area:
            raise Undetermined(NO_AREA)
        if not silicon:
            raise Undetermined("the band's density of states is known only for silicon")
        states = _band_states(polarity or ("n" if sweep.sign > 0 else "p"), kelvin)
        barrier = vbi + thermal * np.log(-states * line.values[0] / scale)
        draft.set("barrier", barrier, error)
        if barrier > constants.SILICON_GAP:
            draft.leave("it would exceed the gap, so this is no plain Schottky contact", "barrier")
        elif not schottky:
            draft.warn("barrier has a meaning only if this is a Schottky contact", "barrier")
    return draft.finish()


def grading(
    v: ArrayLike,
    c: ArrayLike,
    *,
    g: ArrayLike | None = None,
    frequency: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """Fit C = Cj0/(1 − V/Vbi)^m, giving ``cj0`` (F), ``vbi`` (V) and m as ``grading``.

    m is 1/2 for an abrupt junction and 1/3 for a linearly graded one. These are SPICE's CJO, VJ
    and M, so ``vbi`` lacks the kT/q that `mott_schottky` adds. Stray capacitance lowers m.
    """
    draft = Draft("junction-cv", "grading", {"grading": "", "vbi": "V", "cj0": "F"})
    with draft:
        sweep, points = depleted(draft, device_sweep(draft, v, c, g, frequency, status), window)
        inverse_square_line(points)
        fit = _power_law(points)
        m, vbi, _ = fit.values
        model = Series(points.bias, points.c * np.exp(fit.residuals), "power law", "fit")
        series = (Series(sweep.bias, sweep.c, "device"), model)
        draft.panels[0] = replace(draft.panels[0], series=series, window=draft.window)
        if not 3 * fit.stderr[0] < m < 5 or vbi <= 0:
            raise Undetermined("no power law of the bias fits; sweep further in reverse")
        if fit.rms > 0.002 + 3 * scatter(np.log(points.c)):
            draft.warn(
                f"the power law misses the curve by {fit.rms:.1%} rms, so its figures depend on "
                "the window",
                *("grading", "vbi", "cj0"),
            )
        draft.set("grading", m, fit.stderr[0])
        draft.set("cj0", *fit.derived(lambda p: np.exp(p[2]) * abs(p[1]) ** -p[0]))
        _set_built_in(draft, vbi, fit.stderr[1], 3.5)
    return draft.finish()


def depleted(draft: Draft, sweep: Sweep, window: Window) -> tuple[Sweep, Sweep]:
    """The sweep with forward bias positive, and its points in the window: by default, reverse."""
    sweep = sweep.oriented(1.0)
    half = len(sweep.c) // 2
    sweep = sweep.oriented(1.0 if np.median(sweep.c[half:]) > np.median(sweep.c[:half]) else -1.0)
    if window is None and np.sum(sweep.v <= 1e-9) >= 5:
        points = _short_of_full_depletion(draft, sweep[sweep.v <= 1e-9])
    else:
        points = sweep[inside(sweep.bias, window)]
    if len(np.unique(points.v)) < 5:
        raise Undetermined(f"only {len(points.v)} usable points lie in the window")
    draft.window = (points.bias[0], points.bias[-1])
    warn_of_leak(draft, points)
    if points.v[-1] > 0.3:
        draft.warn("the window reaches into forward bias, where stored charge adds capacitance")
    return sweep, points


def _short_of_full_depletion(draft: Draft, points: Sweep) -> Sweep:
    """Without the flat end that follows once the layer is depleted through."""
    y = points.c**-2.0
    if len(y) < 12 or (noise := scatter(np.log(y)) * y.max()) > 0.02 * np.ptp(y):
        return points
    flat = int(np.argmax(y < np.median(y[:3]) - 0.02 * np.ptp(y) - 4 * noise))
    rest = points[flat:]
    if flat < 4 or len(rest.v) < 6 or min(np.ptp(rest.v), np.ptp(points.v[:flat])) == 0:
        return points
    level, rising = fit_line(points.v[:flat], y[:flat]), fit_line(rest.v, y[flat:])
    if abs(level.values[0]) + 2 * level.stderr[0] > -0.2 * rising.values[0]:
        return points
    draft.warn(
        f"the capacitance stops falling beyond {rest.bias[0]:.3g} V, as once the layer is fully "
        "depleted, and those points were left out"
    )
    return rest


def inverse_square_line(points: Sweep) -> Fit:
    # The meter's noise is mostly a share of the reading.
    line = fit_line(points.v, points.c**-2.0, (points.c / points.c.max()) ** 2)
    if -line.values[0] < 6 * line.stderr[0] or np.ptp(points.c) < 1e-4 * points.c.max():
        raise Undetermined(
            "the capacitance does not fall steadily with reverse bias; check the contact, and "
            "whether the layer is already fully depleted"
        )
    return line


def doping_scale(area: float, permittivity: float | None) -> float:
    """The doping times |d(1/C²)/dV|."""
    return 2 / (Q * EPSILON_0 * (permittivity or SILICON_PERMITTIVITY) * area**2)


def set_doping(draft: Draft, name: str, doping: float, error: float) -> None:
    draft.set(name, doping, error, "m^-3")
    if not 1e16 < doping < 1e26:
        draft.warn("no depletion layer has such a doping; check the area and the units", name)


def inverse_square_panel(draft: Draft, sweep: Sweep, *fits: Series) -> Panel:
    data = Series(sweep.bias, sweep.c**-2.0, "device")
    return Panel(BIAS, INVERSE_SQUARE, (data, *fits), draft.window)


def _warn_if_bent(draft: Draft, points: Sweep) -> None:
    x = 2 * (points.v - points.v[0]) / np.ptp(points.v) - 1
    y = points.c**-2.0
    cubic = fit_linear(np.polynomial.legendre.legvander(x, 3), y, y.min() / y)
    # The slopes at the ends differ by 6 times the quadratic term, and 7.5 times the cubic one.
    changes = np.abs(cubic.values[2:] / cubic.values[1]) * [6, 7.5]
    change = float(np.max(changes * (np.abs(cubic.values[2:]) > 3 * cubic.stderr[2:])))
    if change > 0.04:
        draft.warn(
            f"1/C² is not straight (its slope changes by {change:.0%}): the doping is uneven, "
            "deep levels respond, or stray capacitance is left in; doping is a mean, and the "
            "intercept is not the built-in voltage",
            *("doping", "vbi", "barrier"),
        )


def _set_built_in(draft: Draft, vbi: float, error: float, highest: float) -> None:
    if vbi < 2 * error:
        raise Undetermined("the curve does not extrapolate to a forward voltage")
    draft.set("vbi", vbi, error)
    if vbi > highest:
        draft.warn(
            "vbi is more than the band gap allows: suspect an interfacial layer, uneven doping "
            "or stray capacitance",
            "vbi",
        )


def _band_states(polarity: str, temperature: float) -> float:
    states = {"n": constants.SILICON_CONDUCTION_STATES, "p": constants.SILICON_VALENCE_STATES}
    return float(states[polarity] * (temperature / ROOM_TEMPERATURE) ** 1.5)


def _power_law(points: Sweep) -> Fit:
    """ln C = b − m·ln(Vbi − V) is linear once Vbi is chosen, so only Vbi is searched for."""
    from scipy.optimize import minimize_scalar

    def line(log_gap: float) -> Fit:
        return fit_line(-np.log(distance(log_gap)), np.log(points.c))

    def distance(log_gap: float) -> Array:
        return np.asarray(np.exp(log_gap) + points.v[-1] - points.v)

    bounds = np.log([1e-3, 100 + abs(points.v[-1])])
    best = minimize_scalar(
        lambda x: line(x).rms ** 2, bounds=bounds, method="bounded", options={"xatol": 1e-9}
    ).x
    if np.min(np.abs(bounds - best)) < 0.01:
        raise Undetermined("the curve is no power law of the bias")
    (m, b), gap = line(best).values, distance(best)
    jacobian = np.column_stack([-np.log(gap), -m / gap, np.ones_like(gap)])
    return fit_at(np.array([m, np.exp(best) + points.v[-1], b]), jacobian, line(best).residuals)
