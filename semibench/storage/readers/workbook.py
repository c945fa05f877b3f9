"""The cells of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
from collections.abc import Sequence
from typing import TypeAlias

from semibench.errors import InputError
from semibench.storage.readers import limits

Cell: TypeAlias = float | str
Sheet: TypeAlias = list[list[Cell]]

_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_LAST_ROW = re.compile(rb' r="[A-Z]{1,3}(\d{5,})"')
_WIDE_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def load_sheets(content: bytes) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook

    sheets = {}
    try:
        if content.startswith(_ZIP):
            _check_unpacked_size(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        cells = 0
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            cells += (sheet.total_height + 1) * (sheet.total_width + 1)
            limits.check_size(cells, limits.SHEET_CELLS, "cells")
            rows = sheet.to_python(skip_empty_area=False)
            sheets[name] = [_row(row) for row in rows]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust is no Exception.
        raise InputError(
            f"it is not a workbook that can be opened ({error}). It may be cut short, damaged, "
            "locked by a password or an archive of other files. Save it again as .xlsx or CSV."
        ) from error
    if not sheets:
        raise InputError("the workbook has no sheets. Save it again as .xlsx or CSV.")
    return sheets


def _row(row: Sequence[object]) -> list[Cell]:
    return [""] if row.count("") == len(row) else [_cell(value) for value in row]


def _cell(value: object) -> Cell:
    if type(value) is float:
        return value
    return float(value) if type(value) is int else str(value).strip()


def _check_unpacked_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        limits.check_size(unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
        for member in members:
            if "worksheets/" in member.filename and member.filename.endswith(".xml"):
                _check_extent(archive.read(member))


def _check_extent(xml: bytes) -> None:
    """One stray cell in the far corner would make calamine allocate the whole rectangle."""
    wide = set(_WIDE_COLUMN.findall(xml))
    if wide:
        letters = max(wide, key=lambda name: (len(name), name))
        columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        rows = max(map(int, _LAST_ROW.findall(xml)), default=1)
        limits.check_size(rows * columns, limits.SHEET_CELLS, "cells in one sheet's used range")
