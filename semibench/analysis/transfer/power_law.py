"""Threshold, exponent and access resistance of a channel of conductance k·x^(1+γ)."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.fit_window import Knee, above, drift, given, hidden_bias, widened
from semibench.analysis.transfer.integral_ratio import (
    Estimate,
    IntegralRatio,
    h_ratio,
    hj_ratio,
)
from semibench.analysis.transfer.panels import add_current, add_panel
from semibench.analysis.transfer.smoothing import solve_small
from semibench.analysis.transfer.sweep import Sweep, expect_regime, note_drain_term, prepare
from semibench.physics.constants import Array

_H_UNITS = {"vt": "V", "gamma": ""}
_HJ_UNITS = {**_H_UNITS, "r_access": "ohm", "k": "S"}
_BELOW_THRESHOLD = "the window reaches below the threshold that its line gives"
_H_START = 0.3
"""The share of the on state, from the threshold up, that the window of `h` leaves out."""
_HJ_EMPHASIS = 3.0
"""The noise of HJ grows fast with the overdrive, so its own window favours the low points."""


def h(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
) -> Result:
    """``vt``, in V, and ``gamma`` from the line H = ∫I dVGS / I = (VGS − VT)/(2 + γ).

    It needs no derivative, so it bears much noise, but it assumes the linear regime and no access
    resistance. Resistance bends H, which widens the errors and brings a warning; use `hj` then.
    """
    with (draft := Draft("transfer", "h", _H_UNITS)):
        sweep = prepare(draft, vg, current, vd, status, polarity, ig)
        expect_regime(draft, sweep, "linear", *_H_UNITS)
        channel, floor = sweep.without_floor()
        ratio = h_ratio(channel)
        part = above(ratio, _H_START) if window is None else given(ratio, window)
        best = ratio.line(part)
        _draw_ratio(draft, "H", ratio, part, best)
        add_current(draft, sweep, log=True)
        from_window = np.maximum(
            drift(ratio, part, ratio.line, ratio.line),
            Knee(ratio, ratio.line, part.stop).bias(part, best),
        )
        errors, bent = best.stderr(sweep.noise), from_window[0] > 0.01 * sweep.reach
        # Resistance, too, moves the readings off the law below the window.
        from_knee = 0.0 if bent else _from_knee(draft, ratio, part, best.values, errors[0])
        doubt = math.hypot(_from_floor(channel, floor), from_knee)
        errors = np.hypot(widened(ratio, errors, doubt), from_window)
        _set_threshold(draft, ratio, part, best.values, errors)
        if bent:
            draft.warn(
                "H is bent, so the result moves with the window; a broad knee does this, and so "
                "does access resistance, which hj allows for",
                *_H_UNITS,
            )
    return draft.finish()


def hj(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
) -> Result:
    """``vt`` and ``gamma`` whatever the access resistance, then ``r_access`` and ``k``.

    With x = VGS − VT and J = I²/gm, the line HJ = ∫J dVGS / J = x/(3 + γ) gives VT, in V, and γ.
    The line VDS/I = R + x^−(1+γ)/k then gives R, in ohm, and k, the conductance at 1 V of
    overdrive, in S; these two need ``vd``. It assumes the linear regime, and warns when the four
    numbers do not reproduce the current or R is negative.

    J. W. Jin, thesis, École Polytechnique, 2013.
    """
    with (draft := Draft("transfer", "hj", _HJ_UNITS)):
        sweep = prepare(draft, vg, current, vd, status, polarity, ig)
        expect_regime(draft, sweep, "linear", *_HJ_UNITS)
        channel, floor = sweep.without_floor()
        ratio = hj_ratio(channel)
        line = partial(ratio.line, emphasis=_HJ_EMPHASIS if window is None else 0.0)

        def fit(part: slice) -> Estimate:
            return _with_resistance(ratio, part, line(part))

        if window is None:
            knee = Knee(ratio, fit, len(ratio.gate))
            part = knee.balanced(line)
        else:
            part = given(ratio, window)
            knee = Knee(ratio, fit, part.stop)
        best = fit(part)
        _draw_ratio(draft, "HJ", ratio, part, best)
        excess = _check_model(draft, sweep, floor, ratio, part, best.values)
        from_window = np.maximum(drift(ratio, part, line, fit), knee.bias(part, best))
        errors = excess * best.stderr(sweep.noise)
        from_knee = _from_knee(draft, ratio, part, best.values, errors[0])
        doubt = math.hypot(_from_floor(channel, floor), from_knee)
        errors = np.hypot(widened(ratio, errors, doubt), from_window)
        _set_threshold(draft, ratio, part, best.values, errors)
        if from_window[0] > 0.02 * sweep.reach:
            draft.warn("HJ is bent, so the result moves with the window", *_HJ_UNITS)
        if sweep.vds is None:
            raise Undetermined("they need vd (give it with --set)")
        resistance, inverse_k = best.values[2:]
        draft.set("r_access", sweep.vds * resistance, sweep.vds * errors[2])
        k = 1 / (sweep.vds * inverse_k)
        draft.set("k", k, k * errors[3] / inverse_k)
        if resistance < -max(2 * errors[2], 1e-3 / sweep.current[-1]):
            draft.warn("r_access is negative: the model does not fit this device", *_HJ_UNITS)
    return draft.finish()


def _with_resistance(ratio: IntegralRatio, part: slice, line: Estimate) -> Estimate:
    """Append a and b of the line 1/I = a + b·x^−(1+γ), which are R and 1/k over VDS."""
    vt, gamma = line.values.tolist()
    rows = slice(ratio.rows.start + part.start, ratio.rows.start + part.stop)
    overdrive, current = ratio.sweep.gate[rows] - vt, ratio.sweep.current[rows]
    if overdrive[0] <= 0:
        raise Undetermined(_BELOW_THRESHOLD)
    if not -0.9 < gamma < 5:
        raise Undetermined("the current is no power of the overdrive in the window")
    channel = overdrive ** -(1 + gamma)
    # Multiplied by the current, the residuals are relative ones.
    design = np.array([current, current * channel])
    scale = design[:, -1:]
    scaled = design / scale
    influence = solve_small(scaled @ scaled.T, scaled) / scale
    values = influence.sum(axis=1)
    if values[1] <= 0:
        raise Undetermined("the current does not rise in the window")

    def gradient(mix: Array) -> Array:
        moves = values[1] * design[1] * np.array([(1 + gamma) / overdrive, -np.log(overdrive)])
        direct = mix[..., 2:] @ influence
        by_currents = line.gradient(mix[..., :2] - direct @ moves.T)
        by_currents[..., rows] -= direct / current
        return by_currents

    return Estimate(np.concatenate([line.values, values]), gradient, line.missing)


def _check_model(
    draft: Draft, sweep: Sweep, floor: float, ratio: IntegralRatio, part: slice, values: Array
) -> float:
    """Draw the model on the data. Returns how many times the noise it misses them by, or 1."""
    vt, gamma, resistance, inverse_k = values
    on = sweep.gate > vt
    with np.errstate(divide="ignore"):
        model = floor + 1 / (resistance + inverse_k * np.abs(sweep.gate - vt) ** -(1 + gamma))
    drawn = Series(sweep.sign * sweep.gate[on], model[on], "model", "fit")
    for log in (False, True):
        add_current(draft, sweep, drawn, log=log)
    current, noise, gate, model = (
        column[ratio.rows][part] for column in (sweep.current, sweep.noise, sweep.gate, model)
    )
    misses = model / current - 1
    miss, scatter = (math.sqrt(each @ each / len(each)) for each in (misses, noise / current))
    if miss > max(0.005, 2 * scatter):
        draft.warn(
            f"the model misses the current by {miss:.1%} in the window, so it describes this "
            "device only roughly",
            *_HJ_UNITS,
        )
    # Noise slower than a few points escapes the estimate of the noise. It shows in the misses,
    # once the smooth part that the errors of the four numbers cause is taken out.
    logs = np.log((gate - vt) / (gate[0] - vt))
    smooth = np.array([np.ones(len(logs)), logs, logs * logs, logs * logs * logs])
    rough = misses - np.linalg.solve(smooth @ smooth.T, smooth @ misses) @ smooth
    return min(max(math.sqrt(rough @ rough / (len(rough) - 4)) / scatter, 1.0), 10.0)


def _from_floor(channel: Sweep, floor: float) -> float:
    """A doubt of VT: the on state cannot show whether the floor lasts."""
    return float(abs(floor) / channel.current[-1] * channel.reach / 2)


def _from_knee(
    draft: Draft, ratio: IntegralRatio, part: slice, values: Array, vt_error: float
) -> float:
    bias = hidden_bias(ratio, part, values, vt_error)
    if bias > 0.01 * ratio.sweep.reach:
        draft.warn(
            "the knee is broad for this sweep, so it may pass for a part of the power law and "
            "shift every value; sweep further above threshold",
            *_HJ_UNITS,
        )
    return bias


def _set_threshold(
    draft: Draft, ratio: IntegralRatio, part: slice, values: Array, errors: Array
) -> None:
    sweep = ratio.sweep
    (vt, gamma), (vt_error, gamma_error) = values[:2], errors[:2]
    if vt >= ratio.gate[part.start]:
        raise Undetermined(_BELOW_THRESHOLD)
    if vt_error > 0.3 * sweep.reach or gamma_error > 1 or not -0.9 < gamma < 5:
        raise Undetermined("the current is too noisy, or no power of the overdrive, in the window")
    draft.set("vt", sweep.sign * vt, vt_error)
    draft.set("gamma", gamma, gamma_error)
    if not ratio.starts_off:
        draft.warn("the off state is not seen, so the start of the integral was fitted", *_H_UNITS)
    if gamma < -max(0.05, 2 * gamma_error):
        draft.warn("gamma is negative: the mobility falls in a way that the model lacks", *_H_UNITS)
    note_drain_term(draft, sweep, vt_error)


def _draw_ratio(draft: Draft, name: str, ratio: IntegralRatio, part: slice, line: Estimate) -> None:
    sign, (vt, gamma) = ratio.sweep.sign, line.values[:2]
    draft.window = ratio.sweep.applied(ratio.gate[part.start], ratio.gate[part.stop - 1])
    ends = np.array([vt, ratio.gate[-1]])
    add_panel(
        draft,
        Axis(name, "V"),
        Series(sign * ratio.gate, (ratio.integral + line.missing) / ratio.integrand, "measured"),
        Series(sign * ends, (ends - vt) / (1 + ratio.power + gamma), "line", "fit"),
        Series([sign * vt], [0.0], "VT", "mark"),
    )
