"""The Gummel plot: collector and base current against the base-emitter voltage."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import Fit, fit_line, inside, usable_points
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.noise import estimate_noise
from semibench.analysis.transfer.smoothing import median_of_three
from semibench.physics.constants import ROOM_TEMPERATURE, Array, thermal_voltage

_UNITS = {
    "n_collector": "",
    "i0_collector": "A",
    "n_base": "",
    "i0_base": "A",
    "gain": "",
    "alpha": "",
}
_VOLTAGE = Axis("|VBE|", "V")
_FEWEST_POINTS = 4
_STRAIGHT = 0.01
"""The rms miss, in ln I, up to which a stretch is one exponential."""


class _Branch(NamedTuple):
    current: Array
    noise: Array
    clear: NDArray[np.bool_]
    """The points above the noise and the leakage."""


def gummel(
    vbe: ArrayLike,
    ic: ArrayLike,
    ib: ArrayLike | None = None,
    *,
    status: ArrayLike | None = None,
    window: Window = None,
    temperature: float | None = None,
) -> Result:
    """I = I0·exp(q·VBE/(n·kT)) for collector and base, and the highest ``gain`` IC/IB.

    Voltage and currents may have either sign. Each line is fitted to the straight stretch that
    spans the most decades, or to a ``window`` of |VBE|. ``alpha`` = β/(1 + β). A current with no
    straight decade is undetermined, and a gain that still rises at the end is a lower bound.
    """
    with (draft := Draft("gummel", "gummel", _UNITS)):
        voltage, *currents = usable_points(draft, status, vbe, ic, *([] if ib is None else [ib]))
        if len(set(voltage)) < 8:
            raise Undetermined(f"the curve has only {len(set(voltage))} usable voltages")
        voltage = voltage * np.sign(voltage[np.abs(currents[0]).argmax()])
        voltage, order = np.unique(voltage, return_index=True)
        branches = [_branch(voltage, current[order]) for current in currents]
        thermal = thermal_voltage(temperature or ROOM_TEMPERATURE)
        if temperature is None:
            draft.warn("the ideality factors assume 300 K", "n_collector", "n_base")
        series = []
        for name, branch in zip(("collector", "base"), branches, strict=False):
            series.append(Series(voltage, branch.current, name))
            try:
                series.append(_set_line(draft, name, voltage, branch, thermal, window))
            except Undetermined as reason:
                draft.leave(str(reason), f"n_{name}", f"i0_{name}")
        draft.panels.append(Panel(_VOLTAGE, Axis("|I|", "A", True), tuple(series)))
        if ib is None:
            raise Undetermined("the base current was not measured")
        _set_gain(draft, *branches)
    return draft.finish()


def _branch(voltage: Array, current: Array) -> _Branch:
    current = current * np.sign(current[np.abs(current).argmax()])
    noise = estimate_noise(voltage, current)
    # Under 4 kT/q the "− 1" of the diode law still shows.
    buried = np.flatnonzero((current < 5 * noise) | (voltage < 0.1))
    return _Branch(current, noise, np.arange(len(current)) > max(buried, default=-1))


def _set_line(
    draft: Draft, name: str, voltage: Array, branch: _Branch, thermal: float, window: Window
) -> Series:
    rows = branch.clear & inside(voltage, window and (abs(window[0]), abs(window[1])))
    x, y = voltage[rows], np.log(branch.current[rows])
    noise = branch.noise[rows] / branch.current[rows]
    if len(x) < _FEWEST_POINTS:
        raise Undetermined(f"fewer than {_FEWEST_POINTS} points of the {name} current are usable")
    part = slice(None) if window else _straightest(x, y, noise, name)
    x, y, weights = x[part], y[part], 1 / np.hypot(noise[part], _STRAIGHT)
    line = fit_line(x, y, weights)
    if line.values[0] < 3 * line.stderr[0]:
        raise Undetermined(f"the {name} current does not rise")
    errors = np.hypot(line.stderr, _drift(x, y, weights))
    n = 1 / (line.values[0] * thermal)
    about = f"n_{name}", f"i0_{name}"
    draft.set(about[0], n, n * errors[0] / line.values[0])
    draft.set(about[1], np.exp(line.values[1]), np.exp(line.values[1]) * errors[1])
    if errors[0] > 0.05 * line.values[0]:
        draft.warn(f"the {name} current is not one exponential in the window", *about)
    elif n < 0.95:
        draft.warn(f"n_{name} is below 1: check the temperature", *about)
    if name == "collector":
        draft.window = x[0], x[-1]
        if n > 1.3:
            draft.warn(
                "n_collector is far above 1: a channel, a leak or high injection carries the "
                "current; in a MOSFET, hold the gate further below threshold",
                *about,
            )
    return Series(x[[0, -1]], np.exp(np.polyval(line.values, x[[0, -1]])), "", "fit")


def _straightest(x: Array, y: Array, noise: Array, name: str) -> slice:
    """The straight stretch that rises most, tried between at most 60 ends."""
    weights = 1 / np.hypot(1.5 * noise, _STRAIGHT) ** 2
    ends = np.unique(np.linspace(0, len(x), 60).astype(int))
    first, last = (ends[index] for index in np.triu_indices(len(ends), 1))
    first, last = first[last - first >= _FEWEST_POINTS], last[last - first >= _FEWEST_POINTS]
    u, v = x - x.mean(), y - y.mean()
    sums = np.cumsum(np.pad(weights * [u**0, u, v, u * u, u * v, v * v], ((0, 0), (1, 0))), axis=1)
    total, su, sv, uu, uv, vv = sums[:, last] - sums[:, first]
    misses = vv - sv**2 / total - (uv - su * sv / total) ** 2 / (uu - su**2 / total)
    rises = np.where(misses < last - first - 2, y[last - 1] - y[first], 0.0)
    if rises.max() < np.log(10):
        raise Undetermined(f"the {name} current follows no exponential over a decade")
    return slice(first[rises.argmax()], last[rises.argmax()])


def _drift(x: Array, y: Array, weights: Array) -> Array:
    """Half of the difference between the lines through each half."""
    half = len(x) // 2
    if half < 3:
        return np.zeros(2)
    fits: list[Fit] = [fit_line(x[p], y[p], weights[p]) for p in (slice(half), slice(half, None))]
    return np.asarray(np.abs(fits[0].values - fits[1].values) / 2)


def _set_gain(draft: Draft, collector: _Branch, base: _Branch) -> None:
    rows = collector.clear & base.clear
    if rows.sum() < 3:
        raise Undetermined("too few points of both currents stand clear of the noise")
    ic, ib = collector.current[rows], base.current[rows]
    gains = median_of_three(ic / ib)
    shares = np.hypot(collector.noise[rows] / ic, base.noise[rows] / ib)
    # Leakage alone can make a high ratio, so only the upper half of the decades counts.
    upper = ic >= np.sqrt(ic[0] * ic[-1])
    if upper.sum() > 5:
        # The ratio bends far less than either current, so its own scatter shows the noise best.
        bends = np.diff(np.log(ic / ib)[upper], 3)
        shares = np.maximum(shares, np.median(np.abs(bends)) / (0.6745 * np.sqrt(20)))
    peak = int(np.argmax(gains * (1 - 2 * shares) * upper))
    gain, error = gains[peak], gains[peak] * shares[peak]
    series = (Series(ic, ic / ib, "measured"), Series([ic[peak]], [gain], "highest", "mark"))
    draft.panels.append(Panel(Axis("|IC|", "A", True), Axis("Gain"), series))
    draft.set("gain", gain, error)
    draft.set("alpha", gain / (1 + gain), error / (1 + gain) ** 2)
    lower = np.interp(np.log(ic[-1] / 3), np.log(np.maximum.accumulate(ic)), gains)
    if peak >= len(gains) - 2 and gain > 1.1 * lower + 3 * error:
        draft.warn("the gain still rises at the end of the sweep: a lower bound", "gain", "alpha")
