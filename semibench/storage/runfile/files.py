"""The files of one run, and the lock that gives them to one writer."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from semibench.errors import InputError

T = TypeVar("T")
PathLike = str | os.PathLike[str]

# A reader's probe holds the lock for an instant, which must not turn a writer away.
LOCK_PATIENCE = 0.25
RETRY_DELAYS = (0.02, 0.05, 0.1, 0.3, 0.5)


class RunFiles:
    """The paths that belong to a run."""

    def __init__(self, path: PathLike) -> None:
        self.name = os.fspath(path)
        self.hdf5 = Path(os.path.realpath(path))
        self.journal = Path(f"{self.hdf5}.journal")
        self.lock = Path(f"{self.hdf5}.lock")
        self.draft = Path(f"{self.hdf5}.draft")

    def sync_folder(self) -> None:
        """Make new names survive a power cut, where the system has a way to ask for it."""
        with suppress(OSError):
            folder = os.open(self.hdf5.parent, os.O_RDONLY)
            try:
                flush_to_disk(folder)
            finally:
                os.close(folder)

    def has_writer(self) -> bool:
        """Whether a living process holds the lock."""
        if sys.platform == "win32":
            from filelock import FileLock

            try:
                if self.lock.exists():
                    with FileLock(self.lock, timeout=0.1):
                        pass
            except OSError as error:
                return isinstance(error, TimeoutError)
        else:
            import fcntl

            # A shared lock needs no right to write, and readers do not see each other's.
            try:
                with self.lock.open("rb") as file:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return isinstance(error, BlockingIOError)
        return False


class WriterLock:
    """Held from creation until ``release``, or until the process dies."""

    def __init__(self, files: RunFiles) -> None:
        from filelock import FileLock, Timeout

        self._path = files.lock
        self._lock = FileLock(files.lock, thread_local=False)
        try:
            files.hdf5.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=LOCK_PATIENCE)
        except Timeout:
            raise InputError(
                f"{files.name} is being written by another run. Wait for it to end, or stop it."
            ) from None
        except OSError as error:
            raise _unwritable(files, error.strerror or str(error)) from error

    def release(self) -> None:
        # Windows cannot remove an open file; elsewhere, removing it later could hit a successor's.
        if sys.platform == "win32":
            self._lock.release()
        with suppress(OSError):
            self._path.unlink()
        self._lock.release()


def check_free(path: PathLike) -> None:
    """Raise ``InputError`` unless a new run can be stored at ``path``. Touches nothing."""
    try:
        files = RunFiles(path)
        exists, has_journal = files.hdf5.exists(), files.journal.exists()
        folder = next((parent for parent in files.hdf5.parents if parent.exists()), None)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be written: {error}. Choose another name.") from error
    if exists:
        raise InputError(
            f"{files.name} already exists, and a file is never overwritten. Choose another "
            "name, or use --resume if it is a run that broke off."
        )
    if has_journal:
        raise InputError(
            f"{files.journal} holds readings of an earlier run named {files.hdf5.name}. Choose "
            "another name, or move the journal to where that run now is, or delete it."
        )
    if folder is None or not folder.is_dir():
        raise _unwritable(files, f"{folder or files.hdf5.anchor} is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise _unwritable(files, f"the folder {folder} is read-only")


def patiently(action: Callable[[], T]) -> T:
    """On Windows, a file is barred for a moment while it is read, scanned, replaced or removed."""
    for delay in RETRY_DELAYS:
        with suppress(PermissionError):
            return action()
        time.sleep(delay)
    return action()


def flush_to_disk(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache. Not every disk there can do more."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _unwritable(files: RunFiles, cause: str) -> InputError:
    return InputError(f"{files.name} cannot be written: {cause}. Choose another folder.")
