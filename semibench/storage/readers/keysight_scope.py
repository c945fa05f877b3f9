"""Keysight and Agilent InfiniiVision CSV: a row of channel numbers over a row of units."""

import re

from semibench.storage.readers import Reader, Settings, Source, Table
from semibench.storage.readers.tables.dialect import split_cells
from semibench.storage.readers.tables.layout import tables_in_text
from semibench.storage.readers.tables.traces import name_trace

_FIRST_ROW = re.compile(r'(?mi)^[" ]*x-axis[" ]*([,;\t])')


def _read(source: Source, settings: Settings) -> list[Table]:
    match = _FIRST_ROW.search(source.text)
    separator, start = (match[1], match.start()) if match else (",", 0)
    names, units, body = (*source.text[start:].split("\n", 2), "", "")[:3]
    offset = source.text.count("\n", 0, start) + 2
    channels = [f"ch{cell}" if cell.isdigit() else cell for cell in split_cells(names, separator)]
    tables = tables_in_text(body, source.name, settings.decimal, separator, offset)
    return [name_trace(table, channels, split_cells(units, separator)) for table in tables]


def _recognises(source: Source) -> bool:
    return "x-axis" in (head := source.head[:1000]).lower() and bool(_FIRST_ROW.search(head))


READER = Reader(_recognises, _read)
