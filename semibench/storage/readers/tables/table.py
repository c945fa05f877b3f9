"""A table as its file has it, before names and units are interpreted."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array
from semibench.properties import Value
from semibench.storage.readers.tables.labels import Labels


@dataclass(eq=False)
class Column:
    header: str
    values: Array
    """NaN where a cell holds no number, and infinite where it marks an overflow."""
    unit: str | None = None
    """The unit, if the format fixes it or states it apart from the header."""
    quantity: str | None = None
    """The standard name, if the format knows better than the header; "" for none."""
    limit: float | None = None
    """The compliance of the source that this column was read from."""
    clipped: NDArray[np.bool_] | None = None
    """Per row, whether the reading is at the end of the converter's range."""
    from_settings: bool = False
    """True if the values were rebuilt from the test's settings, not recorded."""
    labels: Labels = field(default_factory=Labels)
    """Per row, the text of cells that hold no number."""
    position: int = 0
    """The column's place in the file, from 1."""

    def select(self, rows: NDArray[Any]) -> "Column":
        labels = self.labels.select(rows)
        clipped = None if self.clipped is None else self.clipped[rows]
        return replace(self, values=self.values[rows], labels=labels, clipped=clipped)


@dataclass
class Table:
    name: str
    columns: list[Column]
    notes: dict[str, str] = field(default_factory=dict)
    """Keys and values as written around the data. Those that are understood are used."""
    remarks: list[str] = field(default_factory=list)
    """The lines of text around the data, other than its header."""
    device: dict[str, Value] = field(default_factory=dict)
    conditions: dict[str, float] = field(default_factory=dict)
    kind: str | None = None
    """Given only if the format states it."""
    warnings: list[str] = field(default_factory=list)
    advice: str = ""
    """What to tell the user if the kind cannot be told."""
    lines: NDArray[np.integer] | None = None
    """Per row, its line in the file."""

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def select(self, rows: NDArray[Any]) -> "Table":
        return replace(
            self,
            columns=[column.select(rows) for column in self.columns],
            device=dict(self.device),
            conditions=dict(self.conditions),
            warnings=list(self.warnings),
            lines=None if self.lines is None else self.lines[rows],
        )

    def place(self, row: int) -> str:
        return f"point {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def has_number(values: Array) -> bool:
    """The first cell nearly always tells."""
    return len(values) > 0 and not (math.isnan(values[0]) and np.isnan(values).all())


def shortened(text: str, length: int = 40) -> str:
    """A piece of a file that is fit to quote in a message."""
    shown = "".join(sign if sign.isprintable() else " " for sign in text[:length])
    return shown + ("..." if len(text) > length else "")
