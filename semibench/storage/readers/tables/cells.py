"""Numbers as people, instruments and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Iterable
from functools import cached_property

from semibench.errors import InputError
from semibench.storage.readers.tables.quantities import plain_text
from semibench.units import PREFIXES

_NUMBER = re.compile(
    r"(?P<sign>[+-]?) ?(?P<digits>\d[\d.,]{0,400}|[.,]\d{1,400})"
    r"(?:(?:[eEdD]| ?[x×*] ?10\^?)(?P<power>[+-]?\d{1,4}))?"
    r" ?(?:(?P<prefix>[Mm]eg|[afpnumkMG])?(?P<unit>[VAFSsK]|Hz|[Oo]hms?|Ω|°C)?|(?P<length>[nucm]m))"
)
# Only a point before exactly three digits could part thousands.
_UNMISTAKABLE = re.compile(
    r"[+-]?[0-9]{1,30}(?:\.(?![0-9]{3}$)[0-9]{0,30})?(?:[eE][+-]?[0-9]{1,4})?"
)
_DIGIT = re.compile(r"\d")
# A spreadsheet's cell format may write a negative number as (1.5) or 1.5-.
_ACCOUNTING = re.compile(r"^\((\d[^()]*(?<=\d))\)$|^(\d.*(?<=\d))-$")
# A Keithley 236 or 617 starts a reading that has no flag with N; any other stays text.
_NORMAL_READING = re.compile(r"^N(?:[SM]?(?:DC|SW)[VIA])?(?=[-+]\d\.\d+E[-+]\d\d$)")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_COMMA_GROUPS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_POINT_GROUPS = re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?")
_BLANK = re.compile(
    r"|-{1,5}|—|\?|\*+|[+-]?nan|n/?a|n\.a\.|null|none|#[a-z/0]{2,7}[!?]?|#+|-?1\.#(?:ind|qnan)0*",
    re.IGNORECASE,
)
_OVERFLOW = re.compile(
    r"[+-]?(?:inf|infinity|∞|over(?: ?(?:flow|load|range))?|"
    r"ovfl?w?|ovr?ld|ovrflw|oflo?|ol|1\.#inf0*)",
    re.IGNORECASE,
)
_POWERS = {**PREFIXES, "meg": 6, "Meg": 6, "c": -2}


class CellReader:
    """Reads the cells of one file, whose decimal sign is told from all of them together."""

    def __init__(self, decimal: str | None, sample: Callable[[], Iterable[str]]) -> None:
        self.given = decimal
        self._sample = sample

    @cached_property
    def decimal(self) -> str | None:
        """The sign that some cell can only mean as decimal; None if there are both or neither."""
        if self.given:
            return self.given
        signs = {_decimal_evidence(cell) for cell in self._sample()} - {None}
        return signs.pop() if len(signs) == 1 else "mixed" if signs else None

    def read(self, cell: str) -> tuple[float, str] | None:
        """The number and any unit written after it. NaN is a blank, infinity an overflow."""
        if _UNMISTAKABLE.fullmatch(cell):
            return float(cell), ""
        match = _match(cell)
        if match:
            digits = self._plain_digits(match["digits"], bool(match["power"]))
            if digits is None:
                return None
            return _scaled(match, digits), "m" if match["length"] else match["unit"] or ""
        if _BLANK.fullmatch(cell) and cell != "nA":
            return math.nan, ""
        if _OVERFLOW.fullmatch(cell):
            return -math.inf if cell.startswith("-") else math.inf, ""
        return None

    def _plain_digits(self, digits: str, scientific: bool) -> str | None:
        commas, points = digits.count(","), digits.count(".")
        if commas + points == 0:
            return digits
        if commas + points > 1:
            if _COMMA_GROUPS.fullmatch(digits):
                return digits.replace(",", "")
            grouped = _POINT_GROUPS.fullmatch(digits)
            return digits.replace(".", "").replace(",", ".") if grouped else None
        if scientific or not (_COMMA_GROUPS if commas else _POINT_GROUPS).fullmatch(digits):
            return digits.replace(",", ".")
        if points:
            return digits.replace(".", "") if self.decimal == "comma" else digits
        if self.decimal is None:
            raise InputError(
                f"'{digits}' may mean {digits.replace(',', '.')} or {digits.replace(',', '')}, and "
                "no other cell tells which. Use --set decimal=comma or --set decimal=point."
            )
        return digits.replace(",", "" if self.decimal == "point" else ".")


def setting_number(cell: str) -> float:
    """A number in an instrument's own header, with either decimal sign or a unit; else NaN."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        match = _NUMBER.fullmatch(cell.replace(",", "."))
        if not (match and match["unit"] and match["digits"].count(".") < 2):
            return math.nan
        number = _scaled(match, match["digits"])
    return number if math.isfinite(number) else math.nan


def _scaled(match: re.Match[str], digits: str) -> float:
    """These plain digits with the cell's sign, exponent and prefix."""
    prefix = match["length"][0] if match["length"] else match["prefix"] or ""
    power = int(match["power"] or 0) + _POWERS[prefix]
    return float(f"{match['sign']}{digits}e{power}")


def looks_numeric(cell: str) -> bool:
    match = _match(cell)
    return match is not None and not match["digits"].endswith(",")


def _match(cell: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(cell)
    if match or not 0 < len(cell) < 60 or (cell.isascii() and not _DIGIT.search(cell)):
        return match
    # A superscript exponent must keep its mark when it is made plain: 10³ is not 103.
    cell = re.sub("(?<=10)(?=[⁻⁺⁰¹²³⁴-⁹])", "^", cell)
    cell = plain_text(cell).replace("–", "-").removeprefix("=").strip("'\"[]")
    cell = _NORMAL_READING.sub("", _ACCOUNTING.sub(r"-\1\2", cell))
    return _NUMBER.fullmatch(_SPACED_THOUSANDS.sub("", cell))


def _decimal_evidence(cell: str) -> str | None:
    match = _match(cell)
    if not match:
        return None
    digits = match["digits"]
    commas, points = digits.count(","), digits.count(".")
    if commas + points > 1:
        grouped = _COMMA_GROUPS.fullmatch(digits), _POINT_GROUPS.fullmatch(digits)
        return "point" if grouped[0] and points else "comma" if grouped[1] and commas else None
    groups = _COMMA_GROUPS if commas else _POINT_GROUPS
    if commas + points == 0 or (not match["power"] and groups.fullmatch(digits)):
        return None
    return "comma" if commas else "point"
