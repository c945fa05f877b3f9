"""The rows of a text file or a sheet, each read as numbers and text."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.storage.readers import limits
from semibench.storage.readers.tables.cells import CellReader, looks_numeric
from semibench.storage.readers.tables.dialect import (
    WHITESPACE,
    find_separator,
    is_comment,
    join_quoted_lines,
    split_cells,
    spread,
)
from semibench.storage.readers.workbook import Cell, Sheet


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

    def bulk(self, start: int, stop: int, like: Row) -> tuple[Array, dict[int, list[str]]] | None:
        """Numbers and text columns of rows that are all laid out ``like`` one before them."""
        rows = self._sheet[start:stop]
        filled = [column for column in range(len(like.values)) if like.has_number(column)]
        pattern = [float if column in filled else str for column in range(len(like.values))]
        blanks = len(pattern) - len(filled)
        if any(list(map(type, row)) != pattern or row.count("") != blanks for row in rows):
            return None
        values = np.full((len(rows), len(pattern)), np.nan)
        values[:, filled] = [[row[column] for column in filled] for row in rows]
        return values, {}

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
    def __init__(
        self, text: str, decimal: str | None, separator: str | None = None, offset: int = 0
    ) -> None:
        super().__init__([], decimal)
        self._offset = offset
        limits.check_size(text.count("\n"), limits.CELLS // 4, "lines")
        self._lines = text.removesuffix("\n").split("\n")
        self.ends_in_mid_line = not text.endswith("\n")
        if text.find('"', 0, 65536) >= 0:
            join_quoted_lines(self._lines)
        if self._lines[0][:4].lower() == "sep=" and self._lines[0][4:5]:
            separator, self._lines[0] = self._lines[0][4], ""
        self.separator = separator or find_separator(self._lines)
        if len(text) > limits.CELLS:
            limits.check_size(text.count(self.separator.strip(" ") or "."), limits.CELLS, "cells")

    def __len__(self) -> int:
        return len(self._lines)

    def cells(self, index: int) -> Sequence[str]:
        return split_cells(self._lines[index], self.separator)

    def line(self, index: int) -> str:
        return self._lines[index]

    def bulk(self, start: int, stop: int, like: Row) -> tuple[Array, dict[int, list[str]]] | None:
        lines = self._lines[start:stop]
        if like.units or not lines[0].strip() or not (lines := self._with_points(lines)):
            return None
        width = len(like.values)
        filled = [like.has_number(column) for column in range(width)]
        fields = [(str(column), float if full else object) for column, full in enumerate(filled)]
        try:
            table = np.loadtxt(
                lines,
                dtype=float if all(filled) else fields,
                delimiter=None if self.separator == WHITESPACE else self.separator,
                comments=None,
                quotechar='"',
                ndmin=2 if all(filled) else 1,
            )
        except ValueError:
            return None
        if len(table) != len(lines):
            return None
        if all(filled):
            return (table, {}) if table.shape[1] == width else None
        return self._with_text(table, filled, like)

    def _with_text(
        self, table: np.ndarray, filled: list[bool], like: Row
    ) -> tuple[Array, dict[int, list[str]]] | None:
        values = np.full((len(table), len(filled)), np.nan)
        texts = {}
        for column, full in enumerate(filled):
            if full:
                values[:, column] = table[str(column)]
                continue
            cells = table[str(column)].tolist()
            distinct = set(cells)
            # A column of many different texts, such as time stamps, is checked in part.
            checked = distinct if len(distinct) < 200 else spread(cells, 20)
            read = [self._reader.read(cell.strip()) for cell in checked]
            if column in like.texts and not any(read) and not any(map(is_comment, checked)):
                texts[column] = list(map(str.strip, cells))
            elif not all(number and math.isnan(number[0]) for number in read):
                return None
        return values, texts

    def _with_points(self, lines: list[str]) -> list[str]:
        """The lines with decimal points, or none if they have to be read cell by cell."""
        probe = self._lines[len(self) // 2] + lines[0] + lines[-1]
        if self.separator == ",":
            return [] if '"' in probe and self._reader.decimal == "comma" else lines
        if "," not in probe or self._reader.decimal == "point":
            return lines
        text = "\n".join(lines)
        if self._reader.decimal != "comma" or "." in text:
            return []
        return text.replace(",", ".").split("\n")


def sheet_rows(sheet: Sheet, decimal: str | None) -> Rows:
    """A sheet whose lines of CSV all landed in the first column is read as that text."""
    if sheet and all(len(row) == 1 for row in sheet):
        return TextRows("".join(f"{cell_text(row[0])}\n" for row in sheet), decimal)
    return Rows(sheet, decimal)


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
