"""What the user says about a file: the ``--set`` pairs, checked and sorted by purpose."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from semibench.errors import InputError, suggest
from semibench.properties import PROPERTY_UNITS, TEXT_PROPERTIES, Value, parse_property
from semibench.storage.readers.tables.quantities import QUANTITY_UNITS, read_unit
from semibench.units import parse_quantity

CONDITIONS = ("vg", "vd", "vs", "vb", "v", "ib", "f", "temperature", "dose")
_CHOICES = {"decimal": ("point", "comma")}
_KEYS = (
    *TEXT_PROPERTIES,
    *PROPERTY_UNITS,
    *CONDITIONS,
    *_CHOICES,
    "encoding",
    "compliance",
    *(f"{prefix}.{name}" for prefix in ("column", "unit") for name in QUANTITY_UNITS),
)


@dataclass
class Settings:
    device: dict[str, Value] = field(default_factory=dict)
    conditions: dict[str, float] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    """Per standard name, the header or the position of the column that holds it."""
    units: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    compliance: float | None = None
    """The current limit of the measured terminal; infinite if there was none."""
    kind: str | None = None


def parse_settings(pairs: Mapping[str, object]) -> Settings:
    settings = Settings()
    for key, value in pairs.items():
        if key not in _KEYS:
            raise InputError(f"--set {key}: unknown key. {suggest(str(key), _KEYS)}")
        try:
            _store(settings, key, value)
        except InputError as error:
            raise InputError(f"--set {key}: {error}") from error
    headers = list(settings.columns.values())
    for header in headers:
        if headers.count(header) > 1:
            raise InputError(f"--set column: '{header}' is given for two quantities. Keep one.")
    return settings


def parse_condition(key: str, value: object) -> float:
    number = parse_quantity(value, QUANTITY_UNITS[key])
    if key == "temperature" and number <= 0:
        raise InputError(f'{value} is not above absolute zero. Write "300 K" or "-40 degC".')
    if key in {"f", "dose"} and number < 0:
        raise InputError(f"{value} must not be negative.")
    return number


def _store(settings: Settings, key: str, value: object) -> None:
    prefix, _, name = key.partition(".")
    text = str(value).strip()
    if not text:
        raise InputError("the value is missing.")
    if prefix == "column":
        settings.columns[name] = text
    elif prefix == "unit":
        read_unit(text, name)
        settings.units[name] = text
    elif key in CONDITIONS:
        settings.conditions[key] = parse_condition(key, value)
    elif key == "decimal":
        settings.decimal = {".": "point", ",": "comma"}.get(text, text.lower())
        if settings.decimal not in _CHOICES[key]:
            raise InputError(f"'{text}' is not known. {suggest(text, _CHOICES[key])}")
    elif key == "encoding":
        settings.encoding = _encoding(text)
    elif key == "compliance":
        settings.compliance = _compliance(value)
    else:
        settings.device[key] = parse_property(key, value)


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError) as error:
        raise InputError(f"'{name}' is not a text encoding. Try cp1252 or shift_jis.") from error
    return name


def _compliance(value: object) -> float:
    if str(value).strip().lower() == "none":
        return float("inf")
    limit = abs(parse_quantity(value, "A"))
    if limit == 0:
        raise InputError('give the current limit, such as "10 mA", or "none".')
    return limit
