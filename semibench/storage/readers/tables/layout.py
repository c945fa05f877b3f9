"""Put blocks of numbers, their headers and the notes around them together into tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from semibench.errors import InputError
from semibench.storage.readers import limits
from semibench.storage.readers.tables.blocks import Block, find_blocks, joined
from semibench.storage.readers.tables.damage import (
    check_last_row,
    describe_skipped,
    drop_loose_results,
    ragged_rows,
)
from semibench.storage.readers.tables.device_names import names_as_written
from semibench.storage.readers.tables.headers import Header, find_header
from semibench.storage.readers.tables.labels import NO_LABELS
from semibench.storage.readers.tables.names import meaning_of
from semibench.storage.readers.tables.notes import (
    is_name,
    is_understood,
    notes_beside,
    notes_in_rows,
)
from semibench.storage.readers.tables.rows import Rows, TextRows, cell_text, sheet_rows
from semibench.storage.readers.tables.table import Column, Table, shortened
from semibench.storage.readers.workbook import Cell, Sheet

_REMARKS = 40
_CARRIED_NOTES = 200


@dataclass
class _Part:
    """One table in the making."""

    header: Header | None
    notes: dict[str, str]
    blocks: list[Block]
    remarks: list[str]
    skipped: list[int] = field(default_factory=list)


def tables_in_text(
    text: str,
    name: str,
    decimal: str | None,
    separator: str | None = None,
    offset: int = 0,
    body: memoryview | None = None,
) -> list[Table]:
    """``offset`` lines of the file come before the text, and an undecoded ``body`` after it."""
    return _tables(TextRows(text, decimal, separator, offset, body), name)


def tables_in_sheet(sheet: Sheet, name: str, decimal: str | None) -> list[Table]:
    try:
        return _tables(sheet_rows(sheet, decimal), name)
    except InputError as error:
        raise InputError(f"sheet '{name}', {error}") from error


def _tables(rows: Rows, name: str) -> list[Table]:
    blocks, below = find_blocks(rows)
    parts: list[_Part] = []
    notes: dict[str, str] = {}
    remarks: list[str] = []
    longest = max((len(block.rows) for block in blocks), default=0)
    headers = [find_header(rows, block) for block in blocks]
    for number, (block, header) in enumerate(zip(blocks, headers, strict=True)):
        text = [index for index in block.above if not header or index not in header.rows]
        found = _notes(rows, text)
        notes = _updated(notes, found)
        remarks = (remarks + [rows.line(index) for index in text[-_REMARKS:]])[-_REMARKS:]
        repeated = header and parts and not text and header[:2] == (parts[-1].header or ())[:2]
        if repeated or (parts and header is None and not any(map(is_understood, found))):
            parts[-1].blocks.append(block)
            parts[-1].skipped += text
        elif any(headers[number + 1 : number + 3]) and _is_preamble(block, header, longest):
            notes = notes | _block_as_notes(rows, block, header)
        else:
            inherited = parts[-1].header if parts else None
            parts.append(_Part(header or inherited, notes, [block], remarks))
            parts[-1].skipped += _damaged_first_rows(rows, text, header)
    limits.check_size(len(parts), limits.TABLES, "tables")
    if parts:
        parts[-1].skipped += [index for index in below if not _is_footer(rows, index)]
    footer = _notes(rows, below)
    tables = [_table(rows, part, name) for part in parts]
    trailing = [key for key in footer if tables and key not in tables[0].notes]
    for table, later in zip(tables, [*(t.notes for t in tables[1:]), footer], strict=False):
        # A note that comes under the last table, and above none before, follows each table.
        table.notes |= {key: (footer | later)[key] for key in trailing}
        table.remarks = table.remarks + [rows.line(index) for index in below[:_REMARKS]]
    if tables and isinstance(rows, TextRows) and rows.ends_in_mid_line:
        check_last_row(rows, tables[-1])
    return tables


def _updated(notes: dict[str, str], found: dict[str, str]) -> dict[str, str]:
    """The latest note comes last, and so wins over an earlier one that is spelt otherwise."""
    kept = [key for key in notes if key not in found]
    if len(kept) > _CARRIED_NOTES:
        kept = [key for key in kept if is_understood(key) or key == "W/L"]
    return {key: notes[key] for key in kept} | found


def _notes(rows: Rows, indices: Sequence[int]) -> dict[str, str]:
    lines: list[Sequence[Cell]] = []
    for index in indices[:5000]:
        line = rows.line(index)
        # "vd = 0,05" and "length: 2 um" are one note, whatever the separator of the data.
        whole = rows.separator == " " or (rows.separator == "," and re.search(r"[=:][^,]", line))
        cells = re.split('"?,{2,}"?', line.strip('," ')) if whole else rows.cells(index)
        lines.append(line.split("\t") if len(cells) == 1 and not re.search("[=:]", line) else cells)
    return notes_in_rows(lines)


def _damaged_first_rows(rows: Rows, text: list[int], header: Header | None) -> list[int]:
    return [
        index
        for index in text
        if header
        and index > max(header.rows)
        and rows[index].numbers
        and not any(map(is_understood, _notes(rows, [index])))
    ]


def _is_footer(rows: Rows, index: int) -> bool:
    """Text under the data is expected; a row that starts like a number is damaged data."""
    row = rows[index]
    line = rows.line(index).lstrip('" \t')
    is_result = re.match(r"[^\W\d]{2}", line) is not None
    return row.comment or is_result or not (row.numbers or re.match(r"[-+.]?\d", line))


def _is_preamble(block: Block, header: Header | None, longest: int) -> bool:
    """Settings or results in the shape of a small table, above the readings."""
    labelled = len(block.texts.get(0, ())) == len(block.rows)
    known = header and sum(meaning_of(name).quantity is not None for name in header.names) > 1
    return len(block.rows) < longest and (len(block.rows) == 1 or (labelled and not known))


def _block_as_notes(rows: Rows, block: Block, header: Header | None) -> dict[str, str]:
    if header is None or len(block.rows) > 1:
        return _notes(rows, block.rows.tolist())
    cells = rows.cells(int(block.rows[0]))
    return {
        f"{name} ({unit})" if unit else name: cell_text(cell)
        for name, unit, cell in zip(header.names, header.units, cells, strict=False)
        if name
    }


def _table(rows: Rows, part: _Part, name: str) -> Table:
    block = joined(part.blocks)
    loose = drop_loose_results(block)
    width = block.values.shape[1]
    header = part.header or Header([], [], [])
    names, units = ([*cells, *[""] * width][:width] for cells in (header.names, header.units))
    beside, note_columns = notes_beside(block, names, rows)
    table = Table(name, [], part.notes | beside, part.remarks, lines=block.rows + rows.number(0))
    for column in range(width):
        values, labels = block.values[:, column], block.texts.get(column, NO_LABELS)
        if column in note_columns or not (names[column] or labels or np.isfinite(values).any()):
            continue
        if is_name(names[column]) and np.isfinite(values).any():
            labels = names_as_written(rows, block, column)
        unit = units[column].strip("-") or None
        unit = _unit_in_cells(block, column, table, unit or meaning_of(names[column]).unit) or unit
        table.columns.append(
            Column(names[column], values, unit, labels=labels, position=column + 1)
        )
    table.warnings += describe_skipped(rows, sorted(part.skipped + loose))
    table.warnings += ragged_rows(rows, block, names)
    return table if part.header else _upright(table)


def _upright(table: Table) -> Table:
    """A few long rows that each start with a name are columns."""
    names = table.columns[0].labels if len(table.columns) > len(table) + 1 else {}
    if len(names) < len(table) or sum(bool(meaning_of(n).quantity) for n in names.values()) < 2:
        return table
    values = np.array([column.values for column in table.columns[1:]])
    columns = [Column(name, values[:, row], position=row + 1) for row, name in names.items()]
    return replace(table, columns=columns, lines=None)


def _unit_in_cells(block: Block, column: int, table: Table, headed: str | None) -> str | None:
    units = block.units.get(column, {})
    bare = units and sum(units.values()) < np.isfinite(block.values[:, column]).sum()
    if bare and headed and headed not in units:
        table.warnings.append(
            f"Only some cells of column {column + 1} have a unit. The others were taken to be in "
            f"{next(iter(units))}, although the header says {shortened(headed)}."
        )
    if len(units) > 1:
        table.warnings.append(
            f"The cells of column {column + 1} are in different units: {', '.join(units)}."
        )
    return max(units, key=lambda unit: units[unit], default=None)
