"""A number without a unit is in SI. These warn where its size says that another was meant."""

import warnings
from collections.abc import Mapping

_HOTTEST_CELSIUS = 200
_LARGEST = {
    "width": (1.0, "m", "um"),
    "length": (0.1, "m", "um"),
    "delta_l": (0.01, "m", "um"),
    "delta_w": (0.01, "m", "um"),
    "overlap": (0.01, "m", "um"),
    "insulator_thickness": (0.01, "m", "nm"),
    "area": (0.1, "m^2", "mm^2"),
    "fixture_capacitance": (1e-6, "F", "pF"),
}
"""For each property: the size that no device reaches, its SI unit, and the usual one."""


def doubt_bare_property(place: str, key: str, written: object) -> None:
    if key in _LARGEST and isinstance(written, int | float):
        largest, si, usual = _LARGEST[key]
        if abs(written) >= largest:
            _warn(place, written, si, usual)


def doubt_bare_temperature(written: object) -> None:
    """``written`` is one value, a list or a series."""
    if isinstance(written, Mapping):
        written = [written.get("start"), written.get("stop")]
    if isinstance(written, list):
        for item in written:
            doubt_bare_temperature(item)
    elif isinstance(written, int | float) and 0 < written <= _HOTTEST_CELSIUS:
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
