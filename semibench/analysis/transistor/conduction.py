"""The Y function: threshold and gain factor, free of series resistance and mobility degradation."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_at, fit_line, fit_linear
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.panels import add_current, add_panel
from semibench.analysis.transfer.smoothing import noise_aware_slope
from semibench.analysis.transfer.sweep import Sweep, check_hump, expect_regime, prepare
from semibench.analysis.transistor.channel import Channel
from semibench.physics.constants import Array

_UNITS = {"vt": "V", "k": "A/V^2", "theta": "1/V", "mobility": "m^2/Vs"}
_FEWEST_POINTS = 6
_WIDEST_SWING = 0.25
"""Of a bulk MOSFET, in V/decade."""
_LEAST_GAMMA = 0.04
"""A mobility that grows as this power of the overdrive moves VT by about 1 % of the sweep."""


@dataclass(frozen=True, eq=False)
class Conduction:
    """I = K·VDS·x/(1 + θ·x + θ2·x²) on the sweep's own axis, where x = VGS − ``origin``."""

    sweep: Sweep
    values: Array
    """The origin, K·VDS, θ, and θ2 if the curve needs it."""
    errors: Array
    span: tuple[float, float]
    k_noise: float
    """The relative error of K from noise alone, which like devices do not share."""

    @property
    def origin(self) -> float:
        return float(self.values[0])

    @property
    def k(self) -> float:
        return float(self.values[1] / (self.sweep.vds or np.nan))

    @property
    def k_share(self) -> float:
        """The relative error of K."""
        return float(self.errors[1] / self.values[1])

    def degradation(self, overdrive: float) -> float:
        """θ + θ2·x."""
        return float(np.polyval(self.values[:1:-1], overdrive))

    def current(self, gate: Array) -> Array:
        return _current(self.values, gate)


def y_function(
    vg: ArrayLike,
    current: ArrayLike,
    *,
    vd: float | None = None,
    status: ArrayLike | None = None,
    window: Window = None,
    polarity: str | None = None,
    ig: ArrayLike | None = None,
    width: float | None = None,
    length: float | None = None,
    delta_w: float | None = None,
    delta_l: float | None = None,
    insulator_thickness: float | None = None,
    insulator_permittivity: float | None = None,
    kind: str | None = None,
) -> Result:
    """The line I/√gm = √(K·VDS)·x, fitted in its integrated form I = K·VDS·x/(1 + θ·x).

    With x = VGS − VT − VDS/2 it gives ``vt`` in V, ``k`` in A/V², ``theta`` = θ + K·RSD in 1/V,
    and ``mobility`` = K·(L − ΔL)/(Cox·(W − ΔW)) in m²/Vs. Where the line bends, a term
    ``theta2``·x² joins the denominator. It needs strong inversion in the linear regime, and warns
    when the values depend on the window or the mobility grows with the gate voltage. Unless
    ``kind`` is ``"mosfet"``, it also warns of a curve that could be a TFT's.
    """
    with (draft := Draft("transfer", "y-function", _UNITS)):
        sweep = prepare(draft, vg, current, vd, status, polarity, ig)
        add_current(draft, sweep, log=False)
        found = fit_conduction(draft, sweep, window)
        draft.window = sweep.applied(*found.span)
        _show(draft, found)
        if kind != "mosfet" and _may_be_power_law(found):
            draft.warn(
                "no steep subthreshold tail shows, and a mobility that is a power of the overdrive "
                "fits as well; use hj for a TFT, or set kind=mosfet",
                *_UNITS,
            )
        half = (sweep.vds or 0.0) / 2
        # The bulk's charge along the channel makes that term uncertain by a tenth or more.
        draft.set("vt", sweep.sign * (found.origin - half), np.hypot(found.errors[0], half / 10))
        draft.set("theta", found.values[2], found.errors[2])
        if len(found.values) > 3:
            draft.set("theta2", found.values[3], found.errors[3], "1/V^2")
        if sweep.vds is None:
            draft.warn("vd is not known, so vt is the intercept, without its VDS/2 term", "vt")
            raise Undetermined("it needs vd (give it with --set)")
        draft.set("k", found.k, found.k * found.k_share)
        channel = Channel(
            width, length, delta_w, delta_l, insulator_thickness, insulator_permittivity
        )
        mobility = found.k / channel.gain_per_mobility(draft, "width", "length")
        share = np.hypot(found.k_share, channel.size_doubt("width", "length"))
        draft.set("mobility", mobility, mobility * share)
    return draft.finish()


def fit_conduction(draft: Draft, sweep: Sweep, window: Window) -> Conduction:
    """The errors include those that come from the choice of window."""
    expect_regime(draft, sweep, "linear", *_UNITS)
    on = np.arange(len(sweep.gate)) >= sweep.foot
    if window is None:
        rough = _best_fit(sweep, on & (sweep.gate > sweep.onset + 0.3 * sweep.reach))
        rows = on & (sweep.gate >= _strong_inversion(sweep, rough.values[0]))
    else:
        rows = on & sweep.within(window, _FEWEST_POINTS)
    fit = _best_fit(sweep, rows)
    origin, gain, *thetas = fit.values
    low, high = sweep.gate[rows][[0, -1]]
    reach = high - origin
    beyond_noise = _drift(sweep, rows, fit)
    if fit.stderr[1] > 0.3 * gain:
        raise Undetermined("the on state is too short or too noisy to show the line")
    if low - origin < 0.5 * (sweep.vds or 0.0):
        draft.warn("the window starts where the channel is not yet linear", *_UNITS)
    if beyond_noise[0] > 0.02 + 0.004 * reach or beyond_noise[1] > 0.08 * gain:
        draft.warn("I/√gm is not straight, so the values depend on the window", *_UNITS)
    slowing = np.polyval([*thetas[::-1], 1.0], np.linspace(0, reach, 20))
    if slowing.min() < 0.97 and thetas[0] < -3 * fit.stderr[2]:
        draft.warn(
            "theta is negative: the mobility grows with the gate voltage, which the method does "
            "not allow for; hj does",
            *_UNITS,
        )
    elif _has_long_tail(sweep, origin, gain):
        draft.warn(
            "the channel conducts well below this threshold: the mobility grows with the gate "
            "voltage, as in a TFT, which the method does not allow for; hj does",
            *_UNITS,
        )
    check_hump(draft, sweep, origin, *_UNITS)
    errors = np.hypot(fit.stderr, beyond_noise)
    return Conduction(sweep, fit.values, errors, (low, high), fit.stderr[1] / gain)


def _tail_swing(sweep: Sweep, origin: float) -> float:
    """The steepest below threshold, in V/decade; infinite if the tail is hidden."""
    levels = np.interp(origin, sweep.gate, sweep.current) * np.logspace(-4, 0, 9)
    gates = sweep.gate_at(levels[levels > sweep.current[sweep.foot]])
    if len(gates) < 2 or origin < sweep.gate[0]:
        return np.inf
    return float(2 * np.diff(gates).min())


def _has_long_tail(sweep: Sweep, origin: float, gain: float) -> bool:
    """Weak inversion leaves, at threshold, the current of 0.3 swings of overdrive."""
    at_threshold = np.interp(origin, sweep.gate, sweep.current)
    usual = max(0.12, 0.6 * _tail_swing(sweep, origin))
    return bool(at_threshold / gain > usual + 0.3 * (sweep.vds or 0.0))


def _may_be_power_law(found: Conduction) -> bool:
    """Whether x^(1+γ) fits too, with a γ that matters, and no steep tail shows a MOSFET."""
    sweep = found.sweep
    if _tail_swing(sweep, found.origin) < _WIDEST_SWING:
        return False
    rows = (sweep.gate >= found.span[0]) & (sweep.gate > found.origin)
    rows &= sweep.gate <= found.span[1]
    gate, current = sweep.gate[rows], sweep.current[rows]
    columns = _jacobian(found.values, gate)
    by_gamma = -columns[:, 0] * (gate - found.origin) * np.log(gate - found.origin)
    try:
        misses, weights = current - found.current(gate), 1 / np.hypot(current, 0.3 * current[-1])
        step = fit_linear(np.column_stack([by_gamma, columns]), misses, weights)
    except Undetermined:
        return True
    return bool(abs(step.values[0]) + step.stderr[0] > _LEAST_GAMMA)


def _strong_inversion(sweep: Sweep, origin: float) -> float:
    """The gate voltage from which the tail of weak inversion has died out, if the sweep allows."""
    reach = sweep.gate[-1] - origin
    wanted = max(3.5 * sweep.swing_below(origin), 0.15 * reach, 2 * (sweep.vds or 0.0))
    return float(min(origin + min(wanted, 0.5 * reach), sweep.gate[-_FEWEST_POINTS]))


def _current(values: Array, gate: Array) -> Array:
    origin, gain, *thetas = values
    x = gate - origin
    return np.asarray(gain * x / np.polyval([*thetas[::-1], 1.0], x))


def _jacobian(values: Array, gate: Array) -> Array:
    origin, gain, *thetas = values
    x, model = gate - origin, _current(values, gate)
    below = np.polyval([*thetas[::-1], 1.0], x)
    columns = [-gain * (1 - sum(thetas[1:]) * x**2) / below**2, x / below]
    columns += [-model * x ** (power + 1) / below for power in range(len(thetas))]
    return np.column_stack(columns)


def _fit(sweep: Sweep, rows: NDArray[np.bool_], start: Array | None) -> Fit:
    from scipy.optimize import least_squares

    gate, current = sweep.gate[rows], sweep.current[rows]
    if len(gate) < _FEWEST_POINTS:
        raise Undetermined(
            f"only {len(gate)} points lie in strong inversion, and {_FEWEST_POINTS} are needed; "
            "sweep further or in finer steps"
        )
    if start is None:
        origin = min(sweep.onset, gate[0] - 0.05 * np.ptp(gate))
        slope, intercept = fit_line(gate - origin, (gate - origin) / current).values
        start = np.array([origin, 1 / intercept, max(slope / intercept, 0.0)])
    weights = 1 / np.hypot(current, 0.3 * current[-1])

    with np.errstate(all="ignore"):
        found = least_squares(
            lambda values: (_current(values, gate) - current) * weights,
            start,
            lambda values: _jacobian(values, gate) * weights[:, None],
            method="lm",
            x_scale="jac",
        )
    if not found.success or found.x[1] <= 0 or found.x[0] >= gate[1]:
        raise Undetermined("the current does not follow K·VDS·x/(1 + θ·x) in the window")
    return fit_at(found.x, found.jac, found.fun)


def _best_fit(sweep: Sweep, rows: NDArray[np.bool_]) -> Fit:
    """With θ2, as a thin oxide needs, if that term is both certain and large enough."""
    straight = _fit(sweep, rows, None)
    if rows.sum() >= _FEWEST_POINTS + 2:
        with suppress(Undetermined):
            bent = _fit(sweep, rows, np.append(straight.values, 0.0))
            reach = sweep.gate[rows][-1] - bent.values[0]
            if bent.values[3] > max(4 * bent.stderr[3], 0.01 / reach**2):
                return bent
    return straight


def _drift(sweep: Sweep, rows: NDArray[np.bool_], fit: Fit) -> Array:
    """How far the values move, beyond their noise, when either end of the window is cut off."""
    places = np.flatnonzero(rows)
    cut = min(len(places) // 4, len(places) - _FEWEST_POINTS)
    drift = np.zeros(len(fit.values))
    for dropped in (places[:cut], places[len(places) - cut :]):
        fewer = rows.copy()
        fewer[dropped] = False
        with suppress(Undetermined):
            part = _fit(sweep, fewer, fit.values)
            from_noise = np.maximum(part.stderr**2 - fit.stderr**2, fit.stderr**2)
            drift = np.maximum(drift, (part.values - fit.values) ** 2 - 9 * from_noise)
    return np.sqrt(drift)


def _show(draft: Draft, found: Conduction) -> None:
    sweep = found.sweep
    gate, current = sweep.gate[sweep.foot :], sweep.current[sweep.foot :]
    gm = noise_aware_slope(gate, current, sweep.noise[sweep.foot :])(current)
    gate, current, root = gate[gm > 0], current[gm > 0], np.sqrt(gm[gm > 0])
    grid = np.linspace(found.origin, found.span[1], 60)
    model = found.current(grid)
    model_root = np.sqrt(np.abs(np.gradient(model, grid, edge_order=2)))
    draft.panels.clear()
    add_panel(
        draft,
        Axis("|ID|/√gm", "(A*V)^0.5"),
        Series(sweep.sign * gate, current / root, "measured"),
        Series(sweep.sign * grid, model / model_root, "fit", "fit"),
    )
    add_current(draft, sweep, Series(sweep.sign * grid, model, "fit", "fit"), log=False)
    lines = (Series(current, root, "measured"), Series(model, model_root, "fit", "fit"))
    draft.panels.append(Panel(Axis("|ID|", "A"), Axis("√gm", "S^0.5"), lines))
