"""Unrolls the loops of a plan over devices, temperatures and the keys of its steps."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from semibench.config.bare_numbers import doubt_bare_temperature
from semibench.config.points import parse_points
from semibench.config.toml_file import located
from semibench.errors import InputError
from semibench.units import format_quantity

MAX_STEPS = 100_000
_SERIES_UNITS = ("V", "s", "A", "Hz", "K", "m", "ohm", "Gy", "eV", "m^-3", "m^-2/eV", "W/m^2")
_SERIES_KEYS = {"start", "stop"}


def combinations(loop: object, devices: list[str]) -> Iterator[dict[str, Any]]:
    """Each choice of one value for every key. The first key changes most slowly.

    A list of tables is taken one after another, which pairs a device with its own conditions.
    """
    if isinstance(loop, list) and loop and all(isinstance(table, Mapping) for table in loop):
        for table in loop:
            yield from combinations(table, devices)
        return
    if not isinstance(loop, Mapping):
        raise InputError('write a table, as in loop = { device = "all" }, or a list of tables.')
    choices = {}
    for key, written in _flattened(loop):
        with located(key):
            choices[key] = devices if (key, written) == ("device", "all") else _values(key, written)
    check_step_count(math.prod(len(values) for values in choices.values()))
    for values in itertools.product(*choices.values()):
        yield dict(zip(choices, values, strict=True))


def check_step_count(count: int) -> None:
    if count > MAX_STEPS:
        raise InputError(f"the loops make more than {MAX_STEPS:,} steps. Split the plan.")


def tag(key: str, value: object) -> str:
    """How a loop value shows in the name of a measurement."""
    if key == "temperature" and isinstance(value, float):
        return format_quantity(value, "K", 6)
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if key == "device" else f"{key.removeprefix('simulation.')}={text}"


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and not value.keys() >= _SERIES_KEYS:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _values(key: str, written: object) -> list[Any]:
    if key == "temperature":
        kelvin = parse_points(written, "K").tolist()
        doubt_bare_temperature(written)
        return kelvin
    if isinstance(written, Mapping):
        return _series(written)
    values = list(written) if isinstance(written, list | tuple) else [written]
    if not values:
        raise InputError("the list is empty. Give at least one value.")
    return values


def _series(table: Mapping[str, Any]) -> list[Any]:
    """The values keep their unit, so that the step they go to can still refuse a wrong one."""
    try:
        return parse_points(table, "").tolist()
    except InputError as error:
        problem = error
    for unit in _SERIES_UNITS:
        try:
            return [
                format_quantity(value, unit, 12) for value in parse_points(table, unit).tolist()
            ]
        except InputError as error:
            if "does not fit here" not in str(error):
                problem = error
    raise problem
