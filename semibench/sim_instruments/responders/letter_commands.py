"""The language of older Keithley instruments: letters with options, run by ``X``."""

import re
from collections.abc import Callable, Mapping, Sequence

from semibench.sim_instruments.responder import Responder

Options = Sequence[float | None]
"""None stands for an option that was left empty."""
TERMINATORS = (b"\r\n", b"\n\r", b"\r", b"\n", b"")
"""By the option of ``Y``."""

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d+)?"
_COMMAND = re.compile(rf"([A-Z])((?:{_NUMBER})?(?:,(?:{_NUMBER})?)*)")


class BadCommand(Exception):
    """A letter that the instrument does not know."""


class BadOption(Exception):
    """An option that its command does not take."""


class LetterResponder(Responder):
    """Collects characters until ``X``, then hands them to `execute`."""

    pending = ""

    def execute(self, text: str) -> None:
        """Run what stood before one ``X``."""
        raise NotImplementedError

    def receive(self, data: bytes) -> None:
        *strings, self.pending = (self.pending + data.decode("latin-1")).split("X")
        for text in strings:
            self.execute(text)

    def device_clear(self) -> None:
        super().device_clear()
        self.pending = ""

    def power_cycle(self) -> None:
        self.pending = ""
        super().power_cycle()


def parse_letters(text: str, checks: Mapping[str, Callable[[Options], bool]]) -> dict[str, Options]:
    """The commands in the order of ``checks``, which is the order in which they are run."""
    text = re.sub(r"\s", "", text)
    found: dict[str, Options] = {}
    position = 0
    while position < len(text):
        match = _COMMAND.match(text, position)
        if not match or match[1] not in checks:
            raise BadCommand
        options = [float(option) if option else None for option in match[2].split(",")]
        if not checks[match[1]](options):
            raise BadOption
        found[match[1]], position = options, match.end()
    return {letter: found[letter] for letter in checks if letter in found}


def takes(*allowed: range | None) -> Callable[[Options], bool]:
    """A check for options that are whole numbers in these ranges, or (None) any number."""

    def check(options: Options) -> bool:
        return len(options) <= len(allowed) and all(
            value is None or choices is None or (value.is_integer() and int(value) in choices)
            for value, choices in zip(options, allowed, strict=False)
        )

    return check


def merged(options: Options, present: Sequence[float]) -> list[float]:
    """An option that is empty or left off keeps its value."""
    padded = [*options, *[None] * len(present)]
    return [old if new is None else new for new, old in zip(padded, present, strict=False)]
