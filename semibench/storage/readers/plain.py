"""Any table in a text file."""

import re

from semibench.errors import InputError
from semibench.storage.readers import Reader, Settings, Source, Table
from semibench.storage.readers.tables.layout import tables_in_text

_NO_TABLES = {
    re.compile(r"\A<(!DOCTYPE html|html)", re.IGNORECASE): "a web page. Give the file that it "
    "was made from, or save its table as CSV",
    re.compile(r"^(\[\[step\]\]|\[instruments\.\w+\])", re.MULTILINE): "a plan or a bench file, "
    "and holds no readings. Give the file that semibench run wrote",
}


def _read(source: Source, settings: Settings) -> list[Table]:
    for pattern, what in _NO_TABLES.items():
        if pattern.search(source.head[:2000]):
            raise InputError(f"it is {what}.")
    text, body = source.text_and_body
    return tables_in_text(text, source.name, settings.decimal, body=body)


READER = Reader(lambda source: bool(source.head), _read)
