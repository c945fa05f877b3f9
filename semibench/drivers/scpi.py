"""The base of every driver for an instrument that speaks SCPI."""

import math
import re
from contextlib import suppress
from typing import ClassVar

from semibench.drivers.instrument import Instrument
from semibench.drivers.link import REPLY_TIMEOUT
from semibench.errors import BusError, BusTimeoutError, InstrumentError

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_ERROR = re.compile(r'([+-]?\d+), ?"(.*)"')
_LONGEST_QUEUE = 32
_POWER_ON = 128
_MOST_STALE_LINES = 2000
_STALE_REPLY_TIME = 0.2


def number(value: float) -> str:
    """For a command, at full resolution however small it is."""
    if not math.isfinite(value):
        raise InstrumentError(f"{value} cannot be sent to an instrument. Give a finite number.")
    return f"{value + 0.0:.12g}"


class ScpiInstrument(Instrument):
    identity_pattern: ClassVar[str]
    """Searched for in the reply to ``*IDN?``, in any case."""

    def identify(self) -> str:
        self.clear()
        reply = self.link.query("*IDN?")
        if not self.is_expected(reply):
            raise self.wrong_instrument(reply)
        self.link.write("*CLS")
        return reply

    def is_expected(self, identity: str) -> bool:
        return re.search(self.identity_pattern, identity, re.IGNORECASE) is not None

    def clear(self) -> None:
        """Drop unread replies and, where the bus can, a command that blocks. Outputs stay."""
        if self.is_socket or self.is_serial:
            # A stale binary block reads as many lines.
            with suppress(BusTimeoutError):
                for _ in range(_MOST_STALE_LINES):
                    self.link.read(_STALE_REPLY_TIME)
        else:
            self.link.clear()

    def recover(self) -> None:
        self.clear()
        with suppress(BusError):
            self.events()

    def events(self) -> int:
        """The standard event register. Raises `InstrumentError` if it shows a restart."""
        events = int(self.ask_number("*ESR?"))
        if events & _POWER_ON:
            raise InstrumentError(
                f"{self.label} was switched off and on, and has lost its settings. Check its power."
            )
        return events

    def send(self, *commands: str) -> None:
        """One message for each command, then `raise_errors`."""
        for command in commands:
            self.link.write(command)
        self.raise_errors()

    def ask_numbers(
        self, query: str, count: int | None = None, timeout: float = REPLY_TIMEOUT
    ) -> list[float]:
        """Numbers between commas or semicolons. Anything else is a `BusError`."""
        reply = self.link.query(query, timeout)
        fields = [field.strip() for field in re.split("[,;]", reply)]
        if count not in (None, len(fields)) or not all(map(_NUMBER.fullmatch, fields)):
            raise self.link.garbled(reply, f"its answer to {query}")
        return [float(field) for field in fields]

    def ask_number(self, query: str, timeout: float = REPLY_TIMEOUT) -> float:
        return self.ask_numbers(query, 1, timeout)[0]

    def ask_setting(self, query: str) -> float:
        """Asked twice in one message, since a number that is cut short is still a number."""
        first, second = self.ask_numbers(f":{query};:{query}", 2)
        if first != second:
            raise self.link.garbled(f"{first:g};{second:g}", f"its answer to {query}")
        return first

    def ask_flag(self, query: str, timeout: float = REPLY_TIMEOUT) -> bool:
        reply = self.link.query(query, timeout)
        if reply.upper() not in ("0", "1", "+0", "+1", "OFF", "ON"):
            raise self.link.garbled(reply, f"its answer to {query}")
        return reply.upper() in ("1", "+1", "ON")

    def ask_block(self, query: str, timeout: float = REPLY_TIMEOUT) -> bytes:
        """A definite-length block, read by its length since the data may hold a line feed."""
        link = self.link
        with link.shield:
            link.write(query)
            head = link.read_exact(2, timeout)
            if re.fullmatch(rb"#[1-9]", head):
                head += link.read_exact(int(head[1:]), timeout)
                if head[2:].isdigit():
                    data = link.read_exact(int(head[2:]) + 1, timeout)
                    if data.endswith(b"\n"):
                        return data[:-1]
            raise link.garbled(head.decode("latin-1"), f"a whole block after {query}")

    def errors(self) -> list[str]:
        """Empties the queue. Query errors are left out: they only echo an exchange that failed."""
        found = []
        for _ in range(_LONGEST_QUEUE):
            reply = self.link.query("SYST:ERR?")
            match = _ERROR.fullmatch(reply)
            if not match:
                raise self.link.garbled(reply, "an entry of its error queue")
            code = int(match[1])
            if code == 0:
                break
            if not -500 < code <= -400:
                found.append(f"{match[2]} ({code})")
        return found

    def raise_errors(self) -> None:
        if errors := self.errors():
            raise InstrumentError(
                f"{self.label} reports: {'; '.join(dict.fromkeys(errors))}. Check that its model "
                "and options suit the step."
            )
