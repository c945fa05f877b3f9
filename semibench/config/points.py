"""The values that a plan steps through: one, a list, or a linear or logarithmic series."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from semibench.errors import InputError, suggest
from semibench.physics.constants import Array
from semibench.units import parse_quantity

MAX_POINTS = 5_000_000
_KEYS = ("start", "stop", "step", "points", "per_decade", "spacing")


@dataclass(frozen=True, eq=False)
class Points:
    values: Array

    def __len__(self) -> int:
        return len(self.values)

    def tolist(self) -> list[float]:
        return [float(value) for value in self.values.tolist()]


def parse_points(written: object, unit: str) -> Points:
    """A list may mix single values with series."""
    if isinstance(written, Points):
        return written
    if isinstance(written, np.ndarray):
        written = written.tolist()
    parts: list[Array] = []
    count = 0
    for item in written if isinstance(written, list | tuple | range) else [written]:
        if isinstance(item, Mapping):
            parts.append(_series(item, unit))
        else:
            parts.append(np.array([parse_quantity(item, unit)]))
        count += len(parts[-1])
        check_count(count)
    if not parts:
        raise InputError("the list is empty. Give at least one value.")
    return Points(np.concatenate(parts))


def check_count(count: float) -> None:
    if not count <= MAX_POINTS:
        raise InputError(
            f"this makes {count:,.0f} points, and the limit is {MAX_POINTS:,}. "
            "Take a larger step or fewer points."
        )


def points(unit: str) -> PlainValidator:
    """For ``Annotated[Points, points("V")]``."""
    one = float | str | dict[str, float | str]
    return PlainValidator(partial(parse_points, unit=unit), json_schema_input_type=one | list[one])


VoltPoints = Annotated[Points, points("V")]
AmpPoints = Annotated[Points, points("A")]
TimePoints = Annotated[Points, points("s")]
FrequencyPoints = Annotated[Points, points("Hz")]


def _series(table: Mapping[str, Any], unit: str) -> Array:
    for key in table:
        if key not in _KEYS:
            raise InputError(f"unknown key '{key}'. {suggest(str(key), _KEYS)}")
    sizes = [key for key in ("step", "points", "per_decade") if key in table]
    if "start" not in table or "stop" not in table or len(sizes) != 1:
        raise InputError("a series needs start, stop, and one of step, points and per_decade.")
    start, stop = (parse_quantity(table[key], unit) for key in ("start", "stop"))
    spacing = table.get("spacing", "log" if "per_decade" in table else "linear")
    if (spacing, sizes[0]) == ("linear", "step"):
        return _stepped(start, stop, abs(parse_quantity(table["step"], unit)))
    if (spacing, sizes[0]) == ("linear", "points"):
        return _tidy(np.linspace(start, stop, _whole(table, "points", 2)))
    if spacing != "log" or sizes[0] == "step":
        raise InputError(
            'spacing is "linear" (with step or points) or "log" (with points or per_decade).'
        )
    if start * stop <= 0:
        raise InputError("a logarithmic series can neither reach nor cross zero. Move its ends.")
    if "points" in table:
        return np.geomspace(start, stop, _whole(table, "points", 2))
    decades = abs(math.log10(abs(stop)) - math.log10(abs(start)))
    count = math.ceil(decades * _whole(table, "per_decade", 1) - 1e-9) + 1
    check_count(count)
    return np.geomspace(start, stop, count)


def _stepped(start: float, stop: float, step: float) -> Array:
    """Never passes ``stop``: a step that does not divide the span ends short of it."""
    if step == 0:
        raise InputError("the step is zero. Give the distance from one point to the next.")
    steps = abs(stop - start) / step
    check_count(steps + 1)
    if start != stop and steps < 1 - 1e-6:
        raise InputError("the step is larger than the span from start to stop. Check its unit.")
    values = start + math.copysign(step, stop - start) * np.arange(int(steps + 1e-6) + 1)
    return np.clip(_tidy(values), min(start, stop), max(start, stop))


def _tidy(values: Array) -> Array:
    """Without the binary residue that would turn a level of 0 into 1.8e-15."""
    peak = np.abs(values).max()
    return np.round(values, 12 - math.ceil(math.log10(peak))) + 0.0 if peak > 1e-200 else values


def _whole(table: Mapping[str, Any], key: str, least: int) -> int:
    count = parse_quantity(table[key], "")
    if count != int(count) or count < least:
        raise InputError(f"{key} must be a whole number, at least {least}.")
    check_count(count)
    return int(count)
