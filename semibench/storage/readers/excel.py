"""Any table on any sheet of a workbook."""

from semibench.storage.readers import Reader, Settings, Source, Table
from semibench.storage.readers.tables.layout import tables_in_sheet
from semibench.storage.readers.tables.notes import notes_in_rows


def _read(source: Source, settings: Settings) -> list[Table]:
    tables: list[Table] = []
    shared: dict[str, str] = {}
    for name, rows in source.sheets.items():
        found = [table for table in tables_in_sheet(rows, name, settings.decimal) if len(table) > 1]
        tables += found
        if not found:
            # A sheet without readings, such as a cover sheet, describes the others.
            shared |= notes_in_rows(rows)
    for table in tables:
        table.notes = shared | table.notes
    return tables


READER = Reader(lambda source: bool(source.sheets), _read)
