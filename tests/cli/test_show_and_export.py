import csv
import hashlib
import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import semibench
from semibench.cli import main
from tests.storage.made import ID, VG, lines
from tests.storage.vendors import TEXTS

HOSTILE = "<b>=1+1/../x"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(text):
    Path("in.txt").write_bytes(text.encode())
    return "in.txt"


def test_show_says_what_each_column_was_taken_for(capsys):
    assert main(["show", write("Vd = 0.1 V\nGate,Ids (uA)\n" + lines(VG, ID * 1e6))]) == 0
    out, errors = capsys.readouterr()
    rows = {line.split()[0]: line for line in out.splitlines() if line}
    assert "transfer, 21 points" in rows["in:"]
    assert rows["vg"].endswith("from Gate, taken as V")
    assert rows["id"].endswith("from Ids (uA)")
    assert errors == ""


def test_show_as_json(capsys):
    assert main(["show", write(TEXTS["mdm"]), "--json", "--set", "length=2um"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert (shown["status"], shown["simulated"]) == ("complete", False)
    (family,) = shown["measurements"]
    assert (family["kind"], family["points"], family["curves"]) == ("transfer", 42, 2)
    assert family["columns"] == {"vg": "V", "id": "A", "vd": "V"}
    assert family["device"]["length"] == 2e-6
    assert family["flagged"] == {"compliance": np.count_nonzero(2 * ID > 8e-6)}


def test_show_cannot_be_made_to_move_the_cursor(capsys):
    assert main(["show", write("a\x1b[2J,b\n" + lines(VG, ID))]) == 0
    assert "\x1b" not in "".join(capsys.readouterr())


@pytest.mark.parametrize("out", ["out.csv", "out.h5"])
@pytest.mark.parametrize("name", TEXTS)
def test_every_format_converts_without_loss(name, out):
    assert main(["export", write(TEXTS[name]), "--out", out]) == 0
    (before,), (after,) = semibench.read("in.txt"), semibench.read(out)
    np.testing.assert_equal(dict(after.columns), dict(before.columns))
    assert np.array_equal(after.status, before.status)
    for part in ("name", "kind", "units", "conditions", "device", "origins", "warnings"):
        assert getattr(after, part) == getattr(before, part)


def test_a_converted_file_names_its_source():
    assert main(["export", write(TEXTS["mdm"]), "--to", "hdf5", "--out", "out"]) == 0
    about = semibench.read("out").metadata
    assert (about["source"], about["source_format"]) == ("in.txt", "mdm")
    assert about["source_sha256"] == hashlib.sha256(TEXTS["mdm"].encode()).hexdigest()


@pytest.mark.parametrize("out", ["out.csv", "out.h5"])
def test_a_table_that_was_not_understood_can_be_named_after_its_export(capsys, out):
    assert main(["export", write("a,b\n" + lines(VG, ID * 1e6)), "--out", out]) == 0
    assert "cannot be told" in capsys.readouterr().err
    naming = {"column.vg": "a", "column.id": "b", "unit.id": "uA"}
    (curve,) = semibench.read(out, naming)
    assert (curve.kind, curve.units, curve.warnings) == ("transfer", {"vg": "V", "id": "A"}, ())
    np.testing.assert_allclose(curve["id"], ID)


@pytest.mark.parametrize("name", [HOSTILE, "=1+1", "@SUM(A1)", "-2+3", "../../x"])
def test_a_hostile_name_stays_text(name, tmp_path):
    source = write(f"device,vg,id,{name}\n" + lines(name, VG, ID, 1))
    for out in ("out.csv", "out.h5"):
        assert main(["export", source, "--out", out]) == 0
        (curve,) = semibench.read(out)
        assert (curve.name, curve.device["name"], name in curve) == (name, name, True)
    rows = list(csv.reader(Path("out.csv").read_text(encoding="utf-8").splitlines()))
    texts = [cell for row in rows for cell in (row if row[0] == "measurement" else row[:1])]
    assert not any(cell.startswith(tuple("=+-@")) for cell in texts)
    assert all(len(row) == 1 for row in rows if row[0].startswith("#"))
    with h5py.File("out.h5") as file:
        paths = []
        file.visit(paths.append)
    assert not any(".." in path.split("/") or set(path) & set("<=>") for path in paths)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.txt", "out.csv", "out.h5"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--to", "csv", "--out", "in.txt"], "left alone"),
        (["--to", "hdf5", "--out", "in.txt"], "left alone"),
        (["--out", "out.xyz"], "--to csv"),
        (["--to", "cvs", "--out", "out"], "Did you mean 'csv'"),
        (["--out", "out.csv", "--set", "window=1:2"], "takes every reading"),
    ],
)
def test_a_wrong_export_writes_nothing(capsys, tmp_path, arguments, message):
    assert main(["export", write(TEXTS["table"]), *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == [TEXTS["table"]]
