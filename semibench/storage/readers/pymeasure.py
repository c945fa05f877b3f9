"""PyMeasure results: ``#Procedure``, ``#Parameters`` and ``#Metadata`` above a table."""

import re

from semibench.storage.readers import Reader, Settings, Source, Table
from semibench.storage.readers.tables.layout import tables_in_text


def _recognises(source: Source) -> bool:
    return re.match(r'"?# ?Procedure:', source.head) is not None


def _read(source: Source, settings: Settings) -> list[Table]:
    return tables_in_text(source.text, source.name, settings.decimal)


READER = Reader(_recognises, _read)
