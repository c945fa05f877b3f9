"""Writing a run as it is measured."""

import json
from collections.abc import Mapping
from contextlib import ExitStack
from types import MappingProxyType
from typing import Any, BinaryIO, Literal

from semibench.errors import InputError, StorageError
from semibench.properties import Value
from semibench.storage.runfile.contents import Contents, Json, to_json
from semibench.storage.runfile.files import PathLike, RunFiles, WriterLock, check_free
from semibench.storage.runfile.journal import JournalWriter
from semibench.storage.runfile.reader import loss_warning, read_contents
from semibench.storage.runfile.table import Table, write_note
from semibench.storage.runfile.upkeep import Upkeep


class RunWriter:
    """The one writer of a run. Get it from ``create`` or ``resume``; use it from one thread."""

    def __init__(
        self, files: RunFiles, lock: WriterLock, journal: JournalWriter, contents: Contents
    ) -> None:
        self.path = files.hdf5
        self._files, self._lock, self._journal = files, lock, journal
        self._checkpoints: Json = contents.header["checkpoints"]
        self._last_suffix = {table.about["name"]: 1 for table in contents.tables.values()}
        self._next_index = max(contents.tables, default=-1) + 1
        self._closed = False
        journal.sync()
        files.sync_folder()
        self._upkeep = Upkeep(files, journal)

    @classmethod
    def create(
        cls,
        path: PathLike,
        *,
        simulated: bool,
        metadata: Mapping[str, Value],
        instruments: Mapping[str, str],
    ) -> "RunWriter":
        """Start a run in a new file. The start time and the versions are added to ``metadata``."""
        from semibench.storage.runfile import snapshot

        check_free(path)
        files, contents = RunFiles(path), Contents.new(simulated, metadata, instruments)
        with ExitStack() as undo:
            lock = WriterLock(files)
            undo.callback(lock.release)
            snapshot.create(files, contents)
            journal = JournalWriter(files.journal, contents.header["id"], 0)
            undo.pop_all()
        return cls(files, lock, journal, contents)

    @classmethod
    def resume(cls, path: PathLike) -> "RunWriter":
        """Continue a run that broke off. Measurements left open are kept, as incomplete."""
        files = RunFiles(path)
        with ExitStack() as undo:
            lock = _lock_existing(files)
            undo.callback(lock.release)
            contents, old = read_contents(files, "names")
            header = contents.header
            if header["status"] == "complete":
                raise InputError(f"{files.name} is complete, so there is nothing to resume.")
            if old and old.foreign:
                raise InputError(
                    f"{files.journal} is damaged or belongs to another run. Move it away to "
                    f"resume from what {files.name} itself holds."
                )
            keep = old.offset if old else 0
            journal = JournalWriter(files.journal, header["id"], header["position"], keep)
            undo.enter_context(journal.source)
            undo.callback(journal.close)
            write_note(journal, {"status": "running", "message": ""})
            if header["status"] == "running" and (warning := loss_warning(files, old)):
                write_note(journal, {"warning": warning})
            undo.pop_all()
        return cls(files, lock, journal, contents)

    @property
    def checkpoints(self) -> Mapping[str, Any]:
        """The latest value of each checkpoint, those from before a resume included."""
        return MappingProxyType(self._checkpoints)

    def begin(
        self,
        name: str,
        kind: str | None,
        units: Mapping[str, str],
        *,
        conditions: Mapping[str, float] | None = None,
        device: Mapping[str, Value] | None = None,
        attributes: Mapping[str, Value] | None = None,
    ) -> Table:
        """Open a measurement with the columns of ``units``. A taken name gets -2, -3 and so on."""
        unique = name
        while unique in self._last_suffix:
            self._last_suffix[name] += 1
            unique = f"{name}-{self._last_suffix[name]}"
        about = {
            "name": unique,
            "kind": kind,
            "units": units,
            "conditions": conditions or {},
            "device": device or {},
            "attributes": attributes or {},
        }
        index = self._next_index
        self._next_index += 1
        write_note(self._journal, {"begin": about}, index)
        self._last_suffix[unique] = 1
        return Table(self._journal, index, unique, list(units))

    def event(self, event: str, **values: Any) -> None:
        """Add to the run's events."""
        write_note(self._journal, {"event": {"event": event, **values}})

    def checkpoint(self, key: str, value: Any) -> None:
        """Keep a JSON value for a later resume, in place of the last one under this key."""
        write_note(self._journal, {"checkpoint": key, "value": value})
        self._checkpoints[key] = json.loads(to_json(value))

    def close(
        self, status: Literal["complete", "interrupted", "failed"], message: str = ""
    ) -> list[str]:
        """End the run, leaving one file if possible. Returns warnings for the user."""
        if self._closed:
            return []
        self._closed = True
        ending, refusal = {"status": status, "message": message}, None
        try:
            try:
                write_note(self._journal, ending)
            except StorageError as error:
                refusal = error
            self._upkeep.stop()
            self._journal.sync()
            self._journal.close()
            warnings = _merge(self._files, self._journal.source, ending)
        finally:
            self._journal.close()
            self._journal.source.close()
            self._lock.release()
        # With its end recorded nowhere the run reads as interrupted, which is no success.
        if refusal and warnings and status == "complete":
            raise refusal
        if self._journal.sync_error:
            warnings.append(
                f"The disk did not confirm every write to {self._files.name} "
                f"({self._journal.sync_error}). Check the file, and copy it to another disk."
            )
        return warnings


def merge_journal(path: PathLike) -> list[str]:
    """Make one file of a run that is over but still has its journal. Returns warnings."""
    files = RunFiles(path)
    lock = _lock_existing(files)
    try:
        contents, journal = read_contents(files, "header")
        status, message = contents.header["status"], contents.header["metadata"]["message"]
        ending = {"status": "interrupted" if status == "running" else status, "message": message}
        return _merge(files, files.journal.open("rb", buffering=0), ending) if journal else []
    finally:
        lock.release()


def _lock_existing(files: RunFiles) -> WriterLock:
    if not files.hdf5.is_file():
        raise InputError(f"There is no run {files.name}. Check the name, or start a new run.")
    return WriterLock(files)


def _merge(files: RunFiles, source: BinaryIO, ending: Json) -> list[str]:
    from semibench.storage.runfile import snapshot

    try:
        with source:
            snapshot.update(files, source, ending)
    except snapshot.FAILURES as error:
        cause = "a viewer may have it open, or the disk may be full"
        if isinstance(error, FileNotFoundError):
            cause = "it was moved or deleted during the run"
        return [
            f"{files.name} could not be brought up to date "
            f"({getattr(error, 'strerror', None) or error}); {cause}. The latest readings are in "
            f"{files.journal.name}: keep the two files together, and semibench reads them as one."
        ]
    snapshot.remove_journal(files)
    return []
