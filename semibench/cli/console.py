"""Plain text for the terminal: results on standard output, all else on standard error."""

import io
import os
import re
import sys
import unicodedata
from collections.abc import Sequence

debug = False
"""Whether ``--debug`` was given."""

# A name in a file must not be able to move the cursor or retitle the window.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def prepare_streams() -> None:
    """Windows gives a pipe its code page, which has no omega and none of most users' names.

    A program that is started without a console has no streams at all.
    """
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def say(text: str = "") -> None:
    """A line of results."""
    print(_CONTROL.sub("\ufffd", text))


def note(text: str) -> None:
    """A line that is not a result."""
    sys.stdout.flush()
    print(_CONTROL.sub("\ufffd", text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    note(f"warning: {text}")


def error(text: str) -> None:
    note(f"error: {text}")


def table(rows: Sequence[Sequence[str]], indent: int = 2) -> None:
    """Rows of equal length, in aligned columns."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell + " " * (size - _width(cell)) for cell, size in zip(row, widths, strict=True))
        say(" " * indent + "  ".join(cells).rstrip())


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
