"""Lines such as ``NCM+000.008E-12,NGM+000.03E-6,V+01.00``.

Digits, separators and most prefixes are undocumented, so any are taken; stray text is not.
"""

import math
import re
from typing import NamedTuple

from semibench.status import OVERFLOW, SUSPECT

_FIELD = re.compile(r"([A-Z]{1,4}) *([+-]? *(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)(?:[,;\s]+|$)")
_FLAGS = {"N": 0, "O": OVERFLOW}


class Line(NamedTuple):
    capacitance: float
    conductance: float
    status: int
    position: float | None
    """The bias or, in a C-t run, the time."""


def parse_lines(reply: str) -> list[Line]:
    """One reading or a block of them; none at all if any part is malformed."""
    lines: list[Line] = []
    at = 0
    while at < len(reply):
        field = _FIELD.match(reply, at)
        if field is None:
            return []
        at, prefix, value = field.end(), field[1], float(field[2].replace(" ", ""))
        quantity = prefix[1:2]
        status = _FLAGS.get(prefix[0], SUSPECT)
        measured = math.nan if status == OVERFLOW else value
        if quantity == "C":
            lines.append(Line(measured, math.nan, status, None))
        elif not lines or lines[-1].position is not None:
            return []
        elif quantity == "G":
            lines[-1] = lines[-1]._replace(conductance=measured, status=lines[-1].status | status)
        else:
            lines[-1] = lines[-1]._replace(position=value)
    return lines
