"""Making and replacing the HDF5 file. All work is done on a draft, which then takes its name."""

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import h5py

from semibench.errors import StorageError
from semibench.storage.runfile import nexus
from semibench.storage.runfile.contents import Contents, Json
from semibench.storage.runfile.files import RunFiles, check_free, flush_to_disk, patiently
from semibench.storage.runfile.journal import JournalReader, cut_warning
from semibench.storage.runfile.loading import load_open_tables

FAILURES = (OSError, KeyError, ValueError, RuntimeError)
"""What the system and h5py raise when a file cannot be updated."""

BATCH_SIZE = 1 << 20


class _Draft(io.FileIO):
    """A file that keeps a failed write to itself, since HDF5 may crash when it is told of one."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error.with_traceback(None)
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error.with_traceback(None)
            return 0


@contextmanager
def _editing(files: RunFiles, mode: str) -> Iterator[h5py.File]:
    with _Draft(files.draft, f"{mode[0]}+") as draft:
        try:
            # The 1.8 format has checksummed, compact groups, and every tool in use reads it.
            with h5py.File(draft, mode, libver=("v108", "v108")) as file:
                _limit_cache(file)
                yield file
        finally:
            if draft.error:
                raise draft.error
        flush_to_disk(draft.fileno())


def _limit_cache(file: h5py.File) -> None:
    """Keep memory flat however many groups are written."""
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.initial_size = config.min_size = config.max_size = 1 << 18
    file.id.set_mdc_config(config)


def create(files: RunFiles, contents: Contents) -> None:
    """Store a new file, which appears whole or not at all."""
    try:
        files.draft.unlink(missing_ok=True)
        with _editing(files, "w") as file:
            nexus.lay_out(file, contents)
            nexus.store_data(file, contents)
            nexus.store_header(file, contents)
        try:
            # Unlike a rename, a link never overwrites.
            os.link(files.draft, files.hdf5)
        except OSError:
            check_free(files.name)
            files.draft.rename(files.hdf5)
    except OSError as error:
        raise StorageError(
            f"{files.name} cannot be written: {error.strerror or error}. Free some space, or "
            "choose another folder."
        ) from error
    finally:
        _discard_draft(files)
    files.sync_folder()


def update(files: RunFiles, source: BinaryIO, ending: Json | None = None) -> None:
    """Replace the file by one that also holds the journal's records, and then ``ending``."""
    try:
        # A draft that a crash left behind may still be a link to the file itself.
        files.draft.unlink(missing_ok=True)
        shutil.copyfile(files.hdf5, files.draft)
        with _editing(files, "r+") as file:
            contents = load_open_tables(file)
            journal = JournalReader(source, contents.header["id"], contents.header["position"])
            if journal.foreign:
                raise OSError("its journal is damaged or belongs to another run")
            while contents.replay(journal, BATCH_SIZE):
                nexus.store_data(file, contents)
            if ending:
                if journal.tail:
                    contents.apply(0, {"warning": cut_warning(journal)})
                contents.apply(0, ending)
            nexus.store_data(file, contents)
            nexus.store_header(file, contents)
        with suppress(OSError):
            shutil.copymode(files.hdf5, files.draft)
        patiently(lambda: files.draft.replace(files.hdf5))
    finally:
        _discard_draft(files)
    files.sync_folder()


def remove_journal(files: RunFiles) -> None:
    # One that stays behind does no harm: the file's position lies past all its records.
    with suppress(OSError):
        patiently(files.journal.unlink)


def _discard_draft(files: RunFiles) -> None:
    with suppress(OSError):
        files.draft.unlink()
