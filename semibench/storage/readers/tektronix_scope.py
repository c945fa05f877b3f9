"""Tektronix CSV: settings beside the trace (TDS), or above it (TBS, DPO, MSO, MDO)."""

import re

import numpy as np

from semibench.storage.readers import Reader, Settings, Source, Table
from semibench.storage.readers.tables.dialect import split_cells
from semibench.storage.readers.tables.layout import tables_in_text
from semibench.storage.readers.tables.traces import name_trace

_BESIDE = re.compile(r'"?Record Length"?([,;\t])')
_ABOVE = re.compile(r'(?m)^"?TIME"?([,;\t])(?![-+\d]).*\n')
# Each channel takes a key, its value, a gap, the time, the reading and another gap.
_CELLS_PER_CHANNEL = 6
# The screen is 8 divisions high, but the converter of a TDS spans 10.24.
_CONVERTER_DIVISIONS = 5.08


def _recognises(source: Source) -> bool:
    above = "Record Length" in source.head and _ABOVE.search(source.head)
    return bool(above or _BESIDE.match(source.head))


def _read(source: Source, settings: Settings) -> list[Table]:
    match = _ABOVE.search(source.text, 0, 16384)
    if match is None:
        return _read_beside(source, settings)
    head = source.text[: match.end()]
    rows = [split_cells(line, match[1]) for line in head.splitlines()]
    stated = next((row for row in rows if row[0] == "Vertical Units"), [])
    units = [cell for cell in stated[1:] if cell and cell != "Vertical Units"]
    body = source.text[match.end() :]
    tables = tables_in_text(body, source.name, settings.decimal, match[1], head.count("\n"))
    length = next((row[1] for row in rows if row[0] == "Record Length" and row[1:]), "")
    return [_counted(name_trace(table, rows[-1], ["s", *units]), length) for table in tables]


def _read_beside(source: Source, settings: Settings) -> list[Table]:
    match = _BESIDE.match(source.head)
    separator = match[1] if match else ","
    *top, rest = source.text.split("\n", 40)
    rows = [split_cells(line, separator) for line in (top if rest.count("\n") else [*top, rest])]
    starts = [at for row in rows for at, cell in enumerate(row) if cell == "Record Length"]
    about = [{row[at]: row[at + 1] for row in rows if len(row) > at + 1} for at in starts]
    for row in rows:
        for at in starts:
            row[at : at + 3] = [""] * len(row[at : at + 3])
    quoted = [[f'"{cell}"' if separator in cell else cell for cell in row] for row in rows]
    text = "\n".join([*map(separator.join, quoted), *([rest] if rest.count("\n") else [])])
    names, units = (
        [""] * (starts[-1] + _CELLS_PER_CHANNEL),
        [""] * (starts[-1] + _CELLS_PER_CHANNEL),
    )
    for number, (at, each) in enumerate(zip(starts, about, strict=True), 1):
        names[at + 3 : at + 5] = "TIME", each.get("Source", f"CH{number}")
        units[at + 3 : at + 5] = each.get("Horizontal Units", "s"), each.get("Vertical Units", "V")
    tables = tables_in_text(text, source.name, settings.decimal, separator)
    for table in tables:
        _mark_clipping(table, dict(zip(starts, about, strict=True)))
    return [
        _counted(name_trace(table, names, units), about[0].get("Record Length", ""))
        for table in tables
    ]


def _mark_clipping(table: Table, about: dict[int, dict[str, str]]) -> None:
    for column in table.columns:
        stated = about.get(column.position - 5, {})
        scale, offset = (_number(stated.get(f"Vertical {key}", "")) for key in ("Scale", "Offset"))
        if stated.get("Model Number", "").startswith(("TDS", "TBS1")) and scale > 0:
            divisions = np.abs(column.values + offset) / scale
            column.clipped = np.abs(divisions - _CONVERTER_DIVISIONS) < 0.05


def _counted(table: Table, length: str) -> Table:
    if len(table) < _number(length):
        table.warnings.append(
            f"The record has {_number(length):.0f} points, but the file {len(table)}."
        )
    return table


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan


READER = Reader(_recognises, _read)
