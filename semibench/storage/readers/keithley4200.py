"""Keithley 4200 exports from KITE and Clarius: workbooks with a Settings sheet, and text."""

import re
from dataclasses import dataclass, field

import numpy as np

from semibench.physics.constants import Array
from semibench.storage.readers import Column, Reader, Settings, Source, Table
from semibench.storage.readers.tables.cells import setting_number
from semibench.storage.readers.tables.layout import tables_in_sheet, tables_in_text
from semibench.storage.readers.tables.names import meaning_of
from semibench.storage.readers.tables.rows import cell_text
from semibench.storage.readers.workbook import Sheet

_HEADER = re.compile(
    r'(?:^|[\t,;])"?(?:(?:Drain|Gate|Anode|Collector)[VI]|DCV_[A-Z]{2})(?:\(\d+\))?"?(?:[\t,;]|$)'
)
_TITLE = re.compile(r"(?:Run|Append) ?\d+|(?:Latest|Initial) Run")
_STEP_NUMBER = re.compile(r"(.*?)(?:\((\d+)\))?")
# KITE's label, then Clarius's.
_FUNCTION = ("Forcing Function", "Operation Mode")
_LEVEL = ("Start/Level", "Start/Bias")


@dataclass
class _Test:
    """One run's part of the Settings sheet."""

    title: str = ""
    rows: dict[str, list[str]] = field(default_factory=dict)
    formulas: set[str] = field(default_factory=set)

    def text(self, labels: tuple[str, ...], terminal: int) -> str:
        row = next((self.rows[label] for label in labels if label in self.rows), [])
        return row[terminal] if terminal < len(row) else ""

    def number(self, labels: tuple[str, ...], terminal: int) -> float | None:
        number = setting_number(self.text(labels, terminal))
        return None if np.isnan(number) else number


def _recognises(source: Source) -> bool:
    if source.sheets:
        return any(map(_is_settings, source.sheets.values()))
    return _HEADER.search(source.head.partition("\n")[0]) is not None


def _is_settings(sheet: Sheet) -> bool:
    return any(row[:1] in (["Device Terminal"], ["Test Name"]) for row in sheet[:40]) and any(
        row[:1] in (["Device Terminal"], ["Last Executed"]) for row in sheet[:40]
    )


def _read(source: Source, settings: Settings) -> list[Table]:
    if not source.sheets:
        found = tables_in_text(source.text, source.name, settings.decimal)
        return [_tidied(table) for table in found]
    tests = [t for sheet in source.sheets.values() if _is_settings(sheet) for t in _tests(sheet)]
    sheets = {
        name: sheet
        for name, sheet in source.sheets.items()
        if sheet and name != "Calc" and not _is_settings(sheet)
    }
    tables = []
    for name, sheet in sheets.items():
        test = _test_of(name, tests, len(sheets))
        for table in tables_in_sheet(sheet, name, settings.decimal):
            if test:
                _apply(test, table)
            else:
                table.warnings.append(f"The Settings sheet does not describe the sheet '{name}'.")
            tables.append(_tidied(table))
    return tables


def _tests(sheet: Sheet) -> list[_Test]:
    """Each run's settings start with its title between two rules."""
    tests = [_Test()]
    rows = [[cell_text(cell) for cell in row] for row in sheet]
    for above, row, below in zip([[""], *rows], rows, [*rows[1:], [""]], strict=False):
        ruled = "===" in above[0] and "===" in below[0]
        if (ruled or _TITLE.fullmatch(row[0])) and set(row[1:]) <= {"", "Latest Run"}:
            tests.append(_Test(row[0]))
        elif row[0] == "Test Name" and "Test Name" in tests[-1].rows:
            tests.append(_Test(rows={row[0]: row[1:]}))
        elif formula := re.match(r"(\w+) *=[^=]", row[0]):
            tests[-1].formulas.add(formula[1].lower())
        else:
            tests[-1].rows.setdefault(row[0], row[1:])
    return [test for test in tests if "Test Name" in test.rows or "Device Terminal" in test.rows]


def _test_of(sheet: str, tests: list[_Test], sheets: int) -> _Test | None:
    by_title = {test.title.replace(" ", "").lower(): test for test in tests}
    names = {"data": ("latestrun", "initialrun")}.get(sheet.lower(), ())
    for name in (sheet.replace(" ", "").lower(), *names):
        if name in by_title:
            return by_title[name]
    # KITE appends runs of one test, and may list its settings once.
    return (
        tests[0]
        if len(tests) == 1 and (sheets == 1 or sheet.startswith(("Data", "Append")))
        else None
    )


def _apply(test: _Test, table: Table) -> None:
    by_name: dict[str, list[Column]] = {}
    for column in table.columns:
        name = column.header.partition("(")[0]
        by_name.setdefault(name, []).append(column)
        if name.lower() in test.formulas and meaning_of(name).quantity in {"vt", "id", "vg", "vd"}:
            column.quantity = ""
    for terminal, label in enumerate(test.rows.get("Device Terminal", [])):
        function = test.text(_FUNCTION, terminal)
        if frequency := test.number(("Frequency",), terminal):
            table.conditions["f"] = frequency
        if not function.startswith(("Voltage", "Current", "Common")):
            continue
        forced, measured = ("I", "V") if function.startswith("Current") else ("V", "I")
        for column in by_name.get(label + measured, []):
            column.limit = test.number(("Compliance",), terminal)
        name = test.text(("Name",), terminal)
        if name not in by_name and label + forced not in by_name:
            table.columns += _rebuilt(test, terminal, label + forced, table)
        elif name != label + forced and meaning_of(name).quantity is None:
            for column in by_name.get(name, []):
                column.quantity = meaning_of(label + forced).quantity


def _rebuilt(test: _Test, terminal: int, name: str, table: Table) -> list[Column]:
    """A level that was forced but not recorded."""
    function = test.text(_FUNCTION, terminal)
    start, step = test.number(_LEVEL, terminal), test.number(("Step",), terminal)
    if start is None or not name.startswith(("Gate", "Drain", "Source", "Bulk", "Base")):
        return []
    ones = np.ones(len(table))
    if "Bias" in function or (function == "Common" and name.startswith(("Gate", "Drain"))):
        return [Column(name, start * ones, from_settings=True)]
    if step is None or "Log" in function or "List" in function:
        return []
    if "Step" in function:
        numbers = {int(m[2] or 1) for c in table.columns if (m := _STEP_NUMBER.fullmatch(c.header))}
        return [
            Column(
                f"{name}({number})" if len(numbers) > 1 else name,
                (start + (number - 1) * step) * ones,
                from_settings=True,
            )
            for number in sorted(numbers)
        ]
    sweep = _sweep(start, test.number(("Stop",), terminal), step, len(table))
    return [] if sweep is None else [Column(name, sweep, from_settings=True)]


def _sweep(start: float, stop: float | None, step: float, points: int) -> Array | None:
    count = 0 if stop is None or not step else abs((stop - start) / step) + 1
    if stop is None or not (abs(count - points) < 0.5 or abs(2 * count - points) < 0.5):
        return None
    out = np.linspace(start, stop, round(count))
    return np.concatenate([out, out[::-1]])[:points]


def _tidied(table: Table) -> Table:
    """Formulas, whose names are in capitals, stand in for no reading. Nor does a status word."""
    table.columns = [c for c in table.columns if not re.match(r"CVU\dS", c.header)]
    measured = [column for column in table.columns if _HEADER.match(column.header)]
    taken = {meaning_of(column.header).quantity for column in measured}
    for column in table.columns if measured else ():
        if column.quantity is None and re.fullmatch(r"[A-Z\d]+(?:\(\d+\))?", column.header):
            is_result = np.count_nonzero(np.isfinite(column.values)) == 1 < len(table)
            if is_result or meaning_of(column.header).quantity in taken:
                column.quantity = ""
    return table


READER = Reader(_recognises, _read)
