"""Tektronix CSV: settings beside the trace (TDS), or above it (TBS, DPO, MSO, MDO)."""

import re

import numpy as np

from semibench.storage.readers import Reader, Settings, Source, Table
from semibench.storage.readers.tables.cells import setting_number
from semibench.storage.readers.tables.dialect import split_cells
from semibench.storage.readers.tables.layout import tables_in_text
from semibench.storage.readers.tables.traces import name_trace

_BESIDE = re.compile(r'(?mi)^"?Record Length[" ]*([,;\t])(?:[^\n\t;]*?\1){2}[" ]*[-+]?\d')
_ABOVE = re.compile(r'(?m)^"?(?:TIME|Time)"?([,;\t])(?![-+\d]).*\n')
_SETTINGS_ROWS = 40
# Each channel takes a key, its value, a gap, the time, the reading and another gap.
_CELLS_PER_CHANNEL = 6
# The screen is 8 divisions high, but the converter of a TDS spans 10.24.
_CONVERTER_DIVISIONS = 5.08


def _recognises(source: Source) -> bool:
    above = "Record Length" in source.head and _ABOVE.search(source.head)
    beside = "record" in source.head[:1000].lower() and _BESIDE.search(source.head, 0, 1000)
    return bool(above or beside)


def _read(source: Source, settings: Settings) -> list[Table]:
    match = _ABOVE.search(source.text, 0, 16384)
    if match is None:
        return _read_beside(source, settings)
    head = source.text[: match.end()]
    rows = [split_cells(line, match[1]) for line in head.splitlines()]
    stated = next((row for row in rows if row[0] == "Vertical Units"), [])
    # The key stands over each column of times, and a unit over each channel.
    units = ["s" if cell == "Vertical Units" else cell for cell in stated]
    body = source.text[match.end() :]
    tables = tables_in_text(body, source.name, settings.decimal, match[1], head.count("\n"))
    length = next((row[1] for row in rows if row[0] == "Record Length" and row[1:]), "")
    return [_counted(name_trace(table, rows[-1], units), length) for table in tables]


def _read_beside(source: Source, settings: Settings) -> list[Table]:
    match = _BESIDE.search(source.text)
    separator, start = (match[1], match.start()) if match else (",", 0)
    lines = source.text[start:].split("\n", _SETTINGS_ROWS)
    rows = [split_cells(line, separator) for line in lines[:_SETTINGS_ROWS]]
    starts = [at for at, cell in enumerate(rows[0]) if cell.lower() == "record length"] or [0]
    about = [{row[at].title(): row[at + 1] for row in rows if row[at + 1 :]} for at in starts]
    for number, row in enumerate(rows):
        for at in starts:
            row[at : at + 3] = [""] * len(row[at : at + 3])
        lines[number] = separator.join(f'"{c}"' if separator in c else c for c in row)
    names = [""] * (starts[-1] + _CELLS_PER_CHANNEL)
    units = list(names)
    for number, (at, each) in enumerate(zip(starts, about, strict=True), 1):
        names[at + 3 : at + 5] = "TIME", each.get("Source", f"CH{number}")
        units[at + 3 : at + 5] = each.get("Horizontal Units", "s"), each.get("Vertical Units", "V")
    offset = source.text.count("\n", 0, start)
    tables = tables_in_text("\n".join(lines), source.name, settings.decimal, separator, offset)
    for table in tables:
        _mark_clipping(table, dict(zip(starts, about, strict=True)))
    return [
        _counted(name_trace(table, names, units), about[0].get("Record Length", ""))
        for table in tables
    ]


def _mark_clipping(table: Table, about: dict[int, dict[str, str]]) -> None:
    for column in table.columns:
        stated = about.get(column.position - 5, {})
        scale, offset = (
            setting_number(stated.get(f"Vertical {key}", "")) for key in ("Scale", "Offset")
        )
        if stated.get("Model Number", "").startswith(("TDS", "TBS1")) and scale > 0:
            divisions = np.abs(column.values + offset) / scale
            column.clipped = np.abs(divisions - _CONVERTER_DIVISIONS) < 0.05


def _counted(table: Table, length: str) -> Table:
    if len(table) < setting_number(length):
        table.warnings.append(
            f"The record has {setting_number(length):.0f} points, but the file {len(table)}."
        )
    return table


READER = Reader(_recognises, _read)
