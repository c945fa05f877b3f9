"""Capacitance against time after a step of bias."""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.capacitance.sweep import (
    CAPACITANCE,
    note_defaults,
    positive_points,
    require_positive,
    scatter,
)
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import fit_linear, inside, usable_points
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.physics.constants import ROOM_TEMPERATURE, Array, silicon_intrinsic_density

UNITS = {"c_initial": "F", "c_final": "F", "recovery_time": "s", "generation_lifetime": "s"}
_RECOVERED = 0.9
_MODEL_DOUBT = 0.03
"""Of the lifetime, for the doping and Cox that it rests on."""


def recovery(
    t: ArrayLike,
    c: ArrayLike,
    *,
    cox: float | None = None,
    doping: float | None = None,
    temperature: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """How long the capacitance takes to settle after a step at t = 0, and what that implies.

    ``recovery_time`` (s) is when 90 % of the change since the first reading is made. For a MOS
    capacitor on silicon that recovers from deep depletion, ``cox`` (F) and ``doping`` (m⁻³) give
    Zerbst's lifetime: −d(Cox/C)²/dt = 2·ni·Cox·(Cf/C − 1)/(N·Cf·τ) + a surface term.
    A trace that has not settled gives neither.
    """
    require_positive(cox=cox, doping=doping, temperature=temperature)
    draft = Draft("c-t", "recovery", UNITS)
    with draft:
        time, values = usable_points(draft, status, t, c)
        keep = np.flatnonzero(positive_points(draft, values) & inside(time, window))
        keep = keep[np.argsort(time[keep])]
        time, values = time[keep], values[keep]
        data = Series(time, values, "device")
        draft.panels.append(Panel(Axis("Time", "s"), CAPACITANCE, (data,)))
        if len(np.unique(time)) < 10:
            raise Undetermined("fewer than 10 times have a usable reading")
        draft.window = (time[0], time[-1])
        noise = scatter(values)
        draft.set("c_initial", values[0], noise)
        final = _final(draft, time, values, noise)
        progress = (values - values[0]) / (final - values[0])
        moment = _recovery_time(draft, time, progress, noise / abs(final - values[0]))
        mark = Series([moment], [np.interp(moment, time, values)], "90 % recovered", "mark")
        draft.panels[0] = Panel(Axis("Time", "s"), CAPACITANCE, (data, mark))
        if cox is None or doping is None:
            raise Undetermined(
                "it needs a MOS capacitor's Cox and doping: measure a C-V curve in the same run, "
                "or set area, insulator_thickness and doping"
            )
        if not values[0] < final < cox:
            raise Undetermined("the trace is not a recovery from deep depletion")
        early = time <= moment
        rate, error = _zerbst(draft, time[early], values[early], final, cox)
        note_defaults(draft, ("300 K", "temperature", temperature))
        intrinsic = silicon_intrinsic_density(temperature or ROOM_TEMPERATURE)
        lifetime = 2 * intrinsic * cox / (doping * final * rate)
        draft.set("generation_lifetime", lifetime, lifetime * np.hypot(error / rate, _MODEL_DOUBT))
    return draft.finish()


def _final(draft: Draft, time: Array, c: Array, noise: float) -> float:
    tail = time >= min(time[-3], time[-1] - 0.15 * np.ptp(time))
    final = float(c[tail].mean())
    change = abs(final - c[0])
    if change < max(10 * noise, 1e-4 * final):
        draft.set("c_final", final, noise / np.sqrt(tail.sum()))
        raise Undetermined(
            "the capacitance does not change: there is no transient, or it is over before the "
            "first reading, or it is far slower than this trace"
        )
    offsets = time[tail] - time[tail].mean()
    spread = max(float(offsets @ offsets), 1e-300)
    drift = abs(offsets @ c[tail]) / spread * np.ptp(time)
    if drift > 0.15 * change + 2 * noise / np.sqrt(spread) * np.ptp(time):
        raise Undetermined("the capacitance has not settled by the last reading; record for longer")
    draft.set("c_final", final, float(np.hypot(noise / np.sqrt(tail.sum()), drift / 4)))
    return final


def _recovery_time(draft: Draft, time: Array, progress: Array, noise: float) -> float:
    after = int(np.argmax(progress >= _RECOVERED))
    if after < 3:
        raise Undetermined("the recovery is over within three readings; shorten the interval")
    pair = slice(after - 1, after + 1)
    moment = float(np.interp(_RECOVERED, progress[pair], time[pair]))
    sooner = time[np.argmax(progress >= 0.7)]
    pace = max(moment - sooner, np.ptp(time[pair])) / 0.1
    draft.set("recovery_time", moment, float(np.hypot(noise * pace, np.ptp(time[pair]) / 4)))
    return moment


def _zerbst(draft: Draft, time: Array, c: Array, final: float, cox: float) -> tuple[float, float]:
    """The equation is integrated once, since a derivative of the readings would be mostly noise."""
    excess, y = final / c - 1, (cox / c) ** 2
    integral = np.r_[0, np.cumsum(np.diff(time) * (excess[1:] + excess[:-1]) / 2)]
    fit = fit_linear(np.column_stack([integral, time - time[0], np.ones_like(time)]), -y)
    rate, surface, _ = fit.values
    series = (
        Series((excess[1:] + excess[:-1]) / 2, -np.diff(y) / np.maximum(np.diff(time), 1e-12)),
        Series(excess, rate * excess + surface, "bulk generation", "fit"),
    )
    axes = Axis("Cf/C − 1"), Axis("−d(Cox/C)²/dt", "1/s")
    draft.panels.append(Panel(*axes, series, title="Zerbst"))
    if rate < 3 * fit.stderr[0]:
        raise Undetermined("the recovery does not slow down as generation in the bulk would")
    if fit.rms > 0.02 * np.ptp(y) + 3 * scatter(y):
        draft.warn("the Zerbst plot is not straight", "generation_lifetime")
    return float(rate), float(fit.stderr[0])
