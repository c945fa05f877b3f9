"""A table of readings, and the run or file that holds several."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from semibench.errors import InputError, suggest
from semibench.physics.constants import Array
from semibench.properties import Value
from semibench.storage.kinds import COLUMN_UNITS, KINDS

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True, eq=False)
class Measurement:
    """Columns of equal length, in SI, with what is known about how they were taken."""

    name: str
    kind: str | None
    """One of the standard kinds, or None for a table that could not be interpreted."""
    columns: Mapping[str, Array]
    status: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    """Per point: 1 compliance, 2 overflow or clipping, 4 otherwise suspect. Zeros if left out."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Per column; filled in for the standard names."""
    conditions: Mapping[str, float] = field(default_factory=dict)
    """Quantities that were fixed and have no column, under column names such as ``vd``."""
    device: Mapping[str, Value] = field(default_factory=dict)
    """Name, geometry, materials and polarity, under the keys of ``--set``."""
    attributes: Mapping[str, Value] = field(default_factory=dict)
    """Anything else: ``swept`` names the swept column, ``role`` marks a fixture run."""
    origins: Mapping[str, str] = field(default_factory=dict)
    """Per column, the header and unit that it had in a foreign file."""
    warnings: tuple[str, ...] = ()
    complete: bool = True
    """False if the measurement broke off, or is still being taken."""
    source: str = ""
    simulated: bool = False

    def __post_init__(self) -> None:
        columns = {name: np.asarray(values, float) for name, values in self.columns.items()}
        shapes = {values.shape for values in columns.values()} or {(0,)}
        shape = shapes.pop()
        status = (
            np.asarray(self.status, np.uint8) if len(self.status) else np.zeros(shape, np.uint8)
        )
        if shapes or len(shape) != 1 or status.shape != shape:
            raise InputError(f"the columns of '{self.name}' must be flat and of equal length.")
        units = {name: self.units.get(name, COLUMN_UNITS.get(name, "")) for name in columns}
        for name, value in (("columns", columns), ("status", status), ("units", units)):
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        size = f"{len(self):,} points of {', '.join(self.columns)}"
        return f"<Measurement {self.name!r}: {self.kind or 'table'}, {size}>"

    def __len__(self) -> int:
        return len(self.status)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
            raise KeyError(
                f"'{self.name}' has no column '{column}'. {suggest(column, self.columns)}"
            )
        return self.columns[column]

    @property
    def swept(self) -> str | None:
        """The column that runs along each curve."""
        usual = KINDS[self.kind].swept if self.kind in KINDS else None
        name = self.attributes.get("swept", usual)
        return str(name) if name in self.columns else None

    def number(self, key: str) -> float | None:
        """A numeric property of the device, a condition or an attribute, if it is known."""
        value = self.device.get(key, self.conditions.get(key, self.attributes.get(key)))
        return None if value is None or isinstance(value, str) else float(value)

    def select(self, rows: slice | NDArray[Any]) -> "Measurement":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, columns=columns, status=self.status[rows])

    def curves(self) -> list["Measurement"]:
        """One measurement per sweep, in the order taken, with the fixed biases as conditions."""
        from semibench.storage.curves import split_curves

        return split_curves(self)

    def to_pandas(self) -> "pandas.DataFrame":
        """The columns and ``status``, with units, conditions and device in ``attrs``."""
        from semibench.storage.frames import measurement_frame

        return measurement_frame(self)

    def to_xarray(self) -> "xarray.Dataset":
        """The columns along ``point``, with the swept column and the conditions as coordinates."""
        from semibench.storage.frames import measurement_dataset

        return measurement_dataset(self)


@dataclass(frozen=True, eq=False)
class Run:
    """What one file holds. Index it by a measurement's name or position."""

    source: str
    measurements: Sequence[Measurement]
    status: Literal["complete", "running", "interrupted", "failed"] = "complete"
    simulated: bool = False
    format: str = "semibench"
    metadata: Mapping[str, Value] = field(default_factory=dict)
    """Provenance, such as ``start_time``, ``plan``, ``bench`` and ``message``."""
    instruments: Mapping[str, str] = field(default_factory=dict)
    """What each instrument said it was."""
    events: Sequence[Mapping[str, Any]] = ()
    """Gaps, operator answers and the like, each with an ``event`` name."""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        names = [repr(each.name) for each in self.measurements[:8]] + ["..."] * (len(self) > 8)
        state = self.status + ", simulated" * self.simulated
        return f"<Run {self.source!r} ({state}): {', '.join(names)}>"

    def __len__(self) -> int:
        return len(self.measurements)

    def __iter__(self) -> Iterator[Measurement]:
        return iter(self.measurements)

    def __getitem__(self, key: str | int) -> Measurement:
        if not isinstance(key, str):
            return self.measurements[key]
        by_name = {measurement.name: measurement for measurement in self.measurements}
        if key not in by_name:
            raise KeyError(f"{self.source} has no measurement '{key}'. {suggest(key, by_name)}")
        return by_name[key]

    def to_pandas(self) -> "pandas.DataFrame":
        """All readings in long form, with the measurement's name and conditions as columns."""
        from semibench.storage.frames import run_frame

        return run_frame(self)

    def to_xarray(self) -> "dict[str, xarray.Dataset]":
        """One dataset per measurement, by name."""
        return {measurement.name: measurement.to_xarray() for measurement in self}
