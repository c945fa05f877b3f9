"""Carrier lifetime from the decay of a junction's open-circuit voltage."""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.diode.curve import known_temperature, require_positive
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import fit_line, inside, usable_points
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.physics.constants import Array, thermal_voltage

_BINS = 150
_SHORTEST = 6


def ocvd(
    t: ArrayLike,
    v: ArrayLike,
    *,
    n: float | None = None,
    temperature: float | None = None,
    cells: float = 1,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """``lifetime`` = n·vt/|dV/dt| in s, on the straight part of the decay, and that ``slope``.

    The trace may start before the current is cut, and have either sign. Without ``n`` it is 1, as
    at low injection; at high injection it is 2. The junction's capacitance slows the decay and
    a probe or a shunt speeds it up: both bend the trace, and a bent one gets a warning.
    """
    require_positive(n=n, cells=cells)
    with Draft("decay", "ocvd", {"lifetime": "s", "slope": "V/s"}) as draft:
        scale = cells * thermal_voltage(known_temperature(draft, temperature, "lifetime"))
        times, volts = usable_points(draft, status, t, v)
        order = np.argsort(times, kind="stable")
        times, volts = times[order], volts[order]
        if len(np.unique(times)) < 2 * _SHORTEST:
            raise Undetermined(f"{len(np.unique(times))} points are too few")
        axes, trace = (Axis("Time", "s"), Axis("Voltage", "V")), Series(times, volts, "", "line")
        draft.panels = [Panel(*axes, (trace,))]
        sign = float(np.sign(volts[np.argmax(np.abs(volts))]))
        rows = inside(times, window or _straight_part(times, sign * volts))
        x, y = times[rows], sign * volts[rows]
        fit = fit_line(x - x.mean() if len(x) else x, y)
        draft.window = x[0], x[-1]
        ends = x[[0, -1]]
        line = Series(ends, sign * np.polyval(fit.values, ends - x.mean()), "straight part", "fit")
        draft.panels = [Panel(*axes, (trace, line), draft.window)]
        rate = -fit.values[0]
        if rate < 10 * fit.stderr[0]:
            raise Undetermined("the voltage does not decay by more than its noise")
        if window is None and rate * np.ptp(x) < 1.5 * scale:
            raise Undetermined("too little of the decay is straight; set a window to force a value")
        error = np.hypot(fit.stderr[0], _bend(draft, x, y, rate))
        if rate * np.ptp(x) < max(3 * (n or 1) * scale, 0.2 * np.ptp(volts)):
            draft.warn(
                "only a small part of the decay is straight, so it may be the discharge of a "
                "capacitance and not recombination"
            )
        if y.max() > 3.5 * cells:
            draft.warn("no single junction holds this voltage; give cells if several are in series")
        if n is None:
            draft.warn("the ideality is not given, so n = 1 is assumed", "lifetime")
        draft.set("slope", -sign * rate, error)
        draft.set("lifetime", (n or 1) * scale / rate, (n or 1) * scale * error / rate**2)
    return draft.finish()


def _straight_part(t: Array, v: Array) -> tuple[float, float]:
    """The stretch with the largest fall that is straight to 0.3 % of it, or to within the noise."""
    # A long tail must not leave the decay itself too few of the bins.
    peak = int(np.argmax(v))
    settled = peak + int(np.argmax(v[peak:] <= v[peak:].min() + 0.1 * np.ptp(v[peak:])))
    end = min(max(2 * settled, _BINS), len(t))
    parts = np.array_split(np.arange(end), min(_BINS, end))
    x, y = (np.array([values[part].mean() for part in parts]) for values in (t, v))
    noise = 1.4826 * np.median(np.abs(np.diff(y, 2))) / np.sqrt(6)
    x, y = (x - x.mean()) / np.ptp(x), y - y.mean()
    first, last = np.triu_indices(len(x) + 1, _SHORTEST)
    count = last - first
    sx, sy, sxx, sxy, syy = (
        (total := np.r_[0, np.cumsum(term)])[last] - total[first]
        for term in (x, y, x * x, x * y, y * y)
    )
    spread, together = np.maximum(sxx - sx**2 / count, 1e-30), sxy - sx * sy / count
    rms = np.sqrt(np.maximum(syy - sy**2 / count - together**2 / spread, 0) / (count - 2))
    fall = -together / spread * (x[last - 1] - x[first])
    fall[rms > np.maximum(1.3 * noise, 0.003 * fall)] = 0
    best = int(np.argmax(fall))
    if fall[best] <= 15 * noise:
        raise Undetermined("no straight decay stands out of the noise")
    # The ends of the longest straight stretch already lean towards the bends beside it.
    margin = count[best] // 8
    return float(t[parts[first[best] + margin][0]]), float(t[parts[last[best] - 1 - margin][-1]])


def _bend(draft: Draft, t: Array, v: Array, rate: float) -> float:
    """Half of the difference in slope between the two halves, beyond what noise explains."""
    if len(t) < _SHORTEST:
        return 0.0
    early, late = (fit_line(t[p] - t[p].mean(), v[p]) for p in np.array_split(np.arange(len(t)), 2))
    difference = abs(early.values[0] - late.values[0])
    excess = max(difference - 2 * np.hypot(early.stderr[0], late.stderr[0]), 0.0)
    if excess > 0.04 * rate:
        draft.warn(f"the slope changes by {100 * difference / rate:.2g} % across the window")
    return float(excess / 2)
