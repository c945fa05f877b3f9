"""Name a table's columns, and part the curves and devices that share the table."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from semibench.storage.readers import limits
from semibench.storage.readers.tables.names import Meaning, meaning_of, split_unit, squeezed
from semibench.storage.readers.tables.notes import key_of
from semibench.storage.readers.tables.rows import cell_text
from semibench.storage.readers.tables.table import Column, Table
from semibench.storage.sweeps import filled

_LABELS = {"measurement", "test", "die", "site", "wafer", "chip", "structure", "pixel", "label"}


class Named(NamedTuple):
    column: Column
    meaning: Meaning
    chosen: bool = False
    """True if the user or the format named it, rather than its header."""


def title(column: Column) -> str:
    return column.header or f"column {column.position}"


def split_devices(table: Table) -> list[Table]:
    """One table per device, where columns such as ``device`` or ``L (um)`` tell them apart."""
    labels = {c.header: text for c in table.columns if (text := _label_texts(c)) is not None}
    if not labels:
        return [table]
    rows_of: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*labels.values(), strict=True)):
        rows_of.setdefault(key, []).append(row)
    if 2 * len(rows_of) > len(table):
        return [table]
    limits.check_size(len(rows_of), limits.TABLES, "devices")
    rest = replace(table, columns=[c for c in table.columns if c.header not in labels])
    parts = []
    for key, rows in rows_of.items():
        notes = dict(zip(labels, key, strict=True))
        names = [text for header, text in notes.items() if key_of(header)[0] in {"name", None}]
        name = " ".join(names or [f"{header} = {text}" for header, text in notes.items()])
        part = rest.select(np.array(rows))
        name = name if names or len(rows_of) > 1 else ""
        parts.append(replace(part, name=name.strip() or table.name, notes=table.notes | notes))
    return parts


def _label_texts(column: Column) -> list[str] | None:
    key = key_of(column.header)[0]
    is_property = key in {"name", "width", "length", "area", "insulator_thickness", "polarity"}
    if column.quantity or not (is_property or squeezed(column.header) in _LABELS):
        return None
    unit = f" {column.unit}" if column.unit else ""
    texts, last = [], ""
    for row, value in enumerate(column.values.tolist()):
        # Spreadsheets name each device once, in its first row.
        last = column.labels.get(row) or (cell_text(value) + unit if value == value else last)
        texts.append(last)
    return texts


def name_columns(table: Table, mapping: dict[str, str]) -> list[Named]:
    named = []
    for column in table.columns:
        meaning = meaning_of(column.header)
        given = next((q for q, header in mapping.items() if is_called(column, header)), None)
        quantity = given or column.quantity
        if quantity is not None:
            negated = meaning.negated and column.quantity is None and meaning.quantity == quantity
            meaning = meaning._replace(quantity=quantity or None, negated=negated)
        if (
            given is None
            and meaning.quantity in mapping
            and _any_called(table, mapping[meaning.quantity])
        ):
            meaning = meaning._replace(quantity=None)
        if (
            given is None
            and not np.isfinite(column.values).any()
            and not np.isinf(column.values).any()
        ):
            meaning = meaning._replace(quantity=None)
        named.append(Named(column, meaning, quantity is not None))
    return _with_family_columns(named)


def is_called(column: Column, header: str) -> bool:
    """By its header in any letter case, with or without unit and curve number, or by position."""
    wanted, own = header.casefold(), column.header.casefold()
    if wanted in (own, split_unit(own)[0].strip(), title(column)):
        return True
    return wanted == str(column.position) and not column.header.isdigit()


def _any_called(table: Table, header: str) -> bool:
    return any(is_called(column, header) for column in table.columns)


def _with_family_columns(named: list[Named]) -> list[Named]:
    """Beside ``Vd``, columns headed ``Vg = 1 V``, ``Vg = 2 V`` hold the drain current."""
    axis = named[0].meaning.quantity
    for at, (column, meaning, _) in enumerate(named):
        bare = (
            meaning.conditions
            and not re.sub(r"\w+\s*=\s*[^()\[\]]+", "", split_unit(column.header)[0]).strip()
        )
        if bare and meaning.quantity is None and axis in {"vg", "vd"}:
            named[at] = Named(column, meaning._replace(quantity="id"))
    return named


def split_groups(named: list[Named]) -> list[list[Named]]:
    """The columns of each curve, where several stand side by side."""
    known = [each for each in named if each.meaning.quantity]
    counts = Counter(each.meaning.quantity for each in known)
    if max(counts.values(), default=0) < 2:
        return [named]
    tags = list(dict.fromkeys(each.meaning.group for each in known if each.meaning.group))
    pairs = Counter((each.meaning.quantity, each.meaning.group) for each in known)
    if tags and max(pairs.values()) == 1:
        return _by_tag(named, tags, counts)
    headers = Counter(each.column.header for each in known)
    if headers[known[0].column.header] > 1 or _repeats(known):
        first = known[0].meaning.quantity
        starts = [at for at, each in enumerate(named) if each.meaning.quantity == first]
        return [named[start:stop] for start, stop in pairwise([0, *starts[1:], len(named)])]
    header, count = headers.most_common(1)[0]
    if count > 1:
        shared = [each for each in named if each.column.header != header]
        return [[*shared, each] for each in named if each.column.header == header]
    return [named]


def _repeats(known: list[Named]) -> bool:
    quantities = [each.meaning.quantity for each in known]
    period = len(set(quantities))
    return period > 1 and quantities == quantities[:period] * (len(quantities) // period)


def _by_tag(named: list[Named], tags: list[str], counts: Counter[str | None]) -> list[list[Named]]:
    untagged = [each for each in named if not each.meaning.group]
    # pandas numbers repeated headers from the second on: Id, Id.1, Id.2.
    if any(each.meaning.quantity and counts[each.meaning.quantity] > 1 for each in untagged):
        tags = ["", *tags]
    shared = [
        each
        for each in untagged
        if "" not in tags or (each.meaning.quantity and counts[each.meaning.quantity] == 1)
    ]
    by_tag: dict[str, list[Named]] = {tag: [] for tag in tags}
    for each in named:
        if each.meaning.group in by_tag and not any(each is other for other in shared):
            by_tag[each.meaning.group].append(each)
    return [shared + own for own in by_tag.values()]


def varies(values: np.ndarray) -> bool:
    """More than a read-back scatters."""
    known = filled(values)
    return bool(np.ptp(known) > 0.05 * np.abs(known).max(initial=0))
