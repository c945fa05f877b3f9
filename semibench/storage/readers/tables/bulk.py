"""Long runs of like rows, read by a compiled parser and without a string for each line."""

import io
import sys
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from semibench.storage.readers.tables.dialect import WHITESPACE

LONG_TEXT = 500_000
# From here on pandas saves more time than its import takes.
_WORTH_AN_IMPORT = 700_000
_WORTH_A_CALL = 2000
_SEARCHED_AT_ONCE = 1 << 18


class LongText(Sequence[str]):
    """The lines of a text, which are cut out only when asked for."""

    def __init__(self, text: str) -> None:
        self._bytes = text.encode("utf-8", "replace")
        codes = np.frombuffer(self._bytes, np.uint8)
        breaks = [
            np.flatnonzero(codes[at : at + _SEARCHED_AT_ONCE] == ord("\n")) + (at + 1)
            for at in range(0, len(codes), _SEARCHED_AT_ONCE)
        ]
        end = [] if text.endswith("\n") else [[len(codes) + 1]]
        self._starts = np.concatenate([[0], *breaks, *end])

    def __len__(self) -> int:
        return len(self._starts) - 1

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        rows = range(len(self))[at]
        if isinstance(rows, int):
            return self.span(rows, rows + 1).decode()
        if rows and rows.step == 1:
            return self.span(rows.start, rows.stop).decode().split("\n")
        return [self[row] for row in rows]

    def span(self, start: int, stop: int) -> bytes:
        return self._bytes[self._starts[start] : self._starts[stop] - 1]


def parse_rows(
    lines: Sequence[str], rows: range, separator: str, comma: bool, numeric: list[bool]
) -> list[NDArray[Any]] | None:
    """One array a column, or None unless each row has a number wherever ``numeric`` says."""
    columns = None
    try:
        if isinstance(lines, LongText) and len(rows) > _WORTH_A_CALL and _has_pandas(len(lines)):
            columns = _by_pandas(lines.span(rows.start, rows.stop), separator, comma, numeric)
        columns = columns or _by_numpy(lines[rows.start : rows.stop], separator, comma, numeric)
    except ValueError:
        return None
    return columns if columns and len(columns[0]) == len(rows) else None


def _by_numpy(
    lines: Sequence[str], separator: str, comma: bool, numeric: list[bool]
) -> list[NDArray[Any]] | None:
    if comma:
        text = "\n".join(lines)
        if "." in text:
            return None
        lines = text.replace(",", ".").split("\n")
    fields = [(str(at), float if number else object) for at, number in enumerate(numeric)]
    delimiter = None if separator == WHITESPACE else separator
    load = partial(np.loadtxt, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
    try:
        table: NDArray[Any] = load(lines, fields)
    except ValueError:
        if not (delimiter and all(numeric)):
            return None
        table = load(_with_gaps_filled(lines, delimiter), fields)
    for name in (name for name, kind in fields if comma and kind is object):
        table[name] = [cell.replace(".", ",") for cell in table[name]]
    return [table[name] for name, _ in fields]


def _with_gaps_filled(lines: Sequence[str], separator: str) -> Sequence[str]:
    """The first cell is left alone, since a row without it may be no row of readings."""
    filled = "\n".join(lines) + "\n"
    for after in (separator, separator, "\n"):
        filled = filled.replace(separator + after, f"{separator}nan{after}")
    return filled.split("\n")[:-1]


def _by_pandas(
    content: bytes, separator: str, comma: bool, numeric: list[bool]
) -> list[NDArray[Any]] | None:
    """The same numbers in a sixth of the time."""
    import pandas

    if b"\0" in content or len(separator.encode()) > 1:
        return None
    try:
        frame = pandas.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if separator == WHITESPACE else separator,
            decimal="," if comma else ".",
            header=None,
            dtype={at: float if number else object for at, number in enumerate(numeric)},
            na_filter=False,
            low_memory=False,
        )
    except (ValueError, IndexError):
        return None
    return [frame[at].to_numpy() for at in frame] if frame.shape[1] == len(numeric) else None


def _has_pandas(lines: int) -> bool:
    return (lines > _WORTH_AN_IMPORT or "pandas" in sys.modules) and _pandas_rounds_correctly()


@cache
def _pandas_rounds_correctly() -> bool:
    """Older versions are either wrong in the last digit, or no faster than numpy."""
    from importlib.metadata import PackageNotFoundError, version

    try:
        return tuple(map(int, version("pandas").split(".")[:2])) >= (3, 1)
    except (PackageNotFoundError, ValueError):
        return False
