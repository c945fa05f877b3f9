"""Commands and replies as text. An exchange that has begun is finished before Ctrl-C is heard."""

from collections.abc import Callable
from typing import Any, TypeVar

from semibench.drivers.interrupts import current_shield
from semibench.drivers.transport import Transport
from semibench.errors import BusError, BusTimeoutError

T = TypeVar("T")
REPLY_TIMEOUT = 5.0
_MAX_STALE_REPLIES = 8


class Link:
    def __init__(self, transport: Transport, label: str, write_end: str, read_end: str) -> None:
        self._transport = transport
        self._label = label
        self._write_end = write_end
        self._read_end = read_end.encode("ascii")
        self.shield = current_shield()

    def write(self, command: str) -> None:
        data = (command + self._write_end).encode("ascii")
        self._exchange(f"sending {command:.40}", self._transport.write, data)

    def write_bytes(self, data: bytes) -> None:
        self._exchange("sending a block", self._transport.write, data + self._write_end.encode())

    def read(self, timeout: float = REPLY_TIMEOUT) -> str:
        """One reply, without its terminator or the blanks round it."""
        raw = self._exchange("reading", self._transport.read, timeout, self._read_end)
        return raw.decode("latin-1").strip("\r\n\0 ")

    def read_exact(self, count: int, timeout: float = REPLY_TIMEOUT) -> bytes:
        return self._exchange("reading a block", self._transport.read_exact, timeout, count)

    def query(self, command: str, timeout: float = REPLY_TIMEOUT) -> str:
        with self.shield:
            self.write(command)
            return self.read(timeout)

    def poll(self) -> int:
        return self._exchange("polling", self._transport.poll)

    def clear(self) -> None:
        self._exchange("clearing", self._transport.clear)

    def trigger(self) -> None:
        self._exchange("triggering", self._transport.trigger)

    def set_serial(self, baud: int, data_bits: int, parity: str) -> None:
        self._exchange("setting the port up", self._transport.set_serial, baud, data_bits, parity)

    def discard_replies(self, timeout: float = 0.2) -> None:
        """Read whatever is waiting, which would put every later reply out of step."""
        for _ in range(_MAX_STALE_REPLIES):
            try:
                self.read(timeout)
            except BusTimeoutError:
                return

    def garbled(self, reply: str, expected: str) -> BusError:
        """The error for a reply that cannot be what was asked for."""
        return BusError(f"{self._label} answered {reply[:60]!r} in place of {expected}.")

    def close(self) -> None:
        self._transport.close()

    def _exchange(self, doing: str, operation: Callable[..., T], *arguments: Any) -> T:
        with self.shield:
            try:
                return operation(*arguments)
            except BusError as error:
                raise type(error)(
                    f"{self._label}: {str(error).rstrip('.')}, while {doing}. "
                    "Check its cable and power."
                ) from error
