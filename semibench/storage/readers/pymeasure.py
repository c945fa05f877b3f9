"""PyMeasure results: ``#Procedure``, ``#Parameters`` and ``#Metadata`` above a table."""

import re

from semibench.storage.readers import Reader, Settings, Source, Table
from semibench.storage.readers.tables.layout import tables_in_text

_ESCAPE = re.compile(r"\\(?:(\\)|x[a-f][\da-f]|u(?!d[89a-f]|00)[\da-f]{4})")


def _recognises(source: Source) -> bool:
    return re.match(r'"?# ?Procedure:', source.head) is not None


def _read(source: Source, settings: Settings) -> list[Table]:
    # Parameters are written in ASCII, so that 20 µm becomes 20 \xb5m.
    head, mark, body = source.text.partition("#Data:")
    head = _ESCAPE.sub(lambda match: match[1] or chr(int(match[0][2:], 16)), head)
    return tables_in_text(head + mark + body, source.name, settings.decimal)


READER = Reader(_recognises, _read)
