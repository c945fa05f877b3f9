"""The switch-matrix role. Only the bench uses it, and only with every source off."""

from abc import ABC, abstractmethod
from collections.abc import Set

from semibench.drivers.instrument import Port

Crosspoint = tuple[str, int]
"""A row letter and a column number."""


class SwitchMatrix(Port, ABC):
    role = "a switch matrix"

    @abstractmethod
    def check(self, crosspoints: Set[Crosspoint]) -> None:
        """Raise `InputError` for a crosspoint that the frame does not have. No I/O."""

    @abstractmethod
    def connect(self, crosspoints: Set[Crosspoint]) -> None:
        """Open everything, close these, let them settle, and confirm it. Harmless to repeat."""
