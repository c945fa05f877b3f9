"""A bench from its file: real, or simulated."""

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from semibench.api.terminal import ask_at_terminal, is_attended
from semibench.config.bench_file import BenchFile, load_bench
from semibench.drivers.access import lock_names, make_all_safe, opener_for
from semibench.drivers.bench import Bench, Scene
from semibench.drivers.clock import Clock, RealClock
from semibench.drivers.guard import Guard
from semibench.drivers.locks import PATIENCE, ask_holders_to_stop, holding
from semibench.drivers.rack import Rack
from semibench.drivers.recording import RecordedBench
from semibench.drivers.replay import ReplayedBench
from semibench.drivers.served import ServedScene
from semibench.drivers.transport import Opener, VisaOpener
from semibench.errors import InputError


def open_bench(
    path: str | Path,
    *,
    simulate: bool = False,
    speed: float | None = None,
    overrides: Mapping[str, object] | None = None,
    record: str | Path | None = None,
    replay: str | Path | None = None,
) -> Bench:
    """The bench of a bench file, for a ``with`` block, which connects it and leaves it safe.

    ``simulate`` puts the same drivers on simulated instruments, whose clock runs as fast as it
    can, or at ``speed`` times real time. ``overrides`` replace keys of the file, such as
    ``{"simulation.vt": 2.5}``. ``record`` writes every exchange to a new file; ``replay`` answers
    from such a file, with no instrument and no model.
    """
    file = load_bench(path, overrides)
    if replay is None:
        unused = [key for key in overrides or () if key.startswith("simulation.") and not simulate]
        if unused:
            warnings.warn(f"{unused[0]} has no effect without --simulate.", stacklevel=2)
        return bench_from(file, simulate, speed, None if record is None else Path(record))
    if record is not None or speed is not None:
        raise InputError("--replay goes with neither --record nor --speed. Leave those out.")
    return ReplayedBench(file, Path(replay))


def bench_from(
    file: BenchFile, simulate: bool, speed: float | None = None, record: Path | None = None
) -> Bench:
    if speed is not None and not (simulate and 0 < speed < float("inf")):
        raise InputError("--speed takes a number greater than zero, and goes with --simulate.")
    clock, opener, scene = _simulated(file, speed) if simulate else _outside(file)
    if record is None:
        bench = Bench(file, clock, opener, scene)
    else:
        bench = RecordedBench(file, clock, opener, scene, record)
    if not simulate:
        guard = Guard(file)
        bench.hold_on_crash = guard.hold
        bench.while_open += [partial(holding, lock_names(file, bench.rack)), lambda: guard]
    if isinstance(scene, ServedScene):
        bench.while_open.append(lambda: scene)
    if isinstance(bench, RecordedBench):
        bench.while_open.append(lambda: bench.recorder)
    if is_attended():
        bench.operator = ask_at_terminal
    return bench


def turn_off(path: str | Path, overrides: Mapping[str, object] | None = None) -> list[str]:
    """Turn off every instrument of a bench file, whoever holds it, and return their labels."""
    file = load_bench(path, overrides)
    rack = Rack(file, RealClock())
    # A run that is alive ramps down, which is gentler than what can be done from outside.
    ask_holders_to_stop(lock_names(file, rack), PATIENCE)
    make_all_safe(file)
    return [instrument.label for instrument in rack.instruments.values() if instrument.has_bus]


def _simulated(file: BenchFile, speed: float | None) -> tuple[Clock, Opener, Scene | None]:
    from semibench.sim_instruments.backend import SimulatedVisaLibrary
    from semibench.sim_instruments.simulation import Simulation

    simulation = Simulation(file, speed)
    return simulation.clock, VisaOpener(SimulatedVisaLibrary.of(simulation)), simulation


def _outside(file: BenchFile) -> tuple[Clock, Opener, Scene | None]:
    """Real instruments, or those of another process."""
    served = None if file.tables.served is None else ServedScene(file, file.tables.served)
    return served or RealClock(), opener_for(file), served
