"""IC-CAP measured data (.mdm): a header of inputs and outputs, then one block per curve."""

import re
from dataclasses import dataclass, field

import numpy as np

from semibench.errors import InputError
from semibench.storage.readers import Column, Reader, Settings, Source, Table
from semibench.storage.readers.tables.names import meaning_of
from semibench.storage.readers.tables.table import shortened

_SPICE_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:e([-+]?\d{1,3}))?(meg|[afpnumkgt]?)")
_SUFFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "meg": 6}
_SUFFIXES |= {"g": 9, "t": 12}
_BY_MODE = {"C": "c", "G": "g", "F": "f", "T": "t"}
_SWEEP_TYPES = ("LIN", "LOG", "LIST", "CON", "SYNC", "SEG")


@dataclass
class _Header:
    inputs: dict[str, list[str]] = field(default_factory=dict)
    """Per name: mode, high node, low node, unit, compliance, sweep type and its numbers."""
    outputs: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)

    def number(self, *names: str) -> float | None:
        found = (_number(self.values[name]) for name in names if name in self.values)
        return next(found, None)


@dataclass
class _Blocks:
    names: list[str] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    variables: list[dict[str, float]] = field(default_factory=list)
    block_of_row: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _read(source: Source, settings: Settings) -> list[Table]:
    lines = source.text.split("\n")
    header, end = _header(lines)
    blocks = _blocks(lines, end)
    if not blocks.rows:
        raise InputError(f"no readings follow the header, which ends in line {end}.")
    values = np.array(blocks.rows)
    columns = [Column(name, values[:, at], position=at + 1) for at, name in enumerate(blocks.names)]
    for name in dict.fromkeys(name for block in blocks.variables for name in block):
        levels = np.array([block.get(name, np.nan) for block in blocks.variables])
        columns.append(Column(name, levels[blocks.block_of_row]))
    table = Table(source.name, columns, warnings=blocks.warnings, lines=np.array(blocks.lines))
    _check_count(header, table)
    _name_columns(header, table)
    _describe_device(header, table)
    return [table]


def _header(lines: list[str]) -> tuple[_Header, int]:
    header, section = _Header(), ""
    for number, line in enumerate(lines, 1):
        name, *rest = line.split() or [""]
        if name == "END_HEADER":
            return header, number
        if name.startswith(("ICCAP_", "USER_")) and not rest:
            section = name
        elif section == "ICCAP_VALUES" and rest:
            header.values[name.upper()] = " ".join(rest).strip('" ')
        elif section.endswith(("INPUTS", "OUTPUTS")) and rest:
            (header.outputs if "OUT" in section else header.inputs)[name] = rest
    raise InputError(f"it ends in line {len(lines)}, before END_HEADER. It is cut short.")


def _blocks(lines: list[str], start: int) -> _Blocks:
    blocks, is_open, dropped = _Blocks(), False, []
    for number, line in enumerate(lines[start:], start + 1):
        words = line.split()
        if not words or words[0].startswith("!"):
            continue
        if words[0] in {"BEGIN_DB", "END_DB"}:
            is_open = words[0] == "BEGIN_DB"
            blocks.variables += [{}] if is_open else []
        elif not (is_open and _add_line(blocks, words, number)):
            dropped.append(number)
    if is_open:
        if blocks.lines[-1:] == [len(lines)]:
            del blocks.rows[-1], blocks.lines[-1], blocks.block_of_row[-1]
        blocks.warnings.append(f"The file is cut short in line {len(lines)}, inside a block.")
    if dropped:
        text = shortened(lines[dropped[0] - 1].strip())
        more = f", and so are {len(dropped) - 1} more" if len(dropped) > 1 else ""
        blocks.warnings.append(f"Line {dropped[0]} ('{text}') is damaged and left out{more}.")
    return blocks


def _add_line(blocks: _Blocks, words: list[str], number: int) -> bool:
    if words[0].startswith("#"):
        names = " ".join(words)[1:].split()
        if blocks.names and names != blocks.names:
            raise InputError(f"line {number}: the columns differ from those of the first block.")
        blocks.names = names
        return True
    try:
        if words[0] in {"ICCAP_VAR", "USER_VAR"} and len(words) == 3:
            blocks.variables[-1][words[1]] = float(words[2])
            return True
        row = [float(word) for word in words]
    except ValueError:
        return False
    if len(row) == len(blocks.names):
        blocks.rows.append(row)
        blocks.lines.append(number)
        blocks.block_of_row.append(len(blocks.variables) - 1)
    return len(row) == len(blocks.names)


def _check_count(header: _Header, table: Table) -> None:
    expected = 1.0
    for words in header.inputs.values():
        sweep = next((at for at, word in enumerate(words) if word in _SWEEP_TYPES), len(words))
        kind, *numbers = words[sweep:] or [""]
        place = {"LIN": 3, "LIST": 1}.get(kind)
        if place is None and kind not in {"CON", "SYNC"}:
            return
        expected *= 1 if place is None else _number("".join(numbers[place : place + 1])) or 0
    if len(table) < expected:
        table.warnings.append(
            f"The header announces {expected:.0f} points, but the file has {len(table)}."
        )


def _name_columns(header: _Header, table: Table) -> None:
    """Names tell the terminals, since node letters are often those of a probe card."""
    setup = header.values.get("MASTER_SETUP_TYPE", "")
    modes = {name: words[0] for name, words in (header.inputs | header.outputs).items()}
    swept = table.columns[0]
    limits = {words[3]: _number(words[4]) for words in header.inputs.values() if len(words) > 4}
    for column in table.columns:
        mode = modes.get(column.header, "")
        column.quantity = _BY_MODE.get(mode)
        words = header.outputs.get(column.header, [])
        if mode in {"I", "V"} and len(words) > 3:
            column.limit = limits.get(words[3])
        if column.header.lower() in {"temp", "temperature"}:
            column.unit = "degC"
    currents = [column for column in table.columns if modes.get(column.header) == "I"]
    if "C" in modes.values() and modes.get(swept.header) == "V":
        _name_capacitor(header, table, setup)
    elif setup.startswith("~di_") or _is_junction(table, currents):
        for column in table.columns:
            column.quantity = "v" if column is swept else "i" if column in currents[:1] else ""
        table.columns = [c for c in table.columns if c.quantity or c.values.any()]


def _is_junction(table: Table, currents: list[Column]) -> bool:
    measured = [meaning_of(column.header).quantity for column in currents]
    return measured == ["ib"] and meaning_of(table.columns[0].header).quantity in {"vd", "vs", "vb"}


def _name_capacitor(header: _Header, table: Table, setup: str) -> None:
    swept = table.columns[0]
    swept.quantity = "v"
    nodes = header.inputs[swept.header][1:3]
    if nodes[1:] == ["G"] and nodes[0] in {"B", "S", "D"}:
        swept.header, swept.values = (
            f"-{swept.header} (gate against {nodes[0]})",
            0.0 - swept.values,
        )
    if "G" in nodes and setup.startswith("~c_"):
        table.kind = "mos-cv"
        if "B" not in nodes:
            table.warnings.append(
                "This capacitance was measured against a transistor's source or drain, so the "
                "substrate type, doping and voltages of a MOS capacitor do not follow from it."
            )
    elif re.match(r"~c_b[ds]_", setup):
        table.kind = "junction-cv"


def _describe_device(header: _Header, table: Table) -> None:
    temperature = header.number("TEMP")
    if temperature is not None and temperature > -273.15:
        table.conditions["temperature"] = round(temperature + 273.15, 6)
    setup = header.values.get("MASTER_SETUP_TYPE", "")
    copies = header.number("MAIN.M", "M") or 1
    width, length = header.number("MAIN.W", "W") or 0, header.number("MAIN.L", "L") or 0
    if junction := re.match(r"~(?:c|di)_b([ds])_", setup):
        # Width and length are dummies on a junction structure.
        sizes = {"area": header.number(f"MAIN.A{junction[1].upper()}") or 0}
    elif any(column.quantity == "c" for column in table.columns):
        sizes = {"area": width * length}
    else:
        sizes = {"width": width, "length": length}
        polarity = {1.0: "n", -1.0: "p"}.get(header.number("TYPE") or 0)
        table.device |= {"polarity": polarity} if polarity else {}
    for key, size in sizes.items():
        # The header is in metres; a size near one was written in something else.
        if 0 < size < (0.1 if key == "width" else 0.01):
            table.device[key] = float(f"{size * (1 if key == 'length' else copies):.12g}")


def _number(text: str) -> float | None:
    match = _SPICE_NUMBER.fullmatch(text.strip().lower())
    return float(f"{match[1]}e{int(match[2] or 0) + _SUFFIXES[match[3]]}") if match else None


def _recognises(source: Source) -> bool:
    return "BEGIN_" in source.head and bool(re.search(r"(?m)^\s?BEGIN_HEADER\b", source.head))


READER = Reader(_recognises, _read)
