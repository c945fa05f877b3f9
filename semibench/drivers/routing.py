"""Which device is selected, and which instrument has each of its terminals."""

from collections.abc import Callable, Mapping

from semibench.config.bench_file import BenchFile
from semibench.config.toml_file import located
from semibench.drivers.rack import Rack
from semibench.drivers.roles.switch_matrix import Crosspoint, SwitchMatrix
from semibench.errors import InputError, suggest


class Routing:
    """Changes go through the switch matrix where there is one, and otherwise to the operator."""

    def __init__(self, bench: BenchFile, rack: Rack, by_hand: Callable[..., object]) -> None:
        self._bench = bench
        self._by_hand = by_hand
        self._matrix: SwitchMatrix | None = None
        self._closed: set[Crosspoint] = set()
        self.device = next(iter(bench.devices))
        self.ports = {terminal: ports[0] for terminal, ports in bench.tables.wiring.items()}
        if bench.tables.matrix is not None:
            with located(f"{bench.source}: matrix"):
                self._matrix = self._checked_matrix(rack, bench.tables.matrix.instrument)

    def check_device(self, name: str) -> None:
        if name not in self._bench.devices:
            raise InputError(
                f"{self._bench.source} has no device '{name}'. {suggest(name, self._bench.devices)}"
            )

    def is_switched(self, device: str) -> bool:
        return bool(self._bench.devices[device].columns)

    def select(self, device: str) -> None:
        """Call only with every source off."""
        self.check_device(device)
        if device != self.device and not self.is_switched(device):
            self._by_hand(f"Move the probes to {device}.", device=device)
        self.assume(device, {})

    def assume(self, device: str, ports: Mapping[str, str]) -> None:
        """Take it that the probes are on this device already, and on these instruments."""
        self.ports.update(ports)
        self.device = device
        self.switch()

    def give(self, terminal: str, port: str) -> None:
        """Call only with every source off."""
        if terminal not in self._bench.devices[self.device].columns:
            self._by_hand(
                f"Disconnect {self.ports[terminal]} from the {terminal}, and connect {port}.",
                **{f"wiring.{terminal}": port},
            )
        self.ports[terminal] = port
        self.switch()

    def start(self) -> None:
        """Call once the matrix has been connected, which opens all its relays."""
        self._closed = set()
        self.switch()

    def switch(self) -> None:
        if self._matrix is None:
            return
        columns = self._bench.devices[self.device].columns
        wanted = {(self._row(self.ports[terminal]), column) for terminal, column in columns.items()}
        if wanted != self._closed:
            self._closed = set()
            self._matrix.instrument.repeatable(self._matrix.connect, wanted)
            self._closed = wanted

    def _row(self, port: str) -> str:
        assert self._bench.tables.matrix is not None
        return self._bench.tables.matrix.rows[port]

    def _checked_matrix(self, rack: Rack, name: str) -> SwitchMatrix:
        matrix = rack.port(name)
        if not isinstance(matrix, SwitchMatrix):
            raise InputError(f"'{name}' is {matrix.role}, not a switch matrix.")
        for device in self._bench.devices.values():
            for terminal, column in device.columns.items():
                matrix.check({(self._row(p), column) for p in self._bench.tables.wiring[terminal]})
        return matrix
