"""Find the runs of data rows in a file, and the text between them."""

from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array
from semibench.storage.readers import limits
from semibench.storage.readers.tables.ahead import map_ahead
from semibench.storage.readers.tables.dialect import ends_data
from semibench.storage.readers.tables.labels import Labels
from semibench.storage.readers.tables.names import STEPPED_BIASES, meaning_of
from semibench.storage.readers.tables.rows import Bulk, Row, Rows

_LOOK_AHEAD = 24
_SMALLEST_BULK = 8
# On fewer rows, numpy's calls are so short that threads only wait for each other.
_LARGEST_BULK = 65536
_GROWTH = 64


@dataclass
class Block:
    above: list[int]
    """The text rows between the block before and this one."""
    values: Array
    rows: NDArray[np.int32]
    """Per row of values, its index in the file."""
    texts: dict[int, Labels] = field(default_factory=dict)
    """Per column and row, the cells that hold text."""
    units: dict[int, dict[str, int]] = field(default_factory=dict)
    """Per column, the units written after its numbers, and how often."""
    widths: dict[int, int] = field(default_factory=dict)
    """The number of cells in each row that was read on its own."""


def find_blocks(
    rows: Rows, start: int = 0, known_key: int | None = None
) -> tuple[list[Block], list[int]]:
    """The blocks, and the text rows after the last. A key is a column that no row leaves blank."""
    blocks: list[Block] = []
    above: list[int] = []
    index = start
    while index < len(rows):
        row = rows[index]
        keyed = known_key is not None and row.has_number(known_key) and _is_data(row, known_key)
        key = known_key if keyed else _starts_block(rows, index)
        if key is not None and _is_data(row, key):
            block, index = _read_block(rows, index, key, above)
            blocks.append(block)
            limits.check_size(len(blocks), 10 * limits.TABLES, "separate runs of numbers")
            above = []
            continue
        if row.texts or row.numbers:
            above.append(index)
            limits.check_size(len(above), limits.OTHER_LINES, "lines in a row without readings")
        index += 1
    return blocks, above


def joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    rows = np.concatenate([block.rows for block in blocks])
    width = max(block.values.shape[1] for block in blocks)
    limits.check_size(len(rows) * width, limits.CELLS, "cells")
    whole = Block([], np.full((len(rows), width), np.nan, order="F"), rows)
    at, labels = 0, defaultdict(list)
    for block in blocks:
        whole.values[at : at + len(block.rows), : block.values.shape[1]] = block.values
        for column, texts in block.texts.items():
            labels[column].append((at, texts))
        whole.widths.update({at + row: cells for row, cells in block.widths.items()})
        whole.units = block.units | whole.units
        at += len(block.rows)
    whole.texts = {column: Labels.joined(parts) for column, parts in labels.items()}
    return whole


def _starts_block(rows: Rows, index: int) -> int | None:
    """If data starts here: the column that has a number in every row."""
    row = rows[index]
    if not row.numbers or _is_summary(row):
        return None
    below = rows[index + 1] if index + 1 < len(rows) else None
    # A row of "300 K", "350 K" with gaps says how each group of columns was measured.
    if below and not below.units and 1 < len(row.units) == row.numbers < len(below.values):
        return None
    if not row.texts and row.has_number(0):
        return 0
    if below and _names_biases(row, below):
        return None
    is_like_next = False
    if below and below.numbers > 1:
        if _steadiest_column(rows, index + 1) in row.texts:
            return None
        is_like_next = row.texts.keys() == below.texts.keys() and len(row.values) == len(
            below.values
        )
    # A word and one number are a note, unless they are a labelled row with a blank in it.
    if row.texts and row.numbers == 1:
        return _steadiest_column(rows, index + 1) if is_like_next else None
    return _steadiest_column(rows, index)


def _names_biases(row: Row, below: Row) -> bool:
    """``Vd, 0.1, 5`` over the names of the columns."""
    is_over_names = row.texts.keys() == {0} and len(below.texts) == len(row.values)
    return is_over_names and meaning_of(row.texts[0].rstrip(" =:")).quantity in STEPPED_BIASES


def _steadiest_column(rows: Rows, start: int) -> int:
    columns = [
        column for column in range(len(rows[start].values)) if rows[start].has_number(column)
    ]
    for index in range(start + 1, min(start + _LOOK_AHEAD, len(rows))):
        still = [column for column in columns if rows[index].has_number(column)]
        if not still:
            break
        columns = still
    return columns[0]


def _is_summary(row: Row) -> bool:
    return 0 in row.texts and ends_data(row.texts[0])


def _is_data(row: Row, key: int) -> bool:
    if row.comment or key in row.texts or _is_summary(row):
        return False
    is_labelled = row.numbers == 1 and len(row.texts) + 1 < len(row.values) and 0 in row.texts
    return row.has_number(key) or not row.texts or row.numbers > 1 or is_labelled


def _read_block(rows: Rows, index: int, key: int, above: list[int]) -> tuple[Block, int]:
    builder = _Builder(len(rows) - index)
    size, wait = 256, 0
    while index < len(rows) and _is_data(row := rows[index], key):
        if row.numbers or row.texts or _has_markers(rows, index):
            builder.add_row(index, row)
        index += 1
        wait -= 1
        # The last row is always read on its own, since it may have been cut.
        while wait <= 0 and row.has_number(key) and index < len(rows) - 1:
            stop = min(index + size, len(rows) - 1)
            index = _add_like_rows(builder, rows, range(index, stop), row)
            if index < stop:
                wait = 32 if size == _SMALLEST_BULK else 1
                size = max(min(size, _LARGEST_BULK) // 4, _SMALLEST_BULK)
                break
            # Rows that have been alike for long are expected to stay so.
            size = 4 * size if size < _LARGEST_BULK else len(rows)
    return builder.finish(above), index


def _add_like_rows(builder: "_Builder", rows: Rows, indices: range, like: Row) -> int:
    """Returns the first row that was not added."""
    spans = [indices[at : at + _LARGEST_BULK] for at in range(0, len(indices), _LARGEST_BULK)]
    with closing(map_ahead(lambda span: rows.bulk(span.start, span.stop, like), spans)) as bulks:
        for span, bulk in zip(spans, bulks, strict=True):
            if bulk is None:
                return span.start
            builder.add_bulk(span, bulk)
    return indices.stop


def _has_markers(rows: Rows, index: int) -> bool:
    """A row of ``nan`` or ``#REF`` is a point without readings; an empty row or a rule is none."""
    return any(str(cell).strip("-*") for cell in rows.cells(index))


class _Builder:
    """Rows go straight into the block's arrays, since fresh memory costs as much as parsing."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._values: Array = np.empty((0, 0))
        self._rows = np.empty(0, np.int32)
        self._count = self._width = 0
        self._texts: dict[int, list[tuple[int, Labels]]] = defaultdict(list)
        self._units: dict[int, dict[str, int]] = defaultdict(lambda: defaultdict(int))
        self._widths: dict[int, int] = {}

    def add_row(self, index: int, row: Row) -> None:
        for column, text in row.texts.items():
            self._texts[column].append((self._count, Labels([0], [1], [text])))
        for column, unit in row.units.items():
            self._units[column][unit] += 1
        self._widths[self._count] = len(row.values)
        self._make_room(1, len(row.values))
        self._values[self._count] = row.values + [np.nan] * (
            self._values.shape[1] - len(row.values)
        )
        self._rows[self._count] = index
        self._count += 1

    def add_bulk(self, indices: range, bulk: Bulk) -> None:
        for column, cells in bulk.texts.items():
            self._texts[column].append((self._count, cells))
        self._make_room(len(indices), 0)
        span = slice(self._count, self._count + len(indices))
        for column in range(self._values.shape[1]):
            self._values[span, column] = bulk.numbers.get(column, np.nan)
        self._rows[span] = np.arange(indices.start, indices.stop)
        self._count += len(indices)

    def finish(self, above: list[int]) -> Block:
        values, rows = self._values[: self._count, : self._width], self._rows[: self._count]
        if 2 * self._count < len(self._rows):
            values, rows = values.copy(order="F"), rows.copy()
        texts = {column: Labels.joined(parts) for column, parts in self._texts.items()}
        return Block(above, values, rows, texts, dict(self._units), self._widths)

    def _make_room(self, count: int, width: int) -> None:
        room, old_width = self._values.shape
        needed, self._width = self._count + count, max(width, self._width)
        if needed <= room and self._width <= old_width:
            return
        limits.check_size(needed * self._width, limits.CELLS, "cells")
        width = old_width if self._width <= old_width else max(self._width, old_width * 3 // 2)
        wanted = room if needed <= room else max(_GROWTH * needed, 256)
        room = max(min(wanted, self._most, limits.CELLS // width), needed)
        values, rows = np.empty((room, width), order="F"), np.empty(room, np.int32)
        values[: self._count, :old_width] = self._values[: self._count]
        values[: self._count, old_width:] = np.nan
        rows[: self._count] = self._rows[: self._count]
        self._values, self._rows = values, rows
