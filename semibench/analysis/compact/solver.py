"""Least squares over all curves, which knows the unknowns that the data leaves open."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from semibench.analysis.compact.points import Points
from semibench.analysis.draft import Undetermined
from semibench.physics.constants import Array

Values: TypeAlias = Mapping[str, float]
Law: TypeAlias = Callable[[Values, Array, Array, Array], Array]
"""The drain current of an n-channel device at VGS, VDS and VBS."""

_FIRST_MISFIT = 0.02
_LEAST_MISFIT = 1e-5


@dataclass(frozen=True)
class Unknown:
    unit: str
    start: float
    bounds: tuple[float, float]
    spread: float
    """How far from its default, or else its start, it may well lie."""
    limit: float
    """With a larger standard error it is undetermined."""
    default: float | None = None
    """None for one that no model can do without."""
    log: bool = False
    """Whether its logarithm is fitted, to which ``spread`` and ``limit`` then refer."""
    unseen: str = ""
    """Why these curves cannot show it at all."""
    below: bool = False
    """Whether it shapes the curve only around and below the threshold."""

    def inward(self, value: float) -> float:
        value = min(max(value, self.bounds[0]), self.bounds[1])
        return (math.log(value) if self.log else value) / self.spread

    def at_bound(self, value: float) -> bool:
        """Other than one of zero, which is a value like any other."""
        return any(end and math.isclose(value, end, rel_tol=1e-3) for end in self.bounds)

    def outward(self, coordinate: float) -> float:
        return math.exp(coordinate * self.spread) if self.log else float(coordinate * self.spread)


@dataclass(frozen=True, eq=False)
class Solution:
    points: Points
    law: Law
    unknowns: Mapping[str, Unknown]
    values: Values
    errors: Values
    """Of those that the data determines."""
    defaults: tuple[str, ...]
    """Those left at their defaults. What is neither here nor in ``errors`` is loosely fitted."""
    cost: float
    """The rms of the weighted misses: lower is better, among models of the same points."""
    exact: bool
    """Whether nothing but noise is left."""

    @property
    def model(self) -> Array:
        return self.law(self.values, self.points.vgs, self.points.vds, self.points.vbs)

    @property
    def misfit(self) -> float:
        """The rms relative error of the on state."""
        on = self.points.on
        return float(np.sqrt(np.mean((self.model[on] / self.points.current[on] - 1) ** 2)))

    @property
    def decades(self) -> float | None:
        """The rms error of log10 I below the on state."""
        weak = self.points.weak
        ratios = np.maximum(self.model[weak], 1e-30) / self.points.current[weak]
        return float(np.sqrt(np.mean(np.log10(ratios) ** 2))) if weak.sum() >= 3 else None


class _Problem:
    """Misses are logarithmic above the floor, and weigh less the further the channel is off."""

    def __init__(self, points: Points, law: Law, unknowns: Mapping[str, Unknown]) -> None:
        self.points, self.law, self.unknowns = points, law, unknowns
        self._measured = np.arcsinh(points.current / points.floor)
        self._noise = points.noise / np.hypot(points.current, points.floor)
        self._tolerance = np.clip(0.1 / np.maximum(points.level, 1e-30), 1.0, 1e3) ** 0.5
        self._scatter = np.hypot(self._noise, _FIRST_MISFIT * self._tolerance)

    def misses(self, values: Values) -> Array:
        points = self.points
        model = self.law(values, points.vgs, points.vds, points.vbs)
        return np.asarray(np.arcsinh(model / points.floor) - self._measured, float)

    def start(self, changes: Values) -> Values:
        """With ``k`` scaled so that the model passes through the on state."""
        points, on = self.points, self.points.on
        values = {
            name: (u.default or 0.0)
            if u.unseen
            else u.outward(u.inward(changes.get(name, u.start)))
            for name, u in self.unknowns.items()
        }
        model = self.law(values, points.vgs[on], points.vds[on], points.vbs[on])
        return {**values, "k": values["k"] * float(np.median(np.abs(points.current[on] / model)))}

    def cost(self, values: Values) -> float:
        scatter = np.hypot(self._noise, 1e-3 * self._tolerance)
        return float(np.sqrt(np.mean((self.misses(values) / scatter) ** 2)))

    def within_noise(self, values: Values) -> bool:
        scatter = np.hypot(self._noise, _LEAST_MISFIT * self._tolerance)
        misses = self.misses(values) / scatter
        return bool(np.mean(misses**2) < 3 and _correlation_length(misses) < 2)

    def chi_square(self, values: Values) -> float:
        return float(((self.misses(values) / self._scatter) ** 2).sum())

    def reweigh(self, values: Values) -> None:
        """Take what noise does not explain as the model's own error, which is not white."""
        misses = self.misses(values)
        for misfit in np.geomspace(_LEAST_MISFIT, 10, 61):
            scatter = np.hypot(self._noise, misfit * self._tolerance)
            if np.mean((misses / scatter) ** 2) < 1.3:
                break
        self._scatter = scatter * math.sqrt(_correlation_length(misses / scatter))

    def rival(self, law: Law, discount: float) -> "_Problem":
        """With this law, and the knee and the tail counting ``discount`` times less."""
        rival = copy(self)
        rival.law = law
        rival._scatter = self._scatter * np.where(self.points.level < 0.1, discount, 1.0)
        return rival

    def solve(self, values: Values, free: Sequence[str], steps: int = 80) -> tuple[Values, Values]:
        """The best values, and the standard errors of what was fitted for the free ones."""
        from scipy.optimize import least_squares

        unknowns = [self.unknowns[name] for name in free]
        centres = np.array(
            [u.inward(u.start if u.default is None else u.default) for u in unknowns]
        )
        low, high = np.array([[u.inward(end) for end in u.bounds] for u in unknowns]).T
        start = np.array([self.unknowns[name].inward(values[name]) for name in free])

        def at(coordinates: Array) -> Values:
            found = zip(free, unknowns, coordinates, strict=True)
            return {**values, **{name: u.outward(each) for name, u, each in found}}

        def residuals(coordinates: Array) -> Array:
            return np.concatenate(
                [self.misses(at(coordinates)) / self._scatter, coordinates - centres]
            )

        found = least_squares(
            residuals,
            np.clip(start, low, high),
            bounds=(low, high),
            x_scale="jac",
            ftol=1e-6,
            max_nfev=steps,
        )
        errors = np.sqrt((np.linalg.pinv(found.jac, rcond=1e-14) ** 2).sum(axis=1))
        return at(found.x), {
            n: e * u.spread for n, u, e in zip(free, unknowns, errors, strict=True)
        }


def solve(
    points: Points,
    law: Law,
    unknowns: Mapping[str, Unknown],
    other_starts: Sequence[Values],
    other_knee: Law | None = None,
) -> Solution:
    """Each unknown is drawn weakly to its default, so that one the data ignores stays there.

    The ``other_starts`` are tried in turn for as long as more than noise is left unexplained.
    ``other_knee`` is a law that differs only around threshold; the errors allow for its being true.
    """
    free = [name for name, unknown in unknowns.items() if not unknown.unseen]
    if len(points.current) < len(free) + 5:
        raise Undetermined(f"{len(points.current)} points are too few to fit {len(free)} values")
    attempts = []
    with np.errstate(all="ignore"):
        for changes in ({}, *other_starts):
            problem = _Problem(points, law, unknowns)
            values = problem.start(changes)
            if not np.isfinite(problem.misses(values)).all():
                continue
            values = problem.solve(values, free)[0]
            for _ in range(2):
                problem.reweigh(values)
                values = problem.solve(values, free)[0]
            attempts.append((problem.cost(values), problem, values))
            if problem.within_noise(values):
                break
        if not attempts:
            raise Undetermined("no curve of the model comes near the readings")
        return _settled(*min(attempts, key=lambda attempt: attempt[0])[1:], free, other_knee)


def _settled(
    problem: _Problem, values: Values, free: list[str], other_knee: Law | None
) -> Solution:
    """What the data leaves open goes to its default, unless that spoils the fit."""
    unknowns = problem.unknowns
    # The errors also allow for those defaults being wrong that the curves cannot show at all.
    everything = problem.solve(values, list(unknowns), steps=1)[1]
    errors = {name: everything[name] for name in free}
    loose = [name for name in free if errors[name] > unknowns[name].limit]
    allowed = problem.chi_square(values) + 4
    for name in sorted(loose, key=lambda name: -errors[name] / unknowns[name].spread):
        if (default := unknowns[name].default) is not None:
            others = [each for each in free if each != name]
            trial = problem.solve({**values, name: default}, others)[0]
            if problem.chi_square(trial) < allowed:
                values, free = trial, others
    # A value that has run into its bound of zero stops a hair short of it.
    at_zero = [n for n in free if unknowns[n].bounds[0] == 0 and values[n] < 1e-4 * errors[n]]
    values = {**values, **dict.fromkeys(at_zero, 0.0)}
    exact = problem.within_noise(values)
    rivals = list(_rivals(problem, values, free, other_knee, exact))
    sure = {}
    for name, error in errors.items():
        unknown, value = unknowns[name], values[name]
        if name not in loose and not unknown.at_bound(value):
            here = unknown.inward(value)
            moves = (belief * abs(unknown.inward(rival[name]) - here) for rival, belief in rivals)
            shift = unknown.spread * max(moves, default=0.0)
            error = error if unknown.below else math.hypot(error, shift)
            sure[name] = error * (value if unknown.log else 1.0)
    defaults = tuple(name for name in unknowns if name not in free)
    cost = problem.cost(values)
    return Solution(problem.points, problem.law, unknowns, values, sure, defaults, cost, exact)


def _rivals(
    problem: _Problem, values: Values, free: list[str], other_knee: Law | None, exact: bool
) -> Iterator[tuple[Values, float]]:
    """Other values that may be the true ones, each with how far it is believed, up to 1.

    A model that misses the knee bends the on state to make up for it, beyond any noise.
    """
    if not exact:
        yield problem.rival(problem.law, 6.0).solve(values, free, steps=30)[0], 1.0
    if other_knee:
        # Where the model holds, the other law must hold as well, down into the tail.
        discount = 1.0 if exact else 1e6
        other = problem.rival(other_knee, discount)
        found = other.solve(values, free, steps=30)[0]
        own = problem.rival(problem.law, discount).chi_square(values)
        theirs = other.chi_square(found)
        if theirs < own + 4:
            yield found, 1.0
        elif not exact and theirs < math.inf:
            yield found, math.sqrt((own + 4) / theirs)


def _correlation_length(misses: Array) -> float:
    """How many neighbouring misses amount to one independent one."""
    products = np.correlate(misses, misses, "full")[len(misses) - 1 :]
    correlation = products[1:] / max(products[0], 1e-300)
    return float(1 + 2 * correlation[: np.argmax(correlation < 0.05)].sum())
