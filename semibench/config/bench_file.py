"""The bench file: instruments, devices, wiring and limits."""

import re
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from semibench.config.bare_numbers import doubt_bare_property
from semibench.config.fields import Count, Kelvin, Model, PositiveAmps, PositiveVolts, quantity
from semibench.config.toml_file import (
    assign,
    located,
    parse_toml,
    read_text,
    validate,
    value_from_text,
)
from semibench.errors import InputError, suggest
from semibench.properties import Value, parse_property

GROUND = "ground"
TERMINALS = ("gate", "bulk", "drain", "source", "anode", "cathode")
"""In the order in which they come up, unless the bench file gives another."""


_HIGHEST_GPIB_ADDRESS = 30


def _address(written: object) -> object:
    """Letter case and leading zeros must not make one instrument pass for two."""
    if isinstance(written, int):
        raise InputError(f'write the whole VISA address, as in "GPIB0::{written}::INSTR".')
    if port := re.fullmatch(r"COM(\d+)", str(written).strip().upper()):
        return f"ASRL{int(port[1])}::INSTR"  # Only some VISA libraries know the name from Windows.
    gpib = re.fullmatch(r"GPIB\d*::(\d+)(::\d+)?(::INSTR)?", str(written).strip().upper())
    if gpib and int(gpib[1]) > _HIGHEST_GPIB_ADDRESS:
        raise InputError(f"GPIB addresses end at {_HIGHEST_GPIB_ADDRESS}. Check '{written}'.")
    return re.sub(r"(?<!\d)0+(?=\d)", "", gpib[0]) if gpib else written


class InstrumentEntry(Model):
    """Further keys are options of the model."""

    model_config = ConfigDict(extra="allow")

    model: Annotated[str, BeforeValidator(lambda name: str(name).strip().lower())]
    """The driver, such as "keithley236"."""
    resource: Annotated[str | None, BeforeValidator(_address)] = None
    """The VISA address. An instrument that is set by hand has none."""

    @model_validator(mode="before")
    @classmethod
    def _name_misspellings(cls, data: Any) -> Any:
        """They would otherwise pass for options of the model."""
        for wanted, others in (("model", ("driver", "type")), ("resource", ("address", "gpib"))):
            for key in data if isinstance(data, dict) and wanted not in data else ():
                if key in others or get_close_matches(key.lower(), [wanted], cutoff=0.75):
                    raise InputError(f"unknown key '{key}'. Did you mean '{wanted}'?")
        return data

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class DeviceEntry(Model):
    """Further keys are properties: name, kind, polarity, geometry and materials."""

    model_config = ConfigDict(extra="allow")

    columns: dict[str, Count] = Field(default_factory=dict)
    """The column of the switch matrix to which each terminal is wired."""
    simulation: dict[str, Any] = Field(default_factory=dict)
    """Where this device's model differs from [simulation]."""


class Limit(Model):
    voltage: PositiveVolts | None = None
    """The largest magnitude, against ground or between the two terminals."""
    current: PositiveAmps | None = None
    """The largest magnitude, and the compliance unless a step asks for less."""


class Safety(Model):
    ramp_step: PositiveVolts = 1.0
    """No source moves by more than this at once."""
    ramp_rate: Annotated[float, Field(gt=0), quantity("V/s")] | None = None
    """No source moves faster than this. Without it, as fast as the instrument steps."""
    order: tuple[str, ...] = ()
    """Terminals come up in this order, and go down in the reverse one."""
    max_temperature: Kelvin | None = None
    """No set point may be higher."""


class Matrix(Model):
    instrument: str
    """The name of the switch matrix under [instruments]."""
    rows: dict[str, Annotated[str, Field(pattern="^[A-Z]$")]]
    """The row to which each instrument, or "ground", is wired."""


class Visa(Model):
    library: str = ""
    """What PyVISA is opened with: "@py", "@ivi" or a path. Without it, PyVISA chooses."""
    prologix: str = ""
    """The adapter in front of the GPIB instruments: "PRLGX-TCPIP0::HOST::1234::INTFC", or
    "PRLGX-ASRL0::PORT::INTFC" for one on USB."""


class Served(Model):
    port: Annotated[int, Field(ge=1, le=65535)]
    """On 127.0.0.1, where the server keeps its clock."""
    speed: Annotated[float, Field(gt=0)] = 1.0
    """The multiple of real time at which it runs."""


def _as_tuple(ports: object) -> object:
    return (ports,) if isinstance(ports, str) else ports


class BenchTables(Model):
    instruments: dict[str, InstrumentEntry]
    """Each instrument, under a name of your choice."""
    device: DeviceEntry = Field(default_factory=DeviceEntry)
    """The device, or what all of [devices] have in common."""
    devices: dict[str, DeviceEntry] = Field(default_factory=dict)
    """Several devices, each under its name."""
    wiring: dict[
        str,
        Annotated[
            tuple[str, ...],
            Field(min_length=1),
            BeforeValidator(_as_tuple, json_schema_input_type=str | list[str]),
        ],
    ]
    """What each terminal is connected to; a list if instruments take turns on it."""
    probes: dict[str, str] = Field(default_factory=dict)
    """The oscilloscope channel that watches a terminal, or the output of an amplifier."""
    matrix: Matrix | None = None
    """The switch matrix between instruments and devices."""
    limits: dict[str, Limit] = Field(default_factory=dict)
    """For a terminal, or for a pair such as gate-drain."""
    safety: Safety = Field(default_factory=Safety)
    """How sources move."""
    visa: Visa = Field(default_factory=Visa)
    """How instruments are reached."""
    served: Served | None = None
    """Written by semibench serve. It marks every run as simulated."""
    simulation: dict[str, Any] = Field(default_factory=dict)
    """The modelled device; read only in a simulated run."""

    @model_validator(mode="after")
    def _check_names(self) -> "BenchTables":
        for terminal, ports in self.wiring.items():
            _require(terminal, TERMINALS, "wiring", "terminal")
            for port in ports:
                self._require_port(port, f"wiring.{terminal}")
        for watched, port in self.probes.items():
            _require(watched, [*self.wiring, *self.instruments], "probes", "terminal or instrument")
            self._require_port(port, f"probes.{watched}")
        for terminal in self.safety.order:
            _require(terminal, self.wiring, "safety.order", "wired terminal")
        for key, limit in self.limits.items():
            terminals = re.split(r"[-_ /]+", key, maxsplit=1)
            if len(terminals) == 2 and key != "-".join(terminals):
                raise InputError(f"limits.{key}: write a pair with one hyphen, as in gate-drain.")
            if len(set(terminals)) < len(terminals):
                raise InputError(f"limits.{key} limits nothing. Name two different terminals.")
            for terminal in terminals:
                _require(terminal, self.wiring, f"limits.{key}", "wired terminal")
            if len(terminals) == 2 and limit.current is not None:
                raise InputError(f"limits.{key}: a pair has no current. Limit each terminal's.")
        return self

    @model_validator(mode="after")
    def _check_sharing(self) -> "BenchTables":
        wired = [port for ports in self.wiring.values() for port in ports if port != GROUND]
        for port in wired:
            if wired.count(port) > 1:
                raise InputError(f"wiring: '{port}' is wired twice. Give each terminal its own.")
        return self

    @model_validator(mode="after")
    def _check_matrix(self) -> "BenchTables":
        switched = {t for entry in (self.device, *self.devices.values()) for t in entry.columns}
        if self.matrix is None:
            if switched:
                raise InputError("columns need a [matrix] table with its instrument and rows.")
            return self
        _require(self.matrix.instrument, self.instruments, "matrix.instrument", "instrument")
        if len(set(self.matrix.rows.values())) < len(self.matrix.rows):
            raise InputError("matrix.rows: two instruments share a row, which would join them.")
        for terminal in switched:
            _require(terminal, self.wiring, "columns", "wired terminal")
            for port in self.wiring[terminal]:
                if port not in self.matrix.rows:
                    raise InputError(f"matrix.rows: add the row of '{port}', for the {terminal}.")
        return self

    def _require_port(self, port: str, key: str) -> None:
        if port != GROUND:
            _require(port.partition(".")[0], [*self.instruments, GROUND], key, "instrument")


@dataclass(frozen=True)
class Device:
    """One device, with what it shares with the others filled in."""

    properties: Mapping[str, Value]
    columns: Mapping[str, int]
    simulation: Mapping[str, Any]


@dataclass(frozen=True)
class BenchFile:
    source: str
    text: str
    overrides: Mapping[str, object]
    tables: BenchTables

    def data(self) -> dict[str, Any]:
        """The tables as they were written, with the overrides."""
        return _overridden(self.text, self.source, self.overrides)

    @cached_property
    def devices(self) -> dict[str, Device]:
        common = self.tables.device
        shared = _properties(common, "device")
        devices = {}
        for name, own in self.tables.devices.items():
            properties = {**shared, **_properties(own, f"devices.{name}"), "name": name}
            columns = {**common.columns, **own.columns}
            devices[name] = Device(properties, columns, {**common.simulation, **own.simulation})
        only = Device(shared, common.columns, common.simulation)
        return devices or {str(shared.get("name", "device")): only}

    @cached_property
    def order(self) -> tuple[str, ...]:
        usual = [terminal for terminal in TERMINALS if terminal in self.tables.wiring]
        return tuple(dict.fromkeys((*self.tables.safety.order, *usual)))


def load_bench(path: str | Path, overrides: Mapping[str, object] | None = None) -> BenchFile:
    """``overrides`` replace keys of the file, such as ``{"simulation.vt": 2.5}``."""
    return parse_bench(read_text(Path(path)), str(path), overrides)


def parse_bench(text: str, source: str, overrides: Mapping[str, object] | None = None) -> BenchFile:
    if overrides is not None and not isinstance(overrides, Mapping):
        raise InputError('overrides are a dict, such as {"simulation.vt": 2.5}.')
    data = _overridden(text, source, overrides or {})
    with located(source):
        if "step" in data and "instruments" not in data:
            raise InputError("this is a plan. Name the bench file, which has the [instruments].")
        bench = BenchFile(source, text, dict(overrides or {}), validate(BenchTables, data))
        _check_columns(bench.devices)
    return bench


def _overridden(text: str, source: str, overrides: Mapping[str, object]) -> dict[str, Any]:
    data = parse_toml(text, source)
    for key, value in overrides.items():
        table, tables = key.partition(".")[0], BenchTables.model_fields
        if table not in tables:
            raise InputError(
                f"--set {key}: only keys of the bench file can be set, each after its table, as "
                f"in simulation.vt. There is no table '{table}'. {suggest(table, tables)}"
            )
        parsed = value_from_text(value)
        if key == "device.name" and not isinstance(parsed, str):
            parsed = value  # A name such as 1.10 or 1e3 is no number.
        with located(source):
            assign(data, key, deepcopy(parsed))
    return data


def _check_columns(devices: Mapping[str, Device]) -> None:
    for name, device in devices.items():
        if len(set(device.columns.values())) < len(device.columns):
            raise InputError(f"two terminals of '{name}' share a column, which would join them.")


def _properties(entry: DeviceEntry, key: str) -> dict[str, Value]:
    properties = {}
    for name, value in (entry.model_extra or {}).items():
        with located(f"{key}.{name}"):
            properties[name] = parse_property(name, value)
        doubt_bare_property(f"{key}.{name}", name, value)
    return properties


def _require(name: str, names: Any, key: str, noun: str) -> None:
    if name not in names:
        raise InputError(f"{key}: there is no {noun} '{name}'. {suggest(name, names)}")
