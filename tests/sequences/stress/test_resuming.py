import errno
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

from semibench.analysis.extraction import extract
from semibench.cli import main
from semibench.errors import InputError, InstrumentError, StorageError
from semibench.sequences import runner
from semibench.sequences.resuming import gap_of
from semibench.storage.runfile import read_run
from semibench.storage.runfile.files import RunFiles
from tests.sequences.stress.campaigns import (
    BENCH,
    SPOT,
    SPOTTED,
    STEP,
    SWEPT,
    check_resumed,
    column,
    files_near_the_end,
    kill_and_resume,
    run,
    status_shown,
    with_role,
)
from tests.support import simulated


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return {plan: run(folder / f"{n}.h5", plan) for n, plan in enumerate((SWEPT, SPOTTED))}


def bench_that(action, at):
    bench = simulated(BENCH)
    bench.clock.schedule(at, action)
    return bench


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


def test_killed(tmp_path, whole):
    assert kill_and_resume(tmp_path, SWEPT, whole[SWEPT], seed=1)


def test_a_half_finished_sweep_is_kept_marked_and_measured_again(path, whole):
    half_way = with_role(whole[SWEPT], "readout")[2]["t"][2]
    with pytest.raises(KeyboardInterrupt):
        run(path, SWEPT, bench_that(ctrl_c, half_way))
    with pytest.raises(InputError, match=r"log_interval was 400 and is now 300"):
        run(path, SWEPT.replace("= 400", "= 300"), resume=True)
    after = check_resumed(path, SWEPT, whole[SWEPT])
    broken, again = with_role(after, "readout")[2:4]
    assert (broken.complete, again.complete, len(again)) == (False, True, 5)
    assert 0 < len(broken) < 5
    assert [event["bias"] for event in after.events if event["event"] == "gap"] == ["unknown"]
    flagged = [
        any("interrupted" in warning for warning in each.warnings)
        for each in extract(path, methods="drift")
    ]
    assert flagged == [False, False, True, True, True]


def test_a_lost_instrument_stops_the_clock_and_the_gap_is_logged(path, whole):
    bench = simulated(BENCH)
    bench.scene.inject("power_cycle", instrument="smu2", at=700)
    with pytest.raises(InstrumentError):
        run(path, SPOTTED, bench)
    resumed = with_role(check_resumed(path, SPOTTED, whole[SPOTTED]), "log")[1]
    assert 700 < resumed["t"][0] < 1000
    assert resumed["interruption"][0] > 1


@pytest.mark.parametrize("plan", [SWEPT, SPOTTED], ids=["swept", "spotted"])
def test_a_journal_cut_anywhere(path, whole, plan):
    files, (hdf5, journal) = RunFiles(path), files_near_the_end(path, plan, whole[plan])
    for cut in np.random.default_rng(len(plan)).integers(0, len(journal), 2):
        files.hdf5.write_bytes(hdf5)
        files.journal.write_bytes(journal[:cut])
        assert read_run(path).status == "interrupted"
        check_resumed(path, plan, whole[plan])


def test_a_full_disk(path, whole, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill():
        monkeypatch.setattr(os, "write", refuse)
        monkeypatch.setattr(shutil, "copyfile", refuse)
        monkeypatch.setattr(os, "replace", refuse)

    bench = bench_that(fill, 700)
    with pytest.raises(StorageError, match="No space left"):
        run(path, SPOTTED, bench)
    monkeypatch.undo()
    assert not any(drive and drive.level for drive in bench.scene.circuit.drives.values())
    assert status_shown(path) == "interrupted"
    check_resumed(path, SPOTTED, whole[SPOTTED])


def test_a_viewer_that_holds_the_file(path, whole, monkeypatch):
    def refuse(*arguments):
        raise PermissionError(errno.EACCES, "The file is being used by another process")

    def hold():
        for owner in (os, Path):
            monkeypatch.setattr(owner, "replace", refuse)
        ctrl_c()

    with pytest.raises(KeyboardInterrupt):
        run(path, SPOTTED, bench_that(hold, 700))
    check_resumed(path, SPOTTED, whole[SPOTTED])
    assert RunFiles(path).journal.exists()
    monkeypatch.undo()
    assert run(path, SPOTTED, resume=True).status == "complete"
    assert list(path.parent.iterdir()) == [path]


def test_a_campaign_that_met_its_criterion_is_not_stressed_again(path):
    times = "duration = 1e4\nlog_interval = 1e4\nreadouts = [900, 1e4]"
    plan = f"{STEP}{SPOT}gate = 20\n{times}\nstop.shift = 0.5"
    with pytest.raises(KeyboardInterrupt):
        run(path, plan, bench_that(lambda: signal.raise_signal(signal.SIGTERM), 916))
    assert not with_role(read_run(path), "final")[0].complete
    after = run(path, plan, resume=True)
    assert column(after, "readout", "t") == pytest.approx([0, 900])
    assert with_role(after, "final")[1].complete


def test_the_simulated_device_recovers_through_the_gap(path, whole, monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        run(path, SPOTTED, bench_that(ctrl_c, 900))
    monkeypatch.setattr(runner, "gap_of", lambda *found: (gap_of(*found)[0], 3e5))
    after = run(path, SPOTTED, resume=True)
    assert column(after, "readout", "id")[2] > 1.05 * column(whole[SPOTTED], "readout", "id")[2]
    assert with_role(after, "log")[1]["interruption"][0] == pytest.approx(3e5, abs=30)


def test_show_extract_and_report_on_a_run_in_progress(path):
    seen = {}

    def look():
        seen["status"], seen["drift"] = status_shown(path), extract(path, methods="drift")
        seen["report"] = main(["report", str(path), "--out", str(path.with_suffix(".html"))])

    plan = (
        f"{STEP}spot = {{ gate = 8, drain = 0.1 }}\ngate = 20\nduration = 900\nreadouts = [9, 900]"
    )
    assert run(path, plan + "\nlog_interval = 400", bench_that(look, 500)).status == "complete"
    assert (seen["status"], seen["report"]) == ("running", 0)
    assert [each.conditions["t"] for each in seen["drift"]] == pytest.approx([0, 9])
