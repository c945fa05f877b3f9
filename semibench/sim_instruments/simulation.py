"""A whole simulated bench, built from a bench file."""

import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import asdict
from typing import Any

from semibench.config.bench_file import BenchFile, InstrumentEntry
from semibench.config.toml_file import assign, located, validate
from semibench.errors import InputError, suggest
from semibench.sim_instruments.bus import Bus
from semibench.sim_instruments.circuit import Circuit
from semibench.sim_instruments.clock import VirtualClock
from semibench.sim_instruments.device import Environment, SimulatedDevice
from semibench.sim_instruments.registry import DEVICES, RESPONDERS
from semibench.sim_instruments.responder import Responder, World
from semibench.sim_instruments.settings import Fault, SimulationSettings


class Simulation:
    def __init__(self, bench: BenchFile, speed: float | None = None) -> None:
        self._bench = bench
        self._changes: dict[str, object] = {}
        self._knobs: dict[str, float] = {}
        self._earlier_time, self._earlier_exchanges = 0.0, 0
        self.clock = VirtualClock(speed)
        self.responders: dict[str, Responder] = {}
        with located(bench.source):
            self._settings = settings = validate(
                SimulationSettings, bench.tables.simulation, "simulation"
            )
            self._environment = Environment(settings.temperature)
            self.circuit = Circuit(
                bench, self._devices({}), self._environment, self.clock, settings.lead_resistance
            )
            self._world = World(bench, settings, self.clock, self.circuit, self.responders)
            for name in settings.instruments:
                if name not in bench.tables.instruments:
                    advice = suggest(name, bench.tables.instruments)
                    raise InputError(f"simulation.instruments: there is no '{name}'. {advice}")
            for name, entry in bench.tables.instruments.items():
                self.responders[name] = self._responder(name, entry)
            for responder in self.responders.values():
                responder.power_on()
            self.bus = Bus(self._world)
            with located("simulation.faults"):
                for fault in settings.faults:
                    self.bus.inject(fault)

    def inject(self, kind: str, **where_and_when: object) -> None:
        """Inject a fault, with the keys of [[simulation.faults]]."""
        self.bus.inject(validate(Fault, {"kind": kind, **where_and_when}))

    def live_outputs(self) -> list[str]:
        """The ports, named as in [wiring], that put out anything but zero just now."""
        drives = self.circuit.drives.items()
        return [port for port, drive in drives if drive and (drive.level or drive.waveform)]

    def check(self, key: str, value: object) -> None:
        """Refuse a change of a device parameter that `set` could not make."""
        self._devices({key: value})

    def set(self, key: str, value: Any) -> None:
        """Do what an operator would, or with ``simulation`` swap in fresh, altered devices."""
        circuit = self.circuit
        circuit.rewire()
        group, _, name = key.partition(".")
        if group == "simulation":
            self._changes = dict(value)
            circuit.devices = self._devices(self._changes)
        elif group == "wiring":
            circuit.plugged[name] = value
        elif group == "instruments":
            instrument, _, knob = name.partition(".")
            setattr(self.responders[instrument], knob, value)
            if math.isfinite(value):
                self._knobs[key] = value
        elif key == "device":
            circuit.probed = value
        elif key == "probes":
            circuit.probes_up = value in ("up", "shorted")
            circuit.probes_shorted = value == "shorted"
        elif key in asdict(self._environment):
            setattr(self._environment, key, value)

    def components(self, terminal: str, volts: list[float]) -> dict[str, list[float]]:
        """The parts of the connected device's current, with its other terminals at 0 V."""
        device = self.circuit.device
        rest = dict.fromkeys(device.terminals, 0.0)
        rows = [device.components(terminal, {**rest, terminal: level}) for level in volts]
        return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}

    def rest_probes(self) -> None:
        """Probes and cables as a new run expects to find them."""
        self.set("probes", "down")
        self.set("device", next(iter(self.circuit.devices)))
        for terminal, ports in self._bench.tables.wiring.items():
            self.set(f"wiring.{terminal}", ports[0])

    def state(self) -> dict[str, Any]:
        self.circuit.catch_up()
        ages = {name: device.state() for name, device in self.circuit.devices.items()}
        return {
            "time": self.clock.now() + self._earlier_time,
            "exchanges": self.bus.exchanges + self._earlier_exchanges,
            "broken": [fault for fault in self.circuit.faults if fault[0] == "gate_breakdown"],
            "settings": {
                "simulation": self._changes,
                "device": self.circuit.probed,
                **{f"wiring.{terminal}": port for terminal, port in self.circuit.plugged.items()},
                **self._knobs,
                **asdict(self._environment),
            },
            "devices": {name: age for name, age in ages.items() if age is not None},
        }

    def restore(self, state: Mapping[str, Any], gap: float) -> None:
        """Take up a `state` again, and let the devices rest for the time since.

        Faults that have struck are taken as mended, except a broken gate.
        """
        self._earlier_time, self._earlier_exchanges = state["time"], state["exchanges"]
        self.circuit.rewire()
        self.circuit.faults = {tuple(fault) for fault in state["broken"]}
        self.bus.withdraw_faults()
        for fault in self._settings.faults:
            at, exchange = fault.at - state["time"], fault.exchange - state["exchanges"]
            if at > 0 or exchange > 0:
                self.bus.inject(fault.model_copy(update={"at": at, "exchange": max(exchange, 1)}))
        for key, value in state["settings"].items():
            self.set(key, value)
        for name, age in state["devices"].items():
            device = self.circuit.devices[name]
            device.restore(age)
            device.advance(gap, dict.fromkeys(device.terminals, 0.0), {})

    def _devices(self, changes: Mapping[str, object]) -> dict[str, SimulatedDevice]:
        devices = {}
        for name, device in self._bench.devices.items():
            if "kind" not in device.properties:
                raise InputError('a simulation needs device.kind, as in kind = "tft".')
            with located("device.kind"):
                model = DEVICES[str(device.properties["kind"]).lower()]
            given = deepcopy({**(self._settings.model_extra or {}), **device.simulation})
            for key, value in changes.items():
                assign(given, key.removeprefix("simulation."), value)
            known = [*model.Parameters.model_fields, *SimulationSettings.model_fields]
            for key in given.keys() - known:
                raise InputError(f"simulation: unknown key '{key}'. {suggest(key, known)}")
            parameters = validate(model.Parameters, given, "simulation")
            devices[name] = made = model(device.properties, parameters, self._environment)
            # A model is built on first use, and must refuse its values before any instrument asks.
            made.currents(dict.fromkeys(made.terminals, 0.0))
        for terminal in self._bench.order:
            if not any(terminal in device.terminals for device in devices.values()):
                terminals = next(iter(devices.values())).terminals
                raise InputError(
                    f"wiring: the simulated device has no {terminal}, only {', '.join(terminals)}."
                )
        return devices

    def _responder(self, name: str, entry: InstrumentEntry) -> Responder:
        own = dict(self._settings.instruments.get(name, {}))
        model = str(own.pop("model", entry.model))
        with located(f"instruments.{name}.model"):
            responder = RESPONDERS[model]
        shared = {k: v for k, v in entry.options.items() if k in responder.Options.model_fields}
        options = validate(responder.Options, {**shared, **own}, f"simulation.instruments.{name}")
        return responder(name, model, entry.resource or "", options, self._world)
