import csv
import io
import json
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from semibench.cli import main, progress
from tests.report.made import AWKWARD, write_transfer

SIZES = ["width=100um", "length=20um", "insulator_thickness=300nm", "insulator_permittivity=7"]


@pytest.fixture(autouse=True)
def in_a_folder_with_a_curve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_transfer(Path("a.csv"))


@pytest.fixture
def extract(capsys):
    def run(*words, status=0):
        assert main(["extract", *words]) == status
        out, errors = capsys.readouterr()
        assert "Traceback" not in errors
        return json.loads(out) if "--json" in words else out, errors

    return run


def test_json_has_the_promised_shape(extract):
    content, _ = extract("a.csv", "--json")
    assert content["errors"] == []
    results = {result["method"]: result for result in content["results"]}
    assert {"elr", "hj", "subthreshold", "second-derivative"} <= results.keys()
    hj = results["hj"]
    labels = [hj[key] for key in ("source", "measurement", "kind", "conditions", "warnings")]
    assert labels == ["a.csv", "a", "transfer", {"vd": 0.05}, []]
    vt = {
        "value": pytest.approx(2.0, abs=0.1),
        "stderr": pytest.approx(0.03, abs=0.03),
        "unit": "V",
    }
    assert hj["parameters"]["vt"] == vt


def test_mobility_is_null_with_a_reason_until_the_geometry_is_set(extract):
    content, errors = extract("a.csv", "--method", "elr", "--json")
    (result,) = content["results"]
    assert result["parameters"]["mobility"]["value"] is None
    assert "width" in result["warnings"][0] and result["warnings"][0] in errors
    content, _ = extract("a.csv", "--method", "elr", "--json", *(f"--set={size}" for size in SIZES))
    mobility = content["results"][0]["parameters"]["mobility"]
    assert mobility["unit"] == "m^2/Vs" and 5e-5 < mobility["value"] < 8e-5


def test_methods_repeat_and_take_a_window_with_units(extract):
    content, _ = extract("a.csv", "--method=hj", "--method=h", "--set=window=25V:10000mV", "--json")
    assert {r["method"]: r["window"] for r in content["results"]} == dict.fromkeys(
        ("h", "hj"), pytest.approx([10, 25])
    )


def test_as_and_column_settings_interpret_a_bare_table(extract):
    rows = Path("a.csv").read_text(encoding="utf-8").splitlines()[1:]
    Path("bare.csv").write_text("\n".join(["p,q,r", *rows]), encoding="utf-8")
    _, errors = extract("bare.csv", status=2)
    assert "--set column." in errors
    columns = ["--set=column.vg=p", "--set=column.vd=q", "--set=column.id=r"]
    content, _ = extract("bare.csv", "--as", "transfer", *columns, "--method=hj", "--json")
    assert content["results"][0]["parameters"]["vt"]["value"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["missing.csv"], "missing.csv"),
        ([""], "is empty"),
        (["*.xls"], "no measurement file matches"),
        (["a.csv", "--method", "subtreshold"], "subthreshold"),
        (["a.csv", "--method", "sem"], "needs diode"),
        (["a.csv", "--method", "hj,elr"], "on its own"),
        (["a.csv", "--as", "transfr"], "transfer"),
        (["a.csv", "--set", "lenght=2um"], "length"),
        (["a.csv", "--set", "length=2V"], "length"),
        (["a.csv", "--set", "length"], "KEY=VALUE"),
        (["a.csv", "--set", "window=5"], "LOW:HIGH"),
        (["a.csv", "--set", "window=1A:2A", "--method", "hj"], "window"),
        (["a.csv", "--devices", "none.csv"], "none.csv"),
        (["a.csv", "--jobs", "0"], "1 or more"),
        (["a.csv", "--csv"], "Choose one"),
    ],
)
def test_bad_input_gives_status_2_and_still_json(extract, words, advice):
    content, errors = extract(*words, "--json", status=2)
    (error,) = content["errors"]
    assert content["results"] == [] and error.keys() == {"source", "message"}
    assert advice in error["message"] and error["message"] in errors


def test_a_wrong_window_is_said_once_for_all_methods(extract):
    _, errors = extract("a.csv", "--set", "window=1A:2A", status=2)
    assert errors.count("error:") == 1


def test_a_bad_file_in_a_batch_gives_status_1_and_the_rest(extract):
    Path("b.csv").write_bytes(bytes(range(256)))
    write_transfer(Path("c.csv"))
    content, _ = extract("a.csv", "b.csv", "c.csv", "--method=hj", "--json", status=1)
    assert [result["source"] for result in content["results"]] == ["a.csv", "c.csv"]
    assert [error["source"] for error in content["errors"]] == ["b.csv"]


def test_a_fault_of_ours_is_status_1_with_a_traceback_only_on_request(extract, monkeypatch, capsys):
    monkeypatch.setattr("semibench.analysis.job.labelled", lambda *_: 1 / 0)
    _, errors = extract("a.csv", "--method=hj", status=1)
    assert "a fault in semibench" in errors
    assert main(["extract", "a.csv", "--method=hj", "--debug"]) == 1
    assert "Traceback" in capsys.readouterr().err


def test_csv_is_one_tidy_table_in_which_a_name_stays_text(extract):
    write_transfer(Path("b.csv"), vt=3.0, comments=["name = =1+1", "length = 2 um"])
    write_transfer(Path("c.csv"), comments=[f"name = {AWKWARD}"])
    out, _ = extract("*.csv", "--method=hj", "--csv")
    rows = [row for row in csv.DictReader(io.StringIO(out)) if row["parameter"] == "vt"]
    assert [row["device"] for row in rows] == ["", "'=1+1", AWKWARD]
    assert [row["length"] for row in rows] == ["", "2e-06", ""]
    assert [float(row["value"]) for row in rows] == pytest.approx([2, 3, 2], abs=0.1)
    assert {(row["unit"], row["vd"]) for row in rows} == {("V", "0.05")}


def test_text_has_usual_units_and_a_number_for_each_warning(extract):
    out, errors = extract("a.csv", "--set", "name=A\x1b[2J")
    assert "mV/decade" in out and "kΩ" in out and "\x1b" not in out
    (line,) = (line for line in out.splitlines() if "mobility" in line and "undetermined" in line)
    assert f"warning: {line.split()[-1]} mobility undetermined" in errors
    assert "warning" not in out


def test_text_of_a_batch_is_short_unless_a_method_is_named(extract):
    for number in range(45):
        write_transfer(Path(f"lot/{number}.csv"), 8 if number == 30 else 2 + number / 200, number)
    out, _ = extract("lot")
    assert len(out.splitlines()) < 40 and "12 of 45 rows" in out
    assert "30.csv" in out.partition(": outliers")[2]
    out, _ = extract("lot", "--method=hj")
    assert all(f"  {number}.csv " in out for number in range(45))


def test_the_best_model_is_listed_and_simulated_data_marked(extract, demo):
    run = str(demo("diode") / "run.h5")
    out, _ = extract(run)
    assert "run.h5 (simulated): D1" in out and "Ranked lower: cdem, sem." in out
    out, _ = extract(run, "--method=sem", "--method=vdem")
    assert out.index("  vdem") < out.index("  sem")


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_tells_the_time_left_on_standard_error(terminal, monkeypatch, capsys):
    clock = iter([0.0, 0.1, 10.0])
    monkeypatch.setattr(progress, "time", type("Time", (), {"monotonic": lambda: next(clock)}))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with progress.Progress("extracting") as bar:
        bar(1, 100)
        assert capsys.readouterr() == ("", "")
        bar(25, 100)
    out, errors = capsys.readouterr()
    assert out == "" and "25%, 30 s left" in errors and ("\r" in errors) == terminal


def test_extraction_loads_neither_visa_nor_matplotlib_and_prints_utf8_to_a_pipe():
    code = (
        "import sys; from semibench.cli import main; sys.stdout.reconfigure(encoding='cp1252');"
        "main(['extract', 'a.csv']); assert not {'pyvisa', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert "kΩ" in done.stdout.decode("utf-8")


@pytest.mark.parametrize("setting", ["length=20", "insulator_thickness=0,5", "temperature=25"])
def test_a_bare_number_that_was_meant_in_another_unit_is_warned_of(extract, setting):
    content, _ = extract("a.csv", "--method=hj", "--set", setting, "--json")
    (warning,) = content["results"][0]["warnings"]
    assert warning.startswith(setting.partition("=")[0]) and "has no unit" in warning


def test_a_plausible_number_or_one_with_its_unit_is_not_doubted(extract):
    settings = ["length=2e-5", "width=1m", "temperature=77K", "use_temperature=300"]
    content, _ = extract("a.csv", "--method=hj", "--json", *(f"--set={s}" for s in settings))
    assert content["results"][0]["warnings"] == []


@pytest.mark.parametrize("form", ["csv", "json"])
def test_our_own_results_are_not_taken_for_readings(extract, form):
    out, _ = extract("a.csv", "--method=hj", f"--{form}")
    Path(f"out.{form}").write_text(out if form == "csv" else json.dumps(out), encoding="utf-8")
    assert "results, not readings" in extract(f"out.{form}", status=2)[1]


def test_a_fault_in_another_package_is_traced_to_it(extract, monkeypatch):
    point = metadata.EntryPoint("mine", f"{__name__}:METHODS", "semibench.methods")
    extract("a.csv", "--method=hj")  # The methods are listed once, before the entry point is there.
    monkeypatch.setattr(metadata, "entry_points", lambda: metadata.EntryPoints([point]))
    monkeypatch.setattr("semibench.analysis.job.labelled", lambda *_: 1 / 0)
    _, errors = extract("a.csv", "--method=hj", status=1)
    assert f"{Path(__file__).name}, line" in errors and "fault in semibench" not in errors


def test_it_works_without_a_standard_error(extract, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    out, _ = extract("a.csv")
    sys.stderr.close()
    assert "mV/decade" in out and "warning" not in out
