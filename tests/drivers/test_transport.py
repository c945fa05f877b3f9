"""pyvisa-py's ways of failing, on sockets of our own."""

import socket
from contextlib import closing, nullcontext

import pytest
from pyvisa.constants import InterfaceType, StatusCode
from pyvisa_py.sessions import Session

from semibench.drivers import prologix
from semibench.drivers.transport import VisaOpener
from semibench.errors import BusError, InstrumentError


@pytest.fixture
def ends():
    """A transport, and the socket at the instrument's end of it."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"TCPIP0::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        with closing(VisaOpener("@py")(address)) as transport, server.accept()[0] as instrument:
            yield transport, instrument


def test_a_clear_ends_when_the_instrument_has_hung_up(ends):
    transport, instrument = ends
    instrument.close()
    with pytest.raises(BusError):
        transport.clear()


def test_a_clear_drops_what_is_buffered_and_what_is_on_its_way(ends):
    transport, instrument = ends
    instrument.sendall(b"first\nbuffered\n")
    assert transport.read(5, b"\n") == b"first\n"
    instrument.sendall(b"on its way\n")
    transport.clear()
    instrument.sendall(b"fresh\n")
    assert transport.read(5, b"\n") == b"fresh\n"


@pytest.mark.parametrize(("bus", "is_refused"), [("USB0::1::2::A", False), ("GPIB0::16", True)])
def test_usb_goes_without_the_clear_that_pyvisa_py_lacks(monkeypatch, bus, is_refused):
    class Plugged(Session):
        session_type = (InterfaceType.usb if "USB" in bus else InterfaceType.gpib, "INSTR")
        read = write = _get_attribute = _set_attribute = None
        close = lambda self: StatusCode.success  # noqa: E731

    monkeypatch.setattr(Session, "get_session_class", lambda *kind: Plugged)
    outcome = pytest.raises(BusError) if is_refused else nullcontext()
    with closing(VisaOpener("@py")(f"{bus}::INSTR")) as transport, outcome:
        transport.clear()


def test_a_protocol_s_own_error_is_a_bus_error(ends, monkeypatch):
    def drop(*arguments):
        raise RuntimeError("Connection was dropped by server.")

    monkeypatch.setattr("pyvisa_py.tcpip.TCPIPSocketSession.read", drop)
    with pytest.raises(BusError, match="dropped"):
        ends[0].read(1, b"\n")


def test_a_device_that_talks_without_end_is_no_adapter(monkeypatch):
    class Balance:
        write = close = lambda *arguments: None
        read = lambda *arguments: b"12.5 g\r\n"  # noqa: E731

    monkeypatch.setattr(prologix, "_LONGEST_BACKLOG", 0.01)
    with pytest.raises(InstrumentError, match=r"keeps sending.*visa\.prologix"):
        prologix.PrologixOpener("ASRL3::INSTR", lambda address: Balance())("GPIB0::1::INSTR")
