"""The bench: instruments wired to a device, under limits that bind plans and scripts alike."""

import atexit
import logging
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from typing import Any, Protocol

from semibench.config.bench_file import GROUND, BenchFile
from semibench.drivers.clock import Clock
from semibench.drivers.contact_check import check_sense_leads
from semibench.drivers.interrupts import Interrupted, catching_signals, current_shield
from semibench.drivers.limits import Limits, unenforced_current
from semibench.drivers.outputs import Outputs
from semibench.drivers.rack import P, Rack, Role
from semibench.drivers.roles.source import Source
from semibench.drivers.roles.source_measure import Reading, SmuSetup, SourceMeasure
from semibench.drivers.routing import Routing
from semibench.drivers.transport import Opener
from semibench.errors import InputError, InstrumentError, suggest
from semibench.properties import Value
from semibench.units import parse_quantity

Operator = Callable[[str], str]
"""Puts a request to a person, and returns the answer."""


class Scene(Protocol):
    """Does to a simulated bench what a person would do to a real one."""

    def check(self, key: str, value: object) -> None: ...

    def set(self, key: str, value: object) -> None: ...

    def components(self, terminal: str, volts: list[float]) -> dict[str, list[float]]: ...

    def state(self) -> Any: ...

    def restore(self, state: Any, gap: float) -> None: ...


class Bench:
    """Use it in a ``with`` block: however the block ends, every source ramps down and goes off.

    Scripts need `apply`, `measure`, `wait`, `select` and `off`; the rest serves sequences.
    """

    def __init__(
        self, file: BenchFile, clock: Clock, opener: Opener, scene: Scene | None = None
    ) -> None:
        self.file = file
        self.clock = clock
        self.scene = scene
        self.simulated = scene is not None
        self.operator: Operator | None = None
        self.rack = Rack(file, clock)
        self.limits = Limits(file)
        self.outputs = Outputs(file.order, self.limits, file.tables.safety, clock)
        self.routing = Routing(file, self.rack, self.request)
        self.while_open: list[Callable[[], AbstractContextManager[object]]] = []
        """Entered before the instruments are connected, and left once they are safe."""
        self.hold_on_crash: Callable[[bool], None] = lambda hold: None
        """Tells the guard, if there is one, whether to leave the bias on."""
        self.provenance: dict[str, str] = {}
        """Stored with every run."""
        self.opener = opener
        self._stack: ExitStack | None = None
        self._sense_checked: set[str] = set()
        self._is_running = False

    def __enter__(self) -> "Bench":
        return self.open()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close()

    def open(self) -> "Bench":
        """Connect, check who answers, and turn off whatever another program left on."""
        if self._stack is None:
            with ExitStack() as stack:
                stack.enter_context(catching_signals())
                for context in self.while_open:
                    stack.enter_context(context())
                stack.callback(self._shut_down)
                self.rack.connect(self.opener)
                # Whatever was known when the bench was last open holds no longer.
                for source in self.rack.with_role(Source):
                    source.note_off()
                self.doubt_contacts()
                self.routing.start()
                atexit.register(self.close)
                stack.callback(atexit.unregister, self.close)
                self._stack = stack.pop_all()
        return self

    def close(self) -> None:
        stack, self._stack = self._stack, None
        if stack is not None:
            stack.close()

    def apply(self, **levels: float | str) -> None:
        """Ramp terminals to new levels, as in ``apply(gate=10, drain="50 mV")``."""
        _refuse_after_off()
        targets = {}
        for terminal, level in levels.items():
            if self.is_grounded(terminal) and parse_quantity(level, "V") == 0:
                continue
            source = self._ready_source(terminal)
            targets[terminal] = parse_quantity(level, "A" if source.forces_current else "V")
        if targets and not self._is_running:
            targets = {**dict.fromkeys(self._left_floating(targets), 0.0), **targets}
        self.outputs.apply(targets)

    def measure(self, terminal: str) -> Reading:
        """The voltage, current and status of a terminal that is on a source-measure unit."""
        return self.use(terminal, SourceMeasure).measure()

    def wait(self, duration: float | str) -> None:
        """In a simulation this takes no real time, and the device ages all the same."""
        seconds = parse_quantity(duration, "s")
        if seconds < 0:
            raise InputError(f"a wait cannot be negative, as {duration} is.")
        self.clock.sleep(seconds)

    def off(self) -> None:
        """Ramp every source down and turn it off, in the reverse of the order they came up."""
        self.outputs.off()

    def select(self, device: str) -> None:
        """Turn everything off, and connect another of the bench file's devices."""
        self.routing.check_device(device)
        self.off()
        self.doubt_contacts()
        self.routing.select(device)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Sequences choose their own sources and setups. A script must inherit neither."""
        self._is_running = True
        try:
            yield
        finally:
            self._is_running = False
            for unit in self.rack.with_role(SourceMeasure):
                if not unit.is_on:
                    unit.forget_setup()
            for terminal, source in list(self.outputs.sources.items()):
                if not (source.has_compliance or source.is_on):
                    self.outputs.detach(terminal)

    def doubt_contacts(self) -> None:
        """The probes may have moved, so four-wire sensing needs a new contact check."""
        self._sense_checked.clear()

    @property
    def is_open(self) -> bool:
        return self._stack is not None

    @property
    def device(self) -> Mapping[str, Value]:
        """The properties of the selected device."""
        return self.file.devices[self.routing.device].properties

    def is_grounded(self, terminal: str) -> bool:
        return self.file.tables.wiring.get(terminal) == (GROUND,)

    def terminals(self, role: Role[P]) -> list[str]:
        """Those that are wired to an instrument of this role, in the order they come up."""
        return [t for t in self.file.order if self.rack.with_role(role, self.rack.wired_to(t))]

    def port(self, terminal: str, role: Role[P]) -> P:
        """The instrument of this role that is wired to a terminal. Touches nothing."""
        wiring = self.file.tables.wiring
        if terminal not in wiring:
            raise InputError(
                f"[wiring] in {self.file.source} has no '{terminal}'. {suggest(terminal, wiring)}"
            )
        ports = self.rack.with_role(role, self.rack.wired_to(terminal))
        if not ports:
            raise InputError(
                f"the {terminal} needs {getattr(role, 'role', 'another instrument')}, but "
                f"{self.file.source} wires it to {' and '.join(wiring[terminal])}."
            )
        return ports[0]

    def use(self, terminal: str, role: Role[P]) -> P:
        """The same instrument, connected to the terminal and under its limits."""
        port = self.port(terminal, role)
        if self._stack is None:
            raise InstrumentError("the bench is not open. Use it inside a with block.")
        _refuse_after_off()
        if self.routing.ports[terminal] != port.name:
            self.off()
            self.outputs.detach(terminal)
            self.routing.give(terminal, port.name)
        if isinstance(port, Source) and self.outputs.sources.get(terminal) is not port:
            self.outputs.attach(terminal, port)
        return port

    def ground(self, terminal: str) -> None:
        """Give a terminal back to ground, where that is one of the things wired to it."""
        if GROUND in self.file.tables.wiring[terminal] and self.routing.ports[terminal] != GROUND:
            self.off()
            self.outputs.detach(terminal)
            self.routing.give(terminal, GROUND)

    def check_setup(self, terminal: str, setup: SmuSetup) -> None:
        """Hold a source-measure setup to the limits and to the instrument. Touches nothing."""
        unit = self.port(terminal, SourceMeasure)
        by_voltage = setup.force == "voltage"
        self.limits.check_current(terminal, setup.compliance if by_voltage else setup.peak)
        unit.check(setup)
        if setup.peak > unit.reach(setup):
            raise unit.out_of_reach(setup.peak, setup)

    def prepare(
        self, setups: Mapping[str, SmuSetup], gate_on: float = 0.0
    ) -> dict[str, SourceMeasure]:
        """Set source-measure units up. Those that are on stay on, if their new setups allow.

        ``gate_on`` is a gate voltage at which a contact check can pass its current.
        """
        for terminal, setup in setups.items():
            self.check_setup(terminal, setup)
        units = {terminal: self.use(terminal, SourceMeasure) for terminal in setups}
        unchecked = [t for t in setups if setups[t].four_wire and t not in self._sense_checked]
        if unchecked or any(units[t].needs_restart(setups[t]) for t in setups):
            self.off()

        def open_channel() -> None:
            _refuse_after_off()
            units["gate"].configure(setups["gate"])
            self.outputs.apply({"gate": gate_on})

        opener = open_channel if gate_on and "gate" not in unchecked else None
        for terminal in unchecked:
            limit = self.limits.voltage(terminal)
            check_sense_leads(terminal, units[terminal], setups[terminal], self.off, opener, limit)
            self._sense_checked.add(terminal)
        for terminal, unit in units.items():
            setup = setups[terminal]
            unit.configure(replace(setup, peak=max(setup.peak, abs(unit.level))))
        return units

    def request(self, text: str, **changes: object) -> str:
        """Ask the operator to do something. A simulated bench makes the ``changes`` itself."""
        self.doubt_contacts()
        if self.scene is not None:
            for key, value in changes.items():
                self.scene.set(key, value)
            return ""
        return self.ask(text)

    def ask(self, text: str) -> str:
        if self.operator is None:
            raise InputError(f"nobody is at the terminal to do this: {text} Run it from a console.")
        return self.operator(text)

    def components(self, terminal: str, volts: list[float]) -> dict[str, list[float]]:
        """The parts of a modelled device's current at these voltages. A real one tells none."""
        return {} if self.scene is None else self.scene.components(terminal, volts)

    def _ready_source(self, terminal: str) -> Source:
        source = self.outputs.sources.get(terminal) or self._safest_source(terminal)
        if isinstance(source, SourceMeasure) and not source.is_configured:
            compliance = self.limits.compliance(terminal, "voltage", None)
            self.prepare({terminal: SmuSetup("voltage", compliance)})
        return source

    def _safest_source(self, terminal: str) -> Source:
        if terminal in self.terminals(SourceMeasure):
            return self.use(terminal, SourceMeasure)
        source: Source = self.use(terminal, Source)
        if not self._is_running and self.limits.current(terminal) is not None:
            logging.getLogger("semibench").warning("%s", unenforced_current(terminal, source.name))
        return source

    def _left_floating(self, named: Container[str]) -> list[str]:
        """The other terminals on units that are off, made ready to be held at 0 V."""
        idle = [
            terminal
            for terminal in self.terminals(SourceMeasure)
            if terminal not in named
            and self.limits.current(terminal) is not None
            and (unit := self.port(terminal, SourceMeasure)).name == self.routing.ports[terminal]
            and not unit.is_on
        ]
        for terminal in idle:
            self._ready_source(terminal)
        return idle

    def _shut_down(self) -> None:
        with current_shield():
            try:
                self.off()
            except InstrumentError:
                pass  # Disconnecting tries once more, and reports what is still not off.
            finally:
                self.rack.disconnect()


def _refuse_after_off() -> None:
    """Outputs, relays and heaters are no longer as this program left them."""
    if (shield := current_shield()).overruled:
        shield.check()
        raise Interrupted("stopped by semibench off. Close the bench and open it again to go on")
