"""Numbers for people: the field's usual units, and no more digits than the data supports."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.result import Parameter
from semibench.properties import PROPERTY_UNITS, Value
from semibench.storage.kinds import COLUMN_UNITS
from semibench.units import PREFIXES, format_duration


class Shown(NamedTuple):
    """A unit for display, and what one SI unit is in it."""

    symbol: str
    factor: float


_USUAL = {
    "m^2/Vs": Shown("cm²/Vs", 1e4),
    "m^2/s": Shown("cm²/s", 1e4),
    "m^-3": Shown("cm⁻³", 1e-6),
    "m^-2": Shown("cm⁻²", 1e-4),
    "m^-2/eV": Shown("cm⁻²eV⁻¹", 1e-4),
    "V/decade": Shown("mV/decade", 1e3),
    "V/V": Shown("mV/V", 1e3),
    "A/m^2": Shown("A/cm²", 1e-4),
    "A/m^2/K^2": Shown("A/cm²K²", 1e-4),
    "C/m^2": Shown("C/cm²", 1e-4),
    "F/m^2": Shown("nF/cm²", 1e5),
    "V/m": Shown("MV/cm", 1e-8),
    "ohm*m": Shown("Ω·cm", 1e2),
    "ohm*m^2": Shown("Ω·cm²", 1e4),
    "V^0.5": Shown("√V", 1.0),
    "A^0.5": Shown("√A", 1.0),
    "Gy": Shown("krad", 0.1),
}
_PREFIXED = {"V", "A", "F", "S", "s", "m", "Hz", "ohm", "W", "C", "H"}
_PERCENTAGES = {"fill_factor", "efficiency"}
_DIGITS = {"rmse": 3}
_CODES = {"p_type": {1.0: "p-type", 0.0: "n-type"}}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PREFIX_OF = {power: name.replace("u", "µ") for name, power in PREFIXES.items()}


def shown_unit(unit: str, size: float, name: str = "") -> Shown:
    """How to show the quantity ``name``, whose values in the SI ``unit`` are about ``size``."""
    size = abs(size) if math.isfinite(size) else 0.0
    if name in _PERCENTAGES and not unit:
        return Shown("%", 100.0)
    if unit == "m^2":
        return Shown("µm²", 1e12) if size < 1e-7 else Shown("cm²", 1e4)
    if unit == "A/m^2" and 1 <= size < 1e4:
        return Shown("mA/cm²", 0.1)
    if unit == "ohm*m" and size < 0.1:
        return Shown("Ω·µm", 1e6)
    if unit == "V/decade" and size >= 1:
        return Shown(unit, 1.0)
    if unit in _USUAL:
        return _USUAL[unit]
    symbol = re.sub(r"\^(-?\d+)(?![.\d])", lambda match: superscript(match[1]), unit)
    symbol = symbol.replace("ohm", "Ω").replace("*", "·")
    plain = (unit == "V" and size >= 0.1) or (unit == "s" and size >= 1) or not 1e-18 <= size < 1e15
    if unit not in _PREFIXED or plain:
        return Shown(symbol, 1.0)
    power = 3 * math.floor(math.log10(size) / 3 + 1e-9)
    return Shown(_PREFIX_OF[power] + symbol, 10.0**-power)


def superscript(exponent: object) -> str:
    return str(exponent).translate(_SUPERSCRIPTS)


def format_number(value: float, stderr: float | None = None, digits: int = 4, most: int = 6) -> str:
    """A value that ends where its uncertainty begins, such as ``1.78 ± 0.04``.

    It has at most ``most`` digits, and a smaller uncertainty is rounded up to the last of them.
    """
    if not math.isfinite(value):
        return str(value)
    if not stderr or not math.isfinite(stderr):
        mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
        if -3 <= int(exponent) < 5:
            return f"{float(f'{value:.{digits}g}') + 0.0:g}"
        return f"{float(mantissa):g}×10{superscript(int(exponent))}"
    size = max(abs(value), stderr)
    power = math.floor(math.log10(size))
    if power != 0 and round(size / 10.0**power, -math.floor(math.log10(stderr / 3)) + power) >= 10:
        power += 1
    if not -3 <= power < 5:
        scaled = _with_error(value / 10.0**power, stderr / 10.0**power, 1 - most)
        return f"({scaled})×10{superscript(power)}"
    return _with_error(value, stderr, power + 1 - most)


def _with_error(value: float, stderr: float, finest: int) -> str:
    # An uncertainty keeps two digits when it starts with 1 or 2.
    last = max(math.floor(math.log10(stderr / 3)), finest)
    value, stderr = round(value, -last) + 0.0, max(round(stderr, -last), 10.0**last)
    return f"{value:.{max(-last, 0)}f} ± {stderr:.{max(-last, 0)}f}"


def format_value(
    value: float, unit: str, name: str = "", stderr: float | None = None, most: int = 6
) -> str:
    symbol, factor = shown_unit(unit, max(abs(value), stderr or 0.0), name)
    number = format_number(value * factor, stderr and stderr * factor, _DIGITS.get(name, 4), most)
    return f"{number} {symbol}".rstrip()


def format_parameter(name: str, parameter: Parameter, most: int = 6) -> str:
    if parameter.value is None:
        return "undetermined"
    coded = _CODES.get(name, {}).get(parameter.value)
    return coded or format_value(parameter.value, parameter.unit, name, parameter.stderr, most)


def unit_of(key: str) -> str:
    """The SI unit of a condition or of a property of the device."""
    return COLUMN_UNITS.get(key) or PROPERTY_UNITS.get(key, "")


def format_condition(key: str, value: Value) -> str:
    if isinstance(value, str):
        return value
    if key == "t" and 60 <= value < math.inf:
        return format_duration(value)
    return format_value(value, unit_of(key), key)


def describe_conditions(conditions: Mapping[str, Value]) -> str:
    return ", ".join(f"{key} = {format_condition(key, value)}" for key, value in conditions.items())


def format_span(low: float, high: float, unit: str, name: str = "") -> str:
    """To three digits, or as many as tell the ends apart. A unit that they share is said once."""
    digits = 3 if abs(high - low) > 0.01 * abs(high) else 4
    first, last = (format_value(float(f"{end:.{digits}g}"), unit, name) for end in (low, high))
    if first == last:
        return first
    number, _, symbol = first.partition(" ")
    return f"{number if last.endswith(f' {symbol}') else first} to {last}"


def describe_range(values: ArrayLike, unit: str) -> str:
    """The smallest and largest of a column."""
    finite = np.asarray(values, float)
    finite = finite[np.isfinite(finite)]
    if not len(finite):
        return "no values"
    ends = dict.fromkeys(format_value(float(end), unit) for end in (finite.min(), finite.max()))
    return " to ".join(ends)
