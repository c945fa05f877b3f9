import re

import numpy as np
import pytest

import semibench
from semibench.errors import InputError
from semibench.report.model_values import NOTE, model_figures
from semibench.sequences import iv
from tests.mis_table import CHECKED, VOLTS
from tests.support import example_text, served, simulated

BENCH = example_text("mis")
PARTS = ["diffusion", "recombination", "hole_tunnelling", "interface_holes"]
PLAN = '[[step]]\nsequence = "iv"\nvoltage = [0.1, 0.3, 0.5]\n'


def sweep(tmp_path, overrides=None, bench=BENCH, **keys):
    return semibench.run_sequence(simulated(bench, overrides), "iv", out=tmp_path / "r.h5", **keys)


def total(table):
    return sum(table[name] for name in PARTS)


@pytest.mark.parametrize(("changes", "densities"), CHECKED)
def test_the_checked_currents_are_measured_through_the_driver(tmp_path, changes, densities):
    run = sweep(tmp_path, {f"simulation.{k}": v for k, v in changes.items()}, voltage=VOLTS)
    assert run[0]["i"] / 0.01 == pytest.approx(densities, rel=0.01)
    assert total(run[1]) == pytest.approx(run[0]["i"], rel=0.01)


@pytest.mark.parametrize(
    ("last", "ruling"),
    [
        ("work_function=4.9 eV", "hole_tunnelling"),
        ("doping=1e18 cm^-3", "interface_holes"),
        ("dit=1e13 cm^-2/eV", "interface_holes"),
        ("thickness=3 nm", "interface_holes"),
    ],
)
def test_the_study_shows_the_four_trends(demo, last, ruling):
    run = semibench.read(demo("mis") / "run.h5")

    def shares(tag):
        curve, model = run[f"dark ({tag})"], run[f"dark ({tag}) model values"]
        measured = np.interp(0.5, curve["v"], curve["i"])
        return {name: np.interp(0.5, model["v"], model[name]) / measured for name in PARTS}

    assert shares("work_function=4.17 eV")["diffusion"] > 0.8
    assert shares(last)["diffusion"] < 0.05
    assert shares(last)[ruling] > 0.6


def test_the_demo_is_quiet_and_its_report_marks_the_components(demo):
    extraction = semibench.extract(demo("mis") / "run.h5")
    assert [(r.method, r.warnings) for r in extraction] == [("ideality", ())] * 7
    assert extraction[0]["n"].value < 1.1 < 3 < extraction[2]["n"].value
    figures = model_figures(extraction.runs[0])
    labels = [name.replace("_", " ") for name in PARTS]
    assert [[s.label for s in f.panel.series] for f in figures] == [[*labels, "measured"]] * 7
    page = (demo("mis") / "report.html").read_text(encoding="utf-8")
    assert NOTE.rpartition(". ")[2] in page
    assert page.count(">hole tunnelling<") == 7


def test_no_setting_makes_a_method_read_the_model_values(tmp_path):
    run = sweep(tmp_path, voltage=np.linspace(0.1, 0.45, 12))
    extraction = semibench.extract(run, methods=["sem", "ideality"], kind="diode")
    assert {result.measurement for result in extraction} == {"iv"}
    mapped = semibench.read(run.source, {"column.i": "i"}, "diode")
    assert [m.kind for m in mapped] == ["diode", "model"]
    assert "i" not in mapped[1]


def test_a_point_in_compliance_has_no_components(tmp_path):
    overrides = {"instruments.smu.model": "keithley2400"}
    run = sweep(tmp_path, overrides, voltage=[-2, 0.5, 2], compliance={"anode": "1 mA"})
    assert list(run[0].status) == [0, 0, 1]
    assert list(run[1]["v"]) == [-2, 0.5]


def test_a_sweep_of_the_metal_by_current_keeps_the_signs(tmp_path):
    overrides = {"wiring.anode": "ground", "wiring.cathode": "smu"}
    bench = BENCH.replace("anode = {", "cathode = {")
    run = sweep(tmp_path, overrides, bench, terminal="cathode", current=[-1e-5, -1e-6])
    assert total(run[1]) == pytest.approx([-1e-5, -1e-6], rel=0.02)


def test_other_devices_store_no_model_values(tmp_path):
    assert len(sweep(tmp_path, bench=example_text("diode"), voltage=[0.1, 0.2])) == 1


def test_a_served_bench_gives_the_same_components(tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN, encoding="utf-8")
    with served(BENCH, tmp_path) as (_, bench):
        run = semibench.run_plan(tmp_path / "plan.toml", bench, out=tmp_path / "served.h5")
    assert total(run[1]) / 0.01 == pytest.approx(CHECKED[0][1][1:4], rel=0.005)


def test_a_run_that_broke_off_after_the_curve_stores_them_on_resuming(tmp_path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    plan, out = tmp_path / "plan.toml", tmp_path / "run.h5"
    plan.write_text(PLAN, encoding="utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(iv, "store_components", interrupt)
        with pytest.raises(KeyboardInterrupt):
            semibench.run_plan(plan, simulated(BENCH), out=out)
    run = semibench.run_plan(plan, simulated(BENCH), out=out, resume=True)
    assert [(m.kind, len(m)) for m in run] == [("diode", 3), ("model", 3)]


def test_damaged_model_values_in_a_recording_are_named(tmp_path):
    bench, plan = semibench.copy_example("mis", tmp_path)
    plan.write_text(PLAN, encoding="utf-8")
    record = tmp_path / "bus.txt"
    semibench.run_plan(plan, semibench.open_bench(bench, simulate=True, record=record))
    text = re.sub(r'(diffusion\\": \[)[^,]*,', r"\1", record.read_text(encoding="ascii"))
    record.write_text(text, encoding="ascii")
    with pytest.raises(InputError, match="is damaged"):
        semibench.run_plan(plan, semibench.open_bench(bench, replay=record))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"device.polarity": "n"}, "p-type"),
        ({"simulation.thickness": "20 nm"}, "thickness"),
        ({"simulation.temperature": 4}, "freeze out"),
    ],
)
def test_what_the_model_does_not_cover_is_refused(tmp_path, overrides, words):
    with pytest.raises(InputError, match=words):
        sweep(tmp_path, overrides, voltage=[0.1, 0.2])
