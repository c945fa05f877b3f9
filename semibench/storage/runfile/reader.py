"""Reading a run, finished or not: the HDF5 file, then what the journal has beyond it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import replace
from typing import Any, BinaryIO, Literal

from semibench.errors import InputError
from semibench.storage.measurement import Measurement, Run
from semibench.storage.runfile.contents import Contents, TableContents
from semibench.storage.runfile.files import PathLike, RunFiles, patiently
from semibench.storage.runfile.journal import JournalReader, cut_warning

Depth = Literal["header", "names", "data"]

# A live page reads one run again and again, while its HDF5 file seldom changes.
_last_live: dict[tuple[object, ...], Contents] = {}


def is_run_file(head: bytes) -> bool:
    """Whether a file that starts with these bytes is HDF5, and so a matter for ``read_run``."""
    return head.startswith(b"\x89HDF\r\n\x1a\n")


def read_run(path: PathLike) -> Run:
    """Everything that a run holds so far. It never delays or disturbs the writer."""
    files = RunFiles(path)
    had_writer = files.has_writer()
    contents, journal = read_contents(files, "data")
    header = contents.header
    status, warnings = header["status"], header["warnings"]
    # Asked before and after, so that a run that starts or ends meanwhile is not taken for dead.
    if status == "running" and not had_writer and not files.has_writer():
        status = "interrupted"
        if warning := loss_warning(files, journal):
            warnings.append(warning)
    if journal and journal.foreign:
        warnings.append(
            f"{files.journal.name} is damaged or belongs to another run. It was left out, so "
            "readings may be missing."
        )
    with _clear_errors(files):
        measurements = [
            _measurement(table, files.name, header["simulated"])
            for table in contents.tables.values()
        ]
    return Run(
        source=files.name,
        measurements=measurements,
        status=status,
        simulated=header["simulated"],
        metadata=header["metadata"],
        instruments=header["instruments"],
        events=contents.events,
        warnings=tuple(warnings),
    )


def read_checkpoints(path: PathLike) -> dict[str, Any]:
    """The latest value of each checkpoint, without loading the stored readings."""
    return dict(read_contents(RunFiles(path), "header")[0].header["checkpoints"])


def loss_warning(files: RunFiles, journal: JournalReader | None) -> str | None:
    """What a run whose writer died may have lost."""
    if journal is None:
        return (
            f"The run broke off and its journal, {files.journal.name}, was not beside it, so the "
            "last readings before that may be missing. Keep the two files together."
        )
    return cut_warning(journal) if journal.tail else None


def read_contents(files: RunFiles, depth: Depth) -> tuple[Contents, JournalReader | None]:
    with _clear_errors(files), ExitStack() as stack:
        # The journal is opened first: it is removed only once the file holds all of it.
        try:
            source = stack.enter_context(patiently(lambda: files.journal.open("rb", buffering=0)))
        except FileNotFoundError:
            source = None
        with patiently(lambda: files.hdf5.open("rb")) as stream:
            contents = _load(stream, files.name, depth, live=source is not None)
        if source is None:
            return contents, None
        journal = JournalReader(source, contents.header["id"], contents.header["position"])
        contents.replay(journal)
        return contents, journal


def _load(stream: BinaryIO, name: str, depth: Depth, live: bool) -> Contents:
    import h5py

    from semibench.storage.runfile import loading

    # Given a stream, HDF5 takes no lock, and cannot clash with a viewer's.
    with h5py.File(stream, "r") as file:
        contents = loading.load_header(file, name)
        if depth == "names":
            contents.tables = loading.load_tables(file, data=False)
        if depth != "data":
            return contents
        header = contents.header
        key = (header["id"], header["position"], os.fstat(stream.fileno()).st_mtime_ns)
        stored = _last_live.get(key)
        if stored is None:
            stored = Contents(
                header, loading.load_tables(file, data=True), loading.load_events(file)
            )
    _last_live.clear()
    if not live:
        return stored
    _last_live[key] = stored
    tables = {
        index: replace(table, about=deepcopy(table.about), rows=bytearray())
        if table.about["open"]
        else table
        for index, table in stored.tables.items()
    }
    return Contents(deepcopy(header), tables, deepcopy(stored.events))


def _measurement(table: TableContents, source: str, simulated: bool) -> Measurement:
    about = table.about
    *columns, status = table.arrays()
    return Measurement(
        name=about["name"],
        kind=about["kind"],
        columns=dict(zip(about["units"], columns, strict=True)),
        status=status,
        units=about["units"],
        conditions=dict(about["conditions"]),
        device=dict(about["device"]),
        attributes=dict(about["attributes"]),
        origins=dict(about.get("origins", {})),
        warnings=tuple(about["warnings"]),
        complete=about["complete"],
        source=source,
        simulated=simulated,
    )


@contextmanager
def _clear_errors(files: RunFiles) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(
            f"{files.name} cannot be opened: {error.strerror}. Check the name and your access."
        ) from error
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{files.name} is damaged, or is not a semibench run ({error}). If it is a copy, "
            "copy it again from the original."
        ) from error
