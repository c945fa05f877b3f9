"""Runs parsed Lua. Whatever runs is a generator that yields the seconds that it takes.

Numbers are floats and nil is None. A function of the instrument is any callable; it returns
nothing, one value, a tuple of values, or a generator that returns one of these.
"""

import math
import operator
from collections import ChainMap
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import partial
from types import GeneratorType
from typing import Any, TypeVar

from semibench.sim_instruments.responders.keithley2600.lua_syntax import Node, TspError

T = TypeVar("T")
Running = Generator[float, None, T]
Scope = ChainMap[str, Any]
_TURN_TIME = 5e-5
"""Of a loop, so that one without an end leaves the clock running."""
_LONGEST_TEXT = 10**7
_BREAK: list[Any] = ["break"]
_ORDERINGS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else a * math.inf,
    "^": math.pow,
}


def runtime_error(text: str) -> TspError:
    return TspError(-286, f"TSP Runtime error at line 1: {text}")


class Table:
    def __init__(self, items: Mapping[Any, Any] | None = None) -> None:
        self.items = dict(items or {})
        self.meta: Table | None = None

    def get(self, key: Any) -> Any:
        return self.items.get(key)

    def put(self, key: Any, value: Any) -> None:
        if value is None:
            self.items.pop(key, None)
        else:
            self.items[key] = value

    def length(self) -> int:
        count = len(self.items)
        while count and count not in self.items:
            count -= 1
        return count


class Attributes(Table):
    """A part of the instrument, laid out as the real one shows it to ``getmetatable``."""

    def __init__(
        self,
        objects: Mapping[Any, Any],
        getters: Mapping[str, Callable[[], Any]] | None = None,
        setters: Mapping[str, Callable[[Any], None]] | None = None,
    ) -> None:
        super().__init__()
        self._objects = Table({key: _lua_value(value) for key, value in objects.items()})
        self._getters, self._setters = Table(getters), Table(setters)
        self.meta = Table(
            {"Objects": self._objects, "Getters": self._getters, "Setters": self._setters}
        )

    def get(self, key: Any) -> Any:
        getter = self._getters.items.get(key)
        return _lua_value(getter()) if getter else self._objects.items.get(key)

    def put(self, key: Any, value: Any) -> None:
        if key not in self._setters.items:
            raise runtime_error(f"cannot modify read only table (`{key}')")
        self._setters.items[key](value)


def stored(values: dict[Any, Any], objects: Mapping[str, Any]) -> Attributes:
    """Attributes that are only kept, each a number or a boolean."""

    def store(name: Any, value: Any) -> None:
        values[name] = is_true(value) if type(values[name]) is bool else as_number(value)

    getters = {name: partial(values.get, name) for name in values}
    return Attributes(objects, getters, {name: partial(store, name) for name in values})


def is_true(value: Any) -> bool:
    return value is not None and value is not False


def as_number(value: Any) -> float:
    if type(value) not in (float, str):
        raise runtime_error("a number was expected")
    return float(value)


def as_text(value: Any) -> str:
    if type(value) not in (float, str):
        raise runtime_error("a string was expected")
    return value if isinstance(value, str) else f"{value:.14g}"


def _lua_value(value: Any) -> Any:
    return float(value) if type(value) is int else value


class Interpreter:
    def __init__(self, names: Table) -> None:
        self._globals = names

    def function(self, names: Sequence[str], block: list[Node], scope: Scope) -> Any:
        def run(*arguments: Any) -> Running[tuple[Any, ...]]:
            result = yield from self._block(block, scope, _bound(names, arguments))
            return () if result is None or result is _BREAK else tuple(result)

        return run

    def _block(
        self, block: list[Node], outer: Scope, names: dict[str, Any]
    ) -> Running[list[Any] | None]:
        """None if it ran to its end, and otherwise what it returned, or that it broke off."""
        scope = outer.new_child(names)
        for statement in block:
            result = None
            match statement:
                case "run", calls:
                    yield from self._values(calls, scope)
                case "assign", targets, sources:
                    yield from self._assign(targets, sources, scope)
                case "local", declared, sources:
                    names.update(_bound(declared, (yield from self._values(sources, scope))))
                case "if", condition, then, otherwise:
                    chosen = (
                        then if is_true((yield from self._one(condition, scope))) else otherwise
                    )
                    result = yield from self._block(chosen, scope, {})
                case "return", sources:
                    result = yield from self._values(sources, scope)
                case ("break",):
                    result = _BREAK
                case _:
                    result = yield from self._loop(statement, scope)
            if result is not None:
                return result
        return None

    def _assign(self, targets: list[Node], sources: list[Node], scope: Scope) -> Running[None]:
        values = yield from self._values(sources, scope)
        for target, value in zip(targets, values + [None] * len(targets), strict=False):
            if target[0] == "index":
                table = _indexable((yield from self._one(target[1], scope)), target[1])
                table.put((yield from self._one(target[2], scope)), value)
            elif owner := next((names for names in scope.maps if target[1] in names), None):
                owner[target[1]] = value
            else:
                self._globals.put(target[1], value)

    def _loop(self, loop: Node, scope: Scope) -> Running[list[Any] | None]:
        kind, head = (
            loop[0],
            [] if loop[0] == "while" else (yield from self._values(loop[2], scope)),
        )
        if kind == "count":
            start, stop, step = map(as_number, [*head, 1.0][:3])
        else:
            advance, state, key = [*head, None, None, None][:3]
        while True:
            if kind == "count":
                values, goes_on = [start], (start <= stop if step > 0 else start >= stop)
                start += step
            elif kind == "in":
                values = yield from _called(advance, [state, key])
                goes_on = (key := next(iter(values), None)) is not None
            else:
                values, goes_on = [], is_true((yield from self._one(loop[1], scope)))
            if not goes_on:
                return None
            names = _bound(loop[1], values) if values else {}
            result = yield from self._block(loop[-1], scope, names)
            if result is not None:
                return None if result is _BREAK else result
            yield _TURN_TIME

    def _values(self, nodes: list[Node], scope: Scope) -> Running[list[Any]]:
        """Only a call that comes last gives all of its values."""
        values = []
        for node in nodes[:-1]:
            values.append((yield from self._one(node, scope)))
        if nodes and nodes[-1][0] == "call":
            function = yield from self._one(nodes[-1][1], scope)
            values += yield from _called(function, (yield from self._values(nodes[-1][2], scope)))
        elif nodes:
            values.append((yield from self._one(nodes[-1], scope)))
        return values

    def _one(self, node: Node, scope: Scope) -> Running[Any]:
        kind = node[0]
        if kind == "index":
            table = _indexable((yield from self._one(node[1], scope)), node[1])
            key = node[2]
            return table.get(key[1] if key[0] == "value" else (yield from self._one(key, scope)))
        if kind == "value":
            return node[1]
        if kind == "name":
            for names in scope.maps:
                if node[1] in names:
                    return names[node[1]]
            return self._globals.get(node[1])
        if kind == "call":
            return next(iter((yield from self._values([node], scope))), None)
        if kind == "function":
            return self.function(node[1], node[2], scope)
        return (yield from self._compound(node, scope))

    def _compound(self, node: Node, scope: Scope) -> Running[Any]:
        if node[0] == "table":
            listed = yield from self._values(node[1], scope)
            table = Table({float(n): item for n, item in enumerate(listed, 1) if item is not None})
            for key, source in node[2]:
                table.put((yield from self._one(key, scope)), (yield from self._one(source, scope)))
            return table
        if node[0] != "binary":
            value = yield from self._one(node[1], scope)
            return not is_true(value) if node[0] == "not" else value
        sign, left = node[1], (yield from self._one(node[2], scope))
        if sign in ("and", "or") and is_true(left) == (sign == "or"):
            return left
        right = yield from self._one(node[3], scope)
        return right if sign in ("and", "or") else _combined(sign, left, right)


def _bound(names: Sequence[str], values: Sequence[Any]) -> dict[str, Any]:
    return dict(zip(names, [*values, *[None] * len(names)], strict=False))


def _indexable(value: Any, node: Node) -> Table:
    if not isinstance(value, Table):
        name = node[1] if node[0] == "name" else "?"
        raise runtime_error(f"attempt to index `{name}' (not a table)")
    return value


def _called(function: Any, arguments: list[Any]) -> Running[list[Any]]:
    if isinstance(function, Table):
        function = function.get("run")
    if not callable(function):
        raise runtime_error("attempt to call a value that is not a function")
    result = function(*arguments)
    if isinstance(result, GeneratorType):
        result = yield from result
    values = result if isinstance(result, tuple) else () if result is None else (result,)
    return [_lua_value(value) for value in values]


def _combined(sign: str, left: Any, right: Any) -> Any:
    if sign in _ARITHMETIC:
        return _ARITHMETIC[sign](as_number(left), as_number(right))
    if sign == "..":
        text = as_text(left) + as_text(right)
        if len(text) > _LONGEST_TEXT:
            raise runtime_error("not enough memory")
        return text
    if sign in _ORDERINGS:
        return _ORDERINGS[sign](left, right)
    return (type(left) is type(right) and left == right) == (sign == "==")
