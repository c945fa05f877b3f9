"""The kinds of argument that SCPI commands take, and settings that are only stored."""

import math
import re
from dataclasses import dataclass
from typing import Any, Protocol

from semibench.sim_instruments.responders.scpi_syntax import (
    ScpiError,
    not_simulated,
    short_form,
    spellings,
)

INFINITY = 9.9e37
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z/%]*)")
_PREFIXES = {"": 1, "G": 1e9, "MA": 1e6, "K": 1e3, "M": 1e-3, "U": 1e-6, "N": 1e-9, "P": 1e-12}


class Kind(Protocol):
    def parse(self, text: str) -> Any: ...


@dataclass(frozen=True)
class Real:
    """A number with an optional unit, or MIN, MAX or DEF. Out of range is error -222."""

    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    default: float | None = None

    def parse(self, text: str) -> float:
        value = float(self.unchecked(text))
        slack = 1e-12 * abs(value) if math.isfinite(value) else 0.0
        if not self.low - slack <= value <= self.high + slack:
            raise ScpiError(-222)
        return value

    def unchecked(self, text: str) -> float:
        """For instruments that adjust a value and carry on."""
        text = text.upper()
        match = _NUMBER.fullmatch(text)
        if match:
            return float(match[1]) * self._factor(match[2]) if match[2] else float(match[1])
        named = {"MINimum": self.low, "MAXimum": self.high, "DEFault": self.default}
        for word, value in named.items():
            if text in spellings(word) and value is not None and math.isfinite(value):
                return value
        if text in spellings("INFinity") and self.high == math.inf:
            return math.inf
        raise ScpiError(-224 if text.isalpha() else -104)

    def _factor(self, suffix: str) -> float:
        unit = self.unit.upper()
        if suffix in ("MHZ", "MOHM") and suffix[1:] == unit:
            return 1e6
        prefix = suffix.removesuffix(unit)
        if prefix not in _PREFIXES:
            raise ScpiError(-131)
        return _PREFIXES[prefix]


@dataclass(frozen=True)
class Integer(Real):
    def parse(self, text: str) -> int:
        value = super().parse(text)
        if not math.isfinite(value):
            raise ScpiError(-222)
        return round(value)


class Boolean:
    def parse(self, text: str) -> bool:
        word = text.upper()
        return word == "ON" if word in ("ON", "OFF") else abs(Real().parse(text)) >= 0.5


class Choice:
    """One of some words such as ``"IMMediate"``; its value is the short form, ``"IMM"``."""

    def __init__(self, *words: str, partial: bool = False) -> None:
        self.long_forms = {short_form(word): word.upper() for word in words}
        self._short = {text: short_form(w) for w in words for text in spellings(w, partial)}

    def parse(self, text: str) -> str:
        if text.upper() not in self._short:
            raise ScpiError(-224)
        return self._short[text.upper()]


class Only:
    """Of all that the real instrument takes, the values that the simulated one acts on."""

    def __init__(self, kind: Kind, *simulated: Any) -> None:
        self._kind, self._simulated = kind, simulated

    def parse(self, text: str) -> Any:
        value = self._kind.parse(text)
        if value not in self._simulated:
            raise not_simulated("this setting")
        return value


OFF_ONLY = Only(Boolean(), False)


class Text:
    """A string in either kind of quotes; with ``bare``, also a word without them."""

    def __init__(self, bare: bool = False) -> None:
        self._bare = bare

    def parse(self, text: str) -> str:
        quote = text[:1]
        if quote in ("'", '"') and len(text) > 1 and text.endswith(quote):
            return text[1:-1].replace(quote * 2, quote)
        if self._bare and quote not in ("'", '"'):
            return text
        raise ScpiError(-151)


class Block:
    def parse(self, text: str) -> bytes:
        match = re.match(r"#([1-9])([0-9]+)", text)
        if match:
            digits = int(match[1])
            start, size = 2 + digits, int(match[2][:digits])
            if len(text) >= start + size and not text[start + size :].strip():
                return text[start : start + size].encode("latin-1")
        raise ScpiError(-161)


@dataclass(frozen=True)
class Call:
    """What a handler is given."""

    arguments: tuple[str, ...]
    suffixes: tuple[int, ...]
    """One for each ``#`` of the pattern; 1 where it was left out."""
    pattern: str

    @property
    def suffix(self) -> int:
        return self.suffixes[0] if self.suffixes else 1

    def take(self, *kinds: Kind, optional: int = 0) -> list[Any]:
        """Exactly these arguments. The last ``optional`` of them are None if left out."""
        if len(self.arguments) > len(kinds):
            raise ScpiError(-108)
        if len(self.arguments) < len(kinds) - optional or "" in self.arguments:
            raise ScpiError(-109)
        values = [kind.parse(text) for kind, text in zip(kinds, self.arguments, strict=False)]
        return values + [None] * (len(kinds) - len(values))

    def one(self, kind: Kind) -> Any:
        return self.take(kind)[0]

    def many(self, kind: Kind, most: int) -> list[Any]:
        if len(self.arguments) > most:
            raise ScpiError(-223)
        return self.take(*[kind] * max(len(self.arguments), 1))


@dataclass(frozen=True)
class Setting:
    """A command with its query, kept in ``settings[name]``, or ``settings[name, suffix]``."""

    pattern: str
    """Several are separated by ``|``."""
    kind: Kind
    default: Any
