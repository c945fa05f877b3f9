"""Splits a list of levels into the even staircases that instruments sweep by themselves."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Staircase(NamedTuple):
    start: float
    stop: float
    points: int

    @property
    def step(self) -> float:
        return (self.stop - self.start) / max(self.points - 1, 1)


def staircases(levels: Sequence[float]) -> Iterator[Staircase]:
    first = 0
    while first < len(levels):
        last = min(first + 1, len(levels) - 1)
        step = levels[last] - levels[first]
        while last + 1 < len(levels) and math.isclose(
            levels[last + 1] - levels[last], step, rel_tol=1e-7
        ):
            last += 1
        yield Staircase(levels[first], levels[last], last - first + 1)
        first = last + 1
