"""One line of the table, and how contenders are timed."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    ours: str
    against: str = ""
    ratio: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        verdict = ""
        if self.at_most is not None:
            verdict = (
                f"at most {self.at_most:.3g}: {'met' if self.ratio <= self.at_most else 'MISSED'}"
            )
        ratio = "" if self.ratio is None else f"{self.ratio:.2f}"
        return f"| {self.work} | {self.ours} | {self.against} | {ratio} | {verdict} |"


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best_of(rounds: int, *contenders: Callable[[], float]) -> list[float]:
    """They take turns, so that a slow spell of the machine falls on all alike."""
    times = [[contender() for contender in contenders] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]
