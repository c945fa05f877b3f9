"""The quantities that a column can hold, and their units as files spell them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.storage.kinds import COLUMN_UNITS
from semibench.units import PREFIXES, conversion

QUANTITY_UNITS = {
    **COLUMN_UNITS,
    "j": "A",
    "cs": "F",
    "rp": "ohm",
    "rs": "ohm",
    "d": "",
    "phase": "rad",
    "vt": "V",
    "b": "S",
}
"""The standard columns, and those from which they are derived."""

_SPELLINGS = {
    "V": "v volt volts vdc", "A": "a amp amps ampere amperes adc", "F": "f farad farads",
    "S": "s siemens mho mhos", "s": "s sec secs second seconds", "Hz": "hz hertz",
    "ohm": "ohm ohms ω", "Gy": "gy gray", "K": "k kelvin degk °k", "m": "m",
}  # fmt: skip
_OTHER_UNITS = {
    "K": dict.fromkeys(("c", "°c", "degc", "oc", "celsius", "degreec", "degreesc"), (1.0, 273.15)),
    "s": {
        **dict.fromkeys(("min", "mins", "minute", "minutes"), (60.0, 0.0)),
        **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), (3600.0, 0.0)),
        **dict.fromkeys(("day", "days"), (86400.0, 0.0)),
        **dict.fromkeys(("week", "weeks"), (604800.0, 0.0)),
        **dict.fromkeys(("yr", "year", "years"), (31557600.0, 0.0)),
    },
    "rad": {
        **dict.fromkeys(("deg", "degree", "degrees", "°"), (0.017453292519943295, 0.0)),
        **dict.fromkeys(("rad", "radian", "radians"), (1.0, 0.0)),
    },
    "Hz": {"rad/s": (0.15915494309189535, 0.0)},
    "Gy": {"rad": (0.01, 0.0), "krad": (10.0, 0.0), "mrad": (1e4, 0.0)},
    "": {"": (1.0, 0.0), "-": (1.0, 0.0), "1": (1.0, 0.0), "%": (0.01, 0.0)},
}
_WORDS = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k"}
_PER_LENGTH = re.compile(r"(.+?)(?:/([cmun]?)m\^?(2?)|[*.·]?([cmun]?)m\^?-([12]))")
_TIMES_AREA = re.compile(r"(.+?)[*.·-]?([cmu])m\^?2")
_POWER_OF_TEN = re.compile(r"[x×*]?(?:1?[eE]|10\^?(?=[-+])|10\^)([-+]?\d{1,2})[*x×]?(.+)")
_PER_VOLT = re.compile(r"([-+]?\d{1,9}\.?\d{0,15}(?:[eE][-+]?\d\d?)?)(\w{1,2})/V")
_LENGTHS = {"": 1.0, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9}


class Unit(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0
    per: int = 0
    """2 for a value per area, 1 for one per width, -2 for one times area."""
    doubt: str = ""
    """The reading that was chosen, if letter case left two."""

    def applied_to(self, values: Array) -> Array:
        if self.scale == 1 and not self.offset:
            return values
        # Dividing by 1000 rounds as the number typed in SI would; multiplying by 0.001 does not.
        divisor = float(f"{1 / self.scale:.12g}")
        scaled = values / divisor if divisor.is_integer() else values * self.scale
        return scaled + self.offset


@lru_cache(maxsize=1024)
def read_unit(written: str, quantity: str) -> Unit:
    """How numbers in the unit ``written`` become SI. Raises if it does not fit the quantity."""
    base = QUANTITY_UNITS[quantity]
    text = plain_text(written).replace(" ", "")
    if power := _POWER_OF_TEN.fullmatch(text):
        unit = read_unit(power[2], quantity)
        return unit._replace(scale=unit.scale * 10.0 ** int(power[1]))
    gain = _PER_VOLT.fullmatch(text)
    if gain and float(gain[1]) and (top := simple_unit(gain[2], base)):
        return top._replace(scale=top.scale * float(gain[1]))
    if simple := simple_unit(text, base):
        return simple
    if base in {"A", "F", "S"} and (match := _PER_LENGTH.fullmatch(_lower_tail(text))):
        per = int(match[3] or match[5] or 1)
        if (top := simple_unit(match[1], base)) and (per == 2 or base == "A"):
            length = _LENGTHS[match[2] or match[4] or ""]
            return top._replace(scale=top.scale / length**per, per=per)
    times_area = _TIMES_AREA.fullmatch(text) if base == "ohm" else None
    if times_area and (top := simple_unit(times_area[1], base)):
        return top._replace(scale=top.scale * _LENGTHS[times_area[2]] ** 2, per=-2)
    if base in {"K", "Gy", "s"}:
        return Unit(*conversion(written, base))
    raise InputError(f"'{written}' is not a unit of {quantity}, which is in {base or 'no unit'}.")


def simple_unit(text: str, base: str) -> Unit | None:
    """A prefix and a unit, in any letter case."""
    lower = text.lower()
    if lower in _OTHER_UNITS.get(base, ()):
        return Unit(*_OTHER_UNITS[base][lower], doubt="Mrad" if text == "mrad" else "")
    for spelling in _SPELLINGS.get(base, "").split():
        if not lower.endswith(spelling):
            continue
        written = text[: -len(spelling)]
        prefix = _WORDS.get(written.lower(), written.lower())
        if prefix == "m":
            return _milli_or_mega(text, base)
        if prefix in PREFIXES or written == "G":
            return Unit(10.0 ** PREFIXES["G" if written == "G" else prefix])
    return None


@lru_cache(maxsize=1024)
def base_of(written: str) -> str | None:
    """The SI unit that ``written`` is a multiple of, if it is a unit at all."""
    text = plain_text(written).replace(" ", "")
    order = ("id", "v", "c", "g" if text.endswith("S") else "t", "f", "rp", "g", "phase")
    for quantity in order:
        if quantity == "t" and not simple_unit(text, "s"):
            continue
        try:
            read_unit(text, quantity)
        except InputError:
            continue
        return QUANTITY_UNITS[quantity]
    return next((base for base in ("K", "Gy", "m") if simple_unit(text, base)), None)


def plain_text(text: str) -> str:
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("″", "''"))
    return text.replace("μ", "u").replace("Μ", "u").replace("−", "-").replace("′", "'")


def _lower_tail(text: str) -> str:
    top, slash, bottom = text.partition("/")
    return top + slash + bottom.lower()


def _milli_or_mega(text: str, base: str) -> Unit:
    if text.lower().startswith("milli"):
        return Unit(1e-3)
    if base in {"Hz", "ohm", "Gy"}:
        mega = text[0] == "M" or text == "mhz"
        return Unit(1e6 if mega else 1e-3, doubt="MHz" if text == "mhz" else "")
    # No bench reads megaamperes: the header was typed in capitals.
    return Unit(1e-3, doubt=f"m{base}" if text[0] == "M" else "")
