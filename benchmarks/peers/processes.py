"""Whole processes, from the start of Python to its end."""

import compileall
import itertools
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import semibench
from benchmarks.peers.rows import Row, best_of, seconds_of

PLAN = """
[[step]]
sequence = "transfer"
gate = { start = "-10 V", stop = "30 V", points = 10001 }
drain = "50 mV"
"""
PROCEDURE = """
import sys
import numpy as np
from pymeasure.experiment import Procedure, Results, Worker
from pymeasure.instruments.keithley import Keithley2400

class Transfer(Procedure):
    DATA_COLUMNS = ["vg", "ig", "id"]

    def startup(self):
        self.gate, self.drain = (
            Keithley2400(f"GPIB0::{address}::INSTR", visa_library="bench.toml@semibench")
            for address in (16, 17)
        )
        for unit, compliance in ((self.gate, 1e-6), (self.drain, 1e-3)):
            unit.reset()
            unit.apply_voltage(compliance_current=compliance)
            unit.measure_current()
            unit.enable_source()
        self.drain.source_voltage = 0.05

    def execute(self):
        for level in np.linspace(-10, 30, 10001):
            self.gate.source_voltage = level
            self.emit("results", {"vg": level, "ig": self.gate.current, "id": self.drain.current})

    def shutdown(self):
        self.drain.shutdown()
        self.gate.shutdown()

procedure = Transfer()
worker = Worker(Results(procedure, sys.argv[1]))
worker.start()
worker.join(600)
assert procedure.status == Procedure.FINISHED
"""
_names = (f"out-{count}" for count in itertools.count())


def compile_package() -> None:
    """As pip does on installing, and has done for the peers."""
    compileall.compile_dir(Path(semibench.__file__).parent, quiet=1)


def process(folder: Path, *arguments: str) -> float:
    command = [sys.executable, *arguments]
    return seconds_of(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))


def start_rows(folder: Path) -> Iterator[Row]:
    compile_package()
    theirs, *times = best_of(
        5,
        lambda: process(folder, "-c", "import pymeasure.experiment"),
        lambda: process(folder, "-m", "semibench", "--help"),
        lambda: process(folder, "-c", "import semibench"),
        lambda: process(folder, "-m", "semibench", "demo", "--out", next(_names)),
    )
    works = (("`semibench --help`", 0.25), ("`import semibench`", 0.25), ("`semibench demo`", 4))
    for (work, most), own in zip(works, times, strict=True):
        against = f"`import pymeasure.experiment` {theirs:.2f} s"
        yield Row(work, f"{own:.2f} s", against, own / theirs, most)


def long_curve_rows(folder: Path) -> Iterator[Row]:
    compile_package()
    folder /= "long-curve"
    bench, plan = semibench.copy_example("tft", folder)
    text = bench.read_text(encoding="utf-8").replace("keithley236", "keithley2400")
    bench.write_text(text, encoding="utf-8")
    plan.write_text(PLAN, encoding="utf-8")
    run = ("-m", "semibench", "run", "plan.toml", "--simulate", "--out")
    own, theirs = best_of(
        3,
        lambda: process(folder, *run, f"{next(_names)}.h5"),
        lambda: process(folder, "-c", PROCEDURE, f"{next(_names)}.csv"),
    )
    work = "10,001 points on two simulated 2400s, whole process"
    yield Row(work, f"{own:.2f} s", f"PyMeasure {theirs:.2f} s", own / theirs, 0.7)
