"""Keysight EasyEXPERT CSV: records of tagged rows, or settings above a plain table."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from semibench.errors import InputError
from semibench.storage.readers import Column, Reader, Settings, Source, Table, limits
from semibench.storage.readers.tables.cells import setting_number
from semibench.storage.readers.tables.channels import Channel, assign_terminals
from semibench.storage.readers.tables.dialect import split_cells
from semibench.storage.readers.tables.layout import tables_in_text
from semibench.storage.readers.tables.names import meaning_of

_SIGNATURE = re.compile(
    r'(?m)^"?(?:SetupTitle|Setup title|TestParameter|DataName|DataValue)"?([,;\t])'
)
_TITLES = ("SetupTitle", "Setup title")
_DATA_TAGS = ("DataName", "DataUnit", "DataValue")
_PARAMETERS = ("TestParameter", "DutParameter", "MetaData", "AnalysisSetup")
_PLAIN_SETTINGS = re.compile(
    r"Name$|Value$|Dimension\d$|Count$|Flags?$|Remarks$|Device ID$|Test (?:date|time)$|"
    r"(?:Application|Classic|Primitive) ?[Tt]est|"
    r"(?:Channel|Measurement|Function|Output|Context|(?:Auto)?Analysis)\.",
    re.IGNORECASE,
)
_BIASES = {
    "vd": ("Vd", "Vds"),
    "vg": ("Vg", "Vgs"),
    "vb": ("Vsubs", "Vb"),
    "f": ("Frequency", "FREQ"),
}


@dataclass
class _Record:
    title: str = ""
    first_line: int = 0
    settings: dict[str, list[str]] = field(default_factory=dict)
    data: list[str] = field(default_factory=list)
    """One entry per line of the record: blank, unless it is the header or a row of readings."""
    has_data: bool = False

    def numbers(self, key: str) -> list[float]:
        return [setting_number(cell) for cell in self.settings.get(key, [])]

    def number(self, *keys: str) -> float | None:
        found = (value for key in keys for value in self.numbers(key)[:1] if np.isfinite(value))
        return next(found, None)


def _recognises(source: Source) -> bool:
    # Searching for a word is many times as fast as for a pattern at the start of each line.
    is_likely = any(word in source.head for word in ("Setup", "TestParameter", "Data"))
    return is_likely and _SIGNATURE.search(source.head) is not None


def _read(source: Source, settings: Settings) -> list[Table]:
    match = _SIGNATURE.search(source.head)
    separator = match[1] if match else ","
    records = _records(source.text, separator)
    tables = []
    for record in records:
        text = "\n".join(record.data) + "\n" * (record is not records[-1])
        name = record.title or source.name
        for table in tables_in_text(text, name, settings.decimal, separator, record.first_line):
            _apply(record, table, settings)
            tables.append(table)
    if tables and not records[-1].has_data:
        line = records[-1].first_line + 1
        tables[-1].warnings.append(f"The record that starts in line {line} has no readings.")
    if not tables:
        last = source.text.count("\n") + 1
        raise InputError(f"it ends in line {last} without any readings. Export it again with data.")
    return tables


def _records(text: str, separator: str) -> list[_Record]:
    records = [_Record()]
    for number, line in enumerate(text.split("\n")):
        tag, _, rest = line.partition(separator)
        tag = tag.strip('" ')
        record = records[-1]
        is_setting = tag in _PARAMETERS or (tag[:1].isalpha() and _PLAIN_SETTINGS.match(tag))
        if tag in _TITLES or (record.has_data and (tag == "DataName" or tag == "Dimension1")):
            record = _next_record(record, tag, rest.strip(f'" {separator}'), number)
            records.append(record)
            limits.check_size(len(records), limits.TABLES, "records")
        if is_setting:
            _store(record.settings, split_cells(line, separator))
        kept = rest if tag in _DATA_TAGS else line
        record.data.append("" if is_setting or tag in _TITLES else kept)
        record.has_data |= tag == "DataValue" or tag[:1] in tuple("-+.0123456789")
    return records


def _next_record(previous: _Record, tag: str, title: str, line: int) -> _Record:
    if tag in _TITLES:
        return _Record(title, line)
    settings = {k: v for k, v in previous.settings.items() if not k.startswith("Dimension")}
    return _Record(previous.title, line, settings)


def _store(settings: dict[str, list[str]], cells: list[str]) -> None:
    key, *values = cells[1:] if cells[0] in _PARAMETERS and len(cells) > 1 else cells
    if key == "Value":
        settings |= {n: [v] for n, v in zip(settings.get("Name", []), values, strict=False)}
    else:
        settings[key] = values


def _apply(record: _Record, table: Table, settings: Settings) -> None:
    """The geometry of an application test is left alone: it is rarely changed from its default."""
    points = max(record.numbers("Dimension1"), default=0) * max(
        record.numbers("Dimension2"), default=1
    )
    if len(table) < points:
        table.warnings.append(f"The record announces {points:.0f} points, but has {len(table)}.")
    for label in ("Device ID", "TestRecord.TestTarget"):
        if "".join(record.settings.get(label, [])[:1]):
            table.device["name"] = record.settings[label][0]
    _add_frequencies(record, table)
    if "Channel.IName" in record.settings:
        assign_terminals(table, _channels(record, table), settings)
        return
    for key, names in _BIASES.items():
        if (value := record.number(*names)) is not None:
            # An application test forces the negative of each voltage on a p-channel device.
            is_negated = key != "f" and record.number("Polarity") == -1
            table.conditions[key] = 0.0 - value if is_negated else value
    for column in table.columns:
        quantity = meaning_of(column.header).quantity or ""
        if quantity.startswith("i"):
            column.limit = record.number(f"{quantity.capitalize()}Limit")


def _add_frequencies(record: _Record, table: Table) -> None:
    """A C-V sweep is repeated at each of a list of frequencies, which it need not record."""
    listed = [f for f in record.numbers("Measurement.Secondary.Frequency") if f > 0]
    recorded = any(meaning_of(column.header).quantity == "f" for column in table.columns)
    if listed and not recorded and len(listed) * (record.number("Dimension1") or 0) == len(table):
        levels = np.repeat(listed, len(table) // len(listed))
        if len(levels) == len(table):
            table.columns.append(Column("Frequency", levels, from_settings=True))


def _channels(record: _Record, table: Table) -> list[Channel]:
    channels = []
    rows = [record.settings.get(f"Channel.{row}", []) for row in ("VName", "IName", "Mode", "Func")]
    by_header = {column.header: column for column in table.columns}
    for at, (voltage, current, mode, function) in enumerate(zip_longest(*rows, fillvalue="")):
        # A sampling test sweeps nothing, and lists no functions.
        function = function or "CONST"
        forced, measured = (current, voltage) if mode.startswith("I") else (voltage, current)
        section = {"VAR1": "Primary", "VAR2": "Secondary"}.get(function)
        limit = record.numbers("Measurement.Bias.Compliance")[at : at + 1]
        if section:
            limit = record.numbers(f"Measurement.{section}.Compliance")
        if measured in by_header and limit and limit[0] > 0 and mode != "COMMON":
            by_header[measured].limit = limit[0]
        if forced and forced not in by_header:
            levels = (
                _levels(record, function, at, len(table))
                if mode != "COMMON"
                else np.zeros(len(table))
            )
            if levels is not None:
                by_header[forced] = Column(forced, levels, from_settings=True)
                table.columns.append(by_header[forced])
        channels.append(Channel(by_header.get(voltage), by_header.get(current), function))
    return channels


def _levels(record: _Record, function: str, channel: int, points: int) -> np.ndarray | None:
    """What a channel forced at each point, rebuilt from the settings."""
    if function == "CONST":
        level = record.numbers("Measurement.Bias.Source")[channel : channel + 1]
        return np.full(points, level[0]) if level and np.isfinite(level[0]) else None
    start, step, count = (
        record.number(f"Measurement.Secondary.{key}") for key in ("Start", "Step", "Count")
    )
    if function != "VAR2" or start is None or step is None or not count:
        return None
    per_curve = record.number("Dimension1") or points / count
    if per_curve % 1:
        return None
    return np.round(start + step * (np.arange(points) // per_curve), 15)


READER = Reader(_recognises, _read)
