"""The text of one subcircuit. Nothing that a user or a file wrote can leave a comment."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

WARNING = "Warning: "
ERROR = "Error against the measurement: "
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


def remarks(text: str) -> Iterator[str]:
    """The warnings and the statements of error in a file of cards, each on one line."""
    labels = {WARNING: "warning: {}", ERROR: "{}the model misses the measurement by "}
    blocks = text.replace("\n*   ", " ").split("\n\n")[1:]
    for block in blocks:
        name = re.search(r"^\.subckt (\w+)", block, re.MULTILINE)
        which = f"{name[1]}: " if name and len(blocks) > 1 else ""
        for line in block.splitlines():
            for start, label in labels.items():
                if line.startswith(f"* {start}"):
                    yield label.format(which) + line.removeprefix(f"* {start}")
