"""The ``@semibench`` PyVISA backend."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from pyvisa import VisaIOError, rname
from pyvisa.constants import VI_TMO_INFINITE, EventType, ResourceAttribute, StatusCode
from pyvisa_sim.devices import Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from semibench.config.bench_file import load_bench
from semibench.errors import InputError
from semibench.sim_instruments.simulation import Simulation

T = TypeVar("T")
_DEFAULT_TIMEOUT_MS = 2000
_LONGEST_WAIT = 1e7
_SERVICE_REQUEST = 64
_FIRST_LOOK = 0.005


class SimulatedVisaLibrary(SimVisaLibrary):  # type: ignore[misc]
    """Reads the bench file afresh for each new resource manager.

    Programs reach the clock, the circuit and the faults through ``manager.visalib.simulation``.
    """

    _numbers = itertools.count()
    simulation: Simulation

    @classmethod
    def of(cls, simulation: Simulation) -> "SimulatedVisaLibrary":
        """A library of its own for a simulation that already exists."""
        library: SimulatedVisaLibrary = cls(f"<simulation {next(cls._numbers)}>")
        library._from_file = False
        library._mount(simulation)
        return library

    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self._from_file = True
        self._polled: dict[int, int] = {}
        """By session: the status byte of a service request, kept for the poll that follows."""

    def open_default_resource_manager(self) -> Any:
        if self.library_path == "unset":
            raise InputError('name the bench file, as in ResourceManager("bench.toml@semibench").')
        if self._from_file:
            self._mount(Simulation(load_bench(str(self.library_path))))
        return super().open_default_resource_manager()

    def open(self, session: int, resource_name: str, *args: Any, **kwargs: Any) -> Any:
        with suppress(rname.InvalidResourceName):
            resource_name = rname.to_canonical_name(resource_name)
        if resource_name not in self.devices.list_resources():
            raise VisaIOError(StatusCode.error_resource_not_found)
        return super().open(session, resource_name, *args, **kwargs)

    def write(self, session: int, data: bytes) -> tuple[int, StatusCode]:
        self._on_bus(session, self.simulation.bus.write, bytes(data))
        return len(data), StatusCode.success

    def read(self, session: int, count: int) -> tuple[bytes, StatusCode]:
        attributes = self._session(session).attrs
        terminator = b""
        if attributes.get(ResourceAttribute.termchar_enabled):
            terminator = bytes([attributes.get(ResourceAttribute.termchar, 10)])
        data = b""
        while len(data) < count:
            part, ended = self._on_bus(
                session, self.simulation.bus.read, count - len(data), terminator
            )
            data += part
            if ended:
                return data, StatusCode.success
        return data, StatusCode.success_max_count_read

    def read_stb(self, session: int) -> tuple[int, StatusCode]:
        self._require_bus_lines(session)
        byte = self._on_bus(session, self.simulation.bus.poll)
        return byte | self._polled.pop(session, 0), StatusCode.success

    def enable_event(self, session: int, event_type: EventType, *arguments: Any) -> StatusCode:
        self._require_bus_lines(session)
        if event_type != EventType.service_request:
            raise VisaIOError(StatusCode.error_invalid_event)
        return StatusCode.success

    def wait_on_event(self, session: int, event_type: EventType, timeout: int) -> Any:
        responder, clock = self._session(session).device, self.simulation.clock

        def is_requested() -> bool:
            if (byte := responder.serial_poll()) & _SERVICE_REQUEST:
                self._polled[session] = byte
            return session in self._polled

        # Some bits rise with time alone, and not at an event of the clock.
        deadline, look = clock.now() + _seconds(timeout), _FIRST_LOOK
        while not clock.wait_for(is_requested, min(look, deadline - clock.now())):
            if clock.now() >= deadline:
                raise VisaIOError(StatusCode.error_timeout)
            look *= 2
        return EventType.service_request, None, StatusCode.success

    def get_attribute(self, session: int, attribute: Any) -> Any:
        if attribute != ResourceAttribute.asrl_avalaible_number:
            return super().get_attribute(session, attribute)
        # Looking takes time, or a loop that waits for a reply would never end.
        self.simulation.clock.sleep(_FIRST_LOOK)
        return sum(map(len, self._session(session).device.replies)), StatusCode.success

    def clear(self, session: int) -> StatusCode:
        self._on_bus(session, self.simulation.bus.clear)
        return StatusCode.success

    def assert_trigger(self, session: int, protocol: object) -> StatusCode:
        self._require_bus_lines(session)
        self._on_bus(session, self.simulation.bus.trigger)
        return StatusCode.success

    def flush(self, session: int, mask: object) -> StatusCode:
        """Nothing is buffered on the computer's side."""
        return StatusCode.success

    def gpib_control_ren(self, session: int, mode: object) -> StatusCode:
        """There is no front panel to hand back."""
        return StatusCode.success

    def lock(self, session: int, kind: object, timeout: int, key: str | None = None) -> Any:
        """No other program can reach this simulation."""
        return key or "semibench", StatusCode.success

    def unlock(self, session: int) -> StatusCode:
        return StatusCode.success

    def _mount(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.devices = Devices()
        for responder in simulation.responders.values():
            if responder.address:
                responder.resource_name = None  # Another library may be on this simulation too.
                try:
                    self.devices.add_device(rname.to_canonical_name(responder.address), responder)
                except rname.InvalidResourceName:
                    raise InputError(
                        f"instruments.{responder.name}.resource: '{responder.address}' is not a "
                        'VISA address. Write one such as "GPIB0::16::INSTR".'
                    ) from None

    def _session(self, session: int) -> Any:
        if session not in self.sessions:
            raise VisaIOError(StatusCode.error_invalid_object)
        return self.sessions[session]

    def _require_bus_lines(self, session: int) -> None:
        if self._session(session).device.is_socket:
            raise VisaIOError(StatusCode.error_nonsupported_operation)

    def _on_bus(self, session: int, operation: Callable[..., T], *arguments: Any) -> T:
        opened = self._session(session)
        milliseconds = opened.attrs.get(ResourceAttribute.timeout_value, _DEFAULT_TIMEOUT_MS)
        try:
            return operation(opened.device, *arguments, _seconds(milliseconds))
        except TimeoutError:
            raise VisaIOError(StatusCode.error_timeout) from None
        except ConnectionError:
            raise VisaIOError(StatusCode.error_connection_lost) from None


def _seconds(milliseconds: int) -> float:
    return _LONGEST_WAIT if milliseconds == VI_TMO_INFINITE else milliseconds / 1000
