"""Quantities as people write them. Units are converted here; everything inside is plain SI."""

import math
import re
import unicodedata
from functools import cache
from typing import TYPE_CHECKING, Any

from semibench.errors import InputError

if TYPE_CHECKING:
    import pint

PREFIXES = {
    "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12,
}  # fmt: skip
_PREFIXED_UNITS = {"V", "A", "F", "S", "s", "m", "Hz", "ohm", "W", "C", "K", "Gy", "eV"}
_SECONDS = {"min": 60.0, "h": 3600.0, "d": 86400.0}
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# Pint evaluates arithmetic, so only products of names with one-digit powers reach it.
_FACTOR = r"\(?[A-Za-z_%]{1,20}(?:\^-?\d)?\)?"
_UNIT_EXPRESSION = re.compile(rf"(?:1?/)?{_FACTOR}(?:[*/ ]{_FACTOR}){{0,5}}")
_SPELLINGS = (
    ("\u03bc", "u"), ("\u03a9", "ohm"), ("Ohm", "ohm"), ("\u2212", "-"), ("\u00b7", "*"),
    ("**", "^"), ("°C", "degC"), ("\u00c5", "angstrom"), ("/Vs", "/V/s"),
)  # fmt: skip


def parse_quantity(value: object, unit: str) -> float:
    """A number in ``unit``, from a bare number or from text such as ``"50 mV"`` or ``"0,5 V"``."""
    if isinstance(value, str):
        number = _parse_text(value, unit)
    elif isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f'{value!r} is not a quantity. Write one such as "{_example(unit)}".')
    else:
        try:
            number = float(value)
        except (OverflowError, TypeError):
            number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a finite number.")
    return number


def conversion(written: str, unit: str) -> tuple[float, float]:
    """The scale and offset that turn numbers in the unit ``written`` into numbers in ``unit``."""
    written = _normalised(written)
    exponent = _prefix_exponent(written, unit)
    if exponent is not None:
        return 10.0**exponent, 0.0
    if unit == "K" and written in {"C", "degC"}:
        return 1.0, 273.15
    if unit == "s" and written in _SECONDS:
        return _SECONDS[written], 0.0
    return _convert_with_pint(written, unit)


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """Text such as ``"50 mV"`` that `parse_quantity` reads back."""
    if unit not in _PREFIXED_UNITS - {"K"} or value == 0 or not math.isfinite(value):
        return f"{value:.{digits}g} {unit}".rstrip()
    rounded = float(f"{value:.{digits}g}")
    exponent = min(max(3 * math.floor(math.log10(abs(rounded)) / 3 + 1e-12), -18), 12)
    prefix = next(name for name, power in PREFIXES.items() if power == exponent)
    return f"{rounded / 10.0**exponent:.{max(digits, 3)}g} {prefix}{unit}"


def format_duration(seconds: float) -> str:
    """A length of time in its two largest units, such as ``"7 h 5 min"``."""
    if seconds < 59.5:
        return format_quantity(seconds, "s", 2)
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    parts = [(days, "d"), (hours, "h"), (minutes, "min"), (rest, "s")]
    first = next(index for index, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count} {name}" for count, name in parts[first : first + 2] if count)


def _parse_text(text: str, unit: str) -> float:
    match = _QUANTITY.fullmatch(_normalised(text))
    if not match:
        raise InputError(f'"{text}" is not a quantity. Write one such as "{_example(unit)}".')
    digits, written = match.groups()
    if _THOUSANDS_OR_DECIMAL.fullmatch(digits):
        raise InputError(
            f'"{text}" is ambiguous: write {digits.replace(",", ".")} or {digits.replace(",", "")}.'
        )
    number = float(digits.replace(",", "."))
    if not written:
        return number
    scale, offset = conversion(written, unit)
    # Rounding removes the binary residue of the scale, so "100 um" is exactly 1e-4.
    return float(f"{number * scale + offset:.15g}")


def _normalised(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip()
    for spelling, plain in _SPELLINGS:
        text = text.replace(spelling, plain)
    return text


def _prefix_exponent(written: str, unit: str) -> int | None:
    if written == unit:
        return 0
    if unit in _PREFIXED_UNITS and written.endswith(unit):
        return PREFIXES.get(written.removesuffix(unit))
    return None


@cache
def _convert_with_pint(written: str, unit: str) -> tuple[float, float]:
    wanted = f'a unit of {unit}, as in "{_example(unit)}"' if unit else "a plain number"
    expression = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", re.sub(r" *([*/^]) *", r"\1", written))
    # In this field a rad is a dose, never an angle.
    expression = re.sub(r"rad(\(Si(O\^2)?\))?$", "doserad", expression)
    problem = InputError(f"'{written}' does not fit here: expected {wanted}. Letter case matters.")
    if not _UNIT_EXPRESSION.fullmatch(expression):
        raise problem
    quantity = _pint().Quantity
    expression = re.sub(r"^/", "1/", expression)
    try:
        offset, one = (quantity(x, expression).to(_normalised(unit)).magnitude for x in (0.0, 1.0))
    except Exception as error:  # Pint's parser raises many unrelated types.
        raise problem from error
    return float(one - offset), float(offset)


@cache
def _pint() -> "pint.UnitRegistry[Any]":
    """Pint takes a third of a second to start, so plain prefixed units never reach it."""
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry()
    registry.define("doserad = 0.01 * gray")
    return registry


def _example(unit: str) -> str:
    return {"m": "20 um", "V": "50 mV", "A": "1 uA", "K": "300 K"}.get(unit, f"2 {unit}".rstrip())
