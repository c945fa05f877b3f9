"""Long runs of like rows, read at once and without a string for each line."""

from collections.abc import Sequence
from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array
from semibench.storage.readers.tables.decimals import WIDEST_CELL, cell_words, numbers_in
from semibench.storage.readers.tables.dialect import WHITESPACE
from semibench.storage.readers.tables.labels import Labels

LONG_TEXT = 500_000
_WORTH_A_CALL = 2000
_SEARCHED_AT_ONCE = 1 << 18
_PADDING = "\n" + "\0" * WIDEST_CELL


class LongText(Sequence[str]):
    """The lines of a text, which are cut out only when asked for."""

    def __init__(self, text: str) -> None:
        self._text, breaks = text, []
        for at in range(0, len(text), _SEARCHED_AT_ONCE):
            # One byte for each character, so that places are those in the text.
            piece = text[at : at + _SEARCHED_AT_ONCE].encode("ascii", "replace")
            breaks.append(
                np.flatnonzero(np.frombuffer(piece, np.uint8) == ord("\n")).astype(np.int32)
                + (at + 1)
            )
        end = [] if text.endswith("\n") else [[len(text) + 1]]
        self._starts = np.concatenate([[0], *breaks, *end], dtype=np.int32)

    def __len__(self) -> int:
        return len(self._starts) - 1

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        rows = range(len(self))[at]
        if isinstance(rows, int):
            return self.span(rows, rows + 1)
        if rows and rows.step == 1:
            return self.span(rows.start, rows.stop).split("\n")
        return [self[row] for row in rows]

    def span(self, start: int, stop: int) -> str:
        return self._text[self._starts[start] : self._starts[stop] - 1]

    def starts(self, rows: range) -> NDArray[np.intp]:
        """Where these lines and the one after them start, counted from the first."""
        return self._starts[rows.start : rows.stop + 1].astype(np.intp) - int(
            self._starts[rows.start]
        )


def parse_rows(
    lines: Sequence[str], rows: range, separator: str, comma: bool, numeric: list[bool]
) -> list[Array | Labels] | None:
    """One array a column, or None unless each row has a number wherever ``numeric`` says."""
    columns = None
    try:
        if isinstance(lines, LongText) and len(rows) > _WORTH_A_CALL:
            columns = _by_shape(lines, rows, separator, comma, numeric)
        columns = columns or _by_numpy(lines[rows.start : rows.stop], separator, comma, numeric)
    except ValueError:
        return None
    return columns if columns and len(columns[0]) == len(rows) else None


def _by_numpy(
    lines: Sequence[str], separator: str, comma: bool, numeric: list[bool]
) -> list[Array | Labels] | None:
    if comma:
        text = "\n".join(lines)
        if "." in text:
            return None
        lines = text.replace(",", ".").split("\n")
    delimiter = None if separator == WHITESPACE else separator
    load = partial(np.loadtxt, comments=None, delimiter=delimiter, quotechar='"')
    if all(numeric):
        try:
            values: Array = load(lines, ndmin=2)
        except ValueError:
            values = load(_with_gaps_filled(lines, separator), ndmin=2)
        return list(values.T) if values.shape[1] == len(numeric) else None
    fields = [(str(at), float if number else object) for at, number in enumerate(numeric)]
    table: NDArray[Any] = load(lines, fields, ndmin=1)
    for name in (name for name, kind in fields if comma and kind is object):
        table[name] = [cell.replace(".", ",") for cell in table[name]]
    return [
        table[name] if kind is float else Labels.of_column(table[name]) for name, kind in fields
    ]


def _with_gaps_filled(lines: Sequence[str], separator: str) -> Sequence[str]:
    """The first cell is left alone, since a row without it may be no row of readings."""
    if separator == WHITESPACE:
        raise ValueError("spaces leave no trace of an empty cell")
    filled = "\n".join(lines) + "\n"
    for after in (separator, separator, "\n"):
        filled = filled.replace(separator + after, f"{separator}nan{after}")
    return filled.split("\n")[:-1]


def _by_shape(
    lines: LongText, rows: range, separator: str, comma: bool, numeric: list[bool]
) -> list[Array | Labels] | None:
    """The same as numpy's parser in a fraction of the time, for rows without quotes or blanks."""
    text = lines.span(rows.start, rows.stop)
    if "\0" in text or '"' in text or not separator.isascii():
        return None
    padded = (text + _PADDING).encode("utf-8", "replace")
    codes = np.frombuffer(padded, np.uint8)[:-WIDEST_CELL]
    firsts = lines.starts(rows)
    if not text.isascii():
        firsts = np.append(0, np.flatnonzero(codes == ord("\n")) + 1)
    bounds = _cell_bounds(codes, firsts, separator, len(numeric))
    if bounds is None:
        return None
    columns: list[Array | Labels] = []
    point = b"," if comma else b"."
    for starts, ends, number in zip(*bounds, numeric, strict=True):
        if (words := cell_words(padded, starts, ends)) is None:
            return None
        changes = np.append(True, (words[:, 1:] != words[:, :-1]).any(axis=0))
        if number and 2 * np.count_nonzero(changes) > len(changes):
            if (values := numbers_in(words, point)) is None:
                return None
            columns.append(values)
            continue
        # A bias or a name mostly stays the same for many rows, and is read once for them all.
        firsts = np.flatnonzero(changes)
        counts = np.diff(firsts, append=len(changes))
        if not number:
            spans = zip(starts[firsts].tolist(), ends[firsts].tolist(), strict=True)
            columns.append(Labels(firsts, counts, [padded[a:b].decode() for a, b in spans]))
        elif (values := numbers_in(words.take(firsts, axis=1), point)) is None:
            return None
        else:
            columns.append(values.repeat(counts))
    return columns


def _cell_bounds(
    codes: NDArray[np.uint8], firsts: NDArray[np.intp], separator: str, count: int
) -> tuple[Sequence[NDArray[np.intp]], Sequence[NDArray[np.intp]]] | None:
    """Per column, where its cells start and end; None unless each line has ``count`` cells."""
    breaks = firsts[1:] - 1
    if separator == WHITESPACE:
        blank = (codes == ord("\n")) | (codes == ord(" ")) | (codes == ord("\t"))
        edges = np.flatnonzero(np.diff(blank, prepend=True))
        if len(edges) != 2 * count * len(breaks):
            return None
        by_column = list(edges.reshape(len(breaks), -1).T)
        starts, ends = by_column[::2], by_column[1::2]
        fits = (starts[0] >= firsts[:-1]).all() and (ends[-1] <= breaks).all()
    else:
        signs = np.flatnonzero(codes == ord(separator))
        if len(signs) != (count - 1) * len(breaks):
            return None
        ends = [*signs.reshape(len(breaks), count - 1).T, breaks]
        starts = [firsts[:-1], *(end + 1 for end in ends[:-1])]
        fits = (ends[0] >= starts[0]).all() and (starts[-1] <= breaks).all()
    return (starts, ends) if fits else None
