"""Bytes to and from one instrument, and the only place that calls PyVISA."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, TypeVar

import pyvisa
from pyvisa.constants import BufferOperation, Parity, ResourceAttribute, StatusCode
from pyvisa.resources import MessageBasedResource, USBInstrument

from semibench.errors import BusError, BusTimeoutError, InstrumentError

T = TypeVar("T")
_COMMAND_TIMEOUT = 5.0
_QUIET_TIME = 0.1
_INSTALL_ADVICE = (
    "GPIB needs the VISA library of your adapter (NI-VISA with NI-488.2, or Keysight IO "
    "Libraries), in the same 32 or 64 bits as Python; a Prologix adapter needs only visa.prologix "
    "in the bench file. To rehearse without one, add --simulate."
)


class Transport(Protocol):
    """Every method raises `BusError`, or `BusTimeoutError`, when the exchange fails."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float, terminator: bytes) -> bytes:
        """One message: up to the one-byte terminator or, if that is empty, the bus's END."""

    def read_exact(self, timeout: float, count: int) -> bytes: ...

    def poll(self) -> int:
        """The status byte, by serial poll."""

    def clear(self) -> None: ...

    def trigger(self) -> None: ...

    def set_serial(self, baud: int, data_bits: int, parity: str) -> None:
        """Only for a serial port. The parity is "none", "odd" or "even"."""

    def close(self) -> None: ...


Opener = Callable[[str], Transport]
"""Opens the instrument at a VISA address."""


class VisaOpener:
    """Loads the VISA library when the first instrument is opened."""

    def __init__(self, library: Any = "") -> None:
        self._library = library

    def __call__(self, address: str) -> Transport:
        try:
            manager = pyvisa.ResourceManager(self._library)
        except Exception as error:  # Each backend fails in its own way.
            raise InstrumentError(
                f"no VISA library could be loaded ({_first_line(error)}). {_INSTALL_ADVICE}"
            ) from error
        try:
            resource = manager.open_resource(address)
        except Exception as error:
            lacks_library = isinstance(error, ValueError) and address.upper().startswith("GPIB")
            if lacks_library:
                raise InstrumentError(
                    f"no VISA library here reaches it. {_INSTALL_ADVICE}"
                ) from error
            raise InstrumentError(
                f"it cannot be opened ({_first_line(error)}). Check the address, cable and power."
            ) from error
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise InstrumentError(
                "this kind of VISA resource takes no commands. Check the address."
            )
        _send_at_once(resource)
        return VisaTransport(resource)


class VisaTransport:
    def __init__(self, resource: MessageBasedResource) -> None:
        self._resource = resource
        self._timeout: float | None = None
        self._terminator: bytes | None = None
        # pyvisa-py lets the errors of HiSLIP, VXI-11 and serial ports through as they come.
        is_py = type(resource.visalib).__module__.startswith("pyvisa_py.")
        self._failures = (Exception,) if is_py else (OSError, pyvisa.Error)

    def write(self, data: bytes) -> None:
        self._call(_COMMAND_TIMEOUT, self._resource.write_raw, data)

    def read(self, timeout: float, terminator: bytes) -> bytes:
        return self._call(timeout, self._read, terminator, None)

    def read_exact(self, timeout: float, count: int) -> bytes:
        return self._call(timeout, self._read, b"", count)

    def poll(self) -> int:
        return int(self._call(_COMMAND_TIMEOUT, self._resource.read_stb))

    def clear(self) -> None:
        line = _socket_of(self._resource)
        if line is None:
            self._call(_COMMAND_TIMEOUT, self._clear_device)
        else:
            self._call(None, _drain, line)
            self._call(None, self._resource.flush, BufferOperation.discard_read_buffer_no_io)

    def trigger(self) -> None:
        self._call(_COMMAND_TIMEOUT, self._resource.assert_trigger)

    def set_serial(self, baud: int, data_bits: int, parity: str) -> None:
        for attribute, value in (
            (ResourceAttribute.asrl_baud_rate, baud),
            (ResourceAttribute.asrl_data_bits, data_bits),
            (ResourceAttribute.asrl_parity, Parity[parity]),
        ):
            self._call(None, self._resource.set_visa_attribute, attribute, value)

    def close(self) -> None:
        self._call(None, self._resource.close)

    def _clear_device(self) -> None:
        try:
            self._resource.clear()
        except pyvisa.VisaIOError as error:
            # pyvisa-py has none for USB, where the next message drops an unread reply anyway.
            is_lacking = error.error_code == StatusCode.error_nonsupported_operation
            if not (is_lacking and isinstance(self._resource, USBInstrument)):
                raise

    def _read(self, terminator: bytes, count: int | None) -> bytes:
        if terminator != self._terminator:
            if terminator:
                self._resource.set_visa_attribute(ResourceAttribute.termchar, terminator[0])
            self._resource.set_visa_attribute(ResourceAttribute.termchar_enabled, bool(terminator))
            self._terminator = terminator
        return self._resource.read_raw() if count is None else self._resource.read_bytes(count)

    def _call(self, timeout: float | None, operation: Callable[..., T], *arguments: Any) -> T:
        try:
            if timeout is not None and timeout != self._timeout:
                self._resource.timeout = 1000 * timeout
                self._timeout = timeout
            return operation(*arguments)
        except pyvisa.VisaIOError as error:
            if error.error_code == StatusCode.error_timeout and timeout is not None:
                raise BusTimeoutError(f"no answer within {timeout:.3g} s") from error
            raise BusError(error.description) from error
        except self._failures as error:
            raise BusError(_first_line(error)) from error


def _socket_of(resource: MessageBasedResource) -> socket.socket | None:
    """The connection behind a raw socket resource of pyvisa-py."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    line = getattr(session, "interface", None)
    return line if isinstance(line, socket.socket) else None


def _drain(line: socket.socket) -> None:
    """pyvisa-py's own clear never returns once the other end has hung up."""
    deadline = time.monotonic() + _COMMAND_TIMEOUT
    while select.select([line], [], [], _QUIET_TIME)[0]:
        if not line.recv(2**16):
            raise ConnectionError("it has closed the connection")
        if time.monotonic() > deadline:
            raise ConnectionError("it does not stop sending")


def _send_at_once(resource: MessageBasedResource) -> None:
    """Or a query after a write stalls for 40 ms. pyvisa-py refuses the VISA attribute for this."""
    if line := _socket_of(resource):
        with suppress(OSError):
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".:")
