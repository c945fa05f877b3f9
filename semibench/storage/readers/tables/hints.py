"""Names and units that headers lack, but that something else in the file or ``--as`` settles."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from semibench.errors import InputError
from semibench.storage.kinds import KINDS
from semibench.storage.readers.tables.groups import Named, title
from semibench.storage.readers.tables.names import split_unit, squeezed
from semibench.storage.readers.tables.notes import understand
from semibench.storage.readers.tables.quantities import base_of, read_unit
from semibench.storage.readers.tables.shapes import is_programmed
from semibench.storage.readers.tables.table import Column, Table

_THREE_COLUMNS = {"transient": ("t", "vg", "id"), "impedance": ("f", "z_real", "z_imag")}


def name_by_order(table: Table, named: list[Named], kind: str | None) -> None:
    """With ``--as``, a table of just that kind's columns needs no header."""
    if kind is None or any(each.column.header or each.meaning.quantity for each in named):
        return
    quantities = list(_THREE_COLUMNS.get(kind, KINDS[kind][:2]))
    if len(named) != len(quantities):
        return
    first, second = (each.column.values for each in named[:2])
    if len(named) == 2 and kind not in {"diode", "solar"} and not is_programmed(first):
        quantities = quantities[::-1] if is_programmed(second) else quantities
    for at, quantity in enumerate(quantities):
        named[at] = Named(named[at].column, named[at].meaning._replace(quantity=str(quantity)))
    taken = ", ".join(f"{title(each.column)} as {each.meaning.quantity}" for each in named)
    table.warnings.append(
        f"The table has no header, so {taken} were taken. Confirm or change this with "
        f"--set column.{quantities[0]}=1 and the like."
    )


def name_by_unit_column(table: Table) -> None:
    """A source meter's buffer has ``Reading`` and ``Value``, each followed by its ``Unit``."""
    for column, units in pairwise(table.columns):
        if units.header.lower() == "unit" and len(written := set(units.labels.texts)) == 1:
            column.unit = written.pop().removesuffix(" DC")
            if column.header in {"Reading", "Value"}:
                column.quantity = {"V": "v", "A": "i"}.get(base_of(column.unit) or "")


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
