"""The cost of a point on an instrument with no latency: set one value, read two, store them."""

import contextlib
import io
import itertools
import os
import struct
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

from benchmarks.peers.rows import Row, best_of, seconds_of
from semibench.config.bench_file import parse_bench
from semibench.drivers.bench import Bench
from semibench.drivers.clock import RealClock
from semibench.drivers.registry import DRIVERS
from semibench.extend import Instrument, SourceMeasure
from semibench.sequences.plan import plan_from
from semibench.sequences.runner import run_plan

POINTS = 20_000
BENCH = """
instruments = { a.model = "instant", b.model = "instant" }
wiring = { gate = "a", drain = "b", source = "ground" }
[limits]
gate = { voltage = 35, current = 1e-6 }
drain = { voltage = 25, current = 1e-3 }
gate-drain = { voltage = 40 }
"""
_names = (f"run-{count}" for count in itertools.count())


class Instant(Instrument):
    has_bus = False

    def make_ports(self):
        return {"": InstantUnit(self)}

    def identify(self):
        return "instant"

    def make_safe(self):
        pass


class InstantUnit(SourceMeasure):
    check = _configure = _set_level = lambda self, value: None
    _turn_on = _turn_off = lambda self: None
    reach = lambda self, setup: 100.0  # noqa: E731
    reading_time = lambda self, setup: 0.0  # noqa: E731

    def _measure(self):
        return self._reading(self.level, 1e-9, 0)


class PlainInstrument:
    """What the peers drive."""

    level = 0.0

    def set(self, level):
        self.level = level

    def get(self):
        return 1e-9


def ours(folder: Path, points: int = POINTS, on_progress=None) -> tuple[float, Path]:
    """The whole run: checking the plan, making the file, measuring, and closing the file."""
    DRIVERS._plugins["instant"] = f"{__name__}:Instant"
    gate = {"start": -10, "stop": 30, "points": points}
    plan = plan_from({"step": [{"sequence": "transfer", "gate": gate, "drain": 0.05}]}, "plan", "")
    bench, out = (
        Bench(parse_bench(BENCH, "bench"), RealClock(), None),
        folder / f"{next(_names)}.h5",
    )
    return seconds_of(lambda: run_plan(plan, bench, out, on_progress=on_progress)), out


def pymeasure(folder: Path) -> float:
    from pymeasure.experiment import Procedure, Results, Worker

    class Sweep(Procedure):
        DATA_COLUMNS = ("vg", "ig", "id")

        def execute(self):
            instrument = PlainInstrument()
            for index in range(POINTS):
                instrument.set(level := -10 + 40 * index / POINTS)
                self.emit("results", {"vg": level, "ig": instrument.get(), "id": instrument.get()})
                if self.should_stop():
                    break

    def run():
        worker = Worker(Results(Sweep(), str(folder / f"{next(_names)}.csv")))
        worker.start()
        worker.join(600)

    return seconds_of(run)


def qcodes(folder: Path) -> float:
    from qcodes import dataset, parameters

    dataset.initialise_or_create_database_at(folder / f"{next(_names)}.db")
    instrument = PlainInstrument()
    gate = parameters.Parameter("vg", set_cmd=instrument.set)
    currents = [parameters.Parameter(name, get_cmd=instrument.get) for name in ("ig", "id_")]
    measurement = dataset.Measurement(dataset.load_or_create_experiment("bench", "device"))
    measurement.register_parameter(gate)
    for current in currents:
        measurement.register_parameter(current, setpoints=(gate,))

    def run():
        with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:
            for index in range(POINTS):
                gate(level := -10 + 40 * index / POINTS)
                saver.add_result((gate, level), *((current, current()) for current in currents))

    return seconds_of(run)


def bare_writes(folder: Path) -> float:
    def run():
        file = os.open(folder / next(_names), os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        for index in range(POINTS):
            os.write(file, struct.pack("3d", index, 1e-9, 1e-9))
        os.close(file)

    return seconds_of(run)


def cost_rows(folder: Path) -> Iterator[Row]:
    own, procedure, floor = best_of(
        30, lambda: ours(folder)[0], lambda: pymeasure(folder), lambda: bare_writes(folder)
    )
    (measurement,) = best_of(2, lambda: qcodes(folder))
    work = f"A point through the runner, of {POINTS:,}"
    for name, theirs, most in (
        ("PyMeasure", procedure, 0.7),
        ("QCoDeS", measurement, 0.1),
        ("`os.write` alone", floor, None),
    ):
        each = [f"{1e6 * seconds / POINTS:.3g} µs" for seconds in (own, theirs)]
        yield Row(work, each[0], f"{name} {each[1]}", own / theirs, most)


def scaling_rows(folder: Path) -> Iterator[Row]:
    work = "A run of a million points"
    # Ten short runs last as long as the long one, and so meet as many of the machine's slow spells.
    small, large = best_of(
        3,
        lambda: sum(ours(folder, 10**5)[0] for _ in range(10)) / 10,
        lambda: ours(folder, 10**6)[0],
    )
    yield Row(work, f"{large:.2f} s", f"100,000 points {small:.2f} s", large / small, 11)
    held = []

    def note_memory(done, total, step):
        if step and 0 < done < total:
            held.append(tracemalloc.get_traced_memory()[0] / 1e6)

    InstantUnit.reading_time = lambda self, setup: 1e-6
    tracemalloc.start()
    _, out = ours(folder, 10**6, note_memory)
    tracemalloc.stop()
    first, last = min(held[: len(held) // 5]), min(held[-len(held) // 5 :])
    yield Row(
        "Its memory, near the end",
        f"{last:.1f} MB",
        f"near the start {first:.1f} MB",
        last / first,
        1.05,
    )
    size, raw = out.stat().st_size / 1e6, 5 * 8 + 1
    yield Row("Its file", f"{size:.1f} MB", f"raw numbers {raw} MB", size / raw, 1.3)
