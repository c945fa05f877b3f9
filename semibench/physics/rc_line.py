"""A transistor's channel as a nonlinear RC line, integrated in charge.

With ``u`` the local overdrive, which is the local charge over the insulator's capacitance, and
``x`` running from 0 at the source to 1 at the drain::

    ∂u/∂t = rate · ∂²Φ/∂x²,   Φ = u^(2+γ) / (2+γ),   rate = µ(1 V) / L²

The gate acts through the two ends, where ``u`` is VGS − VT and VGD − VT, or zero if that is
negative. Cells exchange charge only through their faces, so none is made or lost. Time steps are
variable, implicit and of second order (BDF2).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from semibench.physics.constants import Array

_TOLERANCE = 2e-4
"""Of a step's departure from its prediction, and of a corner, relative to the largest overdrive."""
_STEPS_PER_RAMP = 40
_MOST_PERIODS = 40


@dataclass(frozen=True, eq=False)
class LineHistory:
    """Charges are in volts: multiply by the channel's whole capacitance for coulombs."""

    t: Array
    entered: Array
    """Per time, the charge that has come in through the source end and through the drain end."""
    inflow: Array
    """Its rate of change."""
    stored: Array
    """Per time, the mean of ``u`` along the channel."""
    profile: Array
    """``u`` in each cell at the last time."""


@dataclass(frozen=True)
class RcLine:
    rate: float
    gamma: float
    cells: int = 100

    def potential(self, u: Array) -> Array:
        return np.maximum(u, 0.0) ** (2 + self.gamma) / (2 + self.gamma)

    def settled(self, potentials: Array) -> Array:
        """The steady profile between two values of Φ, along which Φ is a straight line."""
        x = (np.arange(self.cells) + 0.5) / self.cells
        line = potentials[0] * (1 - x) + potentials[1] * x
        profile: Array = ((2 + self.gamma) * line) ** (1 / (2 + self.gamma))
        return profile

    def solve(self, t: Array, ends: Array, periodic: bool = False) -> LineHistory:
        """``ends`` has a row of two overdrives per time, joined by straight lines.

        The line starts settled, or if ``periodic`` in the state that one more period restores.
        """
        t, ends = _corners(t, ends)
        if not periodic:
            return self._run(t, ends, self.settled(self.potential(ends[0])))
        # Exact for a period too short to follow, which is where repeating would converge slowly.
        profile = self.settled(self._mean_potential(t, ends))
        for _ in range(_MOST_PERIODS):
            history = self._run(t, ends, profile)
            if np.abs(history.profile - profile).max() <= _TOLERANCE * ends.max():
                break
            profile = history.profile
        return history

    def _mean_potential(self, t: Array, ends: Array) -> Array:
        shares = (np.arange(16)[:, None, None] + 0.5) / 16
        within = self.potential(ends[:-1] + shares * np.diff(ends, axis=0)).mean(axis=0)
        mean: Array = np.diff(t) @ within / (t[-1] - t[0])
        return mean

    def _run(self, t: Array, ends: Array, profile: Array) -> LineHistory:
        allowed = _TOLERANCE * max(ends.max(), profile.max(), 1e-9)
        # The state ends with the two charges that have entered, so that one formula steps all.
        state = np.r_[profile, 0.0, 0.0]
        rows = [(t[0], 0.0, 0.0, *self._inflow(profile, self.potential(ends[0])), profile.mean())]
        for (start, stop), (first, last) in zip(pairwise(t), pairwise(ends), strict=True):
            span, change = stop - start, last - first
            longest = span / np.clip(np.abs(change).max() / allowed / 10, 2, _STEPS_PER_RAMP)
            done, step, last_step, moved = 0.0, 1e-3 * longest, np.inf, 0 * state
            while done < span:
                step = min(step, longest)
                step = span - done if done + 1.1 * step >= span else step
                ratio = step / last_step
                weight = step * (1 + ratio) / (1 + 2 * ratio)
                known = state + moved * (ratio**2 / (1 + 2 * ratio))
                guess = (state + ratio * moved)[:-2]
                held = self.potential(first + change * ((done + step) / span))
                u, error = self._implicit(known[:-2], guess, weight, held, allowed)
                if error > 3 and step > 1e-14 * span:
                    step *= max(0.1, 0.8 / np.sqrt(error))
                    continue
                inflow = self._inflow(u, held)
                following = np.concatenate([u, known[-2:] + weight * inflow])
                state, moved, last_step = following, following - state, step
                done = span if step == span - done else done + step
                rows.append((start + done, *state[-2:], *inflow, u.sum() / self.cells))
                step *= min(1.6, 1 / np.sqrt(error + 1e-9))
        table = np.array(rows)
        table = table[np.r_[True, np.diff(np.maximum.accumulate(table[:, 0])) > 0]]
        return LineHistory(table[:, 0], table[:, 1:3], table[:, 3:5], table[:, 5], state[:-2])

    def _inflow(self, u: Array, held: Array) -> Array:
        """Each end lies half a cell from the nearest centre."""
        return 2 * self.rate * self.cells * (held - self.potential(u[:: self.cells - 1]))

    def _implicit(
        self, known: Array, guess: Array, weight: float, held: Array, allowed: float
    ) -> tuple[Array, float]:
        """Solve ``u = known + weight·du/dt`` by Newton's method, and rate the step's error."""
        from scipy.linalg.lapack import dgtsv

        coupling = weight * self.rate * self.cells**2
        u = guess
        padded = np.empty(self.cells + 2)
        for _ in range(12):
            charged = np.maximum(u, 0.0)
            slope = coupling * charged ** (1 + self.gamma)
            padded[1:-1] = slope * charged / (2 + self.gamma)
            padded[0] = 2 * coupling * held[0] - padded[1]
            padded[-1] = 2 * coupling * held[1] - padded[-2]
            faces = padded[1:] - padded[:-1]
            diagonal = 1 + 2 * slope
            diagonal[0] += slope[0]
            diagonal[-1] += slope[-1]
            shift = dgtsv(-slope[:-1], diagonal, -slope[1:], known - u + faces[1:] - faces[:-1])[3]
            u = u + shift
            # The end currents magnify what is left of the error by the stiffness of the step.
            if (shift @ shift) * diagonal.max() < 1e-3 * allowed**2:
                return u, float(np.abs(u - guess).sum()) / self.cells / allowed
        return u, 100.0


def _corners(t: Array, ends: Array) -> tuple[Array, Array]:
    """The few samples between which both ends run straight, with the crossings of threshold."""
    allowed = _TOLERANCE * np.abs(ends).max()
    keep, pending = {0, len(t) - 1}, [(0, len(t) - 1)]
    while pending:
        first, last = pending.pop()
        share = (t[first:last, None] - t[first]) / (t[last] - t[first])
        off = np.abs(ends[first:last] - ends[first] - share * (ends[last] - ends[first])).max(1)
        if off.max() > allowed:
            corner = first + int(off.argmax())
            keep.add(corner)
            pending += [(first, corner), (corner, last)]
    t, ends = t[sorted(keep)], ends[sorted(keep)]
    row, end = np.nonzero(ends[:-1] * ends[1:] < 0)
    share = ends[row, end] / (ends[row, end] - ends[row + 1, end])
    times = np.union1d(t, t[row] + share * (t[row + 1] - t[row]))
    return times, np.maximum(np.column_stack([np.interp(times, t, u) for u in ends.T]), 0.0)
