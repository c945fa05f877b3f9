"""Benches and buses for tests."""

import threading
from contextlib import contextmanager
from pathlib import Path

import pyvisa

import semibench
from semibench.api.benches import bench_from
from semibench.api.serving import serving
from semibench.config.bench_file import parse_bench
from semibench.drivers.registry import DRIVERS
from semibench.errors import BusTimeoutError
from semibench.sim_instruments.backend import SimulatedVisaLibrary
from semibench.sim_instruments.clock import VirtualClock
from semibench.sim_instruments.simulation import Simulation

EXAMPLES = Path(semibench.__file__).parent / "examples"


def example_text(name, file="bench.toml"):
    return (EXAMPLES / name / file).read_text(encoding="utf-8")


def simulated(text, overrides=None):
    """An unopened simulated bench; ``bench.scene`` is its Simulation."""
    return bench_from(parse_bench(text, "bench.toml", overrides), simulate=True)


@contextmanager
def visa(text, overrides=None):
    """A resource manager on a simulated bench; ``manager.visalib.simulation`` is behind it."""
    simulation = Simulation(parse_bench(text, "bench.toml", overrides))
    manager = pyvisa.ResourceManager(SimulatedVisaLibrary.of(simulation))
    try:
        yield manager
    finally:
        manager.close()


@contextmanager
def served(text, folder, speed=1e5, overrides=None):
    """A bench served from a thread. Gives its Simulation, and the bench file that reaches it."""
    (folder / "bench.toml").write_text(text, encoding="utf-8")
    path = folder / "served.toml"
    with serving(folder / "bench.toml", path, speed=speed, overrides=overrides) as server:
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            yield server.simulation, path
        finally:
            server.stop()
            thread.join()


def history(bench):
    """A list that fills with the voltages and currents of every state the device goes through."""
    states = []
    bench.scene.circuit.observers.append(lambda p: states.append((dict(p.volts), dict(p.amps))))
    return states


CLEAR, TRIGGER = "<clear>", "<trigger>"


class Script:
    """A transport that holds a driver to exact bytes, with no simulator behind it.

    An entry is bytes to be written, a pair of bytes written and bytes read, ``(None, bytes)`` for
    a bare read (``(None, None)`` times out), a status byte for a serial poll, CLEAR or TRIGGER.
    """

    def __init__(self):
        self.left = []

    @contextmanager
    def expect(self, *entries):
        for entry in entries:
            if not isinstance(entry, tuple):
                self.left.append(entry)
            else:
                self.left += [(entry[1],)] if entry[0] is None else [entry[0], (entry[1],)]
        yield
        assert self.left == []

    def _next(self, doing):
        assert self.left, f"unexpected {doing!r}"
        return self.left.pop(0)

    def write(self, data):
        assert data == self._next(data)

    def read(self, timeout, terminator):
        entry = self._next("read")
        assert isinstance(entry, tuple), f"a read in place of {entry!r}"
        if entry[0] is None:
            raise BusTimeoutError("no answer")
        return entry[0]

    read_exact = read

    def poll(self):
        entry = self._next("poll")
        assert isinstance(entry, int), f"a poll in place of {entry!r}"
        return entry

    def clear(self):
        assert self._next(CLEAR) == CLEAR

    def trigger(self):
        assert self._next(TRIGGER) == TRIGGER

    def close(self):
        pass


def scripted(model, resource="GPIB0::1::INSTR", **options):
    """A driver on no bench, with its sources free of limits, and the script to connect it to."""
    driver = DRIVERS[model]
    instrument = driver("dut", model, resource, driver.Options(**options), VirtualClock())
    for port in instrument.ports.values():
        port.guard = port.current_guard = lambda *values: None
    return instrument, Script()
