"""Any table on any sheet of a workbook."""

from semibench.storage.readers import (
    Reader,
    Settings,
    Source,
    Table,
    easyexpert,
    keysight_scope,
    lvm,
    tektronix_scope,
    zplot,
)
from semibench.storage.readers.tables.layout import tables_in_sheet
from semibench.storage.readers.tables.notes import notes_in_rows
from semibench.storage.readers.tables.rows import cell_text
from semibench.storage.readers.workbook import Sheet

_TEXT_FORMATS = (easyexpert, keysight_scope, lvm, tektronix_scope, zplot)
_HEAD_ROWS = 40


def _read(source: Source, settings: Settings) -> list[Table]:
    tables: list[Table] = []
    describing: Sheet = []
    for name, rows in source.sheets.items():
        found = [table for table in _tables(name, rows, settings) if len(table) > 1]
        for table in found if "=" in name else ():
            table.notes = notes_in_rows([[name]]) | table.notes
        tables += found
        if not found:
            # A sheet without readings, such as a cover sheet, describes the others.
            describing += rows
    shared = notes_in_rows(describing)
    for table in tables:
        table.notes = shared | table.notes
    return tables


def _tables(name: str, rows: Sheet, settings: Settings) -> list[Table]:
    """An instrument's text file that was opened in a spreadsheet is still of its own format."""
    head = _as_text(name, rows[:_HEAD_ROWS])
    for module in _TEXT_FORMATS:
        if module.READER.recognises(head):
            found = module.READER.read(_as_text(name, rows), settings)
            assert isinstance(found, list)
            return found
    return tables_in_sheet(rows, name, settings.decimal)


def _as_text(name: str, rows: Sheet) -> Source:
    lines = ("\t".join(" ".join(cell_text(cell).split()) for cell in row) for row in rows)
    return Source(name, "".join(f"{line}\n" for line in lines).encode("utf-8", "replace"), "utf-8")


READER = Reader(lambda source: bool(source.sheets), _read)
