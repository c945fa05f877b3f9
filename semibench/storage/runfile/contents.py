"""What a run holds, and how each record of the journal changes it."""

import json
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semibench._version import __version__
from semibench.errors import InputError
from semibench.properties import Value
from semibench.storage.runfile.journal import ROWS, JournalReader

FORMAT_VERSION = 1

Json = dict[str, Any]


def to_json(value: object) -> bytes:
    """ASCII JSON, in which any text survives: NUL and unpaired surrogates too."""
    return json.dumps(value, separators=(",", ":"), default=_plain).encode("ascii")


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise InputError(f"{value!r} cannot be stored in a run. Give numbers, text, lists or dicts.")


def row_type(columns: int) -> np.dtype[np.void]:
    return np.dtype([("values", "<f8", (columns,)), ("status", "u1")])


@dataclass
class TableContents:
    """A measurement: its description, rows from the HDF5 file, and rows from the journal."""

    about: Json
    stored: Sequence[NDArray[Any]] = ()
    """Every column, then the status."""
    rows: bytearray = field(default_factory=bytearray)
    group: str | None = None

    def arrays(self) -> list[NDArray[Any]]:
        """New arrays of every column, then of the status."""
        rows = np.frombuffer(self.rows, row_type(len(self.about["units"])))
        fresh = [*rows["values"].T, rows["status"]]
        if not self.stored:
            return [column.copy() for column in fresh]
        return [np.concatenate(parts) for parts in zip(self.stored, fresh, strict=True)]


@dataclass
class Contents:
    """A run, or the part of it that a task needs."""

    header: Json
    tables: dict[int, TableContents] = field(default_factory=dict)
    events: list[Json] = field(default_factory=list)

    @classmethod
    def new(
        cls, simulated: bool, metadata: Mapping[str, Value], instruments: Mapping[str, str]
    ) -> "Contents":
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        versions = {"format_version": FORMAT_VERSION, "software_version": __version__}
        header = {
            "id": uuid.uuid4().hex,
            "position": 0,
            "status": "running",
            "simulated": bool(simulated),
            "metadata": {"start_time": now, "message": "", **metadata, **versions},
            "instruments": dict(instruments),
            "checkpoints": {},
            "warnings": [],
        }
        return cls(header)

    def replay(self, journal: JournalReader, limit: float = float("inf")) -> bool:
        """Apply the journal's records. True if it stopped early, after about ``limit`` bytes."""
        start, tables = journal.position, self.tables
        skipped = journal.skipped
        for records in journal.batches():
            if journal.skipped > skipped:
                self._note_damage(journal.skipped - skipped)
                skipped = journal.skipped
            for record_type, index, payload in records:
                if record_type != ROWS:
                    self.apply(index, json.loads(payload))
                elif index in tables:
                    tables[index].rows += payload
            self.header["position"] = journal.position
            if journal.position - start >= limit:
                return True
        return False

    def apply(self, index: int, note: Json) -> None:
        """Take in a record other than rows. ``index`` is the table that it may concern."""
        table = self.tables.get(index)
        match note:
            case {"begin": about}:
                state = {"index": index, "open": True, "complete": False, "warnings": []}
                self.tables[index] = TableContents(about | state)
            case {"warn": text} if table:
                table.about["warnings"].append(text)
            case {"finish": complete, "attributes": attributes} if table:
                table.about.update(open=False, complete=complete)
                table.about["attributes"].update(attributes)
            case {"event": event}:
                self.events.append(event)
            case {"checkpoint": key, "value": value}:
                self.header["checkpoints"][key] = value
            case {"warning": text}:
                self.header["warnings"].append(text)
            case {"status": status, "message": message}:
                self.header["status"] = status
                self.header["metadata"]["message"] = message
                for table in self.tables.values():
                    table.about["open"] = False

    def _note_damage(self, size: int) -> None:
        warning = f"The journal is damaged: {size} bytes were skipped, so readings may be missing."
        self.header["warnings"].append(warning)
        for table in self.tables.values():
            if table.about["open"]:
                table.about["warnings"].append(warning)
