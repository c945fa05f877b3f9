"""What a running sequence is given: the bench, the run's time, and somewhere to put readings."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from semibench.drivers.bench import Bench
from semibench.drivers.interrupts import current_shield
from semibench.errors import StorageError
from semibench.properties import Value
from semibench.sequences.progress import Progress
from semibench.storage import runfile
from semibench.storage.kinds import COLUMN_UNITS
from semibench.storage.measurement import Measurement

log = logging.getLogger("semibench")
_SIMULATED_WAIT_SLICES = 100


class Table:
    """An open measurement. A row is in the journal by the time ``append`` returns."""

    def __init__(self, stored: runfile.Table, keep: bool) -> None:
        self._stored = stored
        self.name: str = stored.name
        self.rows: list[tuple[float, ...]] | None = [] if keep else None
        self.attributes: dict[str, Value] = {}
        """Filled in by the sequence with what it knows only at the end."""
        self.append: Callable[[Sequence[float], int], None] = (
            self._append_and_keep if keep else stored.append
        )
        """Takes one value per column, and the status."""

    def extend(self, columns: Sequence[ArrayLike], status: ArrayLike) -> None:
        self._stored.extend(columns, status)
        if self.rows is not None:
            self.rows.extend(zip(*np.broadcast_arrays(*columns, status), strict=True))

    def warn(self, text: str) -> None:
        """Stored with the measurement, and repeated by every result that comes from it."""
        self._stored.warn(text)
        log.warning("%s: %s", self.name, text)

    def _append_and_keep(self, values: Sequence[float], status: int = 0) -> None:
        self._stored.append(values, status)
        if self.rows is not None:
            self.rows.append((*values, status))


@dataclass(frozen=True)
class Session:
    bench: Bench
    name: str
    task: int
    """The place of the step in the plan, with its loops unrolled."""
    writer: runfile.RunWriter
    progress: Progress
    checkpoint: Callable[[Any], None]
    """Stores JSON values that come back as `resumed` if this step is taken up again."""
    standing: dict[str, float]
    """Conditions that hold for this and later steps, such as the dose."""
    resumed: Any = None
    stored: Sequence[Measurement] = ()
    """What this step had measured before the run broke off."""
    conditions: Mapping[str, float] = field(default_factory=dict)
    attributes: Mapping[str, Value] = field(default_factory=dict)
    measurements: list[Measurement] | None = None
    """What it has measured, where that is kept, as in a `nested` session."""
    is_nested: bool = False

    def now(self) -> float:
        """Seconds since the run began, any gap before a resume included."""
        return self.bench.clock.now() - self.progress.origin

    def wait_until(self, deadline: float) -> None:
        """To an absolute time, so that small delays never add up."""
        longest = 1.0
        if self.bench.simulated:
            longest = max((deadline - self.now()) / _SIMULATED_WAIT_SLICES, longest)
        while (left := deadline - self.now()) > 1e-9:
            self.bench.clock.sleep(min(left, longest))
            self.progress.tick()

    def wait(self, seconds: float) -> None:
        self.wait_until(self.now() + seconds)

    def report(self, fraction: float) -> None:
        """Say how much of the step is done. A nested session's word does not count."""
        self.progress.tick(None if self.is_nested else fraction)

    def event(self, event: str, **details: Any) -> None:
        self.writer.event(event, t=self.now(), step=self.name, **details)

    def warn(self, text: str) -> None:
        self.event("warning", text=text)
        log.warning("%s: %s", self.name, text)

    def nested(
        self, name: str, conditions: Mapping[str, float], attributes: Mapping[str, Value]
    ) -> "Session":
        """For another sequence run as part of this one. Give each a name of its own."""
        return replace(
            self,
            name=name,
            conditions={**self.conditions, **conditions},
            attributes={**self.attributes, **attributes},
            checkpoint=lambda state: None,
            resumed=None,
            measurements=[],
            is_nested=True,
        )

    def finished(self, label: str = "") -> bool:
        """Whether this table was completed before the run broke off, and so must be skipped."""
        earlier = self.earlier(label)
        if self.measurements is not None:
            self.measurements.extend(earlier)
        return bool(earlier)

    def earlier(self, label: str = "") -> list[Measurement]:
        """That table itself, if it was."""
        key = self._key(label)
        return [m for m in self.stored if m.complete and m.attributes.get("task") == key]

    @contextmanager
    def table(
        self,
        kind: str,
        columns: Sequence[str],
        *,
        label: str = "",
        units: Mapping[str, str] | None = None,
        conditions: Mapping[str, float] | None = None,
        attributes: Mapping[str, Value] | None = None,
    ) -> Iterator[Table]:
        """A measurement named after the step and the label; marked incomplete if the block fails.

        ``units`` are needed only for columns without a standard name.
        """
        known = {**COLUMN_UNITS, **(units or {})}
        layout = {column: known[column] for column in columns}
        description: dict[str, Any] = {
            "conditions": {**self.standing, **self.conditions, **(conditions or {})},
            "device": self.bench.device,
            "attributes": {**self.attributes, **(attributes or {}), "task": self._key(label)},
        }
        with current_shield():
            stored = self.writer.begin(f"{self.name} {label}".strip(), kind, layout, **description)
        table = Table(stored, keep=self.measurements is not None)
        try:
            yield table
        except BaseException:
            with current_shield(), suppress(StorageError):
                stored.finish(False, **table.attributes)
            raise
        with current_shield():
            stored.finish(True, **table.attributes)
        if self.measurements is not None:
            *values, status = np.reshape(table.rows or [], (-1, len(columns) + 1)).T
            named = dict(zip(columns, values, strict=True))
            self.measurements.append(
                Measurement(table.name, kind, named, status, layout, **description)
            )

    def _key(self, label: str) -> str:
        return f"{self.task}:{self.name} {label}".strip()
