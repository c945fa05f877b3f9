"""The base of every responder that speaks SCPI.

Patterns are written as in manuals: ``[SOURce#]:VOLTage[:LEVel]``, ``SENSe[1]:FUNCtion?``. A ``#``
is a numeric suffix. A subclass lists what it only stores in ``SETTINGS``, and marks the rest::

    @command("MEASure:CURRent?", waits=True)
    def _current(self, call: Call) -> float: ...
"""

import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any, ClassVar, TypeVar

from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.responders.scpi_syntax import (
    ScpiError,
    Unit,
    header_regex,
    spellings,
    split_message,
)
from semibench.sim_instruments.responders.scpi_values import (
    INFINITY,
    Call,
    Choice,
    Integer,
    Real,
    Setting,
    Text,
)

F = TypeVar("F", bound=Callable[..., Any])
_COMPLETE, _POWER_ON = 1, 128
_ERROR_EVENTS = {1: 32, 2: 16, 4: 4}
_BOUND = Choice("MINimum", "MAXimum", "DEFault")


def command(*patterns: str, waits: bool = False) -> Callable[[F], F]:
    """With ``waits``, it and all that follows are held until background work has ended.

    A query returns text, bytes, a bool, an int, a float or a list; None sends nothing.
    A subclass that overrides the method keeps its patterns.
    """

    def mark(method: F) -> F:
        method.scpi = (patterns, waits)  # type: ignore[attr-defined]
        return method

    return mark


@dataclass(frozen=True)
class _Entry:
    pattern: str
    regex: re.Pattern[str]
    handle: Callable[[Any, Call], Any]
    waits: bool = False


class ScpiResponder(Responder):
    SETTINGS: ClassVar[Mapping[str, Setting]] = {}
    identity = ""
    """The reply to ``*IDN?``."""
    reply_end = b"\n"
    number_format = "+.6E"
    integer_format = "+d"
    queue_size = 20
    suffix_count = 1
    """The highest numeric suffix."""
    partial_keywords: ClassVar[bool] = False
    interrupts_queries = True
    """Whether a new message discards an unread reply, with error -410."""

    def reset(self) -> None:
        """Take the state of ``*RST``; `settings` has its defaults already."""

    def changed(self, name: str, suffix: int) -> None:
        """Called after a setting is stored. A `ScpiError` puts its old value back."""

    def summary_bits(self) -> int:
        """The instrument's own bits of the status byte."""
        return 4 if self.errors else 0

    def hold(self) -> None:
        """Keep later commands waiting until the background work has ended."""
        self._held = True

    def must_wait(self, pattern: str) -> bool:
        """Whether background work keeps this command waiting, though it is not marked so."""
        return False

    def ends_message(self, error: ScpiError) -> bool:
        """After a command error the parser has lost its place, and drops the rest."""
        return -200 < error.code <= -100

    def answer(self, data: bytes) -> None:
        """From background work: the reply to the query that began it, and called `hold`."""
        self._answers.append(data)

    def report(self, error: ScpiError) -> None:
        """Queue an error and carry on."""
        self.events |= _ERROR_EVENTS.get(-error.code // 100, 8)
        if len(self.errors) < self.queue_size:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)

    def encode(self, call: Call, value: Any) -> bytes:
        """The reply to one query."""
        return value if isinstance(value, bytes) else self.text_of(value).encode("latin-1")

    def text_of(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, bool):
            return "1" if value else "0"
        if isinstance(value, int):
            return format(value, self.integer_format)
        if isinstance(value, float):
            return format(min(max(value, -INFINITY), INFINITY), self.number_format)
        return ",".join(map(self.text_of, value))

    def power_on(self) -> None:
        self.errors: deque[ScpiError] = deque()
        self.events = _POWER_ON
        self._event_mask = self._service_mask = 0
        self._working = False
        self._units: deque[Unit | None] = deque()
        self._answers: list[bytes] = []
        self.device_clear()
        self._restore_defaults()

    def device_clear(self) -> None:
        super().device_clear()
        self._units.clear()
        self._answers.clear()
        self._stream, self._path = "", ":"
        self._held = self._signal_completion = False

    def receive(self, data: bytes) -> None:
        self._stream += data.decode("latin-1")
        while message := split_message(self._stream, self.sends_end):
            units, self._stream = message
            if units:
                if self.replies and self.interrupts_queries and self.sends_end:
                    self.replies.clear()
                    self.report(ScpiError(-410))
                self._units.extend((*units, None))
                self._proceed()

    def talk(self, timeout: float) -> None:
        if self.sends_end and not self._units and not self.busy:
            self.report(ScpiError(-420))

    def serial_poll(self) -> int:
        byte = self.summary_bits() | (16 if self.replies or self._answers else 0)
        byte |= 32 if self.events & self._event_mask else 0
        return byte | (64 if byte & self._service_mask else 0)

    def start(self, task: Iterator[float]) -> None:
        def work() -> Iterator[float]:
            yield from task
            self.abort()

        super().start(work())

    def abort(self) -> None:
        super().abort()
        self._held = False
        if self._signal_completion:
            self.events |= _COMPLETE
            self._signal_completion = False
        self._proceed()

    def power_cycle(self) -> None:
        self._units.clear()
        super().power_cycle()

    def _proceed(self) -> None:
        if self._working:
            return
        self._working = True
        try:
            while self._units and not (self._held and self.busy):
                unit = self._units.popleft()
                if unit is None:
                    self._end_message()
                elif not self._execute(unit):
                    self._units.appendleft(unit)
                    return
        finally:
            self._working = False

    def _end_message(self) -> None:
        self._path = ":"
        if self._answers:
            self.replies.append(b";".join(self._answers) + self.reply_end)
            self._answers.clear()

    def _execute(self, unit: Unit) -> bool:
        """False if it must wait."""
        header = unit.header.upper()
        is_common = header.startswith(("*", ":*"))
        if not header.startswith(":"):
            header = (":" if is_common else self._path) + header
        try:
            entry, suffixes = _find(type(self), header)  # type: ignore[arg-type]
            if not all(1 <= suffix <= self.suffix_count for suffix in suffixes):
                raise ScpiError(-114)
            if self.busy and (entry.waits or self.must_wait(entry.pattern)):
                return False
            if not is_common:
                self._path = header[: header.rindex(":") + 1]
            call = Call(unit.arguments, suffixes, entry.pattern)
            value = entry.handle(self, call)
            if value is not None:
                self._answers.append(self.encode(call, value))
        except ScpiError as error:
            self.report(error)
            while self.ends_message(error) and self._units and self._units[0] is not None:
                self._units.popleft()
        return True

    def _restore_defaults(self) -> None:
        self.settings: dict[Any, Any] = {}
        for name, setting in self.SETTINGS.items():
            numbered = [(name, n + 1) for n in range(self.suffix_count)]
            default = setting.default
            for key in numbered if "#" in setting.pattern else [name]:
                self.settings[key] = float(default) if type(setting.kind) is Real else default
        self.reset()

    def _named_values(self, name: str) -> Mapping[str, float]:
        """What words such as MAXimum stand for, where that depends on the model or its state."""
        return {}

    def _named(self, call: Call, name: str) -> float | None:
        if len(call.arguments) != 1 or not call.arguments[0].isalpha():
            return None
        word, values = call.arguments[0].upper(), self._named_values(name)
        return next((float(values[key]) for key in values if word in spellings(key)), None)

    def _store(self, call: Call, name: str) -> None:
        setting = self.SETTINGS[name]
        if (named := self._named(call, name)) is not None:
            call = replace(call, arguments=(repr(named),))
        key = (name, call.suffix) if "#" in setting.pattern else name
        old, self.settings[key] = self.settings[key], call.one(_kind_of(setting))
        try:
            self.changed(name, call.suffix)
        except ScpiError:
            self.settings[key] = old
            raise

    def _recall(self, call: Call, name: str) -> Any:
        setting = self.SETTINGS[name]
        if call.arguments and isinstance(setting.kind, Real):
            named = self._named(call, name)
            return _kind_of(setting).parse(call.one(_BOUND)) if named is None else named
        call.take()
        value = self.settings[(name, call.suffix) if "#" in setting.pattern else name]
        return '"' + value.replace('"', '""') + '"' if isinstance(setting.kind, Text) else value

    @command("*IDN?")
    def _identify(self, call: Call) -> str:
        return self.identity

    @command("*RST")
    def _reset(self, call: Call) -> None:
        self._signal_completion = False
        self.abort()
        self._restore_defaults()

    @command("*CLS")
    def clear_status(self, call: Call) -> None:
        self.errors.clear()
        self.events, self._signal_completion = 0, False

    @command("*OPC")
    def _note_completion(self, call: Call) -> None:
        self._signal_completion = self.busy
        self.events |= 0 if self.busy else _COMPLETE

    @command("*OPC?", "*WAI", waits=True)
    def _complete(self, call: Call) -> str | None:
        return "1" if call.pattern == "*OPC?" else None

    @command("*ESR?")
    def read_events(self, call: Call) -> int:
        events, self.events = self.events, 0
        return events

    @command("*ESE", "*SRE")
    def _set_mask(self, call: Call) -> None:
        name = "_event_mask" if call.pattern == "*ESE" else "_service_mask"
        setattr(self, name, call.one(Integer(0, 255)))

    @command("*ESE?", "*SRE?")
    def _mask(self, call: Call) -> int:
        return self._event_mask if call.pattern == "*ESE?" else self._service_mask

    @command("*STB?")
    def _status_byte(self, call: Call) -> int:
        return self.serial_poll()

    @command("*TST?")
    def _self_test(self, call: Call) -> int:
        return 0

    @command("*TRG")
    def bus_trigger(self, call: Call) -> Any:
        self.trigger()

    @command("SYSTem:ERRor[:NEXT]?")
    def next_error(self, call: Call) -> str:
        """An instrument without this query overrides it to raise error -113."""
        error = self.errors.popleft() if self.errors else ScpiError(0)
        return f'{self.text_of(error.code)},"{error.message}"'


@cache
def _kind_of(setting: Setting) -> Any:
    kind = setting.kind
    return replace(kind, default=setting.default) if isinstance(kind, Real) else kind


@cache
def _entries(responder: type[ScpiResponder]) -> list[_Entry]:
    """A subclass's commands come before its settings, and those before the commands of its base."""
    entries = []

    def add(pattern: str, handle: Callable[[Any, Call], Any], waits: bool = False) -> None:
        regex = header_regex(pattern, responder.partial_keywords)
        entries.append(_Entry(pattern, regex, handle, waits))

    for owner in responder.__mro__:
        for name, member in vars(owner).items():
            patterns, waits = getattr(member, "scpi", ((), False))
            for pattern in patterns:
                add(pattern, getattr(responder, name), waits)
        if vars(owner).get("SETTINGS") is responder.SETTINGS:
            for name, setting in responder.SETTINGS.items():
                for pattern in setting.pattern.split("|"):
                    add(pattern, partial(responder._store, name=name))
                    add(f"{pattern}?", partial(responder._recall, name=name))
    return entries


@lru_cache(maxsize=4096)
def _find(responder: type[ScpiResponder], header: str) -> tuple[_Entry, tuple[int, ...]]:
    for entry in _entries(responder):  # type: ignore[arg-type]
        if match := entry.regex.fullmatch(header):
            return entry, tuple(int(digits or 1) for digits in match.groups())
    raise ScpiError(-113)
