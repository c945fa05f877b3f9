"""The part of Lua's own library that measurement scripts use."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from semibench.sim_instruments.responders.keithley2600.lua import Table, as_number, as_text

_FIELD = re.compile(r"%%|%[-+ #0]*\d{0,2}(?:\.\d{1,2})?[deEfgGisxX]")
_KINDS = {type(None): "nil", bool: "boolean", float: "number", str: "string"}


def library() -> dict[str, Any]:
    one_argument = ("ceil", "cos", "exp", "floor", "log", "log10", "sin", "sqrt")
    return {
        "getmetatable": lambda value: (value.meta if isinstance(value, Table) else None,),
        "ipairs": lambda table: (_next_in_order, table, 0),
        "pairs": lambda table: (_next, table, None),
        "next": _next,
        "tonumber": _to_number,
        "tostring": text_of,
        "type": _kind,
        "unpack": lambda table: tuple(table.get(n + 1) for n in range(table.length())),
        "math": Table(
            {name: _of_numbers(getattr(math, name)) for name in (*one_argument, "pow")}
            | {name: _of_numbers(f) for name, f in (("abs", abs), ("max", max), ("min", min))}
            | {"mod": _of_numbers(math.fmod), "pi": math.pi}
        ),
        "string": Table({"format": _format, "len": lambda text: len(as_text(text))}),
        "table": Table({"concat": _concat, "getn": Table.length, "insert": _insert}),
    }


def text_of(value: Any) -> str:
    if type(value) in (float, str):
        return as_text(value)
    if value is None or isinstance(value, bool):
        return "nil" if value is None else str(value).lower()
    return f"{_kind(value)}: 0"


def _kind(value: Any) -> str:
    return _KINDS.get(type(value), "table" if isinstance(value, Table) else "function")


def _of_numbers(function: Callable[..., float]) -> Callable[..., float]:
    return lambda *values: float(function(*map(as_number, values)))


def _next(table: Table, key: Any = None) -> tuple[Any, ...]:
    keys = list(table.items)
    place = 0 if key is None else keys.index(key) + 1
    return (keys[place], table.items[keys[place]]) if place < len(keys) else (None,)


def _next_in_order(table: Table, index: float) -> tuple[Any, ...]:
    value = table.get(index + 1)
    return (None,) if value is None else (index + 1, value)


def _to_number(value: Any) -> tuple[float | None]:
    with suppress(ValueError):
        return (float(value) if type(value) in (float, str) else None,)
    return (None,)


def _format(template: str, *values: Any) -> str:
    left = list(values)

    def filled(field: re.Match[str]) -> str:
        if field[0] == "%%":
            return "%"
        value = as_text(left.pop(0)) if field[0][-1] == "s" else as_number(left.pop(0))
        return field[0] % (int(value) if field[0][-1] in "dixX" else value)

    return _FIELD.sub(filled, template)


def _concat(table: Table, between: str = "") -> str:
    return between.join(as_text(table.get(n + 1)) for n in range(table.length()))


def _insert(table: Table, *arguments: Any) -> None:
    end = table.length() + 1
    place, value = (end, *arguments) if len(arguments) == 1 else arguments
    for index in range(end, max(int(place), 0), -1):
        table.put(float(index), table.get(index - 1))
    table.put(float(place), value)
