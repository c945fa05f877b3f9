"""How the lines of a text file are cut into cells."""

import csv
import re
from collections.abc import Sequence
from typing import TypeVar

from semibench.storage.readers.tables.cells import looks_numeric

T = TypeVar("T")

WHITESPACE = " "
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_COMMENT = re.compile(
    r'\s*"?(?:#(?![A-Z/0]{2,7}[!?]?(?:[\s,;|]|$)|#*[,;|\t][-+\d]|\d{1,4}"?(?:[,;\t]|$))|%|//|!)'
)
_SUMMARY = re.compile(
    r"(?:total|sum|mean|average|avg|median|min|max|std\.?(?: ?dev)?|stdev)\W*", re.IGNORECASE
)
_NUMBER_THEN_UNIT = re.compile(r"(?<=\d) (?=(?:[fpnuµμmkM]?(?:[VAFSs]|Hz)|[fpnuµμmk])(?:\s|$))")


def split_cells(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        line = _NUMBER_THEN_UNIT.sub("", line.replace("\t", " ")).strip()
        if '"' not in line:
            return line.split()
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [cell.strip('"') for cell in cells]
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """``#REF!`` and the device ``#2`` start like a comment, but are cells."""
    return _COMMENT.match(line) is not None


def ends_data(cell: str) -> bool:
    """A comment, or the label of a row that sums up those above it."""
    return is_comment(cell) or _SUMMARY.fullmatch(cell) is not None


def find_separator(lines: Sequence[str]) -> str:
    """The separator that leaves the most characters in rows of numbers."""
    for count in (5, 200):
        sample = [line[:2000] for line in spread(lines, count) if not is_comment(line)]
        joined = "".join(sample)
        present = [sign for sign in _SEPARATORS if sign in joined]
        if len(present) == 1 and sum(_score(line, *present) > 0 for line in sample[:2]) == 2:
            return present[0]
        scores = [[_score(line, sign) for line in sample] for sign in present]
        best = max(scores, key=sum, default=[])
        rows = sum(map(bool, best))
        if rows >= (4 if count == 5 else 1):
            # Commas and spaces also occur inside cells; the other separators hardly do.
            return next(
                sign
                for sign, score in zip(present, scores, strict=True)
                if score is best or (sign in "\t;|" and sum(map(bool, score)) > 0.7 * rows)
            )
    # No row has two numbers, but a column of blanks is still a column.
    common = (sign for sign in "\t;," if 2 * sum(sign in line for line in sample) > len(sample))
    return next(common, "\t")


def spread(items: Sequence[T], count: int) -> Sequence[T]:
    """About ``count`` items from all over a sequence, unevenly, since its layout may repeat."""
    step = max(len(items) // count, 1)
    places = (at * step + int((0.5 + 0.618 * at) % 1 * step) for at in range(len(items) // step))
    return [items[place] for place in places]


def with_quoted_lines_joined(text: str) -> str:
    """Mend header cells that hold a line break, leaving blank lines so that numbers still fit."""
    lines = text.split("\n", 220)
    for first in range(min(200, len(lines))):
        if lines[first].count('"') % 2 and re.search(r'(?:^|[,;\t|])"[^"]*$', lines[first]):
            for last in range(first + 1, min(first + 20, len(lines))):
                joined = " ".join(lines[first : last + 1])
                if joined.count('"') % 2 == 0:
                    lines[first : last + 1] = [joined] + [""] * (last - first)
                    break
    return "\n".join(lines)


def _score(line: str, separator: str) -> int:
    numbers = [cell for cell in split_cells(line, separator) if looks_numeric(cell)]
    if len(numbers) < 2:
        return 0
    return sum(len(cell) - cell.count(" ") for cell in numbers)
