"""The text of one subcircuit. Nothing that a user or a file wrote can leave a comment."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

WARNING = "Warning: "
_WIDTH = 96


@dataclass(frozen=True)
class Value:
    number: float
    unit: str
    origin: str
    """Fitted or a default, and why."""


@dataclass(frozen=True)
class Card:
    kind: str
    """A word in lower case, with which the subcircuit's name begins."""
    pins: str
    values: Mapping[str, Value]
    body: Sequence[str]
    notes: Sequence[str] = field(default=())
    warnings: Sequence[str] = field(default=())

    def lines(self, name: str) -> Iterator[str]:
        for text in self.notes:
            yield from comment(text)
        for text in dict.fromkeys(self.warnings):
            yield from comment(WARNING + text)
        yield f".subckt {name} {self.pins}"
        for key, value in self.values.items():
            yield from comment(f"{key}{value.unit and f' ({value.unit})'}: {value.origin}")
            yield f".param {key}={value.number + 0.0:.9g}"
        yield from self.body
        yield f".ends {name}"


def comment(text: str) -> list[str]:
    """The space after the star matters: ngspice runs a line that starts with ``*#``.

    Backslashes go, since at the end of a line they would join the next one to it.
    """
    plain = "".join(each if each.isprintable() else " " for each in text).replace("\\", "/")
    return textwrap.wrap(
        plain, _WIDTH, initial_indent="* ", subsequent_indent="*   ", break_on_hyphens=False
    )


def identifier(kind: str, name: str, taken: set[str]) -> str:
    """The kind comes first, so that no name can be one of SPICE's own words."""
    base = "_".join([kind, *re.findall(r"[A-Za-z0-9]+", name)])[:40].rstrip("_")
    found, count = base, 1
    while found.lower() in taken:
        count += 1
        found = f"{base}_{count}"
    taken.add(found.lower())
    return found


def remarks(text: str) -> list[str]:
    """The warnings and the statements of error in the text of a card, each on one line."""
    joined = re.findall(r"^\* (.*)", text.replace("\n*   ", " "), re.MULTILINE)
    return [line for line in joined if line.startswith((WARNING, "Error against"))]
