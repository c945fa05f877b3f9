"""Parses the Lua in which a 2600 is programmed. A node is a tuple that begins with its kind."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

Node = tuple[Any, ...]

_TOKEN = re.compile(
    r"""(?:\s+|--\[\[.*?\]\]|--[^\n]*)*+(?:
    (?P<number>0[xX][0-9a-fA-F]{1,16}|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)
    |(?P<name>[A-Za-z_]\w*)
    |(?P<text>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')
    |(?P<sign>[=~<>!]=|\.\.|.)|\Z)""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_KEYWORDS = {
    "and", "break", "do", "else", "elseif", "end", "false", "for", "function", "if", "in",
    "local", "nil", "not", "or", "repeat", "return", "then", "true", "until", "while",
}  # fmt: skip
_CONSTANTS = {"nil": None, "true": True, "false": False}
_PRIORITIES = {
    "or": 1, "and": 2, "<": 3, ">": 3, "<=": 3, ">=": 3, "==": 3, "~=": 3, "!=": 3, "..": 4,
    "+": 5, "-": 5, "*": 6, "/": 6, "^": 8,
}  # fmt: skip
_UNARY_PRIORITY = 7
_BLOCK_ENDS = {"<eof>", "end", "else", "elseif", "until"}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


class TspError(Exception):
    """Ends the message that is being run, and goes to the error queue."""

    def __init__(self, code: int, message: str) -> None:
        self.code, self.message = code, message


@lru_cache(maxsize=64)
def parse(source: str) -> list[Node]:
    parser = _Parser(source)
    try:
        block = parser.block()
    except RecursionError:
        raise parser.error() from None
    parser.expect("<eof>")
    return block


def _tokens(source: str) -> list[tuple[str, Any]]:
    tokens: list[tuple[str, Any]] = []
    for number, name, text, sign in _TOKEN.findall(source):
        if number:
            tokens.append(("<value>", float(int(number, 16) if "x" in number.lower() else number)))
        elif text:
            plain = re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[1]), text[1:-1])
            tokens.append(("<value>", plain))
        elif name in _CONSTANTS:
            tokens.append(("<value>", _CONSTANTS[name]))
        elif name and name not in _KEYWORDS:
            tokens.append(("<name>", name))
        elif name or sign:
            tokens.append((name or sign, name or sign))
    return [*tokens, ("<eof>", "<eof>")]


class _Parser:
    def __init__(self, source: str) -> None:
        self._left = _tokens(source)[::-1]

    def error(self) -> TspError:
        near = self._left[-1][1]
        return TspError(-285, f"TSP Syntax error at line 1: unexpected symbol near `{near}'")

    def expect(self, kind: str) -> Any:
        if self._left[-1][0] != kind:
            raise self.error()
        return self._left.pop()[1]

    def block(self) -> list[Node]:
        statements = []
        while self._next not in _BLOCK_ENDS:
            statements.append(self._statement())
            self._accept(";")
        return statements

    @property
    def _next(self) -> str:
        return self._left[-1][0]

    def _accept(self, kind: str) -> bool:
        return self._left[-1][0] == kind and bool(self._left.pop())

    def _several(self, item: Callable[[], Any]) -> list[Any]:
        items = [item()]
        while self._accept(","):
            items.append(item())
        return items

    def _name(self) -> Any:
        return self.expect("<name>")

    def _body(self, opening: str = "") -> list[Node]:
        if opening:
            self.expect(opening)
        block = self.block()
        self.expect("end")
        return block

    def _statement(self) -> Node:
        if self._next in ("<name>", "("):
            return self._assignment_or_call()
        if self._accept("if"):
            return self._if()
        if self._accept("for"):
            names = self._several(self._name)
            kind = "count" if self._accept("=") else self.expect("in")
            return kind, names, self._several(self._expression), self._body("do")
        if self._accept("while"):
            return "while", self._expression(), self._body("do")
        if self._accept("repeat"):
            block = self.block()
            self.expect("until")
            leave: Node = ("if", self._expression(), [("break",)], [])
            return "while", ("value", True), [*block, leave]
        if self._accept("function"):
            target: Node = ("name", self._name())
            while self._accept("."):
                target = ("index", target, ("value", self._name()))
            return "assign", [target], [self._function()]
        if self._accept("local"):
            return self._local()
        if self._accept("return"):
            is_bare = self._next in _BLOCK_ENDS or self._next == ";"
            return "return", [] if is_bare else self._several(self._expression)
        return (
            ("break",) if self._accept("break") else ("if", ("value", True), self._body("do"), [])
        )

    def _assignment_or_call(self) -> Node:
        targets = self._several(self._suffixed)
        if len(targets) == 1 and targets[0][0] == "call":
            return "run", targets
        if any(target[0] not in ("name", "index") for target in targets):
            raise self.error()
        self.expect("=")
        return "assign", targets, self._several(self._expression)

    def _local(self) -> Node:
        if self._accept("function"):
            return "local", [self._name()], [self._function()]
        names = self._several(self._name)
        return "local", names, self._several(self._expression) if self._accept("=") else []

    def _if(self) -> Node:
        condition = self._expression()
        self.expect("then")
        block = self.block()
        if self._accept("elseif"):
            return "if", condition, block, [self._if()]
        self._accept("else")
        return "if", condition, block, self._body()

    def _function(self) -> Node:
        self.expect("(")
        names = [] if self._next == ")" else self._several(self._name)
        return "function", names, self._body(")")

    def _expression(self, above: int = 0) -> Node:
        left = self._operand()
        while (priority := _PRIORITIES.get(self._next, 0)) > above:
            sign = self._left.pop()[0]
            left = ("binary", sign, left, self._expression(priority - (sign in ("..", "^"))))
        return left

    def _operand(self) -> Node:
        if self._next == "<value>":
            return "value", self._left.pop()[1]
        if self._accept("-"):
            return "binary", "*", ("value", -1.0), self._expression(_UNARY_PRIORITY)
        if self._accept("not"):
            return "not", self._expression(_UNARY_PRIORITY)
        if self._accept("function"):
            return self._function()
        return self._table() if self._accept("{") else self._suffixed()

    def _table(self) -> Node:
        listed, keyed = [], []
        while not self._accept("}"):
            if self._next == "[":
                key = self._subscript()
                self.expect("=")
                keyed.append((key, self._expression()))
            elif self._next == "<name>" and self._left[-2][0] == "=":
                key = ("value", self._name())
                self.expect("=")
                keyed.append((key, self._expression()))
            else:
                listed.append(self._expression())
            if self._next != "}" and not self._accept(";"):
                self.expect(",")
        return "table", listed, keyed

    def _subscript(self) -> Node:
        self.expect("[")
        key = self._expression()
        self.expect("]")
        return key

    def _suffixed(self) -> Node:
        if self._accept("("):
            node: Node = ("first", self._expression())
            self.expect(")")
        else:
            node = ("name", self._name())
        while True:
            if self._accept("."):
                node = ("index", node, ("value", self._name()))
            elif self._next == "[":
                node = ("index", node, self._subscript())
            elif self._accept("("):
                node = ("call", node, [] if self._next == ")" else self._several(self._expression))
                self.expect(")")
            else:
                return node
