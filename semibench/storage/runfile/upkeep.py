"""The background work of a writer: syncing the journal, and renewing the HDF5 file."""

import atexit
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from semibench.storage.runfile.files import RunFiles
from semibench.storage.runfile.journal import JournalWriter

SYNC_INTERVAL = 1.0
RENEW_INTERVAL = 10.0
COPY_PER_NEW_BYTE = 4
COPY_PER_SECOND = 20_000


def renewal_is_due(file_size: int, new_bytes: int, seconds: float) -> bool:
    """Renewing copies the file. New data and time pay for it, so the total cost stays linear."""
    return new_bytes > 0 and file_size <= COPY_PER_NEW_BYTE * new_bytes + COPY_PER_SECOND * seconds


class Upkeep:
    """Two threads, so that a long renewal never delays a sync."""

    def __init__(self, files: RunFiles, journal: JournalWriter) -> None:
        self._files, self._journal = files, journal
        self._renewed_size, self._renewed_at = 0, time.monotonic()
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=job, name="semibench storage", daemon=True)
            for job in ((journal.sync, SYNC_INTERVAL), (self._renew, RENEW_INTERVAL))
        ]
        for thread in self._threads:
            thread.start()
        # Python must not shut down around a thread that is inside HDF5.
        atexit.register(self.stop)

    def stop(self) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join()
        atexit.unregister(self.stop)

    def _repeat(self, job: Callable[[], None], interval: float) -> None:
        while not self._stopping.wait(interval):
            job()

    def _renew(self) -> None:
        from semibench.storage.runfile import snapshot

        # The journal keeps everything. A later turn tries again, and closing reports a failure.
        with suppress(*snapshot.FAILURES):
            size, now = self._journal.size(), time.monotonic()
            file_size = self._files.hdf5.stat().st_size
            if renewal_is_due(file_size, size - self._renewed_size, now - self._renewed_at):
                self._renewed_at = now
                # A failed try is paid for too, but leaves something to do.
                self._renewed_size = size - 1
                self._journal.sync()
                snapshot.update(self._files, self._journal.source)
                self._renewed_size = size
