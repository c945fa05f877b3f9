"""Find the row of names, and any row of units, in the text above a block of numbers."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from semibench.errors import InputError
from semibench.storage.readers.tables.blocks import Block
from semibench.storage.readers.tables.cells import looks_numeric
from semibench.storage.readers.tables.dialect import WHITESPACE, split_cells
from semibench.storage.readers.tables.names import (
    LONGEST_NAME,
    STEPPED_BIASES,
    meaning_of,
    split_conditions,
)
from semibench.storage.readers.tables.quantities import QUANTITY_UNITS, base_of
from semibench.storage.readers.tables.rows import Rows, cell_text
from semibench.storage.readers.tables.shapes import is_programmed
from semibench.storage.readers.tables.table import has_number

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
    filled = [at for at, values in enumerate(block.values[:200].T) if has_number(values)]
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
    unit_rows = [
        index
        for index, cells in candidates.items()
        if _is_unit_row(cells, filled)
        or any(_are_units_of(candidates[above], cells) for above in candidates if above < index)
    ]
    # A lone row of "V, F" or "V, A" has no names above it, and serves as both.
    name_rows = [index for index in candidates if index not in unit_rows[-1:]] or unit_rows
    best = max(name_rows, key=lambda index: (known[index], index))
    names = candidates[best]
    if rows[best].comment and not known[best] and best != block.above[-1]:
        return None
    if not known[best] and _is_damaged_reading(rows, block, best):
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
    header = Header(names, units, [best, *below])
    if best - 1 in candidates and best - 1 not in below:
        header = _with_row_of_terminals(header, candidates[best - 1])
    return _with_row_of_biases(rows, block, header)


def _is_damaged_reading(rows: Rows, block: Block, index: int) -> bool:
    """Mostly numbers, and straight after other readings."""
    before = block.above[0] - 1
    return before >= 0 and rows[before].numbers > 1 and rows[index].numbers > len(rows[index].texts)


def _over_groups(cells: list[str], names: list[str]) -> list[str] | None:
    """One label for each repeat of the names belongs to all its columns, wherever it stands."""
    places = [at for at, cell in enumerate(cells) if cell]
    period = places[1] - places[0]
    if places != list(range(places[0], places[-1] + 1, period)):
        return None
    padded = [*names, *[""] * period]
    for start in range(max(places[0] - period + 1, 0), places[0] + 1):
        repeats = padded[start : start + period] * len(places)
        if padded[start : start + period * len(places)] == repeats:
            spread = [cells[at] for at in places for _ in range(period)]
            return [""] * start + spread + [""] * len(names)
    return None


def _spanning(cells: list[str]) -> list[str]:
    """Above the names, a merged cell spans its group of columns."""
    spanned = list(cells)
    for at in range(1, len(cells)):
        spanned[at] = cells[at] or spanned[at - 1]
    return spanned


def _with_row_of_terminals(header: Header, above: list[str]) -> Header:
    """``Gate`` and ``Drain`` over ``Voltage`` and ``Current``."""
    names = list(header.names)
    for at, terminal in enumerate(_spanning(above)):
        whole = f"{terminal} {names[at]}"
        is_terminal = meaning_of(whole).quantity not in {None, "v", "i"}
        if is_terminal and meaning_of(names[at]).quantity in {"v", "i"}:
            names[at] = whole
    if names == header.names:
        return header
    return Header(names, header.units, [*header.rows, header.rows[0] - 1])


def _as_biases(label: str, values: list[str]) -> list[str]:
    """The rest of a matrix's top row, ``Vd\\Vg, 2, 4, 6``, as ``Vg = 2 V`` and so on."""
    meaning = meaning_of(label)
    if meaning.quantity not in STEPPED_BIASES or not all(map(looks_numeric, filter(None, values))):
        return []
    unit = meaning.unit or ""
    return ["", *(value and f"{meaning.quantity} = {value} {unit}".strip() for value in values)]


def _with_row_of_biases(rows: Rows, block: Block, header: Header) -> Header:
    """``Vd = 1 V``, ``Vd = 2 V`` in a row of their own belong to the columns, not to the table."""
    for index in block.above[-_REACH:]:
        if index in header.rows or rows.separator == WHITESPACE:
            continue
        is_bare = len(rows[index].units) > 1 and not rows[index].texts
        named_once = _biases_named_once(rows, index, header.names)
        if not (is_bare or named_once) and rows.line(index).count("=") < 2:
            continue
        cells = named_once or [cell_text(cell)[:LONGEST_NAME] for cell in rows.cells(index)]
        cells += [""] * len(header.names)
        keys = [key for cell in cells for key, _ in split_conditions(cell)[1][:1]]
        if len(keys) < 2 or len(set(keys)) > 1:
            continue
        names = _labelled(header.names, cells, is_above=index < header.rows[0])
        if _known(names) >= _known(header.names):
            return Header(names, header.units, [*header.rows, index])
    return header


def _labelled(names: list[str], labels: list[str], is_above: bool) -> list[str]:
    """Each name with the label that belongs to it, of a row above or below the names."""
    reached = _spanning(labels)
    if not is_above:
        # A name in a merged cell spans the columns of its labels.
        merged = _spanning(names)
        names = [merged[at] if labels[at] else name for at, name in enumerate(names)]
        # A label reaches only the names that repeat, and not the swept one.
        repeated = {name for name, count in Counter(names).items() if count > 1} - {names[0]}
        reached = [reached[at] if name in repeated else labels[at] for at, name in enumerate(names)]
    return [
        f"{name} ({label})" if name and label else name
        for name, label in zip(names, _over_groups(labels, names) or reached, strict=False)
    ]


def _biases_named_once(rows: Rows, index: int, names: list[str]) -> list[str]:
    """``Vd, 0.1, 5`` beside ``Vg, Id, Id``. With unlike columns, it could be a start and a stop."""
    label = rows[index].texts.get(0)
    if label is None or len(rows[index].texts) > 1 or len(names) != len(rows[index].values):
        return []
    label = label.rstrip(" =:")
    swept, *others = (meaning_of(name).quantity for name in names)
    if len(others) < 2 or len(set(others)) > 1 or meaning_of(label).quantity in {swept, *others}:
        return []
    return _as_biases(label, [cell_text(cell) for cell in rows.cells(index)[1:]])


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
    if len(written) == 1 < len(cells) and not cells[0] and base_of(_bare(written[0])):
        return cells
    if rows.separator == WHITESPACE or (len(written) == 1 and len(used) > 1):
        cells = _split_loosely(line.strip(rows.separator), len(used))
        written = cells
    covered = sum(column < len(cells) and bool(cells[column]) for column in filled)
    if covered < len(filled) and len(written) == len(used):
        by_column = dict(zip(used, written, strict=True))
        return [by_column.get(column, "") for column in range(used[-1] + 1)]
    if len(cells) == len(used) - 1 > 0 and _counts_rows(block):
        return ["", *cells]
    return cells if covered >= min(2, len(filled)) else None


def _is_note(line: str, written: list[str]) -> bool:
    if len(written) == 2 and (looks_numeric(written[1]) or written[0].endswith((":", "="))):
        return True
    if len(written) == 3 and written[0].endswith(":") and _bare(written[2]) != written[2]:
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
    """R and pandas write row numbers with no cell above them. A bias may count from 0 too."""
    first = block.values[:50, 0]
    if len(first) < 3 or not (np.diff(first) == 1).all():
        return False
    return bool(first[0] == 1 or (first[0] == 0 and is_programmed(block.values[:50, 1])))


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


def _are_units_of(names: list[str], cells: list[str]) -> bool:
    """Beside units that are not known, such as mV/dec, those of the known columns decide."""
    fits = [
        base_of(_bare(cell)) == QUANTITY_UNITS[quantity]
        for name, cell in zip(names[:60], cells, strict=False)
        if cell.strip("-") and cell != name and (quantity := meaning_of(name).quantity)
    ]
    return bool(fits) and all(fits)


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
