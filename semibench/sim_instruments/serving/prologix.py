"""A Prologix GPIB-Ethernet adapter in controller mode, in front of the GPIB instruments."""

import re
from collections.abc import Mapping
from contextlib import suppress

from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.serving.front_ends import LONGEST_MESSAGE, FrontEnd
from semibench.sim_instruments.simulation import Simulation

_SETTINGS = {
    "addr": (5, range(31)),
    "auto": (0, range(2)),
    "eoi": (1, range(2)),
    "eos": (0, range(4)),
    "eot_enable": (0, range(2)),
    "eot_char": (0, range(256)),
    "mode": (1, range(2)),
    "read_tmo_ms": (500, range(1, 3001)),
    "savecfg": (1, range(2)),
}
"""The first value and the allowed ones."""
_APPENDED = (b"\r\n", b"\r", b"\n", b"")
_LINE = re.compile(rb"((?:[^\r\n\x1b]++|\x1b.)*+)[\r\n]", re.DOTALL)
_ESCAPED_OR_DROPPED = re.compile(rb"\x1b(.)|\+", re.DOTALL)
_WITHOUT_EFFECT = {"ifc", "llo", "loc", "rst"}
_SERVICE_REQUEST = 64


class Prologix(FrontEnd):
    """Each connection has settings of its own, so that two programs do not upset each other."""

    def __init__(
        self, simulation: Simulation, instruments: Mapping[int, Responder], speed: float
    ) -> None:
        self._bus = simulation.bus
        self._instruments = instruments
        self._speed = speed
        self._settings = {name: first for name, (first, _) in _SETTINGS.items()}
        self._stream = b""
        self._unfinished = b""
        """Sent without END, and so not yet a message."""
        self._polled: dict[int, int] = {}

    def receive(self, data: bytes) -> bytes:
        self._stream += data
        sent = b""
        while match := _LINE.match(self._stream):
            line, self._stream = match[1], self._stream[match.end() :]
            # The adapter keeps silent about an instrument that does.
            with suppress(TimeoutError, ConnectionError):
                if line.startswith(b"++"):
                    sent += self._command(*line[2:].decode("latin-1").lower().split() or [""])
                elif line:
                    sent += self._send(_ESCAPED_OR_DROPPED.sub(rb"\1", line))
        if len(self._stream) + len(self._unfinished) > LONGEST_MESSAGE:
            raise ConnectionError
        return sent

    @property
    def _timeout(self) -> float:
        return self._settings["read_tmo_ms"] / 1000 * self._speed

    def _listener(self, address: int | None = None) -> Responder:
        responder = self._instruments.get(self._settings["addr"] if address is None else address)
        if responder is None:
            raise TimeoutError
        return responder

    def _send(self, data: bytes) -> bytes:
        self._unfinished += data + _APPENDED[self._settings["eos"]]
        if self._settings["eoi"] or self._unfinished.endswith(b"\n"):
            message, self._unfinished = self._unfinished, b""
            self._bus.write(self._listener(), message, self._timeout)
        return self._read(b"") if self._settings["auto"] else b""

    def _read(self, last: bytes) -> bytes:
        responder = self._listener()
        data, _ = self._bus.read(responder, LONGEST_MESSAGE, last, self._timeout)
        marked = self._settings["eot_enable"] and responder.sends_end
        return data + bytes([self._settings["eot_char"]]) if marked else data

    def _command(self, name: str, *arguments: str) -> bytes:
        numbers = [int(word) for word in arguments if re.fullmatch("[0-9]{1,4}", word)]
        if name in _SETTINGS and not arguments:
            return b"%d\r\n" % self._settings[name]
        if name in _SETTINGS and numbers and numbers[0] in _SETTINGS[name][1]:
            self._settings[name] = numbers[0]
            return b""
        return self._act(name, numbers)

    def _act(self, name: str, numbers: list[int]) -> bytes:
        match name:
            case "read":
                return self._read(bytes(number % 256 for number in numbers[:1]))
            case "spoll":
                return b"%d\r\n" % self._poll(numbers[0] if numbers else self._settings["addr"])
            case "srq":
                return b"%d\r\n" % self._service_is_requested()
            case "ver":
                return b"Prologix GPIB-ETHERNET Controller, simulated by semibench\r\n"
            case "clr":
                self._bus.clear(self._listener(), self._timeout)
            case "trg":
                for address in numbers or [self._settings["addr"]]:
                    self._bus.trigger(self._listener(address), self._timeout)
            case _ if name not in _WITHOUT_EFFECT:
                return b"Unrecognized command\r\n"
        return b""

    def _poll(self, address: int) -> int:
        return self._bus.poll(self._listener(address), self._timeout) | self._polled.pop(address, 0)

    def _service_is_requested(self) -> bool:
        """Looking must clear nothing, so each status byte is kept for the poll that follows."""
        for address, responder in self._instruments.items():
            if (byte := responder.serial_poll()) & _SERVICE_REQUEST:
                self._polled[address] = byte
        return bool(self._polled)
