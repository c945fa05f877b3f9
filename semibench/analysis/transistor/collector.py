"""Ideality factors, gain, Early voltage and base resistance of a bipolar transistor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_line, fit_linear, inside
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.readings import clean
from semibench.analysis.transistor.lines import line_through
from semibench.errors import InputError
from semibench.physics.constants import ROOM_TEMPERATURE, Array, thermal_voltage

_EARLY_UNITS = {"gain": "", "alpha": "", "early_voltage": "V", "r_base": "ohm"}
_COLLECTOR_AXES = Axis("|VCE|", "V"), Axis("|IC|", "A")
_LARGEST_BASE_DROP = 10.0
"""In V. No base resistance takes more than this."""


class _Active(NamedTuple):
    """One curve's forward-active stretch."""

    ib: float
    line: Fit
    span: tuple[float, float]
    vbe: float


def early(
    curves: Sequence[Sequence[ArrayLike]],
    base_currents: Sequence[float],
    *,
    base_voltages: Sequence[float] | None = None,
    window: Window = None,
    temperature: float | None = None,
) -> Result:
    """Gain, Early voltage and base resistance from collector curves at fixed base currents.

    Each curve is (vce, ic) or (vce, ic, status), of either sign. Beyond saturation
    IC = β·IB·(1 + VCE/V0). ``gain`` is the median β, and ``alpha`` = β/(1 + β). V0 against IB is
    a line with the intercept ``early_voltage``, in V, whose slope has the size of ``r_base``, in
    ohm. ``base_voltages``, each curve's VBE, confirm that resistance, or give it where V0 cannot.
    """
    if len(curves) != len(base_currents):
        raise InputError("give one base current for each curve.")
    with (draft := Draft("collector", "early", _EARLY_UNITS)):
        found, shown = [], []
        voltages = [np.nan] * len(curves) if base_voltages is None else base_voltages
        for (vce, ic, *status), ib, vbe in zip(curves, base_currents, voltages, strict=True):
            try:
                readings = clean(draft, vce, ic, next(iter(status), None))
                x, y = _forward(readings.voltage, readings.current)
                shown.append(Series(x, y, f"IB {abs(ib) * 1e3:.3g} mA"))
                if ib:
                    flip = np.sign(readings.voltage[np.abs(readings.voltage).argmax()])
                    found.append(_Active(abs(ib), *_active(x, y, flip, window), abs(vbe)))
            except Undetermined as reason:
                draft.warn(f"the curve at ib = {ib:.3g} A was left out: {reason}")
        for each in found:
            shown.append(Series(each.span, np.polyval(each.line.values, each.span), "", "fit"))
        draft.panels.append(Panel(*_COLLECTOR_AXES, tuple(shown)))
        if not found:
            raise Undetermined("no curve has a base current and a stretch beyond saturation")
        _set_gain(draft, found)
        _set_early_voltage(draft, found, thermal_voltage(temperature or ROOM_TEMPERATURE))
    return draft.finish()


def _forward(voltage: Array, current: Array) -> tuple[Array, Array]:
    """Mirrored to npn, and ascending."""
    if -voltage[0] > voltage[-1]:
        voltage, current = -voltage[::-1], current[::-1]
    return voltage, current * np.sign(np.median(current[-5:]))


def _active(x: Array, y: Array, flip: float, window: Window) -> tuple[Fit, tuple[float, float]]:
    """The line beyond the knee, and short of any avalanche."""
    if window is not None:
        rows = inside(flip * x, window)
        return fit_line(x[rows], y[rows]), (min(x[rows]), max(x[rows]))
    knee = x[np.argmax(y > 0.8 * np.median(y[len(y) // 2 :]))]
    x, y = (each[x >= max(2 * knee, knee + 0.3)] for each in (x, y))
    while len(x) >= 5:
        bent = fit_linear(np.vander(x - x.mean(), 3), y)
        bend, slope = bent.values[:2]
        if abs(bend) < max(3 * bent.stderr[0], 0.03 * abs(slope) / np.ptp(x)):
            return fit_line(x, y), (x[0], x[-1])
        cut = max(len(x) // 8, 1)
        kept = slice(None, -cut) if bend > 0 else slice(cut, None)
        x, y = x[kept], y[kept]
    raise Undetermined("fewer than 5 points lie on a straight stretch beyond saturation")


def _set_gain(draft: Draft, found: list[_Active]) -> None:
    ib = np.array([each.ib for each in found])
    gains = np.array([each.line.values[1] for each in found]) / ib
    errors = np.array([each.line.stderr[1] for each in found]) / ib
    draft.panels.append(Panel(Axis("|IB|", "A"), Axis("Gain"), (Series(ib, gains, error=errors),)))
    gain = float(np.median(gains))
    if gain <= 3 * np.median(errors) or np.median([_reach(each) for each in found]) < 0.2:
        raise Undetermined("the collector current does not level off: no transistor action shows")
    error = float(np.hypot(np.median(errors), gains.std()))
    draft.set("gain", gain, error)
    draft.set("alpha", gain / (1 + gain), error / (1 + gain) ** 2)
    if np.ptp(gains) > 0.25 * gain:
        draft.warn(
            f"the gain runs from {gains.min():.3g} to {gains.max():.3g} with the base current",
            "gain",
            "alpha",
        )


def _reach(active: _Active) -> float:
    """The current at no collector voltage, as a share of that at the end."""
    return float(active.line.values[1] / np.polyval(active.line.values, active.span[1]))


def _set_early_voltage(draft: Draft, found: list[_Active], thermal: float) -> None:
    direct = _from_base_voltage(found, thermal)
    if direct:
        draft.set("r_base", *direct)
    sloped = [each for each in found if each.line.values[0] > 3 * each.line.stderr[0]]
    if not sloped:
        raise Undetermined("the collector current does not rise with the collector voltage")
    ib = np.array([each.ib for each in sloped])
    reaches, errors = np.transpose([e.line.derived(lambda v: v[1] / v[0]) for e in sloped])
    series = [Series(ib, -reaches, "measured", error=errors)]
    draft.set("early_voltage", reaches.mean(), np.hypot(errors.mean(), reaches.std()))
    try:
        if len(set(ib)) < 3:
            raise Undetermined("curves at three base currents are needed")
        line = line_through(ib, reaches, errors, 1 / np.maximum(errors, np.median(errors)))
        ends = np.array([0.0, ib.max()])
        series.append(Series(ends, -line(ends), "fit", "fit"))
        slope, error = abs(line.values[0]), line.stderr[0]
        # The junction's own voltage grows with ln IB, and moves V0 just as a resistance does.
        junction = thermal * np.log(ib.max() / ib.min()) / np.ptp(ib)
        if slope < 4 * error + 2 * junction:
            raise Undetermined(
                "the voltage that the curves extrapolate to does not clearly move with IB"
            )
        error = np.hypot(error, junction)
        draft.set("early_voltage", line.values[1], line.stderr[1])
        if slope * ib.max() > _LARGEST_BASE_DROP:
            raise Undetermined(
                "the voltage that the curves extrapolate to moves more with IB than a base "
                "resistance explains, as with self-heating"
            )
        if direct is None or abs(slope - direct[0]) < 0.25 * slope + 3 * np.hypot(error, direct[1]):
            draft.set("r_base", slope, error)
        else:
            draft.warn(
                f"r_base is from VBE against IB; the extrapolated voltages give {slope:.3g} ohm",
                "r_base",
            )
    except Undetermined as reason:
        if direct is None:
            raise
        draft.warn(f"r_base is from VBE against IB, since {reason}", "r_base")
    finally:
        draft.panels.append(Panel(Axis("|IB|", "A"), Axis("VCE at IC = 0", "V"), tuple(series)))


def _from_base_voltage(found: list[_Active], thermal: float) -> tuple[float, float] | None:
    """VBE = V0 + n·(kT/q)·ln IB + RB·IB, with n anywhere from 1 to 2."""
    ib, vbe = np.transpose([(each.ib, each.vbe) for each in found])
    if len(set(ib)) < 3 or not np.isfinite(vbe).all():
        return None
    low, high = (line_through(ib, vbe - n * thermal * np.log(ib), 0.0) for n in (2, 1))
    value, error = (low.values[0] + high.values[0]) / 2, (high.values[0] - low.values[0]) / 2
    error = float(np.hypot(error, high.stderr[0]))
    return (float(value), error) if value > 2 * error else None
