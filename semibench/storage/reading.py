"""Open any file that semibench can read: its own runs, and other programs' tables."""

import os
import re
import stat
from collections.abc import Callable, Mapping
from dataclasses import replace
from hashlib import sha256
from io import BufferedReader, FileIO
from pathlib import Path

import numpy as np

from semibench.errors import InputError, suggest
from semibench.storage.kinds import KINDS
from semibench.storage.measurement import Run
from semibench.storage.readers import Settings, Source, limits
from semibench.storage.readers.overrides import overridden
from semibench.storage.readers.registry import readers_in_order
from semibench.storage.readers.settings import parse_settings
from semibench.storage.readers.tables.interpret import interpret

__all__ = ["check_settings", "read"]

_HEAD_BYTES = 512
_LARGE_FILE = 1_000_000


def read(
    path: str | os.PathLike[str],
    settings: Mapping[str, object] | None = None,
    kind: str | None = None,
) -> Run:
    """Everything that a file holds, in SI. The format is told from the content.

    ``settings`` are the pairs of ``--set``, and override what the file says; ``kind`` is ``--as``.
    A table that cannot be interpreted has kind None, and a warning that says what it lacks.
    """
    given = parse_settings(settings or {})
    if kind is not None and kind not in KINDS:
        raise InputError(f"--as {kind}: unknown kind. {suggest(kind, KINDS)}")
    given.kind = kind
    source = os.fspath(path)
    try:
        content = _content(source)
        run = _read_foreign(source, content, given) if content else None
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    if run is None:
        from semibench.storage.runfile import read_run

        run = overridden(read_run(Path(source)), given)
    return run


def check_settings(settings: Mapping[str, object]) -> None:
    """Raise `InputError` for an unknown key or a wrong value, without opening any file."""
    parse_settings(settings)


def _content(source: str) -> bytes | memoryview | None:
    """The bytes of a foreign file, or None for a run of ours, which may be of any size."""
    path = Path(source)
    try:
        about = path.stat()
        if stat.S_ISDIR(about.st_mode):
            raise InputError("it is a folder. Name a file in it.")
        with BufferedReader(FileIO(path), _HEAD_BYTES) as file:
            head = file.read(_HEAD_BYTES)
            if _is_run_file(head):
                return None
            limits.check_size(about.st_size, limits.FILE_BYTES, "bytes")
            if about.st_size > _LARGE_FILE and file.seekable():
                file.seek(0)
                # numpy asks for memory in large pages, which fill several times as fast.
                room = np.empty(about.st_size, np.uint8).data
                content: bytes | memoryview = room[: file.readinto(room)]
            else:
                # A pipe has no size, and may never end.
                content = head + file.read(about.st_size or limits.FILE_BYTES)
    except FileNotFoundError as error:
        raise InputError("there is no such file. Check the name and the folder.") from error
    except OSError as error:
        raise InputError(
            f"it cannot be read ({error.strerror}). Close any program that has it open, and check "
            "its permissions."
        ) from error
    limits.check_size(len(content), limits.FILE_BYTES, "bytes or more")
    if not re.search(rb"\S", content):
        raise InputError("the file is empty.")
    return content


def _is_run_file(head: bytes) -> bool:
    if not head.startswith(b"\x89HDF"):
        return False
    from semibench.storage.runfile import is_run_file

    return is_run_file(head)


def _read_foreign(source: str, content: bytes | memoryview, settings: Settings) -> Run:
    checksum = _checksum(content)
    file = Source(Path(source).stem, content, settings.encoding)
    name, reader = next(
        ((name, each) for name, each in readers_in_order().items() if each.recognises(file)),
        ("", None),
    )
    # Garbled numbers can be of any size; what overflows on the way is reported as such.
    with np.errstate(all="ignore"):
        found = reader.read(file, settings) if reader else []
        if isinstance(found, Run):
            measurements = [replace(each, source=source) for each in found]
            return overridden(replace(found, source=source, measurements=measurements), settings)
        tables = [table for table in found if len(table)]
        if not tables:
            raise InputError(
                "no table of numbers was found in it. A table needs rows of readings, with their "
                "cells parted by commas, semicolons, tabs or spaces."
            )
        measurements = interpret(tables, settings, source)
    metadata = {"sha256": checksum()}
    return Run(source, measurements, format=name, metadata=metadata, warnings=tuple(file.warnings))


def _checksum(content: bytes | memoryview) -> Callable[[], str]:
    """That of a large file is worked out while the file is parsed."""
    if len(content) <= _LARGE_FILE:
        return sha256(content).hexdigest
    from concurrent.futures import ThreadPoolExecutor

    thread = ThreadPoolExecutor(1)
    found = thread.submit(sha256, content)
    thread.shutdown(wait=False)
    return lambda: found.result().hexdigest()
