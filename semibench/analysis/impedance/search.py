"""Finds a model's best values without a guess: a grid of shapes, then many descents at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semibench.analysis.draft import Undetermined
from semibench.analysis.impedance.models import Complex, Model, complex_log
from semibench.analysis.impedance.spectrum import Spectrum
from semibench.physics.constants import Array

_GRID_ORDERS = (0.35, 0.7, 1.0, 1.35, 1.7)
_MOST_SEARCH_POINTS = 48
# By the number of factors: corners on the grid, starts, and steps from each start.
_EFFORT = {1: (30, 4, 30), 2: (22, 12, 50), 3: (14, 40, 70)}


@dataclass(frozen=True, eq=False)
class Solution:
    model: Model
    spectrum: Spectrum
    values: Array
    residuals: Array
    jacobian: Array
    rivals: Array
    """Where the other descents ended, one to a row."""
    rival_costs: Array
    """Their sums of squares."""

    def log_z(self, f: Array) -> Complex:
        fitted: Complex = self.model.evaluate(self.values[None], np.log(2 * np.pi * f))[0][0]
        return fitted

    @property
    def misfit(self) -> Array:
        """Per point, relative to |Z|."""
        return np.asarray(np.linalg.norm(self.residuals.reshape(-1, len(self.spectrum.f)), axis=0))

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.misfit**2)))


def solve(model: Model, spectrum: Spectrum) -> Solution:
    count = len(np.unique(spectrum.f))
    if count * (1 + spectrum.has_phase) < len(model.units) + 2:
        raise Undetermined(f"{count} frequencies are too few to fit {len(model.units)} values")
    few = spectrum.thinned(_MOST_SEARCH_POINTS)
    ends = _starts(model, few)
    if model.fractional:
        ends, costs = _descend(model, few, ends, _EFFORT[len(model.powers)][2], 1e-5)
        ends = ends[np.argsort(costs)]
    # A pole that nearly cancels a zero leaves a long, narrow valley, and takes many steps.
    best, costs = _descend(model, spectrum, ends[: len(model.powers) ** 2], 300, 1e-8)
    values = model.in_order(best)[costs.argmin()]
    residuals, jacobian = _errors(model, spectrum, values[None])
    rivals = model.in_order(np.vstack([best, ends]))
    rival_costs = (_errors(model, spectrum, rivals)[0] ** 2).sum(1)
    return Solution(model, spectrum, values, residuals[0], jacobian[0].T, rivals, rival_costs)


def _errors(model: Model, spectrum: Spectrum, values: Array) -> tuple[Array, Array]:
    log_z, slopes = model.evaluate(values, spectrum.log_omega)
    error = log_z - spectrum.log_z
    error.imag = (error.imag + np.pi) % (2 * np.pi) - np.pi
    return spectrum.measured_part(error), spectrum.measured_part(slopes)


def _starts(model: Model, spectrum: Spectrum) -> Array:
    """The best choices of one shape on the grid for each factor.

    ln Z is a sum over the factors, so the cost of every choice follows from the products of pairs.
    """
    log_omega, factors = spectrum.log_omega, len(model.powers)
    corners, wanted, _ = _EFFORT[factors]
    margin = 2.5 if factors == 3 else 4.0
    log_taus = -np.linspace(log_omega[0] - margin, log_omega[-1] + margin, corners)
    grid = np.meshgrid(log_taus, _GRID_ORDERS if model.fractional else [1.0])
    log_tau, order = (axis.ravel() for axis in grid)
    terms = np.exp(order[:, None] * (log_tau[:, None] + log_omega + 0.5j * np.pi))
    shapes = np.vstack([complex_log(1 + terms), spectrum.log_z])
    levels = shapes.real.mean(1)
    centred = spectrum.measured_part(shapes - levels[:, None])
    products = centred @ centred.T
    picks = np.ix_(*[np.arange(len(order))] * factors)
    signed: list[tuple[float, Any]] = [*zip(model.powers, picks, strict=True), (-1, -1)]
    costs = np.asarray(sum(a * b * products[i, j] for a, i in signed for b, j in signed))
    if factors == 3:
        # A zero that cancels a pole outright is a saddle, and the two poles may change places.
        zero, first, second = picks
        costs[(zero == first) | (zero == second) | (first >= second)] = np.inf
    chosen = _spread(costs, wanted if model.fractional else 1)
    gain = levels[-1] - levels[chosen] @ model.powers
    values = np.column_stack([gain, log_tau[chosen], order[chosen]])[:, : len(model.units)]
    if model.name == "classical":
        cost, row, share = _closest_pair(products)
        if cost < costs.min():
            gain = levels[-1] - share * (levels[row] - levels[row + 1])
            apart = share * (log_tau[row] - log_tau[row + 1]) * np.array([0.5, -0.5])
            return np.array([[gain, *(log_tau[row : row + 2].mean() + apart)]])
    return values


def _closest_pair(products: Array) -> tuple[float, int, float]:
    """A zero and a pole that lie closer than the grid's step: cost, row, and share of that step."""
    steps = np.diff(products[:-1], axis=0)
    along, size = -steps[:, -1], np.diagonal(np.diff(steps[:, :-1], axis=1))
    shares = np.clip(along / np.maximum(size, 1e-30), -1, 1)
    costs = products[-1, -1] - 2 * shares * along + shares**2 * size
    row = int(costs.argmin())
    return float(costs[row]), row, float(shares[row])


def _spread(costs: Array, count: int) -> NDArray[np.intp]:
    """The best choice for each shape of the first factor, so that the starts differ."""
    rows = costs.reshape(len(costs), -1)
    first = np.argsort(rows.min(1))[:count]
    flat = first * rows.shape[1] + rows.argmin(1)[first]
    return np.column_stack(np.unravel_index(flat, costs.shape))


def _descend(
    model: Model, spectrum: Spectrum, starts: Array, steps: int, tolerance: float
) -> tuple[Array, Array]:
    """Levenberg-Marquardt on every row together, which costs little more than on one."""
    low, high = model.bounds(spectrum.log_omega)
    values, identity = starts.copy(), np.eye(starts.shape[1])
    residuals, jacobians = _errors(model, spectrum, values)
    costs, damping = (residuals**2).sum(1), np.full(len(values), 1e-3)
    live = np.arange(len(values))
    for _ in range(steps):
        jacobian, here = jacobians[live], values[live]
        gradient = (jacobian @ residuals[live, :, None])[..., 0]
        held = ((here <= low) & (gradient > 0)) | ((here >= high) & (gradient < 0))
        jacobian[held], gradient[held] = 0.0, 0.0
        normal = jacobian @ jacobian.transpose(0, 2, 1) + damping[live, None, None] * identity
        step = np.linalg.solve(normal, -gradient[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(1) / 2, 1)[:, None]
        if model.fractional:
            # Geodesic acceleration: the step bends with the valley, which a straight one leaves.
            ahead = _errors(model, spectrum, np.clip(here + 0.1 * step, low, high))[0]
            bend = 100 * (ahead - residuals[live] - 0.1 * (step[:, None] @ jacobian)[:, 0])
            turn = np.linalg.solve(normal, -jacobian @ bend[..., None])[..., 0]
            step += turn * (np.abs(turn).max(1) < np.abs(step).max(1))[:, None]
        trial = np.clip(here + step, low, high)
        errors, slopes = _errors(model, spectrum, trial)
        gain = costs[live] - (errors**2).sum(1)
        better = gain > 0
        moved = live[better]
        values[moved], costs[moved] = trial[better], costs[moved] - gain[better]
        residuals[moved], jacobians[moved] = errors[better], slopes[better]
        damping[live] = np.maximum(
            damping[live] * np.where(better, 0.2, 4.0), 1e-13 * len(errors.T)
        )
        live = live[np.abs(gain) > tolerance * costs[live] + 1e-26]
        if not len(live):
            break
    return values, costs
