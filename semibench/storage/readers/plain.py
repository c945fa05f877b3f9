"""Any table in a text file."""

from semibench.storage.readers import Reader, Settings, Source, Table
from semibench.storage.readers.tables.layout import tables_in_text


def _read(source: Source, settings: Settings) -> list[Table]:
    return tables_in_text(source.text, source.name, settings.decimal)


READER = Reader(lambda source: bool(source.head), _read)
