"""Short campaigns on the example's bench, and what must hold when one has been resumed."""

import json
import random
import subprocess
import sys
import time
from collections import Counter
from contextlib import redirect_stdout
from io import StringIO
from unittest.mock import patch

import h5py
import numpy as np
import pytest

from semibench.cli import main
from semibench.config.toml_file import parse_toml
from semibench.sequences import runner
from semibench.sequences.plan import plan_from
from semibench.sequences.resuming import gap_of
from semibench.storage.runfile import read_run
from semibench.storage.runfile.files import RunFiles
from tests.support import example_text, simulated

BENCH = example_text("stress")
AGELESS = BENCH.partition("[simulation.ageing]")[0]
RACK = """
[instruments.matrix]
model = "keithley707"
resource = "GPIB0::18::INSTR"
[instruments.stage]
model = "lakeshore335"
resource = "GPIB0::12::INSTR"
stable_for = "10 s"
[matrix]
instrument = "matrix"
rows = { smu1 = "A", smu2 = "B" }
[devices]
a = { columns = { gate = 1, drain = 2 } }
b = { columns = { gate = 3, drain = 4 } }
c = { columns = { gate = 5, drain = 6 } }
"""
STEP = '[[step]]\nname = "s"\nsequence = "stress"\nmeasure_range = { gate = "1 uA" }\n'


def sweep(start=0, stop=8, step=0.5, drain=0.1):
    gate = f"{{ start = {start}, stop = {stop}, step = {step} }}"
    return (
        f'readout = {{ sequence = "transfer", gate = {gate}, drain = {drain}, '
        'measure_range = { gate = "1 uA" } }\n'
    )


SPOT = sweep() + "spot = { gate = 8, drain = 0.1 }\n"
TWO_PHASES = """log_interval = 400
phase = [{ gate = 20, drain = 1, duration = 1000 }, { duration = 1000 }]
readouts = { step = 500 }
"""
SWEPT = STEP + sweep(6, 10, 1) + TWO_PHASES
SPOTTED = STEP + sweep(6, 10, 1) + "spot = { gate = 8, drain = 0.1 }\n" + TWO_PHASES


def plan_of(text):
    return plan_from(parse_toml(text, "plan.toml"), "plan.toml", text)


def run(path, plan, bench=None, resume=False):
    runner.run_plan(plan_of(plan), bench or simulated(BENCH), path, resume=resume)
    return read_run(path)


def with_role(run, role):
    return [m for m in run if m.attributes.get("role") == role]


def column(run, role, name):
    return np.concatenate([m[name] for m in with_role(run, role)])


def readouts(run):
    """The campaign time and the last drain current of each whole readout."""
    found = []
    for each in with_role(run, "readout"):
        if each.kind == "stress":
            found += zip(each["t"], each["id"], strict=True)
        elif each.complete:
            found.append((each.conditions["t"], each["id"][-1]))
    return np.array(found).T


def rows(run):
    return Counter(
        json.dumps([m.name, *row]) for m in run for row in zip(*m.columns.values(), strict=True)
    )


def check_resumed(path, plan, whole):
    """``whole`` is the same plan, run without a break."""
    before = rows(read_run(path))
    # The device recovers through the gap, so its length must not depend on this computer.
    with patch.object(runner, "gap_of", lambda *found: (gap_of(*found)[0], 1.0)):
        after = run(path, plan, resume=True)
    assert after.status == "complete"
    assert not before - rows(after) and set(rows(after).values()) == {1}
    (times, currents), (true_times, true_currents) = readouts(after), readouts(whole)
    assert times == pytest.approx(true_times, abs=0.2)
    # The device goes on with its age, less what it recovers in the seconds of resuming.
    losses, true_losses = (1 - each[1:] / each[0] for each in (currents, true_currents))
    assert losses == pytest.approx(true_losses, rel=0.2)
    logs = [m["t"] for m in with_role(after, "log") if m.attributes["campaign"] == "s"]
    assert (np.diff(np.concatenate(logs)) >= 0).all()
    assert (np.diff(column(after, "log", "t_run")) > 0).all()
    for role in ("fresh", "final"):
        assert sum(m.complete for m in with_role(after, role)) == len(with_role(whole, role))
    return after


def files_near_the_end(path, plan, whole):
    """The bytes of the run file and of its journal, during the plan's last sweep."""
    files, kept, bench = RunFiles(path), [], simulated(BENCH)
    bench.clock.schedule(
        whole[-1]["t"][-1], lambda: kept.extend(f.read_bytes() for f in (files.hdf5, files.journal))
    )
    run(path, plan, bench)
    return kept


_CHILD = """
import json, os, sys
from semibench.cli import main
from semibench.storage.runfile import Table, upkeep

upkeep.RENEW_INTERVAL, upkeep.COPY_PER_SECOND = 0.02, 1e12
append = Table.append

def append_and_tell(self, values, status=0):
    append(self, values, status)
    os.write(1, json.dumps([self.name, *map(float, values)]).encode() + b"\\n")

Table.append = append_and_tell
main(sys.argv[1:])
"""


def status_shown(path):
    with redirect_stdout(StringIO()) as out:
        assert main(["show", str(path), "--json"]) == 0
    return json.loads(out.getvalue())["status"]


def kill_and_resume(folder, plan, whole, seed):
    """Kills a run at a seeded moment. Returns how many readings it had accepted by then."""
    chance, path = random.Random(seed), folder / "run.h5"
    (folder / "bench.toml").write_text(BENCH, encoding="utf-8")
    # The last step keeps the run alive, however late the kill comes.
    waiting = STEP.replace('"s"', '"rest"') + "duration = 3000\nlog_interval = 3000\n"
    (folder / "plan.toml").write_text(plan + waiting, encoding="utf-8")
    command = [
        "run",
        str(folder / "plan.toml"),
        "--simulate",
        "--speed",
        "2000",
        "--out",
        str(path),
    ]
    with subprocess.Popen(
        [sys.executable, "-c", _CHILD, *command], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        told = [child.stdout.readline() for _ in range(chance.randint(1, rows(whole).total()))]
        time.sleep(chance.uniform(0, 0.01))
        child.kill()
        told += child.stdout.readlines()
    accepted = Counter(line.decode().strip() for line in told)
    stored = rows(read_run(path))
    assert not accepted - stored and (stored - accepted).total() <= 1
    with h5py.File(path, "r") as file:
        assert len(file)
    assert status_shown(path) == "interrupted"
    check_resumed(path, plan + waiting, whole)
    return accepted.total()
