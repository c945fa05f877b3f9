"""Semibench's own CSV export, also after a spreadsheet has saved it again."""

import re
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import numpy as np

from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.properties import Value, parse_property
from semibench.storage.csv_export import SIGNATURE, label
from semibench.storage.measurement import Measurement, Run
from semibench.storage.readers import Reader, Settings, Source
from semibench.storage.readers.tables.blocks import Block, find_blocks, joined
from semibench.storage.readers.tables.damage import describe_skipped, ragged_rows
from semibench.storage.readers.tables.labels import Labels
from semibench.storage.readers.tables.rows import Rows, TextRows, cell_text

_COMMENT = re.compile(r"\"?# ([^=]+?) = ('[^']*'|[^,;\t\"]*)")
_PARTS = ("metadata", "instruments", "warnings", "units", "conditions", "device", "attributes")
_STATUSES = ("complete", "running", "interrupted", "failed")


def _recognises(source: Source) -> bool:
    if source.sheets:
        return [row[:1] for row in next(iter(source.sheets.values()))[:1]] == [[SIGNATURE]]
    return SIGNATURE[:-1] in source.head[:200].lower()


def _read(source: Source, settings: Settings) -> Run:
    if source.sheets:
        rows = Rows(next(iter(source.sheets.values())), settings.decimal)
    else:
        header = re.search(r'(?mi)^"?(?:measurement|status)[" ]*([,;\t])', source.text)
        rows = TextRows(source.text, settings.decimal, header[1] if header else ",")
    (about, *described), start = _descriptions(rows)
    headers = [cell_text(cell) for cell in rows.cells(start)]
    blocks, below = find_blocks(rows, start + 1, len(headers) - 1)
    block = joined(blocks) if blocks else Block([], np.zeros((0, len(headers))), np.zeros(0, int))
    skipped = [index for each in blocks for index in each.above] + below
    warnings = describe_skipped(rows, skipped) + ragged_rows(rows, block, headers)
    ends = [header.lower() for header in headers[: block.values.shape[1]]]
    if ends[:1] != ["measurement"] or "status" not in ends or about.get("status") not in _STATUSES:
        raise InputError(
            f"line {rows.number(start)}: the header or the comments above it have been changed. "
            "Delete the comment lines to read the file as a plain table."
        )
    warnings += [
        f"Line {rows.number(block.rows[min(texts)])} has text in place of a number; left blank."
        for column, texts in block.texts.items()
        if column and np.isfinite(block.values[:, column]).any()
    ]
    last = max(at for at, header in enumerate(ends) if header == "status")
    places = _places(described, headers[1:last], rows.number(start))
    measurements = [
        _measurement(each, block.values[own, : last + 1], places)
        for each, own in zip(described, _rows_of(described, block, rows, warnings), strict=True)
    ]
    simulated = about.get("simulated", True) is not False
    return Run(
        "",
        [replace(m, warnings=(*m.warnings, *warnings), simulated=simulated) for m in measurements],
        status=about["status"],
        simulated=simulated,
        format="semibench-csv",
        metadata=about["metadata"],
        instruments=about["instruments"],
        warnings=tuple(map(str, about["warnings"].values())),
    )


def _descriptions(rows: Rows) -> tuple[list[dict[str, Any]], int]:
    """What the comments say of the run and of each measurement, and the header's row."""
    found: list[dict[str, Any]] = [{part: {} for part in (*_PARTS, "origins")}]
    for index in range(len(rows)):
        line = rows.line(index).strip()
        if re.match(r'"?(?:measurement|status)\b', line, re.IGNORECASE):
            return found, index
        if "semibench table" in line[:20] and not re.search(rf"{SIGNATURE}\b", line):
            raise InputError("it was written by a newer semibench. Upgrade to read it.")
        match = _COMMENT.match(line)
        if not match:
            continue
        if match[1] == "measurement":
            found.append({part: {} for part in found[0] if isinstance(found[0][part], dict)})
        part, dot, key = match[1].partition(".")
        value = _value(match[2].strip(), rows.number(index))
        if isinstance(found[-1].get(part), dict) != bool(dot):
            raise InputError(f"line {rows.number(index)}: '{match[1][:40]}' is not a known key.")
        (found[-1][part] if dot else found[-1])[unquote(key) if dot else part] = value
    raise InputError(f"it ends in line {len(rows)}, before its header row. It is cut short.")


def _value(written: str, line: int) -> Value:
    if written.startswith("'"):
        return unquote(written[1:-1])
    try:
        if written in {"true", "false"}:
            return written == "true"
        return int(written) if re.fullmatch(r"-?\d{1,18}", written) else float(written)
    except ValueError as error:
        raise InputError(f"line {line}: write a number in SI, or text in single quotes.") from error


def _rows_of(
    described: list[dict[str, Any]], block: Block, rows: Rows, warnings: list[str]
) -> list[Any]:
    """By count, since names may be alike; by name, if rows have been removed or sorted."""
    counts = [int(n) if isinstance(n := each.get("points"), int) else 0 for each in described]
    texts = block.texts.get(0, Labels())
    names = [label(str(each["measurement"])) for each in described]
    if sum(counts) == len(block.rows) and min(counts, default=0) >= 0:
        in_order = np.repeat(np.array(names, object), counts)
        if all(in_order[row].lstrip("'") == text.lstrip("'") for row, text in texts.pairs()):
            return np.split(np.arange(len(block.rows)), np.cumsum(counts))[:-1]
    written = np.array([cell_text(rows.cells(int(at))[0]).lstrip("'") for at in block.rows], object)
    own = [np.flatnonzero(written == name.lstrip("'")) for name in names]
    if [len(each) for each in own] != counts or sum(counts) != len(written):
        warnings.append(
            f"The file was written with {sum(counts)} points. It has {len(written)}, and "
            f"{sum(map(len, own))} of them under its measurements' names: it has been edited, or "
            "is cut short."
        )
    return own


def _places(described: list[dict[str, Any]], headers: list[str], line: int) -> dict[str, int]:
    """Each column's place, by its header; headers that look alike go by their order."""
    # A spreadsheet drops the apostrophe that keeps a name from being run as a formula.
    left = [header.lstrip("'").lower() for header in headers]
    places = {}
    for column in dict.fromkeys(column for each in described for column in each["units"]):
        wanted = label(column).lstrip("'").lower()
        if wanted not in left:
            raise InputError(f"line {line}: the column '{column}' is missing.")
        places[column] = left.index(wanted) + 1
        left[places[column] - 1] = "\n"
    return places


def _measurement(about: dict[str, Any], values: Array, places: dict[str, int]) -> Measurement:
    name = str(about["measurement"])
    columns = {column: values[:, places[column]].copy() for column in about["units"]}
    flags = values[:, -1]
    damaged = ~np.isin(flags, range(256))
    for each in columns.values():
        each[damaged] = np.nan
    notes = [str(text) for text in about["warnings"].values()]
    if damaged.any():
        notes.append(f"{damaged.sum()} rows are cut short or lack their status; left blank.")
    if any(isinstance(value, str) for value in about["conditions"].values()):
        raise InputError(f"a condition of '{name}' is text, where a number belongs.")
    for key in {"polarity", "width", "length", "area"} & set(about["device"]):
        about["device"][key] = parse_property(key, about["device"][key])
    return Measurement(
        name,
        str(about["kind"]) if about.get("kind") else None,
        columns,
        np.where(damaged, 0, flags).astype(np.uint8),
        **{
            part: about[part] for part in ("units", "conditions", "device", "attributes", "origins")
        },
        warnings=tuple(notes),
        complete=about.get("complete", True) is True,
    )


READER = Reader(_recognises, _read)
