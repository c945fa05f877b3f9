"""The user's table of devices: the geometry and conditions of each file or named device."""

import csv
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from semibench.analysis.bare_settings import NUMBER, doubts_about
from semibench.errors import InputError
from semibench.storage.measurement import Measurement, Run
from semibench.storage.readers.overrides import with_settings
from semibench.storage.readers.settings import parse_settings
from semibench.storage.readers.source import Source

Devices: TypeAlias = str | os.PathLike[str] | Mapping[str, Mapping[str, object]]

_NAME_COLUMNS = ("file", "filename", "source", "device", "name", "measurement")
_FREE_TEXT_COLUMNS = ("note", "notes", "comment", "comments")
_SHORT_NAMES = {"w": "width", "l": "length", "tox": "insulator_thickness"}
_HEADER = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?", re.DOTALL)
_LARGEST_TABLE = 50_000_000


@dataclass(frozen=True)
class DeviceTable:
    rows: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    """Settings by the name of a file, a device or a measurement, folded by `_key`."""

    def for_file(self, path: str) -> Mapping[str, object]:
        """The row that names most of the path, with or without its extension."""
        parts = PurePosixPath(_key(path)).parts if self.rows else ()
        for start in range(len(parts)):
            tail = PurePosixPath(*parts[start:])
            for name in (str(tail), str(tail).removesuffix(tail.suffix)):
                if name in self.rows:
                    return self.rows[name]
        return {}

    def applied_to(self, run: Run) -> Run:
        """Rows that name a device or a measurement. Whatever has no row at all is warned of."""
        if not self.rows:
            return run
        has_row = bool(self.for_file(run.source))
        return replace(run, measurements=[self._applied(each, has_row) for each in run])

    def _applied(self, measurement: Measurement, has_row: bool) -> Measurement:
        for name in (str(measurement.device.get("name", "")), measurement.name):
            if _key(name) in self.rows:
                row, has_row = self.rows[_key(name)], True
                measurement = with_settings(measurement, parse_settings(row))
                warnings = (*measurement.warnings, *doubts_about(row).values())
                measurement = replace(measurement, warnings=warnings)
        if has_row:
            return measurement
        warning = "the table of devices has no row for this file, device or measurement"
        return replace(measurement, warnings=(*measurement.warnings, warning))


def read_devices(devices: Devices) -> DeviceTable:
    """From a mapping, or from a text table or workbook whose headers are keys of ``--set``."""
    source = "devices" if isinstance(devices, Mapping) else os.fspath(devices)
    rows: dict[str, Mapping[str, object]] = {}
    try:
        for name, row in devices.items() if isinstance(devices, Mapping) else _rows(Path(source)):
            if not (isinstance(name, str) and isinstance(row, Mapping)):
                raise InputError('give each name its settings, as in {"A1": {"length": "10 um"}}.')
            if _key(name) in rows:
                raise InputError(f"'{name}' has two rows. Keep one.")
            try:
                parse_settings(row)
                if not isinstance(devices, Mapping):
                    _check_sizes(row)
            except InputError as error:
                raise InputError(f"row '{name}', {str(error).removeprefix('--set ')}") from error
            rows[_key(name)] = dict(row)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}. Check the name.") from error
    return DeviceTable(rows)


def _key(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./").strip().casefold()


def _rows(path: Path) -> Iterator[tuple[str, dict[str, object]]]:
    lines = [row for row in _cells(path) if any(row) and not row[0].startswith("#")]
    headers = [_header(text) for text in lines[0]] if lines else []
    keys = [key for key, _ in headers]
    naming = next((key for key in _NAME_COLUMNS if key in keys), None)
    if naming is None or len(lines) < 2:
        raise InputError(
            "a table of devices needs a header such as: file, width (um), length (um), and "
            "under it a row for each file. A column 'device' may stand in place of 'file'."
        )
    for line in lines[1:]:
        if any(line[len(headers) :]):
            raise InputError(f"row '{line[0]}' has more cells than the header. Is a comma astray?")
        row = {
            key: f"{cell} {unit}" if unit and NUMBER.fullmatch(cell) else cell
            for (key, unit), cell in zip(headers, line, strict=False)
            if cell and key not in _FREE_TEXT_COLUMNS
        }
        if naming not in row:
            raise InputError(f"the row '{', '.join(line)}' has no {naming}.")
        name = row.pop(naming)
        yield name, {"name" if key == "device" else key: cell for key, cell in row.items()}


def _check_sizes(row: Mapping[str, object]) -> None:
    """A bare 10 would be ten metres, in a whole batch."""
    for key in doubts_about(row):
        if key in ("width", "length", "insulator_thickness"):
            raise InputError(
                f"a {key} of {row[key]} has no unit. Put it in the header, as in '{key} (um)'."
            )


def _header(text: str) -> tuple[str, str]:
    name, unit = _HEADER.fullmatch(text).groups("")  # type: ignore[union-attr]
    key = name.lower().replace(" ", "_")
    return _SHORT_NAMES.get(key, key), unit


def _cells(path: Path) -> list[list[str]]:
    if path.stat().st_size > _LARGEST_TABLE:
        raise InputError(f"a table of devices may have {_LARGEST_TABLE:,} bytes at most.")
    source = Source(path.stem, path.read_bytes())
    rows: Sequence[Sequence[object]] = next(iter(source.sheets.values()), [])
    if not source.sheets:
        header = next((line for line in source.text.split("\n") if line[:1] not in "#"), "")
        try:
            rows = list(
                csv.reader(io.StringIO(source.text), delimiter=max(",;\t", key=header.count))
            )
        except csv.Error as error:
            raise InputError(f"it is not a table ({error}).") from error
    return [[_text(cell) for cell in row] for row in rows]


def _text(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else "" if cell is None else str(cell).strip()
