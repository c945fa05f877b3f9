"""A number without a unit is in SI. These warn where its size says that another was meant."""

import warnings
from collections.abc import Mapping

from semibench.properties import DOUBTFUL_SIZES, HOTTEST_CELSIUS, PROPERTY_UNITS


def doubt_bare_property(place: str, key: str, written: object) -> None:
    if key in DOUBTFUL_SIZES and isinstance(written, int | float):
        low, high, usual = DOUBTFUL_SIZES[key]
        if low <= abs(written) < high:
            _warn(place, written, PROPERTY_UNITS[key], usual)


def doubt_bare_temperature(written: object) -> None:
    """``written`` is one value, a list or a series."""
    if isinstance(written, Mapping):
        written = [written.get("start"), written.get("stop")]
    if isinstance(written, list):
        for item in written:
            doubt_bare_temperature(item)
    elif isinstance(written, int | float) and 0 < written <= HOTTEST_CELSIUS:
        _warn("temperature", written, "K", "°C")


def doubt_bare_dose(written: object) -> None:
    if isinstance(written, int | float) and written:
        _warn("dose", written, "Gy", "krad")


def _warn(place: str, number: float, si: str, usual: str) -> None:
    warnings.warn(
        f"{place} = {number:g} has no unit, and so is {number:g} {si}. Write its unit, as in "
        f'"{number:g} {usual}".',
        stacklevel=1,
    )
