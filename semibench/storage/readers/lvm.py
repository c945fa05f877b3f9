"""LabVIEW measurement files (.lvm): a file header, then segments that may have their own."""

import re
from dataclasses import replace

import numpy as np

from semibench.errors import InputError
from semibench.storage.readers import Column, Reader, Settings, Source, Table, limits
from semibench.storage.readers.tables.cells import setting_number
from semibench.storage.readers.tables.layout import tables_in_text
from semibench.storage.readers.tables.names import meaning_of
from semibench.storage.readers.tables.quantities import base_of

_END = "***End_of_Header***"
_Header = dict[str, list[str]]


def _read(source: Source, settings: Settings) -> list[Table]:
    text = re.sub(
        r"(?s)\*\*\*Start_Special.*?(?:\*\*\*End_Special\*\*\*|\Z)",
        lambda match: "\n" * match[0].count("\n"),
        source.text,
    )
    separator = "," if re.search(r"(?m)^Separator.Comma", source.head) else "\t"
    starts = [match.start() for match in re.finditer(r"(?m)^Channels[\t,]", text)] or [0]
    limits.check_size(len(starts), limits.TABLES, "segments")
    sign = re.search(r"(?m)^Decimal_Separator.([.,])", source.head)
    decimal = settings.decimal or (sign and {".": "point", ",": "comma"}[sign[1]])
    tables: list[Table] = []
    line = text.count("\n", 0, starts[0])
    for start, stop in zip(starts, [*starts[1:], len(text)], strict=True):
        head, found, body = text[start:stop].rpartition(_END)
        if not found and not tables:
            raise InputError(f"the header that starts in line {line + 1} has no end.")
        if not found:
            tables[-1].warnings.append(
                f"The segment in line {line + 1} is cut short, and left out."
            )
            continue
        header = {
            cells[0]: cells[1:] for row in head.split("\n") if (cells := row.split(separator))
        }
        offset = line + head.count("\n")
        for table in tables_in_text(body, source.name, decimal, separator, offset):
            tables += _apply(header, table)
        line = offset + body.count("\n")
    return _joined(tables)


def _apply(header: _Header, table: Table) -> list[Table]:
    """Header cells stand over their channel's column, or over its own X column before it."""
    columns = [column for column in table.columns if column.header != "Comment"]
    has_own_x = sum(column.header == "X_Value" for column in columns) > 1
    for column in columns:
        is_x = column.header == "X_Value"
        at = 0 if is_x and not has_own_x else column.position - (1 if is_x else 2)
        if is_x:
            _describe_x(header, column, at)
        elif (
            base_of(unit := _cell(header, "Y_Unit_Label", at))
            and not meaning_of(column.header).unit
        ):
            # A DAQ card says Volts whatever its input stands for.
            quantity = meaning_of(column.header).quantity or "v"
            column.unit = unit if quantity[0] == "v" or base_of(unit) != "V" else None
    if has_own_x and all(
        np.array_equal(c.values, columns[0].values) for c in columns if c.header == "X_Value"
    ):
        columns = [c for c in columns if c is columns[0] or c.header != "X_Value"]
    samples = setting_number(_cell(header, "Samples", 0))
    if len(table) < samples:
        table.warnings.append(
            f"The header announces {samples:.0f} samples, but there are {len(table)}."
        )
    return [replace(table, columns=columns)]


def _describe_x(header: _Header, column: Column, at: int) -> None:
    start, step = (setting_number(_cell(header, key, at)) for key in ("X0", "Delta_X"))
    if np.isnan(column.values).all():
        column.values = start + step * np.arange(len(column.values))
    dimension = _cell(header, "X_Dimension", at) or "Time"
    # LabVIEW calls every X a time, even the mere count of an array, or a swept voltage.
    x = column.values
    counts = np.array_equal(x, np.arange(len(x)))
    sweeps = x.min() <= -0.1 or 4 * np.count_nonzero(np.diff(x) < 0) > len(x)
    column.quantity = {"Time": "" if counts or sweeps else "t", "Frequency": "f"}.get(dimension, "")


def _joined(tables: list[Table]) -> list[Table]:
    """A loop that writes a segment for each reading has made one table."""
    headers = {tuple(column.header for column in table.columns) for table in tables}
    if len(tables) < 2 or len(headers) > 1 or max(map(len, tables)) > 1:
        return tables
    columns = [
        replace(column, values=np.concatenate([table.columns[at].values for table in tables]))
        for at, column in enumerate(tables[0].columns)
    ]
    warnings = [text for table in tables for text in table.warnings]
    return [replace(tables[0], columns=columns, warnings=warnings, lines=None)]


def _cell(header: _Header, key: str, at: int) -> str:
    cells = header.get(key, [])
    return cells[at].strip() if 0 <= at < len(cells) else ""


READER = Reader(lambda source: source.head.startswith("LabVIEW Measurement"), _read)
