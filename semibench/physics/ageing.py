"""Threshold shift under bias stress: the empirical laws, and a channel of cells with traps."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from semibench.physics.constants import ROOM_TEMPERATURE, Array, thermal_voltage
from semibench.physics.tft import TftModel

CELLS = 16
TRAPS = 28


def stretched_exponential(t: ArrayLike, amplitude: float, tau: float, beta: float) -> Array:
    """``amplitude·[1 − exp(−(t/τ)^β)]``, whose amplitude is the overdrive VGS − VT0."""
    shift: Array = -amplitude * np.expm1(-(np.divide(t, tau) ** beta))
    return shift


def power_law(t: ArrayLike, prefactor: float, beta: float) -> Array:
    """``prefactor·t^β``, whose prefactor ``A·(VGS − VT0)^α`` is the shift after one second."""
    shift: Array = prefactor * np.asarray(t, float) ** beta
    return shift


def logarithmic(t: ArrayLike, rd: float, t0: float) -> Array:
    """``rd·log10(1 + t/t0)``: trapping in the insulator."""
    shift: Array = rd * np.log1p(np.divide(t, t0)) / math.log(10)
    return shift


def relaxation(
    t: ArrayLike, recoverable: float, tau: float, beta: float, permanent: float = 0.0
) -> Array:
    """``permanent + recoverable·exp(−(t/τ)^β)``, with t counted from the end of the stress."""
    shift: Array = permanent + recoverable * np.exp(-(np.divide(t, tau) ** beta))
    return shift


def channel_charge_ratio(overdrive: float, vds: float) -> float:
    """Channel charge with a drain bias over that without: 1 at VDS = 0, ⅔ in saturation."""
    a, b = overdrive, max(overdrive - vds, 0.0)
    # ⅔·(a³ − b³)/[a·(a² − b²)], with the common factor a − b taken out.
    return 2 / 3 * (a * a + a * b + b * b) / (a * (a + b))


@dataclass(frozen=True)
class TrapKinetics:
    """The stretched exponential that a device follows under a gate stress with no drain bias."""

    tau: float = 2e6
    """In s, at 300 K."""
    beta: float = 0.35
    activation_energy: float = 0.9
    """Of τ, in eV."""

    def tau_at(self, temperature: float) -> float:
        coldness = 1 / thermal_voltage(temperature) - 1 / thermal_voltage(ROOM_TEMPERATURE)
        return self.tau * math.exp(min(max(self.activation_energy * coldness, -300.0), 300.0))


class AgeingTft:
    """An n-channel TFT whose channel is a row of cells, each with its own threshold shift.

    A cell holds trap states with log-spaced time constants. Each state relaxes toward the local
    overdrive ``max(VG − VT0 − V(x), 0)``, and the cell's shift is their weighted sum. Recovery,
    the weaker ageing under a drain bias and the effect of swapping source and drain all follow.
    """

    def __init__(self, model: TftModel, kinetics: TrapKinetics) -> None:
        self._model = model
        self._kinetics = kinetics
        self._rates, self._weights = _trap_spectrum(kinetics.beta)
        self._store(np.zeros((CELLS, len(self._rates))))

    @property
    def shifts(self) -> Array:
        """The threshold shift of each cell, from the source to the drain, in V."""
        return np.array(self._shifts)

    def advance(
        self, seconds: float, vgs: float, vds: float, temperature: float = ROOM_TEMPERATURE
    ) -> None:
        """Let time pass at a fixed bias."""
        self.advance_pulsed(seconds, [(1.0, vgs, vds)], temperature)

    def advance_pulsed(
        self, seconds: float, cycle: Sequence[tuple[float, float, float]], temperature: float
    ) -> None:
        """``cycle`` holds each share of a period with its VGS and VDS.

        Traps are linear, so their mean over a period follows the mean of the local overdrive.
        """
        left = seconds / self._kinetics.tau_at(temperature)
        step = left
        # Ageing moves the channel potential, so under a drain bias it goes in small steps.
        largest = min(
            0.005 * (abs(vgs) + abs(vds)) + 0.01 if abs(vds) > 1e-3 else math.inf
            for _, vgs, vds in cycle
        )
        while left > 0:
            aim = sum(share * self._local_overdrives(vgs, vds) for share, vgs, vds in cycle)
            gap = np.reshape(aim, (-1, 1)) - self._traps
            step = min(4 * step, left)
            change = gap * -np.expm1(-step * self._rates)
            while np.abs(change @ self._weights).max() > largest:
                step /= 4
                change = gap * -np.expm1(-step * self._rates)
            self._store(self._traps + change)
            left -= step

    def drain_current(self, vgs: float, vds: float) -> float:
        """That of the static model, at the uniform shift that conducts as these cells do."""
        shift = self._solve(vgs, vds)[0] if self._uneven else self._shifts[0]
        return float(self._model.drain_current(vgs - shift, vds))

    def state(self) -> str:
        """The age of the device, as about 2 kB of ASCII."""
        return base64.b64encode(self._traps.astype("<f4").tobytes()).decode("ascii")

    def restore(self, state: str) -> None:
        traps = np.frombuffer(base64.b64decode(state), "<f4")
        self._store(traps.astype(float).reshape(self._traps.shape))

    def _store(self, traps: Array) -> None:
        self._traps: Array = traps
        self._shifts: list[float] = (traps @ self._weights).tolist()
        self._solved: dict[tuple[float, float], tuple[float, list[float]]] = {}
        self._uneven = max(self._shifts) - min(self._shifts) > 1e-9

    def _local_overdrives(self, vgs: float, vds: float) -> Array:
        """In the middle of each cell, against the fresh threshold."""
        overdrive = vgs - self._model.vt
        if abs(vds) <= 1e-3 or overdrive - min(vds, 0.0) <= 0:
            return np.full(CELLS, max(overdrive - vds / 2, 0.0))
        edges = np.maximum(self._solve(vgs, vds)[1], 0.0)
        middles: Array = (edges[1:] + edges[:-1]) / 2
        return middles if vds < 0 else middles[::-1]

    def _solve(self, vgs: float, vds: float) -> tuple[float, list[float]]:
        """The last solution is kept: a reading and the next step in time both need it."""
        if (vgs, vds) not in self._solved:
            self._solved = {(vgs, vds): self._solve_anew(vgs, vds)}
        return self._solved[vgs, vds]

    def _solve_anew(self, vgs: float, vds: float) -> tuple[float, list[float]]:
        from_high_end = self._shifts if vds < 0 else self._shifts[::-1]
        low_end = vgs - self._model.vt - min(vds, 0.0)
        high_end = low_end - max(abs(vds), 1e-3)
        power = 2 + self._model.gamma
        return _equivalent_shift(from_high_end, high_end, low_end, power, self._model.smoothing)


def _equivalent_shift(
    shifts: Sequence[float], start: float, end: float, power: float, width: float
) -> tuple[float, list[float]]:
    """The uniform shift that carries the same current as the cells, and the overdrive at each edge.

    In the gradual-channel approximation a cell carries a current in proportion to the difference of
    ``(y − shift)^(2+γ)`` between its edges, where y is the overdrive VG − VT0 − V. A trial current
    is followed from y = ``start``, and Newton's method makes it arrive at y = ``end``.
    Plain floats are several times faster than numpy on sixteen values.
    """
    corner, root_power = 4 * width * width, 1 / power
    low, high = min(shifts), max(shifts)
    uniform = (low + high) / 2
    for _ in range(60):
        ends = [(y - uniform, math.sqrt((y - uniform) ** 2 + corner)) for y in (start, end)]
        (first, first_slope), (last, last_slope) = (
            (((x + root) / 2) ** power, ((x + root) / 2) ** power / root) for x, root in ends
        )
        current = (last - first) / len(shifts)
        current_slope = (first_slope - last_slope) / len(shifts)
        y, y_slope, edges = start, 0.0, [start]
        for shift in shifts:
            x = y - shift
            root = math.sqrt(x * x + corner)
            before = ((x + root) / 2) ** power
            after = before + current
            rounded = after**root_power
            inverse = corner / 4 / rounded
            y = shift + rounded - inverse
            y_slope = (before / root * y_slope + current_slope) * (rounded + inverse) / after
            edges.append(y)
        low, high = (uniform, high) if y > end else (low, uniform)
        step = (end - y) / y_slope
        if abs(step) < 1e-5 or high - low < 1e-9:
            return min(max(uniform + step, low), high), edges
        uniform = uniform + step if low < uniform + step < high else (low + high) / 2
    return uniform, edges


@cache
def _trap_spectrum(beta: float) -> tuple[Array, Array]:
    """Rates in units of 1/τ, and the weights ≥ 0 whose exponentials add up to the stretched one."""
    from scipy.optimize import nnls

    fastest, slowest = min(4 / beta, 16.0), min(1 / beta, 8.0)
    spacing = (fastest + slowest) / (TRAPS - 1)
    rates = 10 ** (spacing * (np.arange(TRAPS) - round(slowest / spacing)))
    times = np.logspace(-fastest, slowest + 1, 8 * TRAPS)
    wanted = stretched_exponential(times, 1.0, 1.0, beta)
    design = -np.expm1(-np.outer(times, rates)) / wanted[:, None]
    norms = np.linalg.norm(design, axis=0)
    weights = nnls(design / norms, np.ones(len(times)), maxiter=100 * TRAPS)[0] / norms
    return rates, weights / weights.sum()
