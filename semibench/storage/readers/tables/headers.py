"""Find the row of names, and any row of units, in the text above a block of numbers."""

import re
from typing import NamedTuple

import numpy as np

from semibench.errors import InputError
from semibench.storage.readers.tables.blocks import Block
from semibench.storage.readers.tables.cells import looks_numeric
from semibench.storage.readers.tables.dialect import WHITESPACE, split_cells
from semibench.storage.readers.tables.names import LONGEST_NAME, meaning_of, split_conditions
from semibench.storage.readers.tables.quantities import base_of
from semibench.storage.readers.tables.rows import Rows, cell_text

_REACH = 8
_COMMENT_MARK = re.compile(r'^(\s*"?)(?:#+|%+|//|!) ?')
_NOTE = re.compile(r"[^=:]{1,40}[=:][^=:]*")
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*')


class Header(NamedTuple):
    names: list[str]
    """One per column of the block; empty where a column has none."""
    units: list[str]
    rows: list[int]
    """The rows of the file that it was made from."""


def find_header(rows: Rows, block: Block) -> Header | None:
    width = block.values.shape[1]
    filled = np.flatnonzero(~np.isnan(block.values[:200]).all(axis=0)).tolist()
    candidates = {}
    for index in block.above[-_REACH:]:
        cells = _aligned(rows, index, block, filled)
        if cells is not None:
            candidates[index] = [cell[:LONGEST_NAME] for cell in (*cells, *[""] * width)][:width]
    if not candidates:
        return None
    last = max(candidates)
    corner, *steps = candidates[last]
    along, _, across = corner.partition("\\")
    if family := _as_biases(across, steps):
        return Header([along, *family[1:]], [""] * width, [last])
    known = {index: _known(cells) for index, cells in candidates.items()}
    unit_rows = [index for index in candidates if _is_unit_row(candidates[index], filled)]
    # A lone row of "V, F" or "V, A" has no names above it, and serves as both.
    name_rows = [index for index in candidates if index not in unit_rows[-1:]] or unit_rows
    best = max(name_rows, key=lambda index: (known[index], index))
    names = candidates[best]
    if rows[best].comment and not known[best] and best != block.above[-1]:
        return None
    below = [
        index
        for index in unit_rows
        if index > best or (index < best and known[best] and all(map(base_of, candidates[index])))
    ][-1:]
    if unit_rows and not known[best] and known[unit_rows[-1]] > 1 and not all(names):
        return Header(candidates[unit_rows[-1]], [""] * width, unit_rows[-1:])
    units = [_bare(cell) for cell in candidates[below[0]]] if below else [""] * width
    _check_width(rows, best, names, block, filled)
    return _with_row_of_biases(rows, block, Header(names, units, [best, *below]))


def _as_biases(label: str, values: list[str]) -> list[str]:
    """The rest of a matrix's top row, ``Vd\\Vg, 2, 4, 6``, as ``Vg = 2 V`` and so on."""
    meaning = meaning_of(label)
    if meaning.quantity not in {"vg", "vd", "vb"} or not all(
        map(looks_numeric, filter(None, values))
    ):
        return []
    unit = meaning.unit or ""
    return ["", *(value and f"{meaning.quantity} = {value} {unit}".strip() for value in values)]


def _with_row_of_biases(rows: Rows, block: Block, header: Header) -> Header:
    """``Vd = 1 V``, ``Vd = 2 V`` in a row of their own belong to the columns, not to the table."""
    for index in block.above[-_REACH:]:
        if index in header.rows or rows.line(index).count("=") < 2 or rows.separator == WHITESPACE:
            continue
        cells = [cell_text(cell)[:LONGEST_NAME] for cell in rows.cells(index)]
        cells += [""] * len(header.names)
        keys = [key for cell in cells for key, _ in split_conditions(cell)[1][:1]]
        if len(keys) < 2 or len(set(keys)) > 1:
            continue
        if index < header.rows[0]:
            # Above the names, a merged cell spans its group of columns.
            for at in range(1, len(cells)):
                cells[at] = cells[at] or cells[at - 1]
        names = [
            f"{name} ({cell})" if name and cell else name
            for name, cell in zip(header.names, cells, strict=False)
        ]
        return Header(names, header.units, [*header.rows, index])
    return header


def _aligned(rows: Rows, index: int, block: Block, filled: list[int]) -> list[str] | None:
    """The row's cells over the block's columns, if it could be a header."""
    line = _COMMENT_MARK.sub(r"\1", rows.line(index))
    used = sorted({*filled, *block.texts})
    cells = split_cells(line, rows.separator)
    if not rows[index].comment and rows.separator != WHITESPACE:
        cells = [cell_text(cell) for cell in rows.cells(index)]
    written = [cell for cell in cells if cell]
    if not written or _is_note(line, written) or line.startswith("Step Information:"):
        return None
    if rows.separator == WHITESPACE or (len(written) == 1 and len(used) > 1):
        cells = _split_loosely(line.strip(rows.separator), len(used))
        written = cells
    covered = sum(column < len(cells) and bool(cells[column]) for column in filled)
    if covered < len(filled) and len(written) == len(used):
        by_column = dict(zip(used, written, strict=True))
        return [by_column.get(column, "") for column in range(used[-1] + 1)]
    if len(cells) == len(used) - 1 and _counts_rows(block):
        return ["", *cells]
    return cells if covered >= min(2, len(filled)) else None


def _is_note(line: str, written: list[str]) -> bool:
    if len(written) == 2 and (looks_numeric(written[1]) or written[0].endswith((":", "="))):
        return True
    return len(written) == 1 and _NOTE.fullmatch(line) is not None and ":" not in line[-1:]


def _split_loosely(line: str, count: int) -> list[str]:
    """Names over columns of another separator, or names that hold spaces themselves."""
    ways = (
        *(line.split(sign) for sign in "\t;,"),
        re.split(r"\s{2,}", line.strip()),
        _WORD_WITH_UNIT.findall(line),
        re.split(r"(?<=[)\]])\s+", line.strip()),
        re.findall(r"\S+\s+\S+", line) if len(line.split()) == 2 * count else [],
    )
    for cells in ways:
        if len(cells) == count:
            return [cell.strip().strip('"') for cell in cells]
    words = [word.strip('"') for word in _WORD_WITH_UNIT.findall(line)]
    return words if len(words) == count - 1 and _known(words) > 1 else []


def _counts_rows(block: Block) -> bool:
    """R writes row numbers with no cell above them."""
    first = block.values[:50, 0]
    return len(first) > 2 and bool(np.array_equal(first, np.arange(1, len(first) + 1)))


def _known(cells: list[str]) -> int:
    return sum(bool(cell) and meaning_of(cell).quantity is not None for cell in cells[:60])


def _bare(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in {"()", "[]"} else cell


def _is_unit_row(cells: list[str], filled: list[int]) -> bool:
    written = [_bare(cells[column]) for column in filled[:60] if cells[column].strip("-")]
    # A lone C is a capacitance far more often than it is degrees.
    units = [cell for cell in written if base_of(cell) and cell.lower() != "c"]
    return 2 * len(units) > len(written) or (
        2 * len(units) == len(written) > 0
        and _known([cell for cell in written if cell not in units]) == 0
    )


def _check_width(rows: Rows, index: int, names: list[str], block: Block, filled: list[int]) -> None:
    named = sum(map(bool, names))
    if rows.separator == "," and len(filled) > named and not names[filled[-1]]:
        # Unquoted decimal commas cut every number in two, and the first halves are whole.
        first = block.values[:200, filled[0]]
        if (first[np.isfinite(first)] % 1 == 0).all() and "." not in rows.line(int(block.rows[0])):
            raise InputError(
                f"line {rows.number(index)} names {named} columns, but the rows have "
                f"{len(filled)}: commas seem to serve both as separator and as decimal sign. Save "
                "the file with semicolons, tabs or decimal points."
            )
