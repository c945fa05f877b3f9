import errno
import os
import random
import subprocess
import sys
import threading
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

from semibench.errors import InputError, StorageError
from semibench.storage.runfile import RunWriter, merge_journal, read_run, snapshot, upkeep
from semibench.storage.runfile.files import RunFiles

CHILD = """
import itertools, os, sys, time
from semibench.storage.runfile import RunWriter, upkeep
upkeep.RENEW_INTERVAL, upkeep.COPY_PER_SECOND = 0.001, 1e12
writer = RunWriter.create(sys.argv[1], simulated=True, metadata={}, instruments={})
table = writer.begin("log", None, {"n": ""})
for n in itertools.count():
    table.append([n])
    os.write(1, b".")
    time.sleep(0.0005)
"""


def numbers(path):
    return [number for measurement in read_run(path) for number in measurement["n"]]


def count_on(path, more=2):
    start = len(numbers(path))
    writer = RunWriter.resume(path)
    table = writer.begin("log", None, {"n": ""})
    table.extend([np.arange(start, start + more)], 0)
    table.finish()
    assert writer.close("complete") == []
    assert numbers(path) == list(range(start + more))
    assert list(path.parent.iterdir()) == [path]


def crashed_copy(path, journal):
    copy = path.parent / "copy" / path.name
    copy.parent.mkdir(exist_ok=True)
    copy.write_bytes(path.read_bytes())
    RunFiles(copy).journal.write_bytes(journal)
    return copy


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize("seed", range(3))
def test_a_killed_writer_loses_nothing(path, seed):
    with subprocess.Popen([sys.executable, "-c", CHILD, path], stdout=subprocess.PIPE) as child:
        try:
            accepted = len(child.stdout.read(random.Random(seed).randrange(1, 300)))
            assert read_run(path).status == "running"
        finally:
            child.kill()
        accepted += len(child.stdout.read())
    h5py.File(path).close()
    assert read_run(path).status == "interrupted"
    assert numbers(path) in (list(range(accepted)), list(range(accepted + 1)))
    count_on(path)
    assert [(m.name, m.complete) for m in read_run(path)] == [("log", False), ("log-2", True)]


def test_a_journal_cut_at_any_byte(writer, path):
    table, journal, ends = writer.begin("log", None, {"n": ""}), RunFiles(path).journal, []
    for number in range(3):
        table.append([number])
        ends.append(journal.stat().st_size)
        if number == 0:
            snapshot.update(RunFiles(path), writer._journal.source)
    whole = journal.read_bytes()
    for cut in range(len(whole) + 1):
        copy = crashed_copy(path, whole[:cut])
        run = read_run(copy)
        assert list(run[0]["n"]) == list(range(max(1, sum(end <= cut for end in ends))))
        assert run.status == "interrupted"
        assert bool(run.warnings) == (cut > ends[0] and cut not in ends)
        count_on(copy)


def test_damage_in_the_middle_costs_one_reading_and_is_told(writer, path):
    table, journal = writer.begin("log", None, {"n": ""}), RunFiles(path).journal
    table.append([0])
    start = journal.stat().st_size
    table.append([1])
    end = journal.stat().st_size
    table.append([2])
    for at in range(start, end):
        data = bytearray(journal.read_bytes())
        data[at] ^= 0xFF
        copy = crashed_copy(path, data)
        assert numbers(copy) == [0, 2]
        assert "damaged" in read_run(copy)[0].warnings[0]
    RunWriter.resume(copy).close("complete")
    assert numbers(copy) == [0, 2]
    assert ["damaged" in warning for warning in read_run(copy).warnings] == [True]


def test_a_foreign_or_missing_journal_is_told(writer, path):
    foreign = Path(__file__).parent / "fixtures" / "interrupted-v1.h5.journal"
    copy = crashed_copy(path, foreign.read_bytes())
    assert "another run" in read_run(copy).warnings[0]
    with pytest.raises(InputError, match="another run"):
        RunWriter.resume(copy)
    assert merge_journal(copy)
    RunFiles(copy).journal.unlink()
    assert "not beside it" in read_run(copy).warnings[0]
    RunWriter.resume(copy).close("complete")
    assert "missing" in read_run(copy).warnings[0]


def test_one_writer_at_a_time_and_none_after_completion(writer, path):
    with pytest.raises(InputError, match="another run"):
        RunWriter.resume(path)
    assert read_run(path).status == "running"
    writer.checkpoint("step", 3)
    writer.close("interrupted", "Ctrl-C")
    second = RunWriter.resume(path)
    assert (second.checkpoints, read_run(path).status) == ({"step": 3}, "running")
    second.close("complete")
    with pytest.raises(InputError, match="is complete"):
        RunWriter.resume(path)
    with pytest.raises(InputError, match="no run"):
        RunWriter.resume(path.with_name("other.h5"))
    assert list(path.parent.iterdir()) == [path]


def test_a_short_write_does_not_spoil_later_records(writer, path, monkeypatch):
    table, write, room = writer.begin("log", None, {"n": ""}), os.write, [7, 3]

    def write_until_full(fd, data):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(fd, data[: room.pop()])

    table.append([0])
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", write_until_full)
        with pytest.raises(StorageError, match="No space"):
            table.append([9])
    table.append([1])
    assert (numbers(path), read_run(path).warnings) == ([0, 1], ())


@pytest.mark.parametrize("limit", [100, 9_000, 15_000])
def test_a_full_disk_leaves_a_resumable_run(writer, path, limit):
    resource = pytest.importorskip("resource")
    table, accepted = writer.begin("log", None, {"n": ""}), 0
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
    try:
        with pytest.raises(StorageError, match="--resume"):
            while True:
                table.append([accepted])
                accepted += 1
        warnings = writer.close("failed", "disk full")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert "keep the two files together" in warnings[0]
    assert numbers(path) == list(range(accepted))
    count_on(path)


def test_a_viewer_that_holds_the_file_costs_nothing(path, monkeypatch):
    refusals = []

    def refuse(*_):
        refusals.append(1)
        raise PermissionError(errno.EACCES, "Access is denied")

    def stored_rows():
        with path.open("rb") as stream, h5py.File(stream) as file:
            return len(file.get("entry/log_0/n", ()))

    monkeypatch.setattr(upkeep, "RENEW_INTERVAL", 0.01)
    monkeypatch.setattr(upkeep, "COPY_PER_SECOND", 1e12)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse)
        writer = RunWriter.create(path, simulated=True, metadata={}, instruments={})
        table = writer.begin("log", None, {"n": ""})
        table.append([0])
        wait_for(lambda: len(refusals) > 2)
    wait_for(stored_rows)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse)
        table.append([1])
        assert "viewer" in writer.close("complete")[0]
    assert (read_run(path).status, numbers(path), stored_rows()) == ("complete", [0, 1], 1)
    assert merge_journal(path) == []
    assert (stored_rows(), list(path.parent.iterdir())) == (2, [path])


def test_a_reader_outlasts_the_moment_in_which_windows_bars_the_files(writer, path, monkeypatch):
    writer.begin("log", None, {"n": ""}).append([0])
    barred, usual = {path.name, f"{path.name}.journal"}, Path.open

    def open_at_second_try(self, *arguments, **options):
        if self.name in barred:
            barred.remove(self.name)
            raise PermissionError(errno.EACCES, "Access is denied")
        return usual(self, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_at_second_try)
    assert (numbers(path), barred) == ([0], set())


def test_an_idle_writer_still_syncs(path, monkeypatch):
    synced = []
    monkeypatch.setattr(upkeep, "SYNC_INTERVAL", 0.01)
    flush = "semibench.storage.runfile.journal.flush_to_disk"
    monkeypatch.setattr(flush, lambda fd: synced.append(os.fstat(fd).st_size))
    writer = RunWriter.create(path, simulated=True, metadata={}, instruments={})
    writer.event("last")
    wait_for(lambda: synced[-1] == RunFiles(path).journal.stat().st_size)
    writer.close("complete")


def test_a_reader_racing_with_replacements_sees_each_reading_once(writer, path, monkeypatch):
    # On Windows each of the two must wait for the other.
    monkeypatch.setattr("semibench.storage.runfile.files.RETRY_DELAYS", (0.001,) * 10_000)
    table, accepted = writer.begin("log", None, {"n": ""}), [0]

    def measure():
        for number in range(120):
            table.append([number])
            accepted[0] += 1
            if number % 3 == 0:
                snapshot.update(RunFiles(path), writer._journal.source)
        writer.close("complete")

    thread = threading.Thread(target=measure)
    thread.start()
    while thread.is_alive():
        at_least, run = accepted[0], read_run(path)
        assert list(run[0]["n"]) == list(range(max(at_least, len(run[0]))))
        assert (run.status in ("running", "complete"), run.warnings) == (True, ())
    assert numbers(path) == list(range(120))


def test_the_copying_of_a_long_campaign_is_linear():
    def copied(turns):
        total = last = 0
        for turn in range(1, turns):
            if upkeep.renewal_is_due(last * 50_000, (turn - last) * 50_000, (turn - last) * 10):
                total, last = total + last * 50_000, turn
        return total

    assert all(0 < copied(turns) <= 8 * 50_000 * turns for turns in (300, 3000, 30_000))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not delete an open file")
def test_a_journal_that_is_deleted_during_the_run_costs_nothing(writer, path):
    table = writer.begin("log", None, {"n": ""})
    table.append([0])
    RunFiles(path).journal.unlink()
    table.append([1])
    assert writer.close("complete") == []
    assert (read_run(path).status, numbers(path)) == ("complete", [0, 1])


def test_a_file_that_is_moved_during_the_run_can_be_put_back(writer, path):
    writer.begin("log", None, {"n": ""}).append([0])
    moved = path.rename(path.with_name("moved.h5"))
    assert "was moved" in writer.close("complete")[0]
    assert numbers(moved.rename(path)) == [0]
