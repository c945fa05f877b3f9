"""A setting without a unit is in SI. These are the ones whose size says that another was meant."""

import re
from collections.abc import Mapping

from semibench.properties import DOUBTFUL_SIZES, HOTTEST_CELSIUS, PROPERTY_UNITS
from semibench.units import parse_quantity

NUMBER = re.compile(r"[-+\d.,eE]+")
_SUSPECT = {
    **{
        k: (low, high, PROPERTY_UNITS[k], usual) for k, (low, high, usual) in DOUBTFUL_SIZES.items()
    },
    **dict.fromkeys(("temperature", "use_temperature"), (0.0, HOTTEST_CELSIUS, "K", "degC")),
}
"""For each key: the range that is doubted, its SI unit, and the one that was probably meant."""


def doubts_about(settings: Mapping[str, object]) -> dict[str, str]:
    """A warning for each such key, of settings that are already known to be valid."""
    doubts = {}
    for key, written in settings.items():
        if key in _SUSPECT and NUMBER.fullmatch(str(written).strip()):
            low, high, si, usual = _SUSPECT[key]
            number = parse_quantity(written, si)
            if low <= abs(number) < high:
                doubts[key] = (
                    f"{key} = {number:g} has no unit, and so is {number:g} {si}; write its unit, "
                    f"as in {key}={number:g}{usual}"
                )
    return doubts
