"""Readings and status words of the 236. Anything but their exact form is taken as garbled."""

import math
import re
from typing import NamedTuple

from semibench.status import COMPLIANCE, OVERFLOW, SUSPECT

_NUMBER = r"([+-]\d+\.\d+E[+-]\d\d)"
_SOURCE = rf"([NOZ])S(?:DC|SW)([VI]){_NUMBER}"
_MEASURE = rf"([NOZ])M(?:DC|SW)[VI]{_NUMBER}"
DC_LINE = re.compile(rf"{_SOURCE},{_MEASURE}")
SWEEP_LINE = re.compile(rf"{_SOURCE},D[+-][\d.]+E[+-]\d\d,{_MEASURE},T{_NUMBER},B(\d{{4}})")

ERRORS = (
    "trigger overrun", "unknown command", "bad option", "interlock open", "illegal measure range",
    "illegal source range", "pulsed and plain sweeps mixed", "logarithmic sweep through zero",
    "autorange with pulses", "in calibration", "in standby", "the unit is a 236",
    *["memory or link fault"] * 5, *["calibration fault"] * 9,
)  # fmt: skip
WARNINGS = (
    "uncalibrated", "temporary calibration", "value out of range", "sweep buffer filled",
    "no sweep points", "pulse times not met", "not in remote", "measure range changed",
    "overflow or sweep aborted", "pending trigger",
)  # fmt: skip


class Line(NamedTuple):
    forces_current: bool
    forced: float
    measured: float
    status: int


def line_of(match: re.Match[str]) -> Line:
    source_flag, quantity, forced, measure_flag, measured = match.groups()[:5]
    value, status = float(measured), 0
    if source_flag == "O":
        status = COMPLIANCE
    elif measure_flag == "O":
        value, status = math.nan, OVERFLOW
    elif measure_flag == "Z":
        status = SUSPECT
    return Line(quantity == "I", float(forced), value, status)


def flags_of(word: str, names: tuple[str, ...]) -> list[str]:
    """The names of the flags that are set in an error or warning word."""
    return [name for name, flag in zip(names, word[3:], strict=False) if flag == "1"]
