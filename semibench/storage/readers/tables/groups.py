"""Name a table's columns, and part the curves and devices that share the table."""

import unicodedata
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from semibench.storage.readers import limits
from semibench.storage.readers.tables.labels import Labels
from semibench.storage.readers.tables.names import (
    SOME_BIAS,
    Meaning,
    meanings_of,
    split_conditions,
    split_unit,
)
from semibench.storage.readers.tables.notes import is_name, key_of
from semibench.storage.readers.tables.rows import cell_text
from semibench.storage.readers.tables.table import Column, Table, has_number
from semibench.storage.sweeps import filled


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
    if not labels or len(labels) == len(table.columns):
        return [table]
    starts = np.unique(np.concatenate([texts.starts for texts in labels.values()]))
    rows_of: dict[tuple[str, ...], list[range]] = {}
    for start, stop in pairwise([*starts.tolist(), len(table)]):
        key = tuple(_tidy(texts[start]) for texts in labels.values())
        rows_of.setdefault(key, []).append(range(start, stop))
    if 2 * len(rows_of) > len(table):
        return [table]
    limits.check_size(len(rows_of), limits.TABLES, "devices")
    rest = replace(table, columns=[c for c in table.columns if c.header not in labels])
    parts = []
    for key, rows in rows_of.items():
        notes = dict(zip(labels, key, strict=True))
        names = [text for header, text in notes.items() if key_of(header)[0] in {"name", None}]
        name = " ".join(names or [f"{header} = {text}" for header, text in notes.items()])
        part = rest
        if len(rows_of) > 1:
            part = rest.select(np.concatenate([np.arange(run.start, run.stop) for run in rows]))
        name = name if names or len(rows_of) > 1 else ""
        parts.append(replace(part, name=name.strip() or table.name, notes=table.notes | notes))
    return parts


def _label_texts(column: Column) -> Labels | None:
    key = key_of(column.header)[0]
    is_property = key in {"width", "length", "area", "insulator_thickness", "polarity"}
    if column.quantity or not (is_property or is_name(column.header)):
        return None
    unit = f" {column.unit}" if column.unit else ""
    if len(column.labels) == len(column.values):
        return column.labels
    levels, level = np.unique(column.values, return_inverse=True)
    texts = np.array([cell_text(x) + unit if x == x else "" for x in levels.tolist()], object)[
        level
    ]
    texts[list(column.labels)] = column.labels.texts.repeat(column.labels.counts)
    named = texts != ""
    if not named.any():
        return None
    # Spreadsheets name each device once, in its first row.
    return Labels.of_column(texts[np.maximum.accumulate(named * np.arange(len(texts)))])


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def name_columns(table: Table, mapping: dict[str, str]) -> list[Named]:
    mapped = {
        quantity
        for quantity, header in mapping.items()
        if any(is_called(column, header) for column in table.columns)
    }
    named = []
    meanings = meanings_of([column.header for column in table.columns])
    for column, meaning in zip(table.columns, meanings, strict=True):
        given = next((q for q, header in mapping.items() if is_called(column, header)), None)
        quantity = given or column.quantity
        if quantity is not None:
            negated = meaning.negated and column.quantity is None and meaning.quantity == quantity
            meaning = meaning._replace(quantity=quantity or None, negated=negated)
        if given is None and (meaning.quantity in mapped or not has_number(column.values)):
            meaning = meaning._replace(quantity=None)
        if quantity is None and not (column.unit or meaning.unit):
            meaning = meaning._replace(quantity=_by_values(column, meaning.quantity))
        named.append(Named(column, meaning, quantity is not None))
    return _with_family_columns(table, _without_stray_letters(_without_recast_copies(named)))


def _without_recast_copies(named: list[Named]) -> list[Named]:
    """A logarithm or 1/C² stands for its quantity only where the table lacks that."""
    plain = {each.meaning.quantity for each in named if not each.meaning.recast}
    return [
        Named(each.column, Meaning())
        if each.meaning.recast and each.meaning.quantity in plain and not each.chosen
        else each
        for each in named
    ]


def _by_values(column: Column, quantity: str | None) -> str | None:
    """An ID that counts rows is no current, and a T that stays put is no time."""
    first = column.values[:20]
    if quantity == "id" and len(first) > 3 and first[0] in (0, 1) and (np.diff(first) == 1).all():
        return None
    if quantity == "t" and column.header == "T" and len(first) > 3 and np.ptp(first[:4]) == 0:
        return "temperature"
    return quantity


def _without_stray_letters(named: list[Named]) -> list[Named]:
    """X and R are parts of an impedance only beside a frequency or a capacitance."""
    if any(each.meaning.quantity in {"f", "c", "cs", "phase"} for each in named):
        return named
    return [
        Named(each.column, each.meaning._replace(quantity=None))
        if each.meaning.word in {"x", "r", "z", "b"} and not each.chosen
        else each
        for each in named
    ]


def is_called(column: Column, header: str) -> bool:
    """By its header in any letter case, with or without unit and curve number, or by position."""
    wanted, own = header.casefold(), column.header.casefold()
    if wanted in (own, split_unit(own)[0].strip(), title(column)):
        return True
    return wanted == str(column.position) and not column.header.isdigit()


def _with_family_columns(table: Table, named: list[Named]) -> list[Named]:
    """Beside ``Vd``, columns headed ``Vg = 1 V`` or ``Id (1 V)`` hold a drain current each."""
    other = {"vg": "vd", "vd": "vg"}.get(named[0].meaning.quantity or "")
    for at, (column, meaning, chosen) in enumerate(named):
        if not meaning.conditions:
            continue
        rest = split_unit(split_conditions(column.header)[0])[0].strip()
        is_bare = not (rest or chosen or meaning.quantity)
        if is_bare and "f" in dict(meaning.conditions):
            meaning = meaning._replace(quantity="c")
            table.warnings.append(
                "The columns headed by a frequency were taken as capacitances. To confirm this, "
                "head them as 'C (1 kHz)'."
            )
        elif is_bare and other:
            meaning = meaning._replace(quantity="id")
        if other and meaning.quantity in {"id", "i"} and SOME_BIAS in dict(meaning.conditions):
            pairs = ((other if key == SOME_BIAS else key, text) for key, text in meaning.conditions)
            meaning = meaning._replace(conditions=tuple(pairs))
            table.warnings.append(
                f"The voltages in the headers of the currents were taken as {other}. To confirm "
                f"this, write them as '{other} = 1 V'."
            )
        named[at] = Named(column, meaning, chosen)
    return named


def split_groups(named: list[Named]) -> list[list[Named]]:
    """The columns of each curve, where several stand side by side."""
    known = [each for each in named if each.meaning.quantity]
    if len({each.meaning.quantity for each in known}) == len(known):
        return [named]
    counts = Counter(each.meaning.quantity for each in known)
    tags = list(dict.fromkeys(each.meaning.group for each in known if each.meaning.group))
    pairs = Counter((each.meaning.quantity, each.meaning.group) for each in known)
    if all(tag.isdecimal() for tag in tags):
        tags.sort(key=int)
    # KITE writes a time for each terminal, all under one name.
    if tags and all(count == 1 for (quantity, _), count in pairs.items() if quantity != "t"):
        return _by_tag(named, tags, counts)
    if len(apart := _parted_by_gaps(named)) > 1:
        return apart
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


def places_of(groups: list[list[Named]]) -> list[int]:
    """Each group's place from the left, counted from 0."""
    users = Counter(id(each.column) for group in groups for each in group)
    firsts = [
        min((each.column.position for each in group if users[id(each.column)] == 1), default=0)
        for group in groups
    ]
    return [int(place) for place in np.argsort(np.argsort(firsts, stable=True))]


def _parted_by_gaps(named: list[Named]) -> list[list[Named]]:
    """Tables with an empty column between them, if each can stand alone."""
    groups = [[named[0]]]
    for before, each in pairwise(named):
        if each.column.position > before.column.position + 1:
            groups.append([])
        groups[-1].append(each)
    counts = [Counter(e.meaning.quantity for e in group if e.meaning.quantity) for group in groups]
    return groups if all(len(count) > 1 and count.total() == len(count) for count in counts) else []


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
