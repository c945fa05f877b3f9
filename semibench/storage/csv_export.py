"""A run as one CSV file that spreadsheets and pandas open, and that semibench reads back equal.

Comment lines describe the run and each measurement, one ``# key = value`` a line. Then come one
header row and the readings of all measurements, in SI.
"""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from numpy.typing import NDArray

from semibench.errors import InputError, StorageError
from semibench.storage.measurement import Measurement, Run
from semibench.storage.readers.tables.dialect import ends_data

__all__ = ["text_cell", "write_csv"]

SIGNATURE = "# semibench table 1"
_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠']|[\t\r\n]")
# What could end a comment's cell or line in some program.
_UNSAFE = re.compile(r"[%,;\"='\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ud800-\udfff]|^ | $")
_ROWS_AT_ONCE = 10_000


def text_cell(text: str) -> str:
    """Text that a spreadsheet will not run: an apostrophe goes before what starts like a formula.

    The result still needs a CSV writer's quoting.
    """
    return f"'{text}" if _FORMULA_START.match(text) else text


def write_csv(run: Run, path: str | os.PathLike[str]) -> None:
    """Write a new file; an existing one is never replaced."""
    target = Path(path)
    try:
        file = target.open("x", encoding="utf-8", errors="replace", newline="")
    except FileExistsError as error:
        raise InputError(f"{path} already exists. Choose another name, or remove it.") from error
    except OSError as error:
        raise StorageError(f"{path} cannot be created ({error.strerror}).") from error
    try:
        with file:
            file.writelines(_lines(run))
    except BaseException as error:
        target.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise StorageError(f"{path} cannot be written ({error.strerror}).") from error
        raise


def _lines(run: Run) -> Iterator[str]:
    names = list(dict.fromkeys(name for measurement in run for name in measurement.columns))
    yield f"{SIGNATURE}\n"
    yield from _comments("", {"status": run.status, "simulated": run.simulated})
    yield from _comments("metadata.", run.metadata)
    yield from _comments("instruments.", run.instruments)
    yield from _comments("warnings.", dict(enumerate(run.warnings, 1)))
    for measurement in run:
        yield from _description(measurement)
    yield ",".join(map(_quoted, ["measurement", *names, "status"])) + "\n"
    for measurement in run:
        yield from _rows(measurement, names)


def _description(measurement: Measurement) -> Iterator[str]:
    about = {"measurement": measurement.name, "kind": measurement.kind or ""}
    yield from _comments(
        "", {**about, "points": len(measurement), "complete": measurement.complete}
    )
    for part in ("units", "conditions", "device", "attributes", "origins"):
        yield from _comments(f"{part}.", getattr(measurement, part))
    yield from _comments("warnings.", dict(enumerate(measurement.warnings, 1)))


def _comments(prefix: str, pairs: Mapping[str, object] | Mapping[int, str]) -> Iterator[str]:
    for key, value in pairs.items():
        written = f"'{_encoded(value)}'" if isinstance(value, str) else str(value).lower()
        yield f"# {prefix}{_encoded(str(key))} = {written}\n"


def _encoded(text: str) -> str:
    return _UNSAFE.sub(lambda match: quote(match[0], errors="replace"), text)


def _quoted(text: str) -> str:
    """A cell on one line. pandas takes a ``#`` for the start of a comment unless it is quoted."""
    cell = label(text)
    return cell if re.fullmatch(r"\w*", cell) else '"' + cell.replace('"', '""') + '"'


def label(name: str) -> str:
    """How a name appears in the table; the comments hold its exact form."""
    text = re.sub(r"[\x00-\x1f\ufeff]", " ", name).strip()
    # A name such as "#2" or "max" must not pass for a comment or a summary.
    return f"'{text}" if ends_data(text) or text.startswith(("#", '"')) else text_cell(text)


def _rows(measurement: Measurement, names: list[str]) -> Iterator[str]:
    cells = ("{!r}" if name in measurement else "" for name in names)
    name = _quoted(measurement.name).replace("{", "{{").replace("}", "}}")
    row = ",".join([name, *cells, "{}\n"])
    columns: list[NDArray[Any]] = [measurement[name] for name in names if name in measurement]
    columns.append(measurement.status)
    for start in range(0, len(measurement), _ROWS_AT_ONCE):
        yield from map(row.format, *(c[start : start + _ROWS_AT_ONCE].tolist() for c in columns))
