"""The one circuit that all instruments share: drives, wiring and the modelled devices."""

import math
from collections.abc import Callable, Mapping, Set

from semibench.config.bench_file import GROUND, BenchFile
from semibench.sim_instruments.clock import VirtualClock
from semibench.sim_instruments.device import Environment, SimulatedDevice
from semibench.sim_instruments.drive import GROUNDED, Drive, Sensed
from semibench.sim_instruments.solver import OperatingPoint

_BROKEN_GATE = 1e3
"""Ohms from the gate to each other terminal, once the insulator has broken down."""


class Circuit:
    """Instruments act on ports, named as in [wiring]. Only the connected device carries current.

    Before anything changes, the devices live through the time that has passed since last it did.
    """

    def __init__(
        self,
        bench: BenchFile,
        devices: dict[str, SimulatedDevice],
        environment: Environment,
        clock: VirtualClock,
        lead_resistance: float,
    ) -> None:
        self.devices = devices
        self.environment = environment
        self.probed = next(iter(devices))
        """The device under the probes, where there is no matrix to choose one."""
        self.plugged = {terminal: ports[0] for terminal, ports in bench.tables.wiring.items()}
        """The port that is cabled to each terminal, where there is no matrix."""
        self.probes_up = False
        self.probes_shorted = False
        """Lifted from the device, and landed together on one pad."""
        self.faults: set[tuple[str, str, str]] = set()
        """Each a kind of fault, a device and a terminal."""
        self.hazards: list[str] = []
        """What would have harmed a real bench, such as switching under bias."""
        self.observers: list[Callable[[OperatingPoint], None]] = []
        """Each is shown every operating point that a device goes through."""
        self.drives: dict[str, Drive | None] = {GROUND: GROUNDED}
        self._bench = bench
        self._clock = clock
        self._lead_resistance = lead_resistance
        self._closed: Set[tuple[str, int]] = set()
        self._lived_until = clock.now()
        self._point: OperatingPoint | None = None
        self._connections: tuple[str, dict[str, str]] | None = None

    @property
    def device(self) -> SimulatedDevice:
        return self.devices[self._connected[0]]

    @property
    def ports(self) -> Mapping[str, str]:
        """The port that reaches each terminal of the connected device; floating ones are absent."""
        return self._connected[1]

    def terminal_of(self, port: str) -> str | None:
        return next((terminal for terminal, name in self.ports.items() if name == port), None)

    def drive(self, port: str, drive: Drive | None) -> None:
        """None leaves the port open."""
        if drive != self.drives.get(port):
            self.catch_up()
            self.drives[port] = drive
            self._point = None

    def switch(self, closed: Set[tuple[str, int]]) -> None:
        """Set the relays of the matrix, each a row and a column."""
        matrix = self._bench.tables.matrix
        live = {
            row
            for port, row in (matrix.rows.items() if matrix else ())
            if (drive := self.drives.get(port)) and (drive.level or drive.waveform)
        }
        if any(row in live for row, _ in closed ^ self._closed):
            self.hazards.append("a relay was switched under bias")
        if len({column for _, column in closed}) < len(closed):
            self.hazards.append("two rows were joined on one column")
        self.rewire()
        self._closed = frozenset(closed)

    def rewire(self) -> None:
        """Call before changing the wiring, a device or the environment."""
        self.catch_up()
        self._point = self._connections = None

    def operating_point(self) -> OperatingPoint:
        if self._point is None:
            drives = {terminal: self.drive_on(terminal) for terminal in self.device.terminals}
            self._point = OperatingPoint(self._currents, drives)
            for observe in self.observers:
                observe(self._point)
        return self._point

    def operating_point_at(self, terminal: str, level: float) -> OperatingPoint:
        """The one that there would be, were this terminal's drive at another level."""
        drives = {name: self.drive_on(name) for name in self.device.terminals}
        if drive := drives[terminal]:
            drives[terminal] = drive._replace(level=level)
        return OperatingPoint(self._currents, drives)

    def sense(self, port: str) -> Sensed:
        """What the instrument on a port sees now, free of noise."""
        self.catch_up()
        drive, terminal = self.drives.get(port), self.terminal_of(port)
        if terminal is None:
            return _into_nothing(drive)
        point = self.operating_point()
        volts, amps = point.volts[terminal], point.amps[terminal]
        if drive is None or not drive.remote_sense:
            volts += amps * self._lead_resistance
        elif self._has_fault("open_sense", terminal):
            volts = 0.0
        return Sensed(volts, amps, terminal in point.limited)

    def admittance(self, terminal: str, frequency: float) -> complex:
        """The device's, from one terminal to the others at the present operating point."""
        value = self.device.admittance(terminal, self.operating_point().volts, frequency)
        broken = "gate" in self.device.terminals and self._has_fault("gate_breakdown", "gate")
        return value + broken / _BROKEN_GATE

    def catch_up(self) -> None:
        """Let every device live through the time that has passed."""
        seconds = self._clock.now() - self._lived_until
        if seconds <= 0:
            return
        self._lived_until = self._clock.now()
        connected, volts = self.device, self.operating_point().volts
        drives = {terminal: self.drives.get(port) for terminal, port in self.ports.items()}
        waveforms = {t: drive.waveform for t, drive in drives.items() if drive and drive.waveform}
        for device in self.devices.values():
            if not device.remembers:
                continue
            if device is connected:
                device.advance(seconds, volts, waveforms)
                self._point = None
            else:
                device.advance(seconds, dict.fromkeys(device.terminals, 0.0), {})

    def drive_on(self, terminal: str) -> Drive | None:
        """The drive as the terminal feels it, through its leads."""
        drive = self.drives.get(self.ports[terminal]) if terminal in self.ports else None
        if drive is None or drive is GROUNDED:
            return drive
        if not drive.remote_sense:
            return drive._replace(resistance=drive.resistance + self._lead_resistance)
        if not self._has_fault("open_sense", terminal):
            return drive
        # The unit senses no voltage, so it runs on to its rail or its current limit.
        if drive.force == "current":
            return drive._replace(limit=drive.rail)
        return drive._replace(level=math.copysign(drive.rail, drive.level) if drive.level else 0.0)

    def _currents(self, volts: Mapping[str, float]) -> Mapping[str, float]:
        amps = self.device.currents(volts)
        if self.faults and "gate" in volts and self._has_fault("gate_breakdown", "gate"):
            leaks = {t: (volts[t] - volts["gate"]) / _BROKEN_GATE for t in volts}
            leaks["gate"] = -sum(leaks.values())
            return {terminal: amps[terminal] + leaks[terminal] for terminal in amps}
        return amps

    def _has_fault(self, kind: str, terminal: str) -> bool:
        return (kind, self._connected[0], terminal) in self.faults

    @property
    def _connected(self) -> tuple[str, dict[str, str]]:
        if self._connections is None:
            name = self._switched_device() or self.probed
            ports = {t: self._port_on(name, t) for t in self.devices[name].terminals}
            self._connections = (
                name,
                {
                    terminal: port
                    for terminal, port in ports.items()
                    if port
                    and not self.probes_up
                    and ("lifted_probe", name, terminal) not in self.faults
                },
            )
        return self._connections

    def _switched_device(self) -> str | None:
        """The one with the most of its columns closed, since devices may share some."""
        closed = {column for _, column in self._closed}
        counts = {n: len(closed & {*d.columns.values()}) for n, d in self._bench.devices.items()}
        return max(counts, key=lambda name: counts[name]) if any(counts.values()) else None

    def _port_on(self, device: str, terminal: str) -> str | None:
        column = self._bench.devices[device].columns.get(terminal)
        matrix = self._bench.tables.matrix
        if column is None or matrix is None:
            return self.plugged.get(terminal)
        return next((p for p, row in matrix.rows.items() if (row, column) in self._closed), None)


def _into_nothing(drive: Drive | None) -> Sensed:
    if drive is None or drive.level == 0:
        return Sensed(0.0, 0.0)
    if drive.force == "voltage":
        return Sensed(drive.level, 0.0)
    return Sensed(math.copysign(min(drive.limit, drive.rail), drive.level), 0.0, True)
