"""The listening sockets, and the one loop in which the served bench lives."""

import logging
import selectors
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import tomli_w
from pyvisa import rname

from semibench.config.bench_file import BenchFile, parse_bench
from semibench.errors import InputError, SemibenchError
from semibench.sim_instruments.serving.front_ends import Control, FrontEnd, RawSocket
from semibench.sim_instruments.serving.prologix import Prologix
from semibench.sim_instruments.simulation import Simulation

HOST = "127.0.0.1"
HEADING = "# Written by semibench serve, and good for as long as that runs.\n"
_TICK = 0.005
_SEND_TIME = 10.0


class Server:
    """GPIB instruments stand behind one Prologix adapter; each other one has a raw socket."""

    def __init__(self, file: BenchFile, speed: float = 1.0, adapter_port: int = 0) -> None:
        self._speed = speed
        self._selector = selectors.DefaultSelector()
        self._listeners: dict[socket.socket, Callable[[], FrontEnd]] = {}
        self._clients: dict[socket.socket, FrontEnd] = {}
        self._stopping = False
        try:
            self.bench_text = HEADING + tomli_w.dumps(self._open_ports(file, adapter_port))
            self.file = parse_bench(self.bench_text, file.source)
            self.simulation = Simulation(self.file, speed)
        except BaseException:
            self.close()
            raise

    def run(self) -> None:
        """Until `stop` is called, from any thread."""
        while not self._stopping:
            began = time.perf_counter()
            ready = [key.fileobj for key, _ in self._selector.select(_TICK)]
            self._pass_time((time.perf_counter() - began) * self._speed)
            for listener in self._listeners.keys() & ready:
                self._accept(listener)
            # A wait must not overtake the command that was sent before it.
            for client in sorted(self._clients, key=self._is_control):
                self._attend(client, client in ready)

    def stop(self) -> None:
        self._stopping = True

    def close(self) -> None:
        for each in (*self._listeners, *self._clients):
            each.close()
        self._selector.close()

    def _open_ports(self, file: BenchFile, adapter_port: int) -> dict[str, Any]:
        """Returns the tables of the bench file by which they are reached."""
        data = file.data()
        on_gpib: dict[int, str] = {}
        for name, entry in file.tables.instruments.items():
            if not entry.resource:
                continue
            address = _gpib_address(entry.resource)
            if address is None:
                resource = f"TCPIP0::{HOST}::{self._listen(partial(self._raw, name))}::SOCKET"
            elif on_gpib.setdefault(address, name) == name:
                resource = f"GPIB0::{address}::INSTR"
            else:
                raise InputError(
                    f"{file.source}: {on_gpib[address]} and {name} both have the GPIB address "
                    f"{address}, and one adapter serves them all. Give each its own."
                )
            data["instruments"][name]["resource"] = resource
        data["visa"] = {"library": "@py"}
        if on_gpib:
            port = self._listen(partial(self._adapter, on_gpib), adapter_port)
            data["visa"]["prologix"] = f"PRLGX-TCPIP0::{HOST}::{port}::INTFC"
        port = self._listen(lambda: Control(self.simulation, self._speed))
        return {**data, "served": {"port": port, "speed": self._speed}}

    def _raw(self, name: str) -> FrontEnd:
        return RawSocket(self.simulation, self.simulation.responders[name])

    def _adapter(self, names: dict[int, str]) -> FrontEnd:
        responders = {address: self.simulation.responders[name] for address, name in names.items()}
        return Prologix(self.simulation, responders, self._speed)

    def _listen(self, front_end: Callable[[], FrontEnd], port: int = 0) -> int:
        try:
            listener = socket.create_server((HOST, port))
        except (OSError, OverflowError) as error:
            raise InputError(f"port {port} cannot be opened ({error}). Choose another.") from error
        self._listeners[listener] = front_end
        self._selector.register(listener, selectors.EVENT_READ)
        return int(listener.getsockname()[1])

    def _pass_time(self, seconds: float) -> None:
        """For our own runs time passes only as they wait, so a slow computer changes nothing."""
        clock, ends = self.simulation.clock, self._clients.values()
        if not any(isinstance(end, Control) for end in ends):
            clock.sleep(seconds)
            return
        # A socket has no read that the instrument could see and hold.
        awaited = [end.responder for end in ends if isinstance(end, RawSocket)]
        clock.wait_for(lambda: not any(responder.busy for responder in awaited), seconds)

    def _is_control(self, client: socket.socket) -> bool:
        return isinstance(self._clients[client], Control)

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            client, _ = listener.accept()
            client.settimeout(_SEND_TIME)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._clients[client] = self._listeners[listener]()
            self._selector.register(client, selectors.EVENT_READ)

    def _attend(self, client: socket.socket, has_data: bool) -> None:
        front_end = self._clients[client]
        try:
            if reply := front_end.receive(_take(client)) if has_data else front_end.unprompted():
                client.sendall(reply)
        except (OSError, SemibenchError) as error:
            if isinstance(error, SemibenchError):
                logging.getLogger("semibench").warning("%s", error)
            self._selector.unregister(client)
            del self._clients[client]
            client.close()


def _take(client: socket.socket) -> bytes:
    data = client.recv(2**20)
    if not data:
        raise ConnectionError
    # Otherwise a client that leaves Nagle's algorithm on stalls 40 ms between write and query.
    if hasattr(socket, "TCP_QUICKACK"):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
    return data


def _gpib_address(resource: str) -> int | None:
    with suppress(ValueError):
        parsed = rname.parse_resource_name(resource)
        if isinstance(parsed, rname.GPIBInstr):
            return int(parsed.primary_address)
    return None
