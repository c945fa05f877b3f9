"""Keys and values written above, below or beside the data, and what they say about the device."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from semibench.errors import InputError
from semibench.properties import (
    DOUBTFUL_SIZES,
    HOTTEST_CELSIUS,
    PROPERTY_UNITS,
    TEXT_PROPERTIES,
    Value,
    parse_property,
)
from semibench.storage.readers.settings import CONDITIONS, parse_condition
from semibench.storage.readers.tables.blocks import Block
from semibench.storage.readers.tables.cells import looks_numeric
from semibench.storage.readers.tables.names import meaning_of, split_unit, squeezed
from semibench.storage.readers.tables.quantities import QUANTITY_UNITS, plain_text, read_unit
from semibench.storage.readers.tables.rows import Rows, cell_text
from semibench.storage.readers.tables.table import shortened
from semibench.storage.readers.workbook import Cell
from semibench.units import parse_quantity

_SYNONYMS = {
    "width": "w wg wch channelwidth gatewidth",
    "length": "l lg lch channellength gatelength",
    "area": "cellarea devicearea activearea samplearea contactarea gatearea diodearea",
    "insulator_thickness": "tox oxidethickness dielectricthickness",
    "cells": "cellsinseries",
    "name": "sample samplename device devicename deviceid sampleid dut",
    "compliance": "currentcompliance compliancecurrent currentlimit",
}
_KEYS = {squeezed(key): key for key in (*PROPERTY_UNITS, *TEXT_PROPERTIES, "compliance")} | {
    word: key for key, words in _SYNONYMS.items() for word in words.split()
}
_LABELS = {"measurement", "test", "die", "site", "wafer", "chip", "structure", "pixel", "label"}
_PAIR = re.compile(r"([^=:]{1,80}?)\s*[=:]\s*(.*)", re.DOTALL)
_NEXT_PAIR = re.compile(r"(?:[,;]\s*|\s+)(?=[A-Za-z][\w.]{0,30}\s?=)")
# "Transfer curve at Vds = 0.1 V, sample 3", and a circuit simulator's line for each step.
_BIAS_IN_TITLE = re.compile(
    r"(?:[^=]{0,80}\b(?:at|for)|Step Information:) (V[gdb]s?) ?= ?"
    r"([-+]?\d[\d.]*(?: ?m?V|m)?)(?:,? [^=]*)?",
    re.IGNORECASE,
)
_VALUE_AND_UNIT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_BOTH_SIZES = re.compile(r"([\d.]+) ?([num]m)? ?/ ?([\d.]+) ?([num]m)")
_AREA_POWERS = {"m2": 0, "cm2": -4, "mm2": -6, "um2": -12}


class Facts(NamedTuple):
    device: dict[str, Value]
    conditions: dict[str, float]
    doubts: dict[str, str]
    """Per key, a warning that stands unless the user sets that key."""


class Repeated(str):
    """The last value of a note that is given more than once."""

    pairs: list[tuple[str, str]]
    """Each label with its value, in the file's order."""
    is_in_one_row: bool


def notes_in_rows(rows: Iterable[Sequence[Cell]]) -> dict[str, str]:
    notes: dict[str, str] = {}
    by_key: dict[str, list[tuple[int, str, str]]] = defaultdict(list)
    for number, row in enumerate(rows):
        for label, value in _pairs(row):
            notes[label] = value
            key = key_of(label)[0]
            if key and not (key in CONDITIONS and meaning_of(label).group):
                by_key[key].append((number, label, value))
    for found in (each for each in by_key.values() if len(each) > 1):
        _, label, value = found[-1]
        del notes[label]
        notes[label] = repeated = Repeated(value)
        repeated.pairs = [(label, value) for _, label, value in found]
        repeated.is_in_one_row = found[0][0] == found[-1][0]
    return notes


def _pairs(row: Sequence[Cell]) -> Iterator[tuple[str, str]]:
    cells = [text for cell in row if (text := cell_text(cell).lstrip("#%!/ \t").strip())]
    while cells:
        first = cells.pop(0)
        pair = _PAIR.fullmatch(first[:2000])
        if (
            pair
            and pair[2]
            and first.count("(", 0, pair.end(1)) == first.count(")", 0, pair.end(1))
        ):
            pieces = _NEXT_PAIR.split(pair[0]) if first.count("=") > 1 else [pair[0]]
            yield from ((m[1], m[2].strip()) for m in map(_PAIR.fullmatch, pieces) if m)
            if title := _BIAS_IN_TITLE.fullmatch(pair[0]):
                yield title[1], title[2]
        elif len(cells) > 1 and all(map(looks_numeric, cells)):
            # A value for each column is none for the whole table.
            break
        elif cells:
            value = cells.pop(0)
            ends_pair = len(cells) == 1 or cells[1:2] == [first]
            if ends_pair and looks_numeric(value) and len(cells[0]) < 8:
                value += f" {cells.pop(0)}"
            yield first.rstrip(":= "), value


def notes_of_group(notes: dict[str, str], place: int, count: int) -> dict[str, str]:
    """Where a row gives a note once for each of the tables side by side, each has its own."""
    own: dict[str, str] = {}
    for label, note in notes.items():
        if isinstance(note, Repeated) and note.is_in_one_row and len(note.pairs) == count:
            label, note = note.pairs[place]
            own.pop(label, None)
        own[label] = note
    return own


def notes_beside(block: Block, names: list[str], rows: Rows) -> tuple[dict[str, str], set[int]]:
    """Labels with their values in a neighbouring column, and the columns that they take up."""
    notes: dict[str, str] = {}
    taken: set[int] = set()
    count, width = block.values.shape
    sparse = {at: texts for at, texts in block.texts.items() if len(texts) <= min(200, 0.9 * count)}
    numbers = np.isfinite(block.values).sum(axis=0) if sparse else []
    for column, labels in sorted(sparse.items()):
        if column in taken or numbers[column] > len(labels):
            continue
        sides = [
            side
            for side in (column + 1, column - 1)
            if 0 <= side < width
            and numbers[side] <= len(labels)
            and not meaning_of(names[side]).quantity
        ]
        if not sides:
            notes |= notes_in_rows([text] for text in (names[column], *labels.values()))
            continue
        side = max(sides, key=lambda at: numbers[at])
        lines: list[Sequence[Cell]] = [rows.cells(int(block.rows[row])) for row in labels]
        # A value on the right may be followed by its unit, and the header row may hold a pair too.
        stop = side + 1 + (column < side < width - 1 and not numbers[side + 1])
        pairs = [[line[column], *line[side:stop]] for line in [names] * (side > column) + lines]
        notes |= notes_in_rows(pair for pair in pairs if pair[1:] and pair[1] != "")
        taken |= {column, side}
    return notes, taken


def is_name(header: str) -> bool:
    """Whether a column tells one device or test from the next."""
    return key_of(header)[0] == "name" or squeezed(header) in _LABELS


def is_understood(label: str) -> bool:
    return key_of(label)[0] is not None


@lru_cache(maxsize=4096)
def key_of(label: str) -> tuple[str | None, str]:
    """The ``--set`` key that a label stands for, and the unit that the label gives."""
    if label.startswith(("column.", "unit.")):
        return label, ""
    name, unit = split_unit(label[:200])
    key = _KEYS.get(squeezed(name))
    if key is None and (spaced := re.fullmatch(r"(.+)[ _/]([nucm]?m\^?2?)", plain_text(name))):
        key, unit = _KEYS.get(squeezed(spaced[1])), spaced[2]
    if key:
        return key, unit
    if name == "t" or squeezed(name) in {"stresstime", "tstress"}:
        return "t", unit
    meaning = meaning_of(label)
    if name == "T" or re.search(r"(?:cell|sample|device|chuck|stage) temp", label, re.IGNORECASE):
        return "temperature", unit
    if meaning.quantity in CONDITIONS:
        return meaning.quantity, meaning.unit or ""
    return None, ""


def understand(notes: Mapping[str, str]) -> Facts:
    facts = Facts({}, {}, {})
    qualified: dict[str, str] = {}
    for label, written in _with_sizes_apart(notes).items():
        key, unit = key_of(label)
        if key is None or "." in key or not written:
            continue
        try:
            # Of "Vd_lin" and "Vd_sat", neither is the bias of the whole table.
            if meaning_of(label).group and notes[qualified.setdefault(key, label)] != written:
                facts.conditions.pop(key, None)
                raise InputError(f"'{shortened(qualified[key])}' gives another value.")
            _store(facts, key, label, written, unit)
            if isinstance(written, Repeated) and key not in {"name", "kind"}:
                _doubt_rivals(facts, key, written)
        except InputError as error:
            # "Bias: OFF" is no failed attempt at a number.
            # Nor is "t = 300 nm", a thickness.
            if label != "t" and (label == key or _VALUE_AND_UNIT.match(written)):
                facts.doubts[key] = (
                    f"The note '{shortened(label)}: {shortened(written)}' was not used: {error} "
                    + (
                        f"Give it with --set {key}=VALUE."
                        if key != "t"
                        else "Write it as 't = 2 h'."
                    )
                )
    return facts


def _doubt_rivals(facts: Facts, key: str, note: Repeated) -> None:
    taken = (facts.device | facts.conditions)[key]
    for label, written in note.pairs[-100:-1]:
        rival = Facts({}, {}, {})
        with suppress(InputError):
            _store(rival, key, label, written, key_of(label)[1])
            other = (rival.device | rival.conditions)[key]
            if other != taken and not _are_close(other, taken):
                facts.doubts[key] = (
                    f"The notes give {key} as '{shortened(written)}' and as '{shortened(note)}'; "
                    "the last was taken."
                    + (f" Confirm or change this with --set {key}=VALUE." if key != "t" else "")
                )


def _are_close(one: Value, other: Value) -> bool:
    """As a temperature is at the start and at the end."""
    if isinstance(one, str) or isinstance(other, str):
        return False
    return math.isclose(one, other, rel_tol=0.01)


def _with_sizes_apart(notes: Mapping[str, str]) -> Mapping[str, str]:
    """``W/L = 100/20 um`` is a width and a length; without a unit, it is only their ratio."""
    match = _BOTH_SIZES.fullmatch(plain_text(notes.get("W/L", "")))
    if not match:
        return notes
    return {"W": f"{match[1]} {match[2] or match[4]}", "L": f"{match[3]} {match[4]}", **notes}


def _store(facts: Facts, key: str, label: str, written: str, unit: str) -> None:
    if key in TEXT_PROPERTIES:
        facts.device[key] = parse_property(key, written.removesuffix("-type"))
        return
    written = re.sub(r"^[-−–] ?(?=\d)", "-", written)
    match = _VALUE_AND_UNIT.fullmatch(written.partition("#")[0].strip())
    digits, unit = (match[1], match[2].strip("[]") or unit) if match else (written, unit)
    if key in CONDITIONS:
        facts.conditions[key] = _condition(facts, key, label, digits, unit)
    elif key == "t":
        facts.conditions[key] = parse_quantity(digits, "") * read_unit(unit or "s", key).scale
    elif key == "compliance":
        facts.conditions[key] = abs(_condition(facts, "ib", label, digits, unit))
    else:
        # SPICE's "10u" is a length without its m.
        unit += "m" if PROPERTY_UNITS[key] == "m" and plain_text(unit) in {"u", "n"} else ""
        value = parse_property(key, _in_si(digits, unit) if key == "area" else f"{digits} {unit}")
        trusted = label == key == "area"
        low, high, _ = DOUBTFUL_SIZES.get(key, (0, 0, ""))
        if not (unit or trusted) and low < float(value) < high:
            size = "large" if high == math.inf else "small"
            raise InputError(f"it has no unit, and is too {size} to be in {PROPERTY_UNITS[key]}.")
        facts.device[key] = value


def _in_si(digits: str, unit: str) -> float | str:
    """The usual units of area, without the third of a second that the units library takes."""
    power = _AREA_POWERS.get(plain_text(unit).replace("^", ""))
    return (
        f"{digits} {unit}"
        if power is None
        else float(f"{parse_quantity(digits, '') * 10.0**power:.15g}")
    )


def _condition(facts: Facts, key: str, label: str, digits: str, unit: str) -> float:
    if unit:
        scale, offset, *_ = read_unit(unit, key)
        number = parse_quantity(digits, "") * scale + offset
        return parse_condition(key, float(f"{number:.15g}"))
    value = parse_condition(key, digits)
    if key == "temperature" and value < HOTTEST_CELSIUS:
        if label != key:
            raise InputError("it has no unit, and may be in K or in °C.")
        facts.doubts[key] = (
            f"The temperature {digits} has no unit and was taken as {QUANTITY_UNITS[key]}. If it "
            f'is in °C, use --set "temperature={digits} degC".'
        )
    return value
