"""Scribner ZPlot and ZView text files, whose columns have fixed places."""

import re

from semibench.errors import InputError
from semibench.storage.readers import Reader, Settings, Source, Table
from semibench.storage.readers.tables.layout import tables_in_text

_HEADERS = ("Freq(Hz)", "Ampl", "Bias", "Time(Sec)", "Z'(a)", "Z''(b)", "GD", "Err", "Range")
_QUANTITIES = {1: ("f", "Hz"), 4: ("t", "s"), 5: ("z_real", "ohm"), 6: ("z_imag", "ohm")}
_LAST_HEADER_LINE = re.compile(r"(?m)^[ \t\"]*(?:End Comments|Freq ?\(Hz\)).*\n")
_COUNT_OVER_NAMES = re.compile(r"(?m)^ *(\d{1,9})[\t, ]*\n[ \t\"]*Freq")


def _recognises(source: Source) -> bool:
    return (
        re.match(r'"?(?:ZPLOT\d? ASCII|Z(?:Plot|View)W? .*Data File|Z60W)', source.head) is not None
    )


def _read(source: Source, settings: Settings) -> list[Table]:
    start = max((match.end() for match in _LAST_HEADER_LINE.finditer(source.text)), default=0)
    header = source.text[:start]
    if not header:
        lines = source.text.count("\n") + 1
        raise InputError(f"it ends in line {lines}, before the readings start. It is cut short.")
    tables = tables_in_text(
        source.text[start:], source.name, settings.decimal, offset=header.count("\n")
    )
    announced = re.search(r"Data Points:\s*(\d{1,9})", header) or _COUNT_OVER_NAMES.search(header)
    for table in tables:
        for column in table.columns:
            column.header = "".join(_HEADERS[column.position - 1 : column.position])
            column.quantity, column.unit = _QUANTITIES.get(column.position, ("", None))
            # Under control of the current, the bias is a current.
            if column.position == 3 and "Control Current" not in header:
                column.quantity, column.unit = "v", "V"
        if announced and len(table) < int(announced[1]):
            table.warnings.append(
                f"The header announces {announced[1]} points, but there are {len(table)}."
            )
    return tables


READER = Reader(_recognises, _read)
