"""A measurement in the making: one table's columns on their way to standard names and SI."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array
from semibench.properties import Value


@dataclass
class Sketch:
    status: NDArray[np.uint8]
    device: dict[str, Value]
    conditions: dict[str, float]
    columns: dict[str, Array] = field(default_factory=dict)
    """The recognised columns, by quantity."""
    origins: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """Where they are not the quantity's usual ones."""
    words: dict[str, str] = field(default_factory=dict)
    """Per quantity, the name by which it was recognised."""
    limits: dict[str, float] = field(default_factory=dict)
    others: dict[str, tuple[Array, str]] = field(default_factory=dict)
    """The remaining columns with their units, under their own headers."""
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Ambiguities that only the user can settle. Until then the table has no kind."""
    set_aside: list[str] = field(default_factory=list)
    """Why columns that only accompany the curve were not used."""
    assumed: dict[str, str] = field(default_factory=dict)
    """Per device property that had to be made up, the warning that says so."""
    kind: str | None = None
    swept: str | None = None

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.columns

    def rename(self, old: str, new: str) -> None:
        if old in self.columns and new not in self.columns:
            self.columns = {new if name == old else name: v for name, v in self.columns.items()}
            for facts in (self.origins, self.words, self.limits):
                if old in facts:
                    facts[new] = facts.pop(old)  # type: ignore[assignment]

    def derive(self, quantity: str, values: Array, *sources: str) -> None:
        self.columns[quantity] = np.where(np.isfinite(values), values, np.nan)
        self.origins[quantity] = " and ".join(self.origins.get(name, name) for name in sources)
