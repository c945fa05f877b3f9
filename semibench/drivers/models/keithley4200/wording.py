"""Numbers as KXCI takes them, and readings as it gives them."""

import math
import re

from semibench.status import COMPLIANCE, OVERFLOW, SUSPECT

DATA_READY, SYNTAX_ERROR, BUSY = 1, 2, 16
"""Bits of the status byte."""
VALUE = r" *([+-]?\d+\.?\d*(?: ?E[+-]\d\d))"
_STATUS = {"N": 0, "C": COMPLIANCE, "T": COMPLIANCE, "V": OVERFLOW, "X": SUSPECT, "L": SUSPECT}
FLAG = f"([{''.join(_STATUS)}])"
_INVALID_ABOVE = 1e37


def number(value: float) -> str:
    """At most 12 characters; a longer number is refused."""
    text = f"{value + 0.0:.8G}"
    return text if len(text) <= 12 else f"{value:.6G}"


def flagged_value(match: re.Match[str]) -> tuple[float, int]:
    """From a match of `FLAG` and `VALUE`."""
    value, status = float(match[2].replace(" ", "")), _STATUS[match[1] or "N"]
    if status == OVERFLOW or abs(value) > _INVALID_ABOVE:
        return math.nan, status | OVERFLOW
    return value, status
