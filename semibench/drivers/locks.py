"""One program at a time on a real instrument, and the request by which ``off`` stops it."""

import hashlib
import os
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from semibench.drivers.interrupts import current_shield
from semibench.errors import InstrumentError

_POLL_INTERVAL = 0.1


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
        requests = [_path(address, "stop") for address in addresses]
        for request in requests:
            request.unlink(missing_ok=True)
        stack.enter_context(_listening(requests))
        yield


def ask_holders_to_stop(addresses: Sequence[str], patience: float) -> bool:
    """Whether they have all let go, and so ramped down, within ``patience`` seconds."""
    for address in addresses:
        _path(address, "stop").touch()
    deadline = time.monotonic() + patience
    try:
        for address in addresses:
            with _lock(address).acquire(timeout=max(deadline - time.monotonic(), 0)):
                pass
    except Timeout:
        return False
    return True


@contextmanager
def _listening(requests: Sequence[Path]) -> Iterator[None]:
    shield, over = current_shield(), threading.Event()

    def listen() -> None:
        while not over.wait(_POLL_INTERVAL):
            if any(request.exists() for request in requests):
                shield.request("stopped by semibench off")
                return

    thread = threading.Thread(target=listen, name="semibench stop requests", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _lock(address: str) -> FileLock:
    return FileLock(_path(address, "lock"), mode=0o666, thread_local=False)


def _path(address: str, suffix: str) -> Path:
    """In a folder common to all users of the PC, since they share its instruments."""
    folder = Path(os.environ.get("PROGRAMDATA", tempfile.gettempdir())) / "semibench-locks"
    with suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)
    return folder / f"{hashlib.sha256(address.upper().encode()).hexdigest()[:24]}.{suffix}"
