"""The grammar of SCPI: messages, headers and arguments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

_MESSAGES = {
    0: "No error",
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -151: "Invalid string data",
    -161: "Invalid block data",
    -200: "Execution error",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -241: "Hardware missing",
    -350: "Queue overflow",
    -410: "Query INTERRUPTED",
    -420: "Query UNTERMINATED",
}
_MARK = re.compile(r"""[;,\n]|"[^"\n]*"|'[^'\n]*'|\([^)\n]*\)|#[1-9]""")
_SIMPLE = r"[:*\w?]+(?: [\w.+-]+)?"
_PLAIN = re.compile(rf"({_SIMPLE}(?:;{_SIMPLE})*)\r?\n", re.ASCII)
"""Commands with one bare argument at most, which is what the points of a sweep are."""
_NODE = re.compile(r"(\[?):?([*A-Za-z_0-9]+)(#|\[1\])?:?\]?")


class ScpiError(Exception):
    """Raise it in a handler to refuse the command and queue the error."""

    def __init__(self, code: int, message: str = "") -> None:
        self.code = code
        self.message = message or _MESSAGES[code]


def not_simulated(what: str) -> ScpiError:
    """For what the real instrument would do, and the simulated one would get wrong."""
    return ScpiError(-221, f"{_MESSAGES[-221]};{what} is not simulated")


@dataclass(frozen=True)
class Unit:
    """One command of a message."""

    header: str
    arguments: tuple[str, ...]


def split_message(text: str, ended: bool) -> tuple[list[Unit], str] | None:
    """The first whole message and what follows it. ``ended`` says that END came with the text."""
    if not text:
        return None
    if plain := _PLAIN.match(text):
        return [_plain_unit(part) for part in plain[1].split(";")], text[plain.end() :]
    fields: list[list[str]] = [[]]
    start = 0
    for position, mark in _separators(text):
        fields[-1].append(text[start:position])
        start = position + 1
        if mark == "\n":
            return _units(fields), text[start:]
        if mark == ";":
            fields.append([])
    if not ended:
        return None
    fields[-1].append(text[start:])
    return _units(fields), ""


@lru_cache(maxsize=64)
def _plain_unit(text: str) -> Unit:
    header, *argument = text.split()
    return Unit(header, tuple(argument))


def _separators(text: str) -> Iterator[tuple[int, str]]:
    """Those outside strings, brackets and blocks."""
    position = 0
    while found := _MARK.search(text, position):
        mark, position = found[0], found.end()
        if len(mark) == 1:
            yield found.start(), mark
        elif mark[0] == "#":
            length = text[position : position + int(mark[1])]
            if length.isascii() and length.isdigit():
                position += int(mark[1]) + int(length)


def _units(fields: list[list[str]]) -> list[Unit]:
    units = []
    for first, *others in fields:
        header, *rest = first.split(None, 1) or [""]
        if header or others:
            arguments = [text.lstrip() for text in (*(rest or [""] * bool(others)), *others)]
            units.append(Unit(header, tuple(a if a[:1] == "#" else a.rstrip() for a in arguments)))
    return units


def short_form(word: str) -> str:
    return "".join(letter for letter in word if not letter.islower())


def spellings(word: str, partial: bool = False) -> list[str]:
    """Of a word such as ``VOLTage``; with ``partial``, every length from short to long."""
    short, long = short_form(word), word.upper()
    between = [long[:n] for n in range(len(short), len(long))] if long.startswith(short) else []
    return list(dict.fromkeys((long, short, *(between if partial else ()))))


def header_regex(pattern: str, partial: bool) -> re.Pattern[str]:
    """For a header in capitals with its leading colon. Each ``#`` becomes a group."""
    parts = []
    for optional, word, suffix in _NODE.findall(pattern):
        words = "|".join(map(re.escape, spellings(word, partial)))
        number = {"#": r"(\d{0,4})", "[1]": "1?", "": ""}[suffix]
        parts.append(f"(?::(?:{words}){number}){'?' if optional else ''}")
    return re.compile("".join(parts) + (r"\?" if pattern.endswith("?") else ""))


def long_header(pattern: str, suffixes: tuple[int, ...]) -> str:
    """A pattern spelt in full, for instruments that repeat it in their replies."""
    numbers = iter(suffixes)
    return "".join(
        f":{word.upper()}{next(numbers) if suffix == '#' else ''}"
        for _, word, suffix in _NODE.findall(pattern)
    )


def block(data: bytes, digits: int = 0) -> bytes:
    """A definite-length block; ``digits`` pads its length with zeros."""
    length = str(len(data)).zfill(digits)
    return f"#{len(length)}{length}".encode() + data
