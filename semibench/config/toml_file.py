"""Reads TOML as editors really save it, and words its errors with the file and the key."""

import codecs
import locale
import re
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from semibench.errors import InputError

MAX_BYTES = 4_000_000
_LETTER_OF_A_NAME = re.compile(r"^[^#\n]*[^\0-\x7fµ°²³Å]", re.MULTILINE)
M = TypeVar("M", bound=BaseModel)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: a bench or plan file may hold at most {MAX_BYTES:,} bytes.")
    for encoding in _likely_encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = re.sub(r"\r+\n?", "\n", text).replace("\u00a0", " ").lstrip("\ufeff").rstrip("\x1a")
        if not encoding.startswith("utf") and _LETTER_OF_A_NAME.search(text):
            warnings.warn(
                f"{path} is not UTF-8, and was read as {encoding}: names may be misspelt. "
                "Save it as UTF-8.",
                stacklevel=2,
            )
        return text
    raise InputError(f"{path}: this is not text in a known encoding. Save it as UTF-8.")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError as error:
        raise InputError(f"{source}: its tables are nested too deeply.") from error
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:120] if place else ""
        quoted = f": {line}" if line else ""
        raise InputError(f"{source}: not valid TOML. {error}{quoted}. {_hint(line)}") from error


def validate(model: type[M], data: object, key: str = "") -> M:
    """Check a table against its model. ``key`` is where the table stands in its file."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problem = error.errors()[0]
        parts = (f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in problem["loc"])
        place = (key + "".join(parts)).lstrip(".")
        cause = _cause(problem)
        raise InputError(f"{place}: {cause}" if place else cause) from None


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a file, step or key in front of the message of any bad input met inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


def assign(table: dict[str, Any], dotted_key: str, value: object) -> None:
    """Set a nested key such as ``simulation.vt``, making the tables on the way."""
    *parents, last = dotted_key.split(".")
    for parent in parents:
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise InputError(f"{dotted_key}: '{parent}' is a value, not a table of keys.")
    table[last] = value


def value_from_text(text: object) -> object:
    """A command-line value: as TOML if it is that, so ``3`` is a number and ``50 mV`` is text."""
    if not isinstance(text, str):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _likely_encodings(raw: bytes) -> tuple[str, ...]:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ("utf-32",)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    if b"\0" in raw[:2]:
        return ("utf-16-be",) if raw[0] == 0 else ("utf-16-le",)
    # A wrong code page cannot change a number: its µ or ° would be refused as an unknown unit.
    return ("utf-8", locale.getencoding().lower(), "cp1252")


def _hint(line: str) -> str:
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return 'Replace the curly quotation marks with straight ones (").'
    if re.search(r"=\s*[-+]?\d[\d.]*(\s*[^\W\d]|,\d)", line):
        return 'A value with a unit or a decimal comma needs quotation marks, as in "0,5 V".'
    return "Correct that line."


def _cause(problem: Mapping[str, Any]) -> str:
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    if problem["type"] == "missing":
        return "this key is missing. Add it."
    if problem["type"] in {"model_type", "dict_type"}:
        return f"{problem['input']!r:.60} should be a table of keys, as in {{ key = value }}."
    if problem["type"] in {"tuple_type", "list_type"}:
        return f"{problem['input']!r:.60} should be a list in square brackets."
    return str(problem["msg"]).replace("Input", f"{problem['input']!r:.60}", 1) + "."
