"""GPIB instruments behind a Prologix adapter, which is itself a socket or a serial port.

The adapter is spoken to directly. Through pyvisa-py's own sessions for it, a second read times
out, a serial poll can put replies out of step, and no reading may take longer than 50 ms.
"""

import math
import re
import time
from collections.abc import Iterator

from pyvisa import rname

from semibench.drivers.transport import Opener, Transport
from semibench.errors import BusError, BusTimeoutError, InstrumentError

_END = b"\x04"
"""What the adapter is told to send after a byte that carries the bus's END signal."""
_SETTINGS = b"savecfg 0", b"mode 1", b"auto 0", b"eos 3", b"eoi 1", b"eot_enable 1", b"eot_char 4"
_LONGEST_LISTEN = 1.0
"""The adapter hears no command while it listens, so not one that turns a source off either."""
_MARGIN = 0.05
_ANSWER_TIME = 10.0
_LONGEST_BACKLOG = 30.0


class PrologixOpener:
    """Opens GPIB addresses through the adapter, and all others as usual."""

    def __init__(self, adapter: str, direct: Opener) -> None:
        self._address = _plain_address(adapter)
        self._direct = direct
        self._adapter: _Adapter | None = None

    def __call__(self, address: str) -> Transport:
        place = gpib_place(address)
        if place is None:
            return self._direct(address)
        if self._adapter is None or not self._adapter.users:
            try:
                self._adapter = _Adapter(self._direct(self._address))
            except InstrumentError as error:
                raise InstrumentError(
                    f"its Prologix adapter at {self._address} does not answer "
                    f"({str(error).rstrip('.')}). Check visa.prologix, and the adapter's cable."
                ) from error
        return _Behind(self._adapter, place)


def gpib_place(address: str) -> bytes | None:
    """A GPIB address as ``++addr`` takes it; None for any other kind."""
    try:
        parsed = rname.parse_resource_name(address)
    except rname.InvalidResourceName:
        return None
    if not isinstance(parsed, rname.GPIBInstr):
        return None
    secondary = f" {96 + int(parsed.secondary_address)}" if parsed.secondary_address else ""
    return f"{int(parsed.primary_address)}{secondary}".encode()


class _Adapter:
    def __init__(self, line: Transport) -> None:
        self.line = line
        self.users = 0
        self.early = b""
        """The start of a reply, taken from the line but not yet handed on."""
        self.inside_reply = False
        self._told: dict[bytes, bytes] = {}
        try:
            self._version = self._introduce()
        except BaseException:
            line.close()
            raise

    def command(self, text: bytes, **settings: bytes) -> None:
        """One line, after those of the settings that have changed."""
        changed = {k.encode(): v for k, v in settings.items() if self._told.get(k.encode()) != v}
        self.line.write(b"".join(b"++%s %s\n" % pair for pair in changed.items()) + text + b"\n")
        self._told.update(changed)

    def catch_up(self) -> bytes:
        """Wait until it has done all that it was told, and return what it sent meanwhile."""
        self.command(b"++ver")
        received, lines = b"", self._lines()
        while not received.endswith(self._version):
            received += next(lines)
        return received.removesuffix(self._version)

    def drop_reply(self) -> None:
        if self.inside_reply:
            self.catch_up()
        self.early, self.inside_reply = b"", False

    def _introduce(self) -> bytes:
        # The first line feed ends whatever another program left half sent.
        self.command(
            b"\n" + b"".join(b"++%s\n" % each for each in _SETTINGS) + b"++ver\n++eot_char"
        )
        lines, incoming = [b""], self._lines()
        while len(lines) < 3 or lines[-1].strip() != b"4":
            lines = [*lines[-2:], next(incoming)]
        return lines[-2].rpartition(_END)[2]

    def _lines(self) -> Iterator[bytes]:
        """Another device on the port, or one that talks without end, must not hold us for ever."""
        deadline = time.perf_counter() + _LONGEST_BACKLOG
        while time.perf_counter() < deadline:
            yield self.line.read(_ANSWER_TIME, b"\n")
        raise BusError("it keeps sending what was not asked for")


class _Behind:
    """The transport of one instrument."""

    def __init__(self, adapter: _Adapter, place: bytes) -> None:
        self._adapter = adapter
        self._place = place
        adapter.users += 1

    def write(self, data: bytes) -> None:
        self._command(re.sub(rb"([\r\n\x1b+])", b"\x1b\\1", data))

    def read(self, timeout: float, terminator: bytes) -> bytes:
        adapter, last = self._adapter, terminator or _END
        self._begin_reply(timeout)
        if last not in adapter.early:
            adapter.early += adapter.line.read(timeout + _LONGEST_LISTEN, last)
        message = adapter.early.partition(last)[0] + terminator
        adapter.early, adapter.inside_reply = b"", False
        return message

    def read_exact(self, timeout: float, count: int) -> bytes:
        adapter = self._adapter
        self._begin_reply(timeout)
        if len(adapter.early) < count:
            adapter.early += adapter.line.read_exact(timeout, count - len(adapter.early))
        data, adapter.early = adapter.early[:count], adapter.early[count:]
        return data

    def poll(self) -> int:
        self._command(b"++spoll")
        if not self._hear(_LONGEST_LISTEN):
            raise BusTimeoutError("no answer to a serial poll")
        reply = self.read(_ANSWER_TIME, b"\n").strip()
        if not reply.isdigit():
            raise BusError(f"the adapter answered {reply[:40]!r} to a serial poll")
        return int(reply)

    def clear(self) -> None:
        self._command(b"++clr")
        self._adapter.catch_up()

    def trigger(self) -> None:
        self._command(b"++trg")

    def set_serial(self, baud: int, data_bits: int, parity: str) -> None:
        raise BusError("a GPIB instrument has no serial settings")

    def close(self) -> None:
        self._adapter.users -= 1
        if not self._adapter.users:
            try:
                self._adapter.catch_up()
            finally:
                self._adapter.line.close()

    def _command(self, text: bytes, **settings: bytes) -> None:
        self._adapter.drop_reply()
        self._adapter.command(text, addr=self._place, **settings)

    def _begin_reply(self, timeout: float) -> None:
        """The adapter gives up in silence, so it is asked again until the time is up."""
        deadline, listen = time.perf_counter() + timeout, min(timeout, _LONGEST_LISTEN)
        while not self._adapter.inside_reply:
            self._command(b"++read eoi", read_tmo_ms=b"%d" % math.ceil(1000 * listen))
            if not self._hear(listen) and time.perf_counter() >= deadline:
                raise BusTimeoutError(f"no answer within {timeout:.3g} s")

    def _hear(self, seconds: float) -> bool:
        """Whether a reply has begun. The END mark of the one before may still be ahead of it."""
        adapter = self._adapter
        try:
            while not adapter.early:
                adapter.early = adapter.line.read_exact(seconds + _MARGIN, 1).lstrip(_END)
        except BusTimeoutError:
            adapter.early = adapter.catch_up().lstrip(_END)
        adapter.inside_reply = bool(adapter.early)
        return adapter.inside_reply


def _plain_address(adapter: str) -> str:
    """From pyvisa-py's name for the adapter, or from the name of its socket or port."""
    if match := re.fullmatch(r"PRLGX-TCPIP\d*::([^:]+)(?:::(\d+))?::INTFC", adapter, re.IGNORECASE):
        return f"TCPIP0::{match[1]}::{match[2] or 1234}::SOCKET"
    if match := re.fullmatch(r"PRLGX-ASRL\d*::(?:COM)?(.+)::INTFC", adapter, re.IGNORECASE):
        return f"ASRL{match[1]}::INSTR"
    return adapter
