"""What the parts of the 2600's driver agree on in its messages and replies."""

import math
import re

from semibench.drivers.models.sourcemeter import OVERFLOWED
from semibench.status import COMPLIANCE, OVERFLOW

MARK = "semibench_part"
"""A variable in the instrument: the part of a sweep that it ran last, or nil after a restart."""
NUMBER = re.compile(r"-?\d\.\d+e[+-]\d\d\d?")
_AT_A_LIMIT = 0b11


def flagged(value: float, condition: float) -> tuple[float, int]:
    status = COMPLIANCE if int(condition) & _AT_A_LIMIT else 0
    return (math.nan, status | OVERFLOW) if abs(value) > OVERFLOWED else (value, status)
