"""The lines of a long text, left as bytes until they are asked for."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.uint8]

LONG_TEXT = 500_000
HEAD = 65536
"""About this much of a long text is cut into lines at once, since its headers may need mending."""
_PAGE = 8192
_SEARCHED_AT_ONCE = 64 * _PAGE
_LINE_END = re.compile(b"\n")


class LongText(Sequence[str]):
    """The lines of ``head``, then those of ``body``: UTF-8, with LF or CRLF line ends."""

    def __init__(self, head: list[str], body: memoryview) -> None:
        self._head, self._body = head, body
        self._codes = np.frombuffer(body, np.uint8)
        counts = [_breaks_by_page(piece) for piece in _pieces(body)]
        self._breaks_before = np.concatenate([[0], *counts], dtype=np.intp).cumsum().tolist()
        self._last_page: tuple[int, NDArray[np.intp]] = -1, np.empty(0, np.intp)
        count = self._breaks_before[-1] + (body[-1] != ord("\n"))
        self.body_rows = range(len(head), len(head) + count)

    def __len__(self) -> int:
        return self.body_rows.stop

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        rows, first = range(len(self))[at], len(self._head)
        if isinstance(rows, int):
            return self._head[rows] if rows < first else self._decoded(range(rows, rows + 1))
        if rows.step != 1 or rows.stop <= max(first, rows.start):
            return [self[row] for row in rows]
        below = range(max(rows.start, first), rows.stop)
        return self._head[rows.start :] + self._decoded(below).split("\n")

    def codes(self, rows: range, spare: int) -> Codes:
        """These lines of the body, each with its end, and ``spare`` more bytes."""
        start, stop = self._start(rows.start), self._start(rows.stop) + spare
        codes = self._codes[start:stop]
        missing = stop - start - len(codes)
        return np.append(codes, np.full(missing, ord("\n"), np.uint8)) if missing else codes

    def _decoded(self, rows: range) -> str:
        lines = self._body[self._start(rows.start) : self._start(rows.stop) - 1]
        return str(lines, "utf-8").replace("\r", "")

    def _start(self, row: int) -> int:
        """Line ends are counted by the page, since listing them all takes as long as parsing."""
        breaks = row - len(self._head)
        if not 0 < breaks <= self._breaks_before[-1]:
            return len(self._body) + 1 if breaks else 0
        page = bisect_left(self._breaks_before, breaks) - 1
        known, places = self._last_page
        if known != page:
            places = np.flatnonzero(self._codes[page * _PAGE : (page + 1) * _PAGE] == ord("\n"))
            self._last_page = page, places
        return page * _PAGE + int(places[breaks - self._breaks_before[page] - 1]) + 1


def plain_body(content: bytes | memoryview) -> memoryview | None:
    """What follows the head of a long file, if it is ASCII that needs no tidying."""
    if len(content) <= LONG_TEXT or not (cut := _LINE_END.search(content, HEAD, LONG_TEXT)):
        return None
    body = memoryview(content)[cut.end() :]
    if not re.search(rb"\d[^\0\x1a]*(?<!\r)\Z", body[-200:]):
        return None
    for piece in _pieces(body, overlap=1):
        returns = piece[:-1] == ord("\r")
        if piece.max() > 127 or (returns.any() and (returns & (piece[1:] != ord("\n"))).any()):
            return None
    return body


def count_in(body: memoryview, character: str) -> int:
    """At least as many as there are: of a character of several bytes, the first is counted."""
    return sum(int(np.count_nonzero(piece == character.encode()[0])) for piece in _pieces(body))


def _breaks_by_page(codes: Codes) -> NDArray[np.uint16]:
    bits = np.packbits(codes == ord("\n"))
    if len(codes) % _PAGE:
        bits = np.pad(bits, (0, -len(bits) % (_PAGE // 8)))
    counts = np.bitwise_count(bits.view(np.uint64))
    return np.asarray(counts.reshape(-1, _PAGE // 64).sum(axis=1, dtype=np.uint16))


def _pieces(body: memoryview, overlap: int = 0) -> Iterator[Codes]:
    """Each is small enough to stay in the processor's cache."""
    codes = np.frombuffer(body, np.uint8)
    for at in range(0, len(codes), _SEARCHED_AT_ONCE):
        yield codes[at : at + _SEARCHED_AT_ONCE + overlap]
