"""Stress campaigns: kills, cut journals, many readouts, timing, and the laws that are recovered.

Run it from the root of the clone, as ``python -m benchmarks.campaign [PART...]``.
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from semibench.analysis.extraction import extract
from semibench.config.bench_file import parse_bench
from semibench.drivers.bench import Bench
from semibench.drivers.clock import RealClock
from semibench.drivers.transport import VisaOpener
from semibench.sequences.runner import run_plan
from semibench.sim_instruments.backend import SimulatedVisaLibrary
from semibench.sim_instruments.simulation import Simulation
from semibench.storage.runfile.files import RunFiles
from tests.sequences.stress import campaigns
from tests.sequences.stress.campaigns import BENCH, SPOT, SPOTTED, STEP, SWEPT
from tests.support import simulated

KILLS, CUTS = 50, 200
PLANS = {"sweeps": SWEPT, "spots": SPOTTED}


def kills(folder: Path) -> None:
    for name, plan in PLANS.items():
        whole, accepted = campaigns.run(folder / f"{name}.h5", plan), []
        for seed in range(KILLS // len(PLANS)):
            (place := folder / f"{name}-{seed}").mkdir()
            accepted.append(campaigns.kill_and_resume(place, plan, whole, seed))
        print(
            f"{name}: killed {len(accepted)} times, after {min(accepted)} to {max(accepted)} "
            "readings; each reading was there once, and each run resumed to its end"
        )


def cuts(folder: Path) -> None:
    for name, plan in PLANS.items():
        path = folder / f"{name}.h5"
        files, whole = RunFiles(path), campaigns.run(folder / f"whole-{name}.h5", plan)
        hdf5, journal = campaigns.files_near_the_end(path, plan, whole)
        for cut in np.linspace(0, len(journal), CUTS // len(PLANS)).astype(int):
            files.hdf5.write_bytes(hdf5)
            files.journal.write_bytes(journal[:cut])
            campaigns.check_resumed(path, plan, whole)
        print(
            f"{name}: {len(journal)} bytes of journal cut in {CUTS // len(PLANS)} places, resumed"
        )


def scaling(folder: Path) -> None:
    print("readout  count  run, CPU s  disk, MB  objects added  extract, CPU s")
    for name, readout in (("spots", SPOT), ("sweeps", campaigns.sweep(0, 6, 0.5))):
        extract(campaigns.run(folder / f"warm-{name}.h5", PLANS[name]))
        for count in (300, 3000):
            keys = f"gate = 6\nduration = {60 * count}\nlog_interval = 60\nreadouts.step = 60"
            path, began = folder / f"{name}-{count}.h5", time.process_time()
            added = _objects_added(STEP + readout + keys, path)
            ran = time.process_time()
            extract(path)
            print(
                f"{name:7} {count:6} {ran - began:11.1f} {path.stat().st_size / 1e6:9.2f} "
                f"{added:14} {time.process_time() - ran:15.1f}"
            )


def _objects_added(plan: str, path: Path) -> int:
    """How Python's heap grows from the first quarter of a run to the last."""
    blocks: list[tuple[float, int]] = []

    def sample(done: float, total: float, step: str) -> None:
        blocks.append((done / total, sys.getallocatedblocks()))

    run_plan(campaigns.plan_of(plan), simulated(BENCH), path, on_progress=sample)
    early = min(count for share, count in blocks if 0 < share < 0.25)
    return min(count for share, count in blocks if share > 0.75) - early


def timing(folder: Path) -> None:
    """The runner is on the computer's own clock, and the instruments take their real time."""
    file = parse_bench(BENCH, "bench.toml")
    simulation = Simulation(file, speed=1)
    origin, clock = time.perf_counter(), simulation.clock
    simulation.bus.observers.append(
        lambda *exchange: setattr(clock, "_now", max(clock.now(), time.perf_counter() - origin))
    )
    bench = Bench(file, RealClock(), VisaOpener(SimulatedVisaLibrary.of(simulation)), simulation)
    times = "duration = 30\nreadouts = { start = 0.01, stop = 30, points = 30, spacing = 'log' }"
    stored = campaigns.run(folder / "real.h5", f"{STEP}{SPOT}gate = 10\n{times}", bench)
    late = campaigns.readouts(stored)[0][1:] - np.geomspace(0.01, 30, 30)
    print(
        f"30 readouts were late by {1e3 * np.median(late):.1f} ms, at most {1e3 * late.max():.1f}"
    )


def recovery(folder: Path) -> None:
    """What `extract` finds, where the model has tau = 2e6 s, beta = 0.35 and Ea = 0.9 eV."""
    times = "duration = 1e5\nlog_interval = 1e4\nreadouts = { start = 100, per_decade = 3 }\n"
    trio = "loop = [{{ device = 'a', {0} = {1} }}, {{ device = 'b', {0} = {2} }}, "
    trio += "{{ device = 'c', {0} = {3} }}]"
    cases = {
        "spots at 8 V": (SPOT, "stretched-exponential"),
        "sweeps to 20 V": (campaigns.sweep(20, -2, 0.2, 0.5), "stretched-exponential"),
        "300, 310, 320 K": (
            SPOT + trio.format("temperature", 300, 310, 320),
            "stretched-exponential",
        ),
        "12, 16, 20 V": (SPOT + trio.format("gate", 12, 16, 20), "power-law"),
    }
    for number, (name, (keys, law)) in enumerate(cases.items()):
        bench = simulated(BENCH + campaigns.RACK)
        stored = campaigns.run(folder / f"{number}.h5", f"{STEP}gate = 20\n{times}{keys}", bench)
        result = extract(stored, methods=law)[-1]
        print(f"{name}:", *(f"{k} {p.value:.3g}" for k, p in result.parameters.items() if p.value))
        print(*(f"  warning: {text}\n" for text in result.warnings), end="", sep="")


def main() -> None:
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (kills, cuts, scaling, timing, recovery)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
