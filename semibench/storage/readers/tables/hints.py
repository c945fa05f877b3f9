"""Names and units that headers lack, but that something else in the file or ``--as`` settles."""

import re
from contextlib import suppress
from itertools import pairwise

import numpy as np

from semibench.errors import InputError
from semibench.storage.kinds import KINDS
from semibench.storage.readers.tables.groups import Named, title
from semibench.storage.readers.tables.names import split_unit, squeezed
from semibench.storage.readers.tables.notes import understand
from semibench.storage.readers.tables.quantities import (
    QUANTITY_UNITS,
    base_of,
    plain_text,
    read_unit,
)
from semibench.storage.readers.tables.shapes import is_programmed
from semibench.storage.readers.tables.table import Column, Table, shortened

_THREE_COLUMNS = {"transient": ("t", "vg", "id"), "impedance": ("f", "z_real", "z_imag")}
_BY_BASE = {"V": "v", "A": "i", "F": "c"}
_SMALL_UNIT = re.compile(r"(?<!\w)(?:mV|[munpf][AF])(?:/[cmu]m(?:\^?2)?)?(?![\w/])")
# A unit beside a number, or of a setting, is not that of the readings.
_SETTING = re.compile(r"(?<![\w^])\d|range|limit|compl|resolution", re.IGNORECASE)


def name_by_order(table: Table, named: list[Named], kind: str | None) -> None:
    """With ``--as``, a table of just that kind's columns needs no header."""
    if kind is None or any(each.meaning.quantity for each in named):
        return
    quantities = list(_THREE_COLUMNS.get(kind, KINDS[kind][:2]))
    # The format may know a column to be none of them, as LabVIEW's count of the rows.
    places = [at for at, each in enumerate(named) if not each.chosen]
    if len(places) != len(quantities):
        return
    first, second = (named[at].column.values for at in places[:2])
    if len(places) == 2 and kind not in {"diode", "solar"} and not is_programmed(first):
        quantities = quantities[::-1] if is_programmed(second) else quantities
    for at, quantity in zip(places, quantities, strict=True):
        named[at] = Named(named[at].column, named[at].meaning._replace(quantity=str(quantity)))
    taken = ", ".join(f"{title(named[at].column)} as {named[at].meaning.quantity}" for at in places)
    lack = "no known names" if named[places[0]].column.header else "no header"
    table.warnings.append(
        f"The table has {lack}, so {taken} were taken. Confirm or change this with "
        f"--set column.{quantities[0]}={named[places[0]].column.position} and the like."
    )


def name_by_unit_column(table: Table) -> None:
    """A column of units follows its readings, as in a source meter's buffer or a meter's log."""
    for column, units in pairwise(table.columns):
        is_called_unit = "unit" in units.header.lower()
        if not (units.labels and (is_called_unit or not units.header)):
            continue
        written = {text: text.removesuffix(" DC") for text in set(units.labels.texts)}
        bases = {base_of(unit) for unit in written.values()}
        quantity = _BY_BASE.get(bases.pop() or "") if len(bases) == 1 else None
        if is_called_unit and column.header in {"Reading", "Value"}:
            column.quantity = quantity
        if is_called_unit and len(written) == 1:
            (column.unit,) = written.values()
        elif quantity and len(units.labels) >= np.isfinite(column.values).sum():
            read = {text: read_unit(unit, quantity) for text, unit in written.items()}
            if not any(unit.per for unit in read.values()):
                scales = np.ones(len(table))
                scales[list(units.labels)] = [read[text].scale for _, text in units.labels.pairs()]
                column.values, column.unit = column.values * scales, QUANTITY_UNITS[quantity]


def units_from_remarks(table: Table, named: list[Named], given: dict[str, str]) -> None:
    """A title or a comment such as ``currents in mA`` speaks for the columns without a unit."""
    stated = [
        (unit, phrase)
        for line in table.remarks
        if not _SETTING.search(text := plain_text(line[:200]))
        for phrase in re.split("[,;]", text)
        for unit in _SMALL_UNIT.findall(phrase)
    ]
    headers = {each.column.header for each in named if len(each.column.header) > 1}
    for column, meaning, _ in named if stated else ():
        quantity = meaning.quantity
        if not quantity or column.unit or meaning.unit or quantity in given:
            continue
        fitting = [pair for pair in stated if base_of(pair[0]) == QUANTITY_UNITS[quantity]]
        own = [pair for pair in fitting if column.header in pair[1].split()]
        general = [pair for pair in fitting if headers.isdisjoint(pair[1].split())]
        if own or general:
            column.unit, phrase = (own or general)[0]
            table.warnings.append(
                f"The unit of {quantity} was taken to be {column.unit}, from the text "
                f"'{shortened(phrase.strip())}'. Confirm or change this with --set "
                f"unit.{quantity}=UNIT."
            )


def units_from_like_columns(
    table: Table,
    groups: list[list[Named]],
    earlier: dict[tuple[str, str], str],
    given: dict[str, str],
) -> None:
    """A unit that is written once holds for the curves beside and below, under the same name."""
    for group in groups:
        stated = {}
        for column, meaning, _ in group:
            quantity, key = meaning.quantity, (table.name, meaning.word)
            if not (quantity and meaning.word) or quantity in given:
                continue
            if unit := column.unit or meaning.unit:
                stated[key] = unit
            elif earlier.get(key, QUANTITY_UNITS[quantity]) != QUANTITY_UNITS[quantity]:
                column.unit = earlier[key]
                table.warnings.append(
                    f"A later column of {quantity} has no unit, and was taken to be in "
                    f"{shortened(column.unit)} like the one before it. If it is not, write its own."
                )
        earlier |= stated


def units_from_results(table: Table, named: list[Named]) -> None:
    """A tester's own Jsc or Isc, written with a unit, gives the unit of the column that has it."""
    first = {each.meaning.quantity: each for each in reversed(named)}
    bare: dict[str, Column] = {
        quantity: first[quantity].column
        for quantity in ("j", "i")
        if quantity in first and not (first[quantity].column.unit or first[quantity].meaning.unit)
    }
    if not bare or "v" not in first or not table.notes:
        return
    at_zero = np.nan_to_num(np.abs(first["v"].column.values), nan=np.inf).argmin()
    for label, written in table.notes.items():
        name, unit = split_unit(label)
        column = bare.get({"jsc": "j", "isc": "i"}.get(squeezed(name), ""))
        number, _, own_unit = written.replace(",", ".").partition(" ")
        with suppress(ValueError):
            if column and np.isclose(abs(column.values[at_zero]), abs(float(number)), 0.05, 0):
                column.unit = own_unit or unit or None
    if "i" in bare and "j" in first and not bare["i"].unit:
        _current_unit_from_density(table, first["i"], first["j"])


def _current_unit_from_density(table: Table, current: Named, density: Named) -> None:
    area = understand(table.notes).device.get("area")
    written = density.column.unit or density.meaning.unit
    if area is None or written is None:
        return
    with suppress(InputError):
        amperes = (
            np.nansum(np.abs(density.column.values)) * read_unit(written, "j").scale * float(area)
        )
        for unit in ("A", "mA", "uA", "nA"):
            total = np.nansum(np.abs(current.column.values)) * read_unit(unit, "i").scale
            if np.isclose(total, amperes, 0.2, 0):
                current.column.unit = unit
