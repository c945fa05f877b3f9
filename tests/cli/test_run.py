import json
from pathlib import Path

import h5py
import pytest

import semibench
from semibench.cli import main
from semibench.sim_instruments.circuit import Circuit

STEP = '[[step]]\nsequence = "transfer"\ndrain = "50 mV"\n'
SHORT = STEP + "gate = [0, 1, 2]\n"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "tft", "."]) == 0
    write("plan.toml", SHORT)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


@pytest.fixture
def levels(monkeypatch):
    """Every level other than zero that a simulated source puts out."""
    seen, drive = [], Circuit.drive

    def watch(self, port, new):
        seen.extend([new.level] if new and new.level else [])
        drive(self, port, new)

    monkeypatch.setattr(Circuit, "drive", watch)
    return seen


def error_of(capsys, status, *arguments):
    capsys.readouterr()
    assert main(["run", "plan.toml", "--out", "run.h5", *arguments]) == status
    text = capsys.readouterr().err
    assert text.count("\n") == 1
    assert not Path("run.h5").exists()
    return text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("gaet = 1", "step 2: unknown key 'gaet'. Did you mean 'gate'?"),
        ('gate = "1 A"', "step 2: gate: 'A' does not fit here: expected a unit of V"),
        ("gate = 1 V", "needs quotation marks"),
        ("gate = { start = 0, stop = 1, step = 0 }", "the step is zero"),
        ("gate = { start = 0, stop = 1, stpe = 1 }", "Did you mean 'step'?"),
        ("gate = { start = 0, stop = 1, points = 1000000000 }", "the limit is 5,000,000"),
        ('gate = { start = 0, stop = 1, step = "1 nV" }', "the limit is 5,000,000"),
        ("gate = { start = -1, stop = 1, per_decade = 5 }", "neither reach nor cross zero"),
        ("gate = [0, 36]", "36 V at the gate is past the limit of 35 V"),
        ("gate = nan", "not a finite number"),
        ('gate = 1\ncompliance = { drain = "2 mA" }', "raise limits.drain.current"),
        ("gate = 1\nsource = 1", "wires it to ground"),
        ("gate = 1\ndelay = -1", "delay: -1"),
    ],
)
def test_a_bad_step_is_refused_before_the_good_one_runs(lab, levels, capsys, keys, message):
    write("plan.toml", f"{SHORT}\n{STEP}{keys}\n")
    text = error_of(capsys, 2, "--simulate")
    assert "plan.toml" in text
    assert message in text
    assert levels == []


@pytest.mark.parametrize(
    ("setting", "status", "message"),
    [
        ("simulation.vtt=2", 2, "Did you mean 'vt'?"),
        ("instruments.smu1.model=keithly236", 2, "Did you mean 'keithley236'?"),
        ("wiring.gate=smu2", 2, "wired twice"),
        ("limits.gate.voltage=1 mA", 2, "limits.gate.voltage: 'mA' does not fit"),
        ("instruments.smu1.resource=GPIB::17", 2, "two instruments have the address"),
        ("simulation.instruments.smu2.model=keithley4200", 1, "belongs to a keithley236"),
        ("simulation.instruments.smu2.model=keithley238", 1, "is something else"),
        ("simulation.instruments.smu2.model=keithley707", 1, "is something else"),
    ],
)
def test_a_bad_bench_is_refused(lab, levels, capsys, setting, status, message):
    assert message in error_of(capsys, status, "--simulate", "--set", setting)
    assert levels == []


def test_a_level_past_the_instrument_s_range_is_refused(lab, capsys):
    write("plan.toml", STEP + "gate = [0, 150]\n")
    wide = ("--set", "limits.gate.voltage=200", "--set", "limits.gate-drain.voltage=200")
    assert "reaches 110 V" in error_of(capsys, 2, "--check", *wide)


def test_without_a_visa_library_it_says_what_to_install(lab, capsys):
    text = error_of(capsys, 1, "--set", "visa.library=absent-visa.dll@ivi")
    assert "NI-VISA" in text
    assert "--simulate" in text


def test_a_step_that_would_never_end_is_refused(lab, capsys):
    write("plan.toml", SHORT + "hold = 1e308\ndelay = 1e308\n")
    assert main(["run", "plan.toml", "--check"]) == 2
    assert "more than a century" in capsys.readouterr().err


@pytest.mark.parametrize("out", ["runs/", "A3.csv"])
def test_a_run_is_not_written_under_a_misleading_name(lab, out):
    assert main(["run", "plan.toml", "--simulate", "--out", out]) == 2
    assert not Path(out).exists()


@pytest.mark.filterwarnings("default")
def test_a_simulated_value_on_a_real_bench_gets_a_warning(lab, capsys):
    assert main(["run", "plan.toml", "--check", "--set", "simulation.vt=2"]) == 0
    assert "no effect without --simulate" in capsys.readouterr().err


def test_one_measurement_of_a_run_is_still_simulated_and_no_plan_passes_for_data(lab, capsys):
    run = semibench.run_plan("plan.toml", simulate=True, out="a.h5")
    assert repr(run) == "<Run 'a.h5' (complete, simulated): 'transfer'>"
    semibench.write_report(run[0], "a.html", max_figures=0)
    assert "Simulated data" in Path("a.html").read_text(encoding="utf-8")
    for name, cause in (("a.html", "web page"), ("plan.toml", "a plan"), ("bench.toml", "a plan")):
        assert main(["show", name]) == 2
        assert cause in capsys.readouterr().err


def test_check_touches_nothing(lab, capsys):
    assert main(["run", "plan.toml", "--check", "--set", "visa.library=absent.dll@ivi"]) == 0
    assert "3 points" in capsys.readouterr().out
    assert not list(Path().glob("*.h5"))


def test_check_says_whether_a_run_can_be_resumed(lab, capsys):
    run = ["run", "plan.toml", "--simulate", "--out", "a.h5"]
    write("plan.toml", SHORT + 'delay = "1 min"\n')
    with semibench.open_bench("bench.toml", simulate=True) as bench:
        bench.scene.inject("power_cycle", instrument="smu2", at=90)
        with pytest.raises(semibench.InstrumentError):
            semibench.run_plan("plan.toml", bench, out="a.h5")
    before = Path("a.h5").read_bytes()
    assert main([*run, "--resume", "--check"]) == 0
    assert "a.h5 can be resumed" in capsys.readouterr().out
    assert main([*run, "--resume", "--check", "--set", "device.name=B"]) == 2
    assert "device.name was 'A3'" in capsys.readouterr().err
    assert Path("a.h5").read_bytes() == before


def test_a_run_holds_its_provenance_and_is_never_overwritten(lab, capsys):
    command = ["run", "plan.toml", "--simulate", "--out", "run.h5", "--set", "simulation.vt=-5"]
    assert main(command) == 0
    before = Path("run.h5").read_bytes()
    assert main(command) == 2
    assert Path("run.h5").read_bytes() == before
    run = semibench.read("run.h5")
    assert run.metadata["plan"] == SHORT
    assert run[0]["id"][0] > 1e-8
    with h5py.File("run.h5") as file:
        assert file.attrs["format_version"] == 1
    capsys.readouterr()
    assert main(["show", "run.h5", "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert (shown["status"], shown["simulated"]) == ("complete", True)
    assert shown["measurements"][0]["columns"]["vg"] == "V"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_editors_save_them(lab, encoding):
    text = Path("bench.toml").read_text(encoding="utf-8").replace("20 um", "20,0 µm")
    Path("bench.toml").write_text(text, encoding=encoding, newline="\r\n")
    run = semibench.run_plan("plan.toml", simulate=True)
    assert run[0].device["length"] == 20e-6


def test_a_pasted_space_and_another_letter_case_do_no_harm(lab):
    write("plan.toml", SHORT.replace(" = ", "\u00a0=\u00a0").replace("transfer", "Transfer"))
    bench = semibench.open_bench("bench.toml", simulate=True, overrides={"device.kind": "TFT"})
    assert semibench.run_plan("plan.toml", bench)[0].device["kind"] == "tft"


def test_a_name_in_an_unknown_code_page_gets_a_warning(lab):
    Path("plan.toml").write_text(SHORT + 'name = "затвор"\n', encoding="cp1251")
    with pytest.warns(UserWarning, match="Save it as UTF-8"):
        semibench.run_plan("plan.toml", simulate=True)


def test_new_keeps_what_is_there(lab):
    assert main(["new", "tft", "."]) == 2
    assert Path("plan.toml").read_text(encoding="utf-8") == SHORT


@pytest.mark.parametrize(("limit", "warned"), [("40 V", []), ("30 V", ["gate"])])
def test_a_limit_that_the_guard_could_pass_is_named(lab, capsys, limit, warned):
    assert main(["run", "plan.toml", "--check", "--set", f"limits.gate-drain.voltage={limit}"]) == 0
    said = " ".join("".join(capsys.readouterr()).split())
    assert [t for t in ("gate", "drain") if f"is killed while the {t} is past" in said] == warned


def test_names_that_are_taken_are_refused_before_anything_is_written(lab):
    write("taken.h5", "")
    assert main(["run", "plan.toml", "--check", "--out", "taken.h5"]) == 2
    assert main(["run", "plan.toml", "--simulate", "--record", "a.h5", "--out", "a.h5"]) == 2
    assert not Path("a.h5").exists()


def test_compliance_of_an_unread_gate_at_the_start_of_a_curve(lab):
    keys = 'drain = { start = 0, stop = 20, step = 1 }\ngate = 20\nmeasure = ["drain"]\n'
    write("plan.toml", '[[step]]\nsequence = "output"\n' + keys)
    leaky = ["simulation.gate_leakage=100 nS", "instruments.smu1.model=keithley2600"]
    assert (
        main(["run", "plan.toml", "--simulate", "--out", "a.h5", *(f"--set={s}" for s in leaky)])
        == 0
    )
    assert "in compliance at the start" in semibench.read("a.h5")[0].warnings[0]


@pytest.mark.parametrize(
    ("key", "bare"), [("richardson", 112), ("doping", 1e17), ("irradiance", 100)]
)
def test_a_bare_number_in_the_usual_unit_is_doubted(lab, key, bare):
    with pytest.warns(UserWarning, match="has no unit"):
        semibench.open_bench("bench.toml", simulate=True, overrides={f"device.{key}": bare})
    write("iv.csv", f"# {key} = {bare}\nv,i\n" + "".join(f"0.{k},1e-{9 - k}\n" for k in range(8)))
    (curve,) = semibench.read("iv.csv")
    assert key not in curve.device and "too small" in curve.warnings[0]


def test_an_absolute_permittivity_is_refused(lab, capsys):
    assert (
        main(["run", "plan.toml", "--check", "--set", "device.insulator_permittivity=6e-11"]) == 2
    )
    assert "relative permittivity" in " ".join(capsys.readouterr().err.split())
