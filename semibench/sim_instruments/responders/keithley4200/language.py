"""KXCI's commands, arguments, errors and number format."""

import math
import re
from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

UNKNOWN, BAD_ARGUMENT, WRONG_PAGE, TEST_RUNNING = -992, -993, -989, -980
ERROR_TEXTS = {
    UNKNOWN: "KXCI command error.",
    BAD_ARGUMENT: "KXCI argument error.",
    WRONG_PAGE: "Command not valid on this page.",
    TEST_RUNNING: "Command not valid during test execution.",
}
PAGES = ("US", "DE", "SS", "SM", "MD")
_LONGEST_NUMBER = 12
_COMMAND = re.compile(r"(\*[A-Z]+\??|:[A-Z:]+\??|[A-Z]{2})\s*(.*)", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([Ee][+-]?\d+)?")


class Refused(Exception):
    """Carries the error code."""


class Arguments:
    def __init__(self, text: str) -> None:
        self._items = [item.strip() for item in text.split(",")] if text.strip() else []

    def __len__(self) -> int:
        return len(self._items)

    def number(self, low: float = -math.inf, high: float = math.inf) -> float:
        """The next argument."""
        text = self._next()
        if not (_NUMBER.fullmatch(text) and len(text) <= _LONGEST_NUMBER):
            raise Refused(BAD_ARGUMENT)
        require(low <= float(text) <= high)
        return float(text)

    def choice(self, allowed: Container[int]) -> int:
        value = self.number()
        require(value.is_integer() and int(value) in allowed)
        return int(value)

    def word(self) -> str:
        return self._next()

    def name(self, longest: int = 6) -> str:
        match = re.fullmatch(rf"'([^']{{1,{longest}}})'", self._next())
        if not match:
            raise Refused(BAD_ARGUMENT)
        return match[1]

    def _next(self) -> str:
        require(bool(self._items))
        return self._items.pop(0)


class Command(NamedTuple):
    run: Callable[[Arguments], str | None]
    """Returns the reply, if the command has one."""
    page: str | None = None
    """The page that must be selected; None for any."""
    during_test: bool = False


def require(condition: bool) -> None:
    if not condition:
        raise Refused(BAD_ARGUMENT)


def commands_of(message: str) -> Iterator[tuple[str, str]]:
    """Names and arguments. A semicolon parts commands, and so does a space after a page."""
    for piece in re.split(r"[;\r\n]", message):
        piece = piece.strip()
        while piece:
            match = _COMMAND.fullmatch(piece)
            name, rest = match.groups() if match else (piece, "")
            yield name, "" if name in PAGES else rest
            piece = rest if name in PAGES else ""


def formatted(value: float, digits: int) -> str:
    """With an exponent that steps by three, and a space for a plus sign."""
    mantissa, power = f"{abs(value):.{digits - 1}e}".split("e")
    shift = int(power) % 3
    figures = mantissa.replace(".", "")
    body = f"{figures[: shift + 1]}.{figures[shift + 1 :]}"
    return f"{'-' if value < 0 else ' '}{body}E{int(power) - shift:+03d}"
