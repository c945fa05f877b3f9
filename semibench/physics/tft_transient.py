"""Terminal currents of a thin-film transistor under changing voltages, slow or fast."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from semibench.physics.constants import Array
from semibench.physics.rc_line import RcLine


class TerminalCurrents(NamedTuple):
    """Currents into the device, in A, which add up to zero."""

    gate: Array
    drain: Array
    source: Array
    channel_charge: Array
    """Magnitude of the charge that the channel holds, in C."""


@dataclass(frozen=True)
class TftLine:
    """An n-channel device: an RC line between two overlap capacitances.

    The mobility follows the local overdrive ``u`` as ``µ(1 V)·u^γ``. Under slow edges the line
    stays settled and shows the Meyer capacitances; under fast ones, fronts run along it.
    """

    vt: float
    gamma: float
    k: float
    """Conductance at 1 V of overdrive, ``µ(1 V)·Ci·W/L``, in S."""
    channel_capacitance: float
    """``W·L·Ci``, in F."""
    overlap_capacitance: float = 0.0
    """Of each electrode, in F."""
    cells: int = 100

    def settled_current(self, vgs: ArrayLike, vds: ArrayLike) -> Array:
        line, overdrive = self._line, np.subtract(vgs, self.vt)
        return self.k * (line.potential(overdrive) - line.potential(overdrive - np.asarray(vds)))

    def currents(
        self,
        t: ArrayLike,
        vg: ArrayLike,
        vd: ArrayLike,
        vs: ArrayLike = 0.0,
        periodic: bool = False,
    ) -> TerminalCurrents:
        """For voltages that run straight from one rising time to the next.

        Each current is the mean from half-way to the sample before to half-way to the next, so a
        spike keeps its charge however coarse the samples. The device starts settled; if
        ``periodic``, the samples span one period of a train that has long been running.
        """
        from scipy.interpolate import CubicHermiteSpline

        t, vg, vd, vs = np.broadcast_arrays(*(np.asarray(x, float) for x in (t, vg, vd, vs)))
        if len(t) < 2 or not (np.all(np.diff(t) > 0) and np.isfinite([t, vg, vd, vs]).all()):
            raise ValueError("the times must rise, and every time and voltage must be finite")
        across = np.column_stack([vg - vs, vg - vd])
        history = self._line.solve(t, across - self.vt, periodic)
        entered = CubicHermiteSpline(history.t, history.entered, history.inflow)(_borders(t))
        # Electrons that enter through an electrode are a current out of it.
        charge = -self.channel_capacitance * entered - self.overlap_capacitance * _borders(across)
        source, drain = np.diff(charge, axis=0).T / np.diff(_borders(t))
        stored = self.channel_capacitance * np.interp(t, history.t, history.stored)
        return TerminalCurrents(-source - drain, drain, source, stored)

    @property
    def _line(self) -> RcLine:
        return RcLine(self.k / self.channel_capacitance, self.gamma, self.cells)


def _borders(samples: Array) -> Array:
    return np.concatenate([samples[:1], (samples[1:] + samples[:-1]) / 2, samples[-1:]])


@cache
def front_constant(gamma: float) -> float:
    """K in ``x = 2·K·√(µ·Vov·t)``, the position of the front after a step, for γ above −1.

    The self-similar profile ``f(x/√t)`` obeys ``(f^(1+γ)·f')' = −ξ·f'/2``. It is integrated back
    from a front at ξ = 1, and then scaled so that it is 1 at the electrode.
    """
    from scipy.integrate import solve_ivp

    power, start = 1 + gamma, 1e-6

    # In terms of p = f^(1+γ)/(1+γ) and the speed v of the charge, both smooth at the front.
    def slopes(xi: float, state: Array) -> list[float]:
        pressure, speed = state
        return [-speed, speed * (speed - xi / 2) / (power * pressure)]

    path = solve_ivp(slopes, (1 - start, 0), [start / 2, 0.5], rtol=1e-8, atol=1e-12)
    return float(0.5 / np.sqrt(power * path.y[0, -1]))


def meeting_time(gamma: float, drain_share: float = 0.0) -> float:
    """When the fronts meet after a step, in units of ``L²/(µ(Vov)·Vov)`` at the source.

    ``drain_share`` is the overdrive at the drain over that at the source. In saturation it is
    zero, one front crosses the whole channel, and this is the turn-on delay.
    """
    return float(1 / (2 * front_constant(gamma) * (1 + drain_share ** ((1 + gamma) / 2))) ** 2)


def reversal_time(gamma: float, drain_share: float) -> float:
    """Below saturation, when the drain stops charging the channel and starts to conduct.

    In the units of `meeting_time`, for a ``drain_share`` between 0 and 1.
    """
    ends = np.array([[0.0, 0.0], [1.0, drain_share], [1.0, drain_share]])
    history = RcLine(1.0, gamma, 60).solve(np.array([0.0, 1e-5, 3.0]), ends)
    inflow = history.inflow[:, 1]
    last = int(np.flatnonzero(inflow > 0)[-1])
    return float(np.interp(0.0, -inflow[last : last + 2], history.t[last : last + 2]))
