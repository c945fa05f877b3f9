"""Long runs of like rows, read at once and without a string for each line."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array
from semibench.storage.readers.tables.decimals import WIDEST_CELL, Places, changed_cells, numbers_in
from semibench.storage.readers.tables.dialect import WHITESPACE
from semibench.storage.readers.tables.labels import Labels
from semibench.storage.readers.tables.long_text import Codes, LongText

Columns = list[Array | Labels]

_WORTH_A_CALL = 2000
_SAMPLE = 200


def parse_rows(
    lines: Sequence[str], rows: range, separator: str, comma: bool, numeric: list[bool]
) -> Columns | None:
    """One array a column, or None unless each row has a number wherever ``numeric`` says."""
    columns = None
    try:
        if isinstance(lines, LongText) and len(rows) > _WORTH_A_CALL and rows[0] in lines.body_rows:
            columns = _by_words(lines, rows, separator, comma, numeric)
        columns = columns or _by_numpy(lines[rows.start : rows.stop], separator, comma, numeric)
    except ValueError:
        return None
    return columns if columns and len(columns[0]) == len(rows) else None


def text_column(
    lines: LongText, rows: range, separator: str, count: int, column: int
) -> Labels | None:
    """One column's cells as written, or None unless each row has ``count`` plain ones."""
    padded = lines.codes(rows, WIDEST_CELL)
    bounds = _cell_bounds(padded[:-WIDEST_CELL], len(rows), separator, count)
    if bounds is None or column >= count or ord('"') in padded:
        return None
    return _labels(padded, bounds[0][column], bounds[1][column])


def _by_numpy(
    lines: Sequence[str], separator: str, comma: bool, numeric: list[bool]
) -> Columns | None:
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


def _by_words(
    lines: LongText, rows: range, separator: str, comma: bool, numeric: list[bool]
) -> Columns | None:
    """The same as numpy's parser in a fraction of the time, for rows without quotes or blanks."""
    padded = lines.codes(rows, WIDEST_CELL)
    codes = padded[:-WIDEST_CELL]
    bounds = _cell_bounds(codes, len(rows), separator, len(numeric))
    if bounds is None:
        return None
    point = "," if comma else "."
    is_spaced = separator != WHITESPACE and ord(" ") in codes[: _SAMPLE * WIDEST_CELL]
    columns: Columns = []
    for starts, ends, number in zip(*bounds, numeric, strict=True):
        cells = _stripped(padded, starts, ends) if is_spaced else (starts, ends)
        column = _numbers(padded, *cells, point) if number else _labels(padded, *cells)
        if column is None:
            return None
        columns.append(column)
    return columns


def _stripped(padded: Codes, starts: Places, ends: Places) -> tuple[Places, Places]:
    for _ in range(WIDEST_CELL):
        if not (blank := padded.take(starts) == ord(" ")).any():
            break
        starts = starts + blank
    for _ in range(WIDEST_CELL):
        if not (blank := (padded.take(ends - 1) == ord(" ")) & (ends > starts)).any():
            break
        ends = ends - blank
    return starts, ends


def _numbers(padded: Codes, starts: Places, ends: Places, point: str) -> Array | None:
    changed = changed_cells(padded, starts[:_SAMPLE], ends[:_SAMPLE])
    if changed is None or 4 * len(changed) > _SAMPLE:
        return numbers_in(padded, starts, ends, point)
    # A bias mostly stays the same for many rows, and is read once for them all.
    if (changed := changed_cells(padded, starts, ends)) is None:
        return None
    values = numbers_in(padded, starts[changed], ends[changed], point)
    return None if values is None else values.repeat(np.diff(changed, append=len(starts)))


def _labels(padded: Codes, starts: Places, ends: Places) -> Labels | None:
    if (changed := changed_cells(padded, starts, ends)) is None:
        return None
    spans, data = zip(starts[changed].tolist(), ends[changed].tolist(), strict=True), padded.data
    texts = [str(data[start:end], "utf-8") for start, end in spans]
    counts = np.diff(changed, append=len(starts))
    return None if '"' in "".join(texts) else Labels(changed, counts, texts)


def _cell_bounds(
    codes: Codes, lines: int, separator: str, count: int
) -> tuple[Sequence[Places], Sequence[Places]] | None:
    """Per column, where its cells start and end; None unless each line has ``count`` cells."""
    if not separator.isascii():
        return None
    if separator == WHITESPACE:
        return _word_bounds(codes, lines, count)
    is_sign = codes == ord("\n")
    is_sign |= codes == ord(separator)
    signs = _places_of(is_sign)
    if len(signs) != count * lines:
        return None
    *ends, breaks = np.ascontiguousarray(signs.reshape(lines, count).T)
    if (codes.take(breaks) != ord("\n")).any():
        return None
    starts = [np.append(0, breaks[:-1] + 1), *(end + 1 for end in ends)]
    if codes[breaks[0] - 1] == ord("\r"):
        breaks -= codes.take(breaks - 1) == ord("\r")
    return starts, [*ends, breaks]


def _word_bounds(
    codes: Codes, lines: int, count: int
) -> tuple[Sequence[Places], Sequence[Places]] | None:
    blank = codes == ord("\n")
    breaks = np.flatnonzero(blank)
    for sign in b" \t\r":
        blank |= codes == sign
    edges = np.flatnonzero(np.diff(blank, prepend=True))
    if len(edges) != 2 * count * lines:
        return None
    by_column = list(edges.reshape(lines, -1).T)
    starts, ends = by_column[::2], by_column[1::2]
    fits = (starts[0][1:] > breaks[:-1]).all() and (ends[-1] <= breaks).all()
    return (starts, ends) if fits else None


def _places_of(found: NDArray[np.bool_]) -> Places:
    """Twice as fast as ``flatnonzero`` where no four neighbours hold more than one."""
    whole = len(found) - len(found) % 4
    fours = found[:whole].view("<u4")
    places = np.flatnonzero(fours != 0)
    if len(places) != np.count_nonzero(found[:whole]):
        return np.flatnonzero(found)
    within = fours.take(places)
    # The product's top byte is the number of the byte that is set.
    within *= 0x00010203
    within >>= 24
    places <<= 2
    places += within
    return np.append(places, whole + np.flatnonzero(found[whole:]))
