"""The dynamic γ, from the delays at several overdrives."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_at, fit_line, usable_points
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Parameter, Result
from semibench.analysis.transient.trace import polarity_sign
from semibench.analysis.transient.transit import (
    METHOD_ERROR,
    Known,
    drain_share,
    known,
    overdrive_of,
    scaled_delay,
    set_mobility,
)
from semibench.physics.constants import Array

_UNITS = {"gamma": "", "vt": "V", "delay": "s", "mobility": "m^2/Vs"}


def delay_series(
    vg: ArrayLike,
    delays: ArrayLike,
    *,
    vd: ArrayLike | None = None,
    vt: float | Parameter | None = None,
    length: float | None = None,
    polarity: str | None = None,
) -> Result:
    """``log delay`` against ``log Vov`` has the slope ``−(1+γ)``.

    ``vg`` holds the on level of each step against the source, and ``vd`` is one drain bias or one
    per step. It takes three levels; without ``vt`` it takes four, and the threshold is fitted
    too, far less surely. ``delay`` and ``mobility`` are those of the line at the highest
    overdrive. This γ describes the filling of the channel, and need not be the static one.
    """
    draft = Draft("transient", "delay", _UNITS)
    stated, threshold, conditions = polarity_sign(polarity), known(vt), {}
    with draft:
        drains = np.broadcast_to(np.asarray(0.0 if vd is None else vd, float), np.shape(vg))
        levels, times, drains = usable_points(draft, None, vg, delays, drains)
        if np.any(times <= 0):
            raise Undetermined("a delay is not positive")
        _check_count(levels, threshold)
        on = stated or (1 if fit_line(levels, np.log(times)).values[0] < 0 else -1)
        drive = np.array([overdrive_of(v, d, 0.0, on) for v, d in zip(levels, drains, strict=True)])
        gamma = None
        if threshold is None:
            gamma, threshold = _with_threshold(draft, drive, times, on)
        overdrives = drive - on * threshold.value
        if overdrives.min() <= 0:
            raise Undetermined("a gate level does not pass the threshold; check vt")
        shares = [
            drain_share(draft, overdrive, None if vd is None else drain)
            for overdrive, drain in zip(overdrives, drains, strict=True)
        ]
        if gamma is not None and any(shares):
            raise Undetermined("below saturation the threshold must be known (set vt)")
        fit, factors = _line(overdrives, times, shares)
        gamma = gamma or _gamma(fit, overdrives, times * factors, threshold)
        _set_gamma(draft, gamma, fit)
        draft.set("vt", threshold.value, threshold.stderr or None)
        top = int(overdrives.argmax())
        conditions["overdrive"] = float(overdrives[top])
        line = np.exp(np.polyval(fit.values, np.log(overdrives))) / factors
        _, spread = fit.derived(lambda values: np.polyval(values, np.log(overdrives[top])))
        fitted = Known(line[top], line[top] * spread)
        draft.set("delay", *fitted)
        draft.panels.append(_panel(overdrives, times, line))
        highest = Known(overdrives[top], threshold.stderr)
        set_mobility(draft, fitted, highest, shares[top], gamma, length)
    return replace(draft.finish(), conditions=conditions)


def distinct_levels(levels: Array) -> int:
    """Levels that differ only by the noise of their reading count as one."""
    return int(np.sum(np.diff(np.sort(levels)) > 0.1)) + bool(len(levels))


def _check_count(levels: Array, vt: Known | None) -> None:
    if distinct_levels(levels) < (4 if vt is None else 3):
        raise Undetermined(
            "it takes delays at three gate levels, or at four if the threshold is not known "
            f"(set vt), and there are {distinct_levels(levels)}"
        )


def _line(overdrives: Array, times: Array, shares: list[float]) -> tuple[Fit, Array]:
    """With the factors that turn each delay into that of a saturated device."""
    factors = np.ones(len(times))
    fit = fit_line(np.log(overdrives), np.log(times))
    for _ in range(3 if any(shares) else 0):
        gamma = -fit.values[0] - 1
        factors = scaled_delay(gamma, 0.0) / np.array([scaled_delay(gamma, s) for s in shares])
        fit = fit_line(np.log(overdrives), np.log(times * factors))
    return fit, factors


def _gamma(fit: Fit, overdrives: Array, times: Array, vt: Known) -> Known:
    shifted = fit_line(np.log(overdrives + vt.stderr), np.log(times))
    tilt = METHOD_ERROR / np.ptp(np.log(overdrives))
    error = np.linalg.norm([fit.stderr[0], shifted.values[0] - fit.values[0], tilt])
    return Known(-fit.values[0] - 1, float(error))


def _set_gamma(draft: Draft, gamma: Known, fit: Fit) -> None:
    if gamma.stderr > 0.3:
        raise Undetermined(f"the delays leave gamma uncertain by {gamma.stderr:.1f}")
    scaled_delay(gamma.value, 0.0)
    draft.set("gamma", *gamma)
    if fit.rms > 0.05:
        draft.warn(
            f"the delays stray by {fit.rms:.0%} from a power of the overdrive; check vt",
            "gamma",
            "mobility",
        )
    if gamma.value < -2 * gamma.stderr - 0.02:
        draft.warn("gamma is negative, as when the edge or the amplifier is too slow", "gamma")


def _with_threshold(draft: Draft, drive: Array, times: Array, on: int) -> tuple[Known, Known]:
    """γ and the threshold that make the line straightest."""
    from scipy.optimize import minimize_scalar

    def line(log_gap: float) -> Fit:
        return fit_line(np.log(drive - drive.min() + np.exp(log_gap)), np.log(times))

    bounds = np.log(np.ptp(drive) * np.array([1e-3, 30]))
    best = minimize_scalar(lambda log_gap: line(log_gap).rms, bounds=bounds, method="bounded").x
    if np.abs(bounds - best).min() < 0.01:
        raise Undetermined("the delays are no power of any overdrive (set vt)")
    overdrives = drive - drive.min() + np.exp(best)
    slope = line(best).values[0]
    jacobian = np.column_stack([np.log(overdrives), np.ones(len(drive)), slope / overdrives])
    # With one or two spare points the scatter can be small by luck, so 0.5 % is its floor.
    residuals = np.full(len(drive), max(line(best).rms, 0.005 * np.sqrt(1 - 3 / len(drive))))
    errors = fit_at(np.zeros(3), jacobian, residuals).stderr
    draft.warn(
        "the threshold was fitted to the delays, and trades off against gamma; set vt, or add a "
        "slow-edged trace at zero drain bias",
        "gamma",
        "vt",
        "mobility",
    )
    return Known(-slope - 1, errors[0]), Known(on * (drive.min() - np.exp(best)), errors[2])


def _panel(overdrives: Array, times: Array, line: Array) -> Panel:
    order = np.argsort(overdrives)
    series = (
        Series(overdrives, times, "measured"),
        Series(overdrives[order], line[order], "power law", "fit"),
    )
    axes = Axis("overdrive", "V", log=True), Axis("delay", "s", log=True)
    return Panel(*axes, series, title="Delay against overdrive")
