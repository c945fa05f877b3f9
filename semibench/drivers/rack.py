"""The instruments of a bench file: made, looked up, connected and made safe."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from pyvisa import rname

from semibench.config.bench_file import GROUND, BenchFile, InstrumentEntry
from semibench.config.toml_file import located, validate
from semibench.drivers.clock import Clock
from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.registry import DRIVERS
from semibench.drivers.transport import Opener
from semibench.errors import InputError, InstrumentError

P = TypeVar("P", bound=Port)
Role = Callable[..., P]
"""A role's class. Spelt as a callable because type checkers refuse abstract classes as values."""


class Rack:
    def __init__(self, bench: BenchFile, clock: Clock) -> None:
        self._bench = bench
        self._connected: list[Instrument] = []
        with located(bench.source):
            self.instruments = {
                name: _make(name, entry, clock) for name, entry in bench.tables.instruments.items()
            }
            self._refuse_shared_addresses()
            for terminal in bench.order:
                with located(f"wiring.{terminal}"):
                    self.wired_to(terminal)
            for watched, name in bench.tables.probes.items():
                with located(f"probes.{watched}"):
                    self.port(name)

    @property
    def addresses(self) -> list[str]:
        return [_canonical(i.resource) for i in self.instruments.values() if i.resource]

    def port(self, name: str) -> Port:
        instrument, _, channel = name.partition(".")
        if instrument not in self.instruments:
            raise InputError(f"'{name}' is not an instrument.")
        return self.instruments[instrument].port(channel)

    def wired_to(self, terminal: str) -> list[Port]:
        names = self._bench.tables.wiring.get(terminal, ())
        return [self.port(name) for name in names if name != GROUND]

    def with_role(self, role: Role[P], ports: Iterable[Port] | None = None) -> list[P]:
        """Those of the given ports, or of all, that fill a role."""
        if ports is None:
            ports = (port for i in self.instruments.values() for port in i.ports.values())
        return [port for port in ports if isinstance(port, role)]  # type: ignore[arg-type, misc]

    def connect(self, opener: Opener) -> None:
        """Connect and make safe every instrument that answers, then report any that did not."""
        if problems := self.connect_each(opener):
            raise _together(list(problems.values()))

    def connect_each(self, opener: Opener) -> dict[Instrument, InstrumentError]:
        problems: dict[Instrument, InstrumentError] = {}
        faults: list[Exception] = []
        for instrument in self._off_order():
            if (problems or faults) and self._is_matrix(instrument):
                continue
            try:
                instrument.connect(opener)
                self._connected.append(instrument)
                instrument.make_safe()
            except InstrumentError as error:
                problems[instrument] = error
            except Exception as error:  # A fault in one driver must not leave the others on.
                faults.append(error)
        if faults:
            raise faults[0]
        return problems

    def disconnect(self) -> None:
        """Make safe whatever is connected, heaters and relays included, and let go of it."""
        problems: list[InstrumentError] = []
        while self._connected:
            instrument = self._connected.pop(0)
            try:
                if not (problems and self._is_matrix(instrument)):
                    instrument.repeatable(instrument.make_safe)
            except InstrumentError as error:
                problems.append(InstrumentError(f"{error} Its output may still be on."))
            except Exception as error:
                text = f"{instrument.label}: {error!r}. Its output may still be on."
                problems.append(InstrumentError(text))
            finally:
                instrument.disconnect()
        if problems:
            raise _together(problems)

    def _is_matrix(self, instrument: Instrument) -> bool:
        """Its relays stay as they are while a source may still be on."""
        matrix = self._bench.tables.matrix
        return matrix is not None and instrument.name == matrix.instrument

    def _off_order(self) -> list[Instrument]:
        """Sources in the reverse of the order in which they come up, then everything else."""
        wired = [p.instrument for t in reversed(self._bench.order) for p in self.wired_to(t)]
        return list(dict.fromkeys((*wired, *self.instruments.values())))

    def _refuse_shared_addresses(self) -> None:
        addresses = self.addresses
        for address in addresses:
            if addresses.count(address) > 1:
                raise InputError(f"two instruments have the address {address}. Give each its own.")


def _make(name: str, entry: InstrumentEntry, clock: Clock) -> Instrument:
    key = f"instruments.{name}"
    if name == GROUND or "." in name:
        raise InputError(f"{key}: an instrument's name cannot be 'ground' or hold a dot.")
    with located(f"{key}.model"):
        driver = DRIVERS[entry.model]
    options = validate(driver.Options, entry.options, key)
    with located(key):
        if driver.has_bus and not entry.resource:
            raise InputError('add its address, as in resource = "GPIB0::16::INSTR".')
        if entry.resource and not driver.has_bus:
            raise InputError("this model is set by hand. Remove its resource.")
        return driver(name, entry.model, entry.resource or "", options, clock)


def _canonical(address: str) -> str:
    try:
        return rname.to_canonical_name(address)
    except rname.InvalidResourceName:
        return address  # An alias, which only the VISA library can resolve.


def _together(problems: list[InstrumentError]) -> InstrumentError:
    """The first problem in full, since one missing library or cable usually explains the rest."""
    others = ", ".join(str(problem).partition(" (")[0] for problem in problems[1:])
    return InstrumentError(f"{problems[0]} Also failing: {others}.") if others else problems[0]
