import csv

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import semibench
from semibench import InputError, Measurement, Run
from semibench.storage.csv_export import write_csv
from tests.storage.made import ID, VG, assert_holds, opener, said

PARTS = ("name", "kind", "units", "conditions", "device", "attributes", "origins", "warnings")
TEXT = st.text(max_size=12) | st.sampled_from(["=1+1", "#2", "max", "12", "nan", "a,b", '"', "%"])
READINGS = st.lists(st.tuples(st.floats(), st.floats(), st.integers(0, 7)), max_size=12)
CURVE = Measurement("linear", "transfer", {"vg": VG, "id": ID}, VG > 7, device={"length": 2e-5})


def written(folder, run):
    path = folder / "run.csv"
    path.unlink(missing_ok=True)
    write_csv(run, path)
    return path


@settings(max_examples=60)
@given(parts=st.lists(st.tuples(TEXT, TEXT, READINGS), min_size=1, max_size=3))
@example(parts=[("max", "x", [(np.nan, np.nan, 2), (1.0, 2.0, 0)])])
@example(parts=[("a", "x", [(0.0, 1.0, 0)]), ("a", " x", [(2.0, 3.0, 0)])])
def test_any_run_reads_back_equal(tmp_path, parts):
    measurements = [
        Measurement(
            name,
            None,
            {"v": [row[0] for row in rows], f"{text}.": [row[1] for row in rows]},
            [row[2] for row in rows],
            conditions={"vd": 0.05},
            device={"name": text},
            warnings=(text,),
        )
        for name, text, rows in parts
    ]
    run = Run("x", measurements, "interrupted", True, instruments={"smu": parts[0][1]})
    again = semibench.read(written(tmp_path, run))
    assert (again.status, again.simulated, again.instruments) == (run.status, True, run.instruments)
    for back, measurement in zip(again, run, strict=True):
        assert [getattr(back, p) for p in PARTS] == [getattr(measurement, p) for p in PARTS]
        assert np.array_equal(back.status, measurement.status)
        for column, values in measurement.columns.items():
            assert np.array_equal(back[column], values, equal_nan=True)


def test_pandas_reads_it(tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.read_csv(written(tmp_path, Run("x", [CURVE])), comment="#")
    assert list(frame) == ["measurement", "vg", "id", "status"]
    np.testing.assert_allclose(frame["id"], ID, rtol=1e-14)


@pytest.mark.parametrize("saved_as", ["sheet", "semicolons"])
def test_it_is_read_after_a_spreadsheet_has_saved_it(tmp_path, saved_as):
    text = written(tmp_path, Run("x", [CURVE])).read_text(encoding="utf-8")
    rows = [[*row, "", "", ""][:4] for row in csv.reader(text.splitlines())]
    body = [[row[0], *(cell.replace(".", ",") for cell in row[1:])] for row in rows]
    content = {"run": rows} if saved_as == "sheet" else "\r\n".join([*map(";".join, body), ""])
    (curve,) = opener(tmp_path)(content)
    assert_holds(curve, "transfer", vg=VG, id=ID)
    assert (curve.device, curve.status.sum(), curve.warnings) == (CURVE.device, 2, ())


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        (f"linear,8.0,{ID[-1]},1\n", "", "written with 21 points"),
        (f"{ID[-1]},1\n", "5.1", "cut short"),
        ("linear,3.0,", "linear,x,", "has text in place of a number"),
    ],
)
def test_a_damaged_export_says_so(tmp_path, old, new, warning):
    text = written(tmp_path, Run("x", [CURVE])).read_text(encoding="utf-8")
    assert warning in said(opener(tmp_path)(text.replace(old, new))[0])


def test_a_later_version_is_refused(tmp_path):
    text = written(tmp_path, Run("x", [CURVE])).read_text(encoding="utf-8")
    with pytest.raises(InputError, match="newer semibench"):
        opener(tmp_path)(text.replace("table 1", "table 2"))
