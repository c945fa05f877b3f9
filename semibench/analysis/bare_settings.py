"""A setting without a unit is in SI. These are the ones whose size says that another was meant."""

import re
from collections.abc import Mapping

from semibench.units import parse_quantity

NUMBER = re.compile(r"[-+\d.,eE]+")
_INFINITY = float("inf")
_SUSPECT = {
    "width": (0.1, _INFINITY, "m", "um"),
    **dict.fromkeys(("length", "delta_l", "delta_w", "overlap"), (0.01, _INFINITY, "m", "um")),
    "insulator_thickness": (0.01, _INFINITY, "m", "nm"),
    "area": (0.1, _INFINITY, "m^2", "cm^2"),
    "fixture_capacitance": (1e-6, _INFINITY, "F", "pF"),
    **dict.fromkeys(("temperature", "use_temperature"), (0.0, 200.0, "K", "degC")),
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
