"""A bench from its file: real, or simulated."""

import sys
from collections.abc import Mapping
from pathlib import Path

from semibench.config.bench_file import BenchFile, load_bench
from semibench.drivers.bench import Bench
from semibench.drivers.clock import RealClock
from semibench.drivers.interrupts import Interrupted
from semibench.drivers.locks import ask_holders_to_stop
from semibench.drivers.rack import Rack
from semibench.drivers.transport import VisaOpener
from semibench.errors import InputError

_PATIENCE = 5.0


def open_bench(
    path: str | Path,
    *,
    simulate: bool = False,
    speed: float | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Bench:
    """The bench of a bench file, for a ``with`` block, which connects it and leaves it safe.

    ``simulate`` puts the same drivers on simulated instruments, whose clock runs as fast as it
    can, or at ``speed`` times real time. ``overrides`` replace keys of the file, such as
    ``{"simulation.vt": 2.5}``.
    """
    return bench_from(load_bench(path, overrides), simulate, speed)


def bench_from(file: BenchFile, simulate: bool, speed: float | None = None) -> Bench:
    if speed is not None and not (simulate and 0 < speed < float("inf")):
        raise InputError("--speed takes a number greater than zero, and goes with --simulate.")
    if simulate:
        from semibench.sim_instruments.backend import SimulatedVisaLibrary
        from semibench.sim_instruments.simulation import Simulation

        simulation = Simulation(file, speed)
        opener = VisaOpener(SimulatedVisaLibrary.of(simulation))
        bench = Bench(file, simulation.clock, opener, simulation)
    else:
        bench = Bench(file, RealClock(), VisaOpener(file.tables.visa.library))
    if sys.stdin is not None and sys.stdin.isatty():
        bench.operator = _ask_at_terminal
    return bench


def turn_off(path: str | Path) -> list[str]:
    """Turn off every instrument of a bench file, whoever holds it, and return their labels."""
    file = load_bench(path)
    rack = Rack(file, RealClock())
    # A run that is alive ramps down, which is gentler than what can be done from outside.
    ask_holders_to_stop(rack.addresses, _PATIENCE)
    try:
        rack.connect(VisaOpener(file.tables.visa.library))
    finally:
        rack.disconnect()
    return [instrument.label for instrument in rack.instruments.values() if instrument.has_bus]


def _ask_at_terminal(text: str) -> str:
    print(f"\n{text}\nPress Enter when done: ", end="", file=sys.stderr, flush=True)
    try:
        return input()
    except EOFError:
        raise Interrupted("stopped because the terminal was closed") from None
