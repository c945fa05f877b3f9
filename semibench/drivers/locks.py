"""One program at a time on a real instrument, and the request by which ``off`` stops it."""

import hashlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from semibench.drivers.interrupts import current_shield
from semibench.errors import InstrumentError

PATIENCE = 5.0
"""How long ``off`` waits for a holder, before it turns the outputs off itself."""
_TIME_TO_RAMP = PATIENCE - 0.5
_POLL_INTERVAL = 0.1
_REFRESH_INTERVAL = 3600.0
_WINDOWS_USERS = "*S-1-5-32-545"


@contextmanager
def holding(addresses: Sequence[str], patience: float = 1.0) -> Iterator[None]:
    """The system drops the locks of a process that dies, so none is ever stale."""
    with ExitStack() as stack:
        for address in addresses:
            try:
                stack.enter_context(_lock(address).acquire(timeout=patience))
            except Timeout:
                raise InstrumentError(
                    f"{address} is in use by another semibench run. Wait for it to end, or stop "
                    "it with semibench off."
                ) from None
        stack.enter_context(_listening(addresses))
        yield


def ask_holders_to_stop(addresses: Sequence[str], patience: float) -> bool:
    """Whether they have all let go, and so ramped down, within ``patience`` seconds.

    It never raises: the outputs must go off whatever state the folder of locks is in.
    """
    for address in addresses:
        with suppress(OSError):
            request = _path(address, "stop")
            # One that another user left can be removed, but not written.
            with suppress(OSError):
                request.unlink()
            request.touch()
    deadline = time.monotonic() + patience
    try:
        for address in addresses:
            with _lock(address).acquire(timeout=max(deadline - time.monotonic(), 0)):
                pass
    except OSError:
        return False
    return True


@contextmanager
def _listening(addresses: Sequence[str]) -> Iterator[None]:
    shield, over = current_shield(), threading.Event()
    requests = [_path(address, "stop") for address in addresses]
    earlier = [_written_at(request) for request in requests]

    def listen() -> None:
        refreshed = time.monotonic()
        while not over.wait(_POLL_INTERVAL):
            for written, old in zip(map(_written_at, requests), earlier, strict=True):
                if written is not None and written != old:
                    # A program that was suspended hears of it only when all is off already.
                    left = min(written / 1e9 - time.time(), 0.0) + _TIME_TO_RAMP
                    shield.overruled = left <= 0
                    shield.request("stopped by semibench off")
                    if not over.wait(left):
                        shield.overruled = True
                    return
            if time.monotonic() - refreshed >= _REFRESH_INTERVAL:
                refreshed = time.monotonic()
                _refresh(addresses)

    thread = threading.Thread(target=listen, name="semibench stop requests", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _refresh(addresses: Sequence[str]) -> None:
    """macOS clears from /tmp what has lain there untouched for three days, locked or not."""
    for address in addresses:
        with suppress(OSError):
            os.utime(_path(address, "lock"))


def _written_at(request: Path) -> int | None:
    try:
        return request.stat().st_mtime_ns
    except OSError:
        return None


def _lock(address: str) -> FileLock:
    return FileLock(_path(address, "lock"), mode=0o666, thread_local=False)


def _path(address: str, suffix: str) -> Path:
    """In a folder common to all users of the PC, since they share its instruments."""
    # Not the temporary folder, of which each user of macOS has their own.
    common = r"C:\ProgramData" if sys.platform == "win32" else "/tmp"
    folder = Path(os.environ.get("PROGRAMDATA", common), "semibench-locks")
    with suppress(FileExistsError):
        folder.mkdir()
        _open_to_all(folder)
    return folder / f"{hashlib.sha256(address.upper().encode()).hexdigest()[:24]}.{suffix}"


def _open_to_all(folder: Path) -> None:
    """Windows otherwise lets only its maker change a file here, such as a lock left by a crash."""
    folder.chmod(0o777)
    if sys.platform == "win32":
        with suppress(OSError):
            grant = ["icacls", str(folder), "/grant", f"{_WINDOWS_USERS}:(OI)(CI)M"]
            subprocess.run(grant, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
