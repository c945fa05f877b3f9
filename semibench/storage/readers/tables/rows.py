"""The rows of a text file or a sheet, each read as numbers and text."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.storage.readers import limits
from semibench.storage.readers.tables.bulk import parse_rows, text_column
from semibench.storage.readers.tables.cells import CellReader, looks_numeric
from semibench.storage.readers.tables.dialect import (
    ends_data,
    find_separator,
    is_comment,
    split_cells,
    spread,
    with_quoted_lines_joined,
)
from semibench.storage.readers.tables.labels import Labels
from semibench.storage.readers.tables.long_text import HEAD, LONG_TEXT, LongText, count_in
from semibench.storage.readers.workbook import Cell, Sheet

_EMPTY = ",;\t \n"
_SEPARATOR_HINT = re.compile(r"sep=(.).*", re.IGNORECASE)


class Row(NamedTuple):
    values: list[float]
    """Per cell: NaN unless it holds a number."""
    texts: dict[int, str]
    units: dict[int, str]
    comment: bool = False

    @property
    def numbers(self) -> int:
        return sum(value == value for value in self.values)

    def has_number(self, column: int) -> bool:
        return column < len(self.values) and not math.isnan(self.values[column])


class Bulk(NamedTuple):
    numbers: dict[int, Array]
    texts: dict[int, Labels]


class Rows:
    """The rows of a sheet. They are read on demand, so that long runs can be read in bulk."""

    separator = "\t"
    _offset = 0

    def __init__(self, sheet: Sequence[Sequence[Cell]], decimal: str | None) -> None:
        self._sheet = sheet
        self._reader = CellReader(decimal, self._sample)
        self._read: dict[int, Row] = {}

    def __len__(self) -> int:
        return len(self._sheet)

    def __getitem__(self, index: int) -> Row:
        if index not in self._read:
            if len(self._read) > 1000:
                self._read.clear()
            try:
                self._read[index] = self._parse(index)
            except InputError as error:
                raise InputError(f"line {self.number(index)}: {error}") from error
        return self._read[index]

    def number(self, index: int) -> int:
        """The line of the file, as an editor counts it."""
        return self._offset + index + 1

    def cells(self, index: int) -> Sequence[Cell]:
        return self._sheet[index]

    def line(self, index: int) -> str:
        return "\t".join(cell_text(cell) for cell in self.cells(index))

    def bulk(self, start: int, stop: int, like: Row) -> Bulk | None:
        """The columns of these rows, if they are all laid out ``like`` one before them."""
        rows = self._sheet[start:stop]
        filled = [column for column in range(len(like.values)) if like.has_number(column)]
        pattern = [float if column in filled else str for column in range(len(like.values))]
        blanks = len(pattern) - len(filled)
        if any(list(map(type, row)) != pattern or row.count("") != blanks for row in rows):
            return None
        return Bulk({column: np.array([row[column] for row in rows]) for column in filled}, {})

    def column(self, column: int, indices: range) -> Labels:
        """These rows' cells in one column, as text."""
        cells = (self.cells(index)[column : column + 1] for index in indices)
        return Labels.of_column(np.array(["".join(map(cell_text, c)) for c in cells], object))

    def _parse(self, index: int) -> Row:
        cells = self.cells(index)
        limits.check_size(len(cells), limits.COLUMNS, "columns")
        if cells and isinstance(cells[0], str) and is_comment(self.line(index)):
            return Row([], {0: self.line(index)}, {}, comment=True)
        row = Row([math.nan] * len(cells), {}, {})
        for column, cell in enumerate(cells):
            number = self._reader.read(cell) if isinstance(cell, str) else (cell, "")
            if number is None:
                row.texts[column] = str(cell)
                continue
            row.values[column] = number[0]
            if number[1]:
                row.units[column] = number[1]
        return row

    def _sample(self) -> Iterator[str]:
        for index in spread(range(len(self)), 400):
            cells = self.cells(index)[:50]
            texts = [cell for cell in cells if isinstance(cell, str)]
            numbers = [cell for cell in texts if looks_numeric(cell)]
            if len(numbers) + len(cells) - len(texts) > 1 or not any(set(texts) - set(numbers)):
                yield from numbers


class TextRows(Rows):
    """The lines of ``text``, then those of a ``body`` that was left undecoded."""

    def __init__(
        self,
        text: str,
        decimal: str | None,
        separator: str | None = None,
        offset: int = 0,
        body: memoryview | None = None,
    ) -> None:
        super().__init__([], decimal)
        self._offset = offset
        self.ends_in_mid_line = body[-1] != ord("\n") if body else not text.endswith("\n")
        if not body:
            text, body = _head_and_body(text)
        if text.find('"', 0, HEAD) >= 0:
            text = with_quoted_lines_joined(text)
        if hint := _SEPARATOR_HINT.match(text):
            separator, text = hint[1], text[hint.end() :]
        head = text.removesuffix("\n").split("\n")
        self._lines: Sequence[str] = LongText(head, body) if body else head
        limits.check_size(len(self._lines), limits.LINES, "lines")
        self.separator = separator or find_separator(self._lines)
        if len(text) + len(body) > limits.CELLS:
            sign = self.separator.strip(" ") or "."
            limits.check_size(text.count(sign) + count_in(body, sign), limits.CELLS, "cells")

    def __len__(self) -> int:
        return len(self._lines)

    def cells(self, index: int) -> Sequence[str]:
        return split_cells(self._lines[index], self.separator)

    def line(self, index: int) -> str:
        return self._lines[index]

    def column(self, column: int, indices: range) -> Labels:
        if not (isinstance(self._lines, LongText) and len(indices) > 100):
            return super().column(column, indices)
        above = indices[: max(self._lines.body_rows.start - indices.start, 1)]
        below, count = indices[len(above) :], len(self.cells(indices[-1]))
        cells = text_column(self._lines, below, self.separator, count, column) if below else None
        if cells is None:
            return super().column(column, indices)
        return Labels.joined([(0, super().column(column, above)), (len(above), cells)])

    def bulk(self, start: int, stop: int, like: Row) -> Bulk | None:
        if like.units or not self._lines[start].strip():
            return None
        probe = self._lines[len(self) // 2] + self._lines[start] + self._lines[stop - 1]
        in_doubt = ('"' if self.separator == "," else ",") in probe
        comma = (self._reader.decimal if in_doubt else self._reader.given) == "comma"
        if comma and self.separator == ",":
            return None
        numeric = [like.has_number(column) for column in range(len(like.values))]
        columns = parse_rows(self._lines, range(start, stop), self.separator, comma, numeric)
        if columns is None:
            return None
        bulk = Bulk({}, {})
        for at, column in enumerate(columns):
            if not isinstance(column, Labels):
                bulk.numbers[at] = column
                continue
            cells = column.texts.tolist()
            distinct = set(cells)
            # A column of many different texts, such as time stamps, is checked in part.
            checked = distinct if len(distinct) < 200 else spread(cells, 20)
            read = [self._reader.read(cell.strip()) for cell in checked]
            if at in like.texts and not any(read) and not any(map(ends_data, checked)):
                bulk.texts[at] = Labels(column.starts, column.counts, list(map(str.strip, cells)))
            elif not all(number and math.isnan(number[0]) for number in read):
                return None
        return bulk


def _head_and_body(text: str) -> tuple[str, memoryview]:
    if not text[-200:].strip(_EMPTY):
        # A spreadsheet may save a million empty rows below the table.
        text = text[: text.find("\n", len(text.rstrip(_EMPTY))) + 1 or None]
    cut = text.find("\n", HEAD) + 1 if len(text) > LONG_TEXT else 0
    if not cut:
        return text, memoryview(b"")
    return text[:cut], memoryview(text[cut:].encode("utf-8", "replace"))


def sheet_rows(sheet: Sheet, decimal: str | None) -> Rows:
    """A sheet whose lines of CSV all landed in the first column is read as that text."""
    if sheet and all(len(row) == 1 for row in sheet):
        return TextRows("".join(f"{cell_text(row[0])}\n" for row in sheet), decimal)
    return Rows(sheet, decimal)


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
