"""From a solution to parameters, each with an honest error or the reason that it has none."""

import numpy as np

from semibench.analysis.draft import Draft
from semibench.analysis.fitting import fit_at
from semibench.analysis.impedance.models import ORDERS
from semibench.analysis.impedance.search import Solution
from semibench.physics.constants import Array

CIRCUIT = {"rs": "ohm", "rp": "ohm", "c": "F"}
FINEST = 1e-7
"""A relative misfit below this is rounding."""
_VAGUEST = 0.25
"""The largest relative error that still makes a value."""


def correlation_length(solution: Solution) -> float:
    """How many neighbouring residuals count as one, if they plainly follow each other."""
    rows = solution.residuals.reshape(-1, len(solution.spectrum.f))
    following = np.sum(rows[:, 1:] * rows[:, :-1]) / max(np.sum(rows**2), 1e-300)
    if following < 2 / np.sqrt(rows.size) or solution.rmse < FINEST:
        return 1.0
    return float(min((1 + following) / (1 - following), max(rows.size / 8, 1)))


def set_parameters(draft: Draft, solution: Solution, suits: bool) -> None:
    model, values = solution.model, solution.values
    freedom = len(solution.residuals) - len(values)
    cost = float(solution.residuals @ solution.residuals)
    variance = max(cost / freedom, FINEST**2) * correlation_length(solution)
    errors = _linear_errors(solution.jacobian, variance)
    # Another minimum that fits nearly as well must lie within the errors.
    excess = np.maximum((solution.rival_costs - cost) / variance, 1.0)
    distances = np.abs(solution.rivals - values) / np.sqrt(excess)[:, None]
    errors = np.maximum(errors, distances[excess < 9].max(0, initial=0.0))
    vague = []
    for (name, unit), value, error in zip(model.units.items(), values, errors, strict=True):
        if unit and error < _VAGUEST:
            draft.set(name, np.exp(value), np.exp(value) * error)
        elif not unit and error < _VAGUEST * value and ORDERS[0] < value < ORDERS[1]:
            draft.set(name, value, error)
        else:
            vague.append(name)
    if vague:
        draft.leave(_why(solution, vague) if suits else "the model does not suit the data", *vague)
    if model.name == "classical":
        _set_circuit(draft, solution, variance)


def _linear_errors(jacobian: Array, variance: float) -> Array:
    points, count = jacobian.shape
    residuals = np.full(points, np.sqrt(variance * (points - count) / points))
    return fit_at(np.zeros(count), jacobian, residuals).stderr


def _why(solution: Solution, vague: list[str]) -> str:
    log_omega = solution.spectrum.log_omega
    corners = [
        -v
        for n, v in zip(solution.model.units, solution.values, strict=True)
        if n in vague and "tau" in n
    ]
    above = [corner > log_omega[-1] for corner in corners]
    below = [corner < log_omega[0] for corner in corners]
    if corners and (all(above) or all(below)):
        side, remedy = ("above", "higher") if all(above) else ("below", "lower")
        return f"a corner lies too far {side} the measured band; measure at {remedy} frequencies"
    return "other values fit as well, so the data does not need all of this model"


def _set_circuit(draft: Draft, solution: Solution, variance: float) -> None:
    """Errors come from the circuit's own form: Rs and C can be well known where K is not."""
    k, tau1, tau2 = np.exp(solution.values)
    if tau1 >= tau2:
        draft.leave("the impedance does not fall with frequency, as a capacitor's does", *CIRCUIT)
        return
    rs = k * tau1 / tau2
    rp = k - rs
    s = 2j * np.pi * solution.spectrum.f
    parallel = rp / (1 + s * tau2)
    slopes = np.array([rs + 0 * s, parallel**2 / rp, -(parallel**2) * s * tau2 / rp])
    jacobian = solution.spectrum.measured_part(slopes / (rs + parallel)).T
    reasons = {
        "rs": "it is too small to show; measure at higher frequencies",
        "rp": "it does not show in this band; measure at lower frequencies",
        "c": "no corner shows in this band",
    }
    errors = _linear_errors(jacobian, variance)
    if not solution.spectrum.has_phase and errors[0] >= _VAGUEST:
        # |Z| holds Rs only as its square, so linear errors run away as it vanishes.
        rs_squared = np.abs(s * tau2) ** 2 / (1 + np.abs(s * tau1) ** 2) / 2
        squared = _linear_errors(np.column_stack([rs_squared, jacobian[:, 1:]]), variance)
        errors[1:] = np.hypot(squared[1:], np.sqrt((rs / k) ** 2 + squared[0]))
    for name, value, error in zip(CIRCUIT, (rs, rp, tau2 / rp), errors, strict=True):
        if error < _VAGUEST:
            draft.set(name, value, value * error)
        else:
            draft.leave(reasons[name], name)
