"""What every simulated instrument is: bytes in, bytes out, and drives on the circuit."""

import math
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pyvisa_sim.devices import Device

from semibench.config.bench_file import BenchFile
from semibench.config.fields import Model
from semibench.sim_instruments.circuit import Circuit
from semibench.sim_instruments.clock import VirtualClock
from semibench.sim_instruments.drive import Drive, Sensed
from semibench.sim_instruments.settings import SimulationSettings


@dataclass(frozen=True)
class World:
    bench: BenchFile
    settings: SimulationSettings
    clock: VirtualClock
    circuit: Circuit
    responders: dict[str, "Responder"]


class Responder(Device):  # type: ignore[misc]
    Options: ClassVar[type[Model]] = Model
    """Its keys under [simulation.instruments.NAME].

    Keys of the same name under [instruments.NAME] are taken too, so a fact is stated once.
    """

    first_channel: ClassVar[str] = ""
    """Of a mainframe: the channel that the wiring may call by the instrument's bare name."""

    def __init__(self, name: str, model: str, resource: str, options: Any, world: World) -> None:
        super().__init__(name, b"")
        self.model = model
        self.address = resource
        self.options = options
        self.world = world
        self.clock = world.clock
        self.circuit = world.circuit
        self.random = np.random.default_rng([world.settings.seed, zlib.crc32(name.encode())])
        self.replies: deque[bytes] = deque()
        is_bare = any(name in ports for ports in world.bench.tables.wiring.values())
        self._bare_channels = {"", self.first_channel if is_bare else ""}
        self._task: Iterator[float] | None = None

    @property
    def resource_name(self) -> str | None:
        return self._resource_name

    @resource_name.setter
    def resource_name(self, name: str | None) -> None:
        self._resource_name = name

    def power_on(self) -> None:
        """Take the power-on state. All of an instrument's state is made here."""
        raise NotImplementedError

    def receive(self, data: bytes) -> None:
        """Take bytes from the bus: on GPIB a whole message, on a socket any part of the stream."""
        raise NotImplementedError

    def talk(self, timeout: float) -> None:
        """Called when it is asked to talk and has no reply waiting. It may hold the bus so long."""

    def reply_taken(self) -> None:
        """Called when a reply has been read to its end."""

    def serial_poll(self) -> int:
        return 0

    def device_clear(self) -> None:
        self.replies.clear()

    def trigger(self) -> None:
        """The bus's group execute trigger."""

    def power_cycle(self) -> None:
        self.abort()
        self.replies.clear()
        self.power_on()

    @property
    def is_socket(self) -> bool:
        return self.address.upper().endswith("::SOCKET")

    @property
    def sends_end(self) -> bool:
        """Whether the bus marks the last byte of a reply."""
        return not self.is_socket

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(self, task: Iterator[float]) -> None:
        """Run work in the background: a generator that yields the seconds each part takes."""
        self._task = task

        def proceed() -> None:
            if self._task is task:
                seconds = next(task, None)
                if seconds is not None:
                    self.clock.schedule(seconds, proceed)
                elif self._task is task:
                    self._task = None

        proceed()

    def abort(self) -> None:
        self._task = None

    def port(self, channel: str = "") -> str:
        return str(self.name) if channel in self._bare_channels else f"{self.name}.{channel}"

    def drive(self, drive: Drive | None, channel: str = "") -> None:
        self.circuit.drive(self.port(channel), drive)

    def sense(self, channel: str = "") -> Sensed:
        return self.circuit.sense(self.port(channel))

    def noise(self, rms: float) -> float:
        return rms * self.world.settings.noise * float(self.random.standard_normal())

    def smu_noise(self, value: float, full_scale: float, cycles: float, is_current: bool) -> float:
        """Of a source-measure unit that integrates for this many line cycles."""
        rms = 1e-4 * abs(value) + 1e-5 * full_scale + (20e-15 if is_current else 0.0)
        return self.noise(rms / math.sqrt(cycles))
