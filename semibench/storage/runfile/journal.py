"""The append-only journal: a header, then records that each carry a checksum.

A *position* counts the bytes of all records since the run began, over every journal that it has
had. The HDF5 file notes the position up to which it holds them, so none is ever taken twice.
"""

import errno
import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from semibench.errors import StorageError
from semibench.storage.runfile.files import flush_to_disk

MAGIC = b"semibench journal 1\n"
HEADER = struct.Struct(f"<{len(MAGIC)}s32sQ")  # magic, run id, position of the first record
MARK = b"\xa5SB"
HEAD = struct.Struct("<3scII")  # mark, type, table, length of the payload
ROWS, NOTE = b"R", b"N"
CHECKSUM_SIZE = 4
BLOCK_SIZE = 1 << 18
_WHOLE = 0x2144DF1C
"""The CRC-32 of any data that is followed by its own CRC-32."""
_LONGEST_RUN = 512
_pack_checksum = struct.Struct("<I").pack

Record = tuple[bytes, int, bytes]
"""Type, table and payload."""


def head(record_type: bytes, table: int, length: int) -> bytes:
    return HEAD.pack(MARK, record_type, table, length)


class JournalWriter:
    """Appends records, each whole or not at all."""

    def __init__(self, path: Path, run_id: str, position: int, keep: int = 0) -> None:
        """Continue at ``position``, after the first ``keep`` bytes of an existing journal."""
        self._path = path
        self._fd = -1
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
        try:
            self._fd = os.open(path, flags, 0o666)
        except OSError as error:
            raise self._failure(error) from error
        self._synced = -1
        self.sync_error: OSError | None = None
        try:
            os.ftruncate(self._fd, keep)
            if not keep:
                self.write(HEADER.pack(MAGIC, run_id.encode(), position))
            self.source: BinaryIO = path.open("rb", buffering=0)
            """For reading it back, even if somebody deletes it. `close` leaves this open."""
        except (OSError, StorageError) as error:
            self.close()
            raise self._failure(error.__cause__ or error) from error

    def size(self) -> int:
        return os.fstat(self._fd).st_size

    def write(self, record: bytes) -> None:
        data = record + _pack_checksum(crc32(record))
        try:
            written = os.write(self._fd, data)
            if written != len(data):
                self._write_rest(data, written)
        except OSError as error:
            raise self._failure(error) from error

    def _write_rest(self, data: bytes, written: int) -> None:
        start = self.size() - written
        try:
            while written < len(data):
                count = os.write(self._fd, data[written:])
                if not count:
                    raise OSError("the disk took no more data")
                written += count
        except OSError:
            # Should this fail too, readers skip the fragment by its checksum.
            with suppress(OSError):
                os.ftruncate(self._fd, start)
            raise

    def sync(self) -> None:
        try:
            size = self.size()
            if size != self._synced:
                flush_to_disk(self._fd)
                self._synced = size
        except OSError as error:
            self.sync_error = error

    def close(self) -> None:
        fd, self._fd = self._fd, -1
        with suppress(OSError):
            os.close(fd)

    def _failure(self, error: BaseException) -> StorageError:
        if self._fd < 0 and getattr(error, "errno", None) == errno.EBADF:
            return StorageError(f"{self._path.with_suffix('')} is closed, and takes no more data.")
        return StorageError(
            f"{self._path} cannot be written: {getattr(error, 'strerror', None) or error}. "
            "The readings so far are kept. Free some space or restore the disk, then continue "
            "with --resume."
        )


class JournalReader:
    """The records from a position on, as far as the journal reached when it was opened."""

    def __init__(self, file: BinaryIO, run_id: str, position: int) -> None:
        self._file = file
        self._size = os.fstat(file.fileno()).st_size
        self.position = position
        self.foreign = False
        """The header is damaged, or is that of another run."""
        self.skipped = 0
        """Damaged bytes between good records."""
        self.offset = 0
        """Where the last good record ends; 0 if the journal cannot be continued."""
        if header := self._checked(0, HEADER.size):
            magic, owner, first = HEADER.unpack(header)
            self.foreign = magic != MAGIC or owner != run_id.encode() or first > position
            offset = HEADER.size + CHECKSUM_SIZE + position - first
            if not self.foreign and offset <= self._size:
                self.offset = offset
        else:
            self.foreign = self._size >= HEADER.size + CHECKSUM_SIZE

    @property
    def tail(self) -> int:
        """Bytes left after the last good record."""
        return self._size - self.offset if self.offset else 0

    def batches(self) -> Iterator[list[Record]]:
        while self.tail:
            records, used = _parse(self._read(self.offset, BLOCK_SIZE))
            if not records:
                found = self._find_record()
                if found is None:
                    return
                start, record = found
                self.skipped += start - self.offset
                _, record_type, table, _ = HEAD.unpack_from(record)
                records = [(record_type, table, record[HEAD.size :])]
                used = start - self.offset + len(record) + CHECKSUM_SIZE
            self.offset += used
            self.position += used
            yield records

    def _read(self, offset: int, length: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(max(0, min(length, self._size - offset)))

    def _checked(self, offset: int, length: int) -> bytes | None:
        if offset + length + CHECKSUM_SIZE > self._size:
            return None
        data = self._read(offset, length + CHECKSUM_SIZE)
        body, checksum = data[:length], data[length:]
        return body if crc32(body).to_bytes(CHECKSUM_SIZE, "little") == checksum else None

    def _find_record(self) -> tuple[int, bytes] | None:
        """The next good record: one that is longer than a block, or lies beyond some damage."""
        for offset in range(self.offset, self._size, BLOCK_SIZE):
            block = self._read(offset, BLOCK_SIZE + HEAD.size)
            at = block.find(MARK)
            while 0 <= at <= len(block) - HEAD.size:
                length = HEAD.size + HEAD.unpack_from(block, at)[-1]
                if record := self._checked(offset + at, length):
                    return offset + at, record
                at = block.find(MARK, at + 1)
        return None


def _parse(block: bytes) -> tuple[list[Record], int]:
    """The good records at the start of a block, and the bytes that they take."""
    records = []
    at, size, unpack, head_size = 0, len(block), HEAD.unpack_from, HEAD.size
    while at + head_size <= size:
        mark, record_type, table, length = unpack(block, at)
        end = at + head_size + length + CHECKSUM_SIZE
        if mark != MARK or end > size or crc32(block[at:end]) != _WHOLE:
            break
        payload = block[at + head_size : end - CHECKSUM_SIZE]
        if record_type == ROWS and block[end : end + head_size] == block[at : at + head_size]:
            payload, end = _run_of_rows(block, at, end - at)
        records.append((record_type, table, payload))
        at = end
    return records, at


def _run_of_rows(block: bytes, start: int, stride: int) -> tuple[bytes, int]:
    """The joined payloads of good records that are all like the first, and where they end."""
    count = min((len(block) - start) // stride, _LONGEST_RUN)
    grid = np.frombuffer(block, np.uint8, count * stride, start).reshape(count, stride)
    heads = grid[:, : HEAD.size].view(f"S{HEAD.size}")[:, 0]
    grid = grid[: _leading(heads == heads[0])]
    # Good records of one length all move a running CRC alike, so one sum can vouch for them all.
    if crc32(grid.data) != crc32(block[start : start + stride] * len(grid)):
        checksums = np.fromiter(map(crc32, grid.view(f"V{stride}")[:, 0].tolist()), np.uint32)
        grid = grid[: _leading(checksums == _WHOLE)]
    return grid[:, HEAD.size : -CHECKSUM_SIZE].tobytes(), start + grid.size


def _leading(truths: NDArray[np.bool_]) -> int:
    return len(truths) if truths.all() else int(truths.argmin())


def cut_warning(journal: JournalReader) -> str:
    return (
        f"The journal's last {journal.tail} bytes were cut short or damaged, so the last "
        "readings before the run stopped may be missing."
    )
