"""What every sequence is: the keys of a plan step, a check that touches nothing, and a run."""

from abc import abstractmethod
from collections.abc import Container
from dataclasses import dataclass
from typing import TYPE_CHECKING

from semibench.config.bench_file import GROUND
from semibench.config.fields import Model
from semibench.drivers.bench import Bench

if TYPE_CHECKING:
    from semibench.sequences.session import Session


@dataclass(frozen=True)
class Outline:
    """What a step will do."""

    seconds: float
    points: int = 0
    schedule: tuple[str, ...] = ()
    """Further lines for ``run --check``."""
    cautions: tuple[str, ...] = ()
    requests: tuple[str, ...] = ()
    """What somebody must do at a real bench; a simulated one does it by itself."""
    questions: tuple[str, ...] = ()
    """What somebody must answer, at a simulated bench too."""
    cables: tuple[tuple[str, str], ...] = ()
    """Each terminal with the port that it must be on, in the order in which they are needed."""


def grounded(bench: Bench, in_use: Container[str]) -> list[tuple[str, str]]:
    """The `Outline.cables` of a step that gives its other terminals back to ground."""
    wiring = bench.file.tables.wiring
    return [(t, GROUND) for t in bench.file.order if t not in in_use and GROUND in wiring[t]]


class Sequence(Model):
    @abstractmethod
    def check(self, bench: Bench) -> Outline:
        """Raise `InputError` for anything that the wiring, limits or instruments rule out.

        It is called before the bench is connected, and again once the instruments are known.
        """

    @abstractmethod
    def run(self, session: "Session") -> None:
        """Measure. The sources may be on when it is called, and are turned off after it."""
