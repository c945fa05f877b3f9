"""The RPI model of a thin-film transistor, fitted to all of its curves."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.compact.points import Curve, Points, gather
from semibench.analysis.compact.results import MISFITS, report
from semibench.analysis.compact.solver import Solution, Unknown, Values, solve
from semibench.analysis.compact.starts import direct_start
from semibench.analysis.draft import Draft
from semibench.analysis.method import Window
from semibench.analysis.result import Result
from semibench.physics.constants import Array
from semibench.physics.tft import TftModel

_UNITS = {
    "vt": "V",
    "gamma": "",
    "k": "S",
    "r_access": "ohm",
    "alpha_sat": "",
    "knee": "",
    "modulation": "1/V",
    "subthreshold_span": "V",
    "subthreshold_power": "",
    "smoothing": "V",
    "leakage": "S",
    **MISFITS,
}


def rpi_fit(
    curves: Sequence[Curve], *, window: Window = None, polarity: str | None = None
) -> Result:
    """The fields of `semibench.physics.tft.TftModel`, from transfer and output curves together.

    I = g/(1 + R·g)·VDSe·(1 + λ·VDS), with g = k·(VGS − VT)^(1+γ) above threshold. The fit starts
    from the direct methods. ``misfit`` is the rms relative error of the on state, and
    ``misfit_decades`` that of log10 I below it. A value that the curves do not show, such as
    ``alpha_sat`` without saturation, is null. ``window`` is a pair of gate voltages.
    """
    with (draft := Draft("transfer", "rpi-fit", _UNITS)):
        solution = solve_tft(gather(draft, curves, window, polarity))
        report(draft, solution, _UNITS)
        reach = solution.points.vgs.max() - solution.values["vt"]
        if not solution.exact and solution.errors.get("vt", np.inf) > 0.015 * reach:
            draft.warn(
                "the model misses the knee by more than the noise, and other shapes of knee give "
                "other values; sweep further above threshold",
                *("vt", "gamma", "k", "r_access"),
            )
    return draft.finish()


def solve_tft(points: Points) -> Solution:
    start = direct_start(points)
    vt, reach = start.vt, start.reach
    on = points.on & (points.vds > 0)
    least = float((points.vds[on] / np.abs(points.current[on])).min())
    k = 1 / (least * reach)
    linear = "" if start.saturates else "no curve reaches saturation"
    # Readings of zero tell, too, how sharply the channel turns off.
    off = sum(int((trace.vgs < vt).sum()) for trace in points.traces if trace.sweep)
    above = "" if max(points.weak.sum(), off) >= 3 else "no readings lie below the on state"
    span = 6 * (start.swing or 0.4)
    usual = TftModel(0.0, 0.0, 0.0)
    unknowns = {
        "vt": Unknown("V", vt, (vt - 5 * reach, vt + reach), reach, 0.15 * reach),
        "gamma": Unknown("", start.gamma or 0.2, (-0.9, 4), 1.0, 0.3, 0.0),
        "k": Unknown("S", k, (1e-12 * k, 1e12 * k), 10.0, 0.4, log=True),
        "r_access": Unknown(
            "ohm",
            max(start.resistance or 0.0, 0.02 * least),
            (0, 10 * least),
            least,
            0.15 * least,
            0.0,
        ),
        "alpha_sat": Unknown("", 0.8, (0.02, 10), 0.5, 0.2, usual.alpha_sat, True, linear),
        "knee": Unknown("", 2.5, (1, 20), 0.7, 0.25, usual.knee, True, linear),
        "modulation": Unknown(
            "1/V", 0.01 / reach, (0, 10 / reach), 0.3 / reach, 0.1 / reach, 0.0, False, linear
        ),
        "subthreshold_span": Unknown(
            "V", span, (0.01, 1e3), 2.0, 0.4, usual.subthreshold_span, True, above, below=True
        ),
        "subthreshold_power": Unknown(
            "", 14, (2, 60), 1.0, 0.4, usual.subthreshold_power, True, above, below=True
        ),
        "smoothing": Unknown(
            "V", span / 20, (1e-3, 100), 2.0, 0.4, usual.smoothing, True, below=True
        ),
        "leakage": leakage(points),
    }
    # The law below threshold can end up doing the work of the one above it, and the reverse.
    others = [
        {"gamma": 0.4, "r_access": 0.1 * least, "vt": vt - shift * reach}
        | {"subthreshold_span": share * reach, "smoothing": share * reach / 15}
        for shift, share in ((0.05, 0.2), (0.15, 0.5))
    ]
    # A knee sharper than the steps leaves a false minimum on either side of every point.
    if start.gamma is not None and start.swing is None:
        sharp = {"vt": start.origin, "subthreshold_span": 0.01 * reach, "smoothing": 1e-3 * reach}
        others.insert(0, sharp)
    return solve(points, _current, unknowns, others, _current_with_exponential_tail)


def leakage(points: Points) -> Unknown:
    """The conductance of the off state. It shows only where a curve levels off above its noise."""
    off = [
        float(np.median(trace.current[trace.vgs <= trace.vgs[4]]) / trace.vds[0])
        for trace in points.traces
        if trace.sweep and trace.current[4] < max(1e-3 * trace.current[-1], 0.0)
    ]
    start = max([*off, 1e-16])
    unseen = "" if off else "no curve reaches the off state"
    return Unknown("S", start, (1e-20, 1.0), 10.0, 0.4, 1e-18, True, unseen, below=True)


def _current(values: Values, vgs: Array, vds: Array, _vbs: Array) -> Array:
    return TftModel(**values, contacts=None).drain_current(vgs, vds)


class _ExponentialTail(TftModel):
    """Its knee dies out exponentially above threshold, where that of the RPI model fades as 1/x."""

    def overdrive(self, vgs: ArrayLike) -> Array:
        scale = self.smoothing / np.log(2)
        return np.asarray(scale * np.logaddexp(0, np.subtract(vgs, self.vt) / scale), float)

    def channel_conductance(self, vgs: ArrayLike) -> Array:
        return np.asarray(self.k * self.overdrive(vgs) ** (1 + self.gamma), float)


def _current_with_exponential_tail(values: Values, vgs: Array, vds: Array, _vbs: Array) -> Array:
    return _ExponentialTail(**values, contacts=None).drain_current(vgs, vds)
