"""A measurement that is being written."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from semibench.errors import InputError, StorageError
from semibench.properties import Value
from semibench.storage.runfile.contents import Json, row_type, to_json
from semibench.storage.runfile.journal import HEAD, NOTE, ROWS, JournalWriter, head

ROWS_PER_RECORD = 1 << 16


def write_note(journal: JournalWriter, note: Json, index: int = 0) -> None:
    payload = to_json(note)
    journal.write(head(NOTE, index, len(payload)) + payload)


class Table:
    """Rows go to the journal at once: when a call returns, they outlive the process."""

    def __init__(self, journal: JournalWriter, index: int, name: str, columns: Sequence[str]):
        self.name = name
        self.columns = tuple(columns)
        self._journal = journal
        self._index = index
        self._row = row_type(len(columns))
        self._head = head(ROWS, index, self._row.itemsize)
        self._pack = struct.Struct(f"<{HEAD.size}s{len(columns)}dB").pack
        self._finished = False

    def append(self, values: Sequence[float], status: int = 0) -> None:
        """Store one point: a value for each column, in their order."""
        if self._finished:
            raise self._too_late()
        try:
            record = self._pack(self._head, *values, status)
        except struct.error as error:
            raise self._misfit() from error
        self._journal.write(record)

    def extend(self, columns: Sequence[ArrayLike], status: ArrayLike = 0) -> None:
        """Store many points: an array for each column, and a status for each point or for all."""
        if self._finished:
            raise self._too_late()
        try:
            values = np.array(columns, float)
            flags = np.broadcast_to(status, values.shape[1:])
        except (ValueError, TypeError) as error:
            raise self._misfit() from error
        if (
            values.ndim != 2
            or len(values) != len(self.columns)
            or np.any(np.clip(flags, 0, 255) != flags)
        ):
            raise self._misfit()
        rows = np.empty(len(flags), self._row)
        rows["values"], rows["status"] = values.T, flags
        for start in range(0, len(rows), ROWS_PER_RECORD):
            payload = rows[start : start + ROWS_PER_RECORD].tobytes()
            self._journal.write(head(ROWS, self._index, len(payload)) + payload)

    def warn(self, text: str) -> None:
        """Attach a warning to the measurement."""
        if self._finished:
            raise self._too_late()
        write_note(self._journal, {"warn": text}, self._index)

    def finish(self, complete: bool = True, **attributes: Value) -> None:
        """End the measurement, adding what is known only now. A second call does nothing."""
        if not self._finished:
            note = {"finish": bool(complete), "attributes": attributes}
            write_note(self._journal, note, self._index)
            self._finished = True

    def _too_late(self) -> StorageError:
        return StorageError(f"The measurement '{self.name}' is finished. Begin a new one.")

    def _misfit(self) -> InputError:
        return InputError(
            f"Each point of '{self.name}' needs one number for each of its columns "
            f"({', '.join(self.columns)}), and a status from 0 to 255."
        )
