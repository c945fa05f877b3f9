"""Readings of the 2400: voltage, current, time and status. Any other form is taken as garbled."""

import math
import re

from semibench.drivers.models.sourcemeter import OVERFLOWED
from semibench.drivers.roles.source_measure import Reading
from semibench.status import COMPLIANCE, OVERFLOW

ELEMENTS = "VOLT,CURR,TIME,STAT"
FORM = re.compile(",".join([r"([+-]\d\.\d+E[+-]\d\d)"] * 4))
_OVER_RANGE = 1
_LIMITED = 1 << 3 | 1 << 4 | 1 << 16
"""By the compliance, by over-voltage protection, or by a fixed measure range."""


def reading_of(match: re.Match[str], forces_current: bool) -> Reading:
    volts, amps, word = float(match[1]), float(match[2]), int(float(match[4]))
    status = COMPLIANCE if word & _LIMITED else 0
    if word & _OVER_RANGE or abs(volts if forces_current else amps) > OVERFLOWED:
        status |= OVERFLOW
        volts, amps = (math.nan, amps) if forces_current else (volts, math.nan)
    return Reading(volts, amps, status)
