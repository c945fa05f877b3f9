"""What is known about a device beyond its readings: geometry, materials and polarity."""

from math import inf
from typing import TypeAlias

from semibench.errors import InputError, suggest
from semibench.units import parse_quantity

Value: TypeAlias = float | str

PROPERTY_UNITS = {
    **dict.fromkeys(("width", "length", "insulator_thickness", "delta_l", "delta_w"), "m"),
    **dict.fromkeys(("insulator_permittivity", "permittivity", "cells", "ideality"), ""),
    "area": "m^2",
    "threshold_current": "A",
    "overlap": "m",
    "richardson": "A/m^2/K^2",
    **dict.fromkeys(("overdrive", "use_overdrive", "failure_shift", "spot_vg", "vt"), "V"),
    "use_temperature": "K",
    "irradiance": "W/m^2",
    "doping": "m^-3",
    "work_function": "eV",
    "fixture_capacitance": "F",
    "gamma": "",
}
TEXT_PROPERTIES = ("name", "kind", "polarity", "vt_method")
_MAY_BE_ZERO_OR_NEGATIVE = {"delta_l", "delta_w", "gamma", "fixture_capacitance", "irradiance"} | {
    key for key, unit in PROPERTY_UNITS.items() if unit == "V"
}
DOUBTFUL_SIZES = {
    "width": (0.1, inf, "um"),
    **dict.fromkeys(("length", "delta_l", "delta_w", "overlap"), (0.01, inf, "um")),
    "insulator_thickness": (1e-3, inf, "nm"),
    "area": (0.01, inf, "cm^2"),
    "fixture_capacitance": (1e-6, inf, "pF"),
    "richardson": (0.0, 2e3, "A/cm^2/K^2"),
    "doping": (0.0, 2e20, "cm^-3"),
    "irradiance": (0.01, 150.0, "mW/cm^2"),
}
"""A bare number is in SI. Between these sizes, it was probably meant in the unit beside them."""
HOTTEST_CELSIUS = 200.0
"""A bare temperature up to this may have been meant in °C."""


def parse_property(key: str, value: object) -> Value:
    """One property in SI, from a bench file, a table's comment or ``--set``."""
    if key == "polarity":
        polarity = str(value).strip().lower()
        if polarity not in {"n", "p"}:
            raise InputError(f'"{value}" is not a polarity. Write "n" or "p".')
        return polarity
    if key in TEXT_PROPERTIES:
        return str(value) if key == "name" else str(value).strip().lower()
    if key not in PROPERTY_UNITS:
        raise InputError(f"unknown key. {suggest(key, [*TEXT_PROPERTIES, *PROPERTY_UNITS])}")
    number = parse_quantity(value, PROPERTY_UNITS[key])
    if number <= 0 and key not in _MAY_BE_ZERO_OR_NEGATIVE:
        raise InputError(f"{value} must be greater than zero.")
    if key.endswith("permittivity") and number < 1:
        raise InputError(f"{value} is less than 1. Give the relative permittivity, such as 3.9.")
    return number
