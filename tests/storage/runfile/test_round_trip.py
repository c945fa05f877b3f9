import hashlib
import os
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import pytest

from semibench.errors import InputError, StorageError
from semibench.storage.measurement import Measurement, Run
from semibench.storage.runfile import (
    RunWriter,
    check_free,
    is_run_file,
    read_checkpoints,
    read_run,
    snapshot,
    write_run,
)
from semibench.storage.runfile.files import RunFiles

FIXTURES = Path(__file__).parent / "fixtures"
NAMES = ["z", "<b>=1+1/../x", ".", "..", "", "a\0b", "a_b", "µ試料", "\udcff", "log", "status", "9"]


def spelt_out(*things):
    """Every field of runs or measurements, as text that can be compared."""
    return repr([asdict(each) for each in things])


def create(path):
    return RunWriter.create(path, simulated=False, metadata={}, instruments={})


def test_a_finished_run_is_one_nexus_file(writer, path):
    table = writer.begin("linear", "transfer", {"t": "s", "vg": "V", "id": "A"})
    table.append((0, 1, 1e-9))
    table.extend([[1, 2], [2, 3], [np.nan, np.inf]], [1, 2])
    table.finish()
    assert writer.close("complete") == []
    assert list(path.parent.iterdir()) == [path]
    assert is_run_file(path.read_bytes()[:16])
    assert not is_run_file(b"vg,id\n")
    with h5py.File(path) as file:
        entry = file[file.attrs["default"]]
        data = entry[entry.attrs["default"]]
        classes = [node.attrs["NX_class"] for node in (file, entry, data)]
        assert classes == ["NXroot", "NXentry", "NXdata"]
        assert (data.attrs["axes"], data.attrs["signal"]) == ("vg", "id")
        np.testing.assert_array_equal(data["id"], [1e-9, np.nan, np.inf])
        assert (data["id"].attrs["units"], list(data["status"])) == ("A", [0, 1, 2])
        root = [file.attrs[key] for key in ("format_version", "status", "plan", "simulated")]
        assert root == [1, "complete", "# µ", 1]
        assert datetime.fromisoformat(file.attrs["start_time"]).tzinfo


def test_everything_reads_the_same_from_journal_and_file(writer, path):
    log = writer.begin("log", "stress", {"t": "s"}, conditions={"vg": np.float32(20)})
    for number in range(3):
        log.append([number])
        sweep = writer.begin("sweep", None, {"v": "V"}, device={"name": "A3"}, attributes={"a": 1})
        sweep.warn("noisy")
        sweep.finish(number != 1, b="two")
        writer.event("readout", number=np.int64(number))
        writer.checkpoint("done", (number,))
        before = spelt_out(read_run(path))
        snapshot.update(RunFiles(path), writer._journal.source)
        assert spelt_out(read_run(path)) == before
    assert read_run(path).status == "running"
    writer.close("failed", "no answer")
    run = read_run(path)
    assert (run.status, run.metadata["message"]) == ("failed", "no answer")
    assert [(each.name, each.complete) for each in run] == [
        ("log", False), ("sweep", True), ("sweep-2", False), ("sweep-3", True),
    ]  # fmt: skip
    assert (list(run[0]["t"]), run[0].conditions) == ([0, 1, 2], {"vg": 20})
    assert (run[1].attributes, run[1].warnings) == ({"a": 1, "b": "two"}, ("noisy",))
    assert (run[1].device, run[1].source) == ({"name": "A3"}, str(path))
    assert run.events == [{"event": "readout", "number": number} for number in range(3)]
    assert read_checkpoints(path) == writer.checkpoints == {"done": [2]}


def test_a_caller_cannot_change_what_the_next_read_sees(writer, path):
    writer.begin("a", None, {"v": "V"}).append([1])
    snapshot.update(RunFiles(path), writer._journal.source)
    read_run(path)[0]["v"][0] = 5
    assert read_run(path)[0]["v"][0] == 1


def test_names_stay_text(writer, path):
    for name in NAMES:
        columns = dict.fromkeys(NAMES, name) if name == "." else {name: name}
        writer.begin(name, None, columns, device={name: name}).append(range(len(columns)))
    writer.close("failed", "a\0\udcff")
    run = read_run(path)
    assert [each.name for each in run] == NAMES
    assert [each.device for each in run] == [{name: name} for name in NAMES]
    assert [(k, v[0]) for k, v in run["."].columns.items()] == [(n, i) for i, n in enumerate(NAMES)]
    assert run.metadata["message"] == "a\0\udcff"


def test_records_longer_than_a_block(writer, path):
    values = np.arange(200_000.0)
    writer.begin("trace", None, {"v": "V", "i": "A"}).extend([values, -values], values % 2)
    writer.checkpoint("big", "x" * 300_000)
    writer.close("complete")
    np.testing.assert_array_equal(read_run(path)[0]["i"], -values)
    np.testing.assert_array_equal(read_run(path)[0].status, values % 2)
    assert len(read_checkpoints(path)["big"]) == 300_000


def test_misuse_stores_nothing(writer, path):
    table, still_open = (writer.begin(name, None, {"v": "V", "i": "A"}) for name in "ab")
    for point in ([[1]], [[1, "x"]], [[1, 2], 256]):
        with pytest.raises(InputError, match="one number for each"):
            table.append(*point)
    for block in ([[[1], [1, 2]]], [[[1]]], [[[1], [2]], [0, 0]], [[[1], [2]], -1]):
        with pytest.raises(InputError, match="one number for each"):
            table.extend(*block)
    table.finish()
    with pytest.raises(StorageError, match="finished"):
        table.append([1, 2])
    writer.close("complete")
    with pytest.raises(StorageError, match="closed"):
        still_open.append([1, 2])
    assert [len(each) for each in read_run(path)] == [0, 0]


@pytest.mark.parametrize("action", [create, check_free, lambda p: write_run(Run("", []), p)])
def test_nothing_is_overwritten(action, tmp_path):
    for name in ("a.h5", "b.h5.journal"):
        (tmp_path / name).write_bytes(b"precious")
    for name, cause in (("a.h5", "exists"), ("b.h5", "earlier run"), ("a.h5/c", "not a folder")):
        with pytest.raises(InputError, match=cause):
            action(tmp_path / name)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"precious"] * 2


def test_folders_are_made_by_create_alone_on_a_disk_without_links(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("not supported")

    monkeypatch.setattr(os, "link", refuse)
    path = tmp_path / "new" / "試料.h5"
    check_free(path)
    assert not path.parent.exists()
    create(path).close("complete")
    assert list(path.parent.iterdir()) == [path]


def test_conversion_keeps_everything(tmp_path, path):
    source = tmp_path / "a.csv"
    source.write_bytes(b"1,2")
    one = Measurement(
        "a", "diode", {"v": np.arange(6.0)[::2], "I/A": [1, 2, 3]}, status=[0, 4, 0],
        origins={"v": "U (mV)"}, warnings=("odd",), attributes={"x": 1.5}, source=str(path),
    )  # fmt: skip
    parts = [one, one, Measurement("empty", None, {}, source=str(path))]
    write_run(Run(str(source), parts, format="table", warnings=("cut",)), path, {"by": "me"})
    run = read_run(path)
    assert (spelt_out(*run), run.warnings) == (spelt_out(*parts), ("cut",))
    assert run.metadata["source_sha256"] == hashlib.sha256(b"1,2").hexdigest()
    assert (run.metadata["source"], run.metadata["by"]) == ("a.csv", "me")
    assert "start_time" not in run.metadata


@pytest.mark.parametrize("status", ["complete", "interrupted"])
def test_version_1_stays_readable(status):
    run = read_run(FIXTURES / f"{status}-v1.h5")
    assert (run.status, run.warnings, run.instruments) == (status, (), {"smu1": "236A10"})
    assert (list(run["linear"]["id"]), list(run[0].status)) == ([1e-12, 2e-9, 3e-6], [0, 0, 1])
    assert (run[0].conditions, run[0].complete) == ({"vd": 0.05}, status == "complete")
    assert run.events == [{"event": "answer", "dose": 10}]


def test_a_newer_version_is_refused(writer, path):
    writer.close("failed")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    for action in (read_run, RunWriter.resume):
        with pytest.raises(InputError, match=r"version 2.*Upgrade"):
            action(path)


def test_foreign_missing_and_cut_files(path):
    with pytest.raises(InputError, match="cannot be opened"):
        read_run(path)
    h5py.File(path, "w").close()
    with pytest.raises(InputError, match="not a run that semibench wrote"):
        read_run(path)
    path.write_bytes((FIXTURES / "complete-v1.h5").read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged"):
        read_run(path)


def test_a_damaged_file_never_reads_wrong_in_silence(path):
    good = (FIXTURES / "complete-v1.h5").read_bytes()
    path.write_bytes(good)
    expected = spelt_out(read_run(path))
    reading = good.index(np.float64(2e-9).tobytes())
    for at in [reading, *(at for at in range(0, len(good), 23) if good[at])]:
        path.write_bytes(good[:at] + bytes([good[at] ^ 0x55]) + good[at + 1 :])
        try:
            run = read_run(path)
        except InputError:
            continue
        assert spelt_out(run) == expected or "damaged" in run[0].warnings[0]
