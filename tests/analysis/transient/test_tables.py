"""Plain tables of t, vg and id go through the same extraction as a run."""

import json

import numpy as np
import pytest

import semibench
from semibench.cli import main
from tests.analysis.transient.traces import (
    GAMMA,
    SMALL,
    VT,
    formula_step,
    half_channel,
    ideal_delay,
    mobility,
    near,
    noisy,
    overlap,
    says,
    solved_ramp,
)

LONG_NOTES = {"length": "100 um", "vd": "12 V", "vt": "1.8 V"}


def table(path, *traces, **notes):
    lines = [f"# {key} = {value}" for key, value in notes.items()]
    rows = np.vstack([np.column_stack(trace) for trace in traces])
    np.savetxt(path, rows, "%.8g", ",", header="\n".join([*lines, "t,vg,id"]), comments="")
    return path


def test_a_ramp_from_the_command_line(tmp_path, capsys):
    path = table(tmp_path / "ramp.csv", noisy(solved_ramp(), 0.001))
    assert main(["extract", str(path), "--json", "--set", "fixture_capacitance=0.95pF"]) == 0
    [result] = json.loads(capsys.readouterr().out)["results"]
    assert (result["kind"], result["method"]) == ("transient", "quasi-static")
    assert result["parameters"]["c_off"]["value"] == near(overlap(SMALL), 0.02)
    assert result["parameters"]["c_channel"]["value"] == near(half_channel(SMALL), 0.02)
    assert result["warnings"] == []


def test_a_capacitance_that_the_geometry_rules_out_is_named(tmp_path):
    sizes = {"width": "50 um", "length": "100 um", "insulator_thickness": "300 nm", "vd": 0}
    path = table(tmp_path / "ramp.csv", solved_ramp(), insulator_permittivity=7, **sizes)
    assert says(semibench.extract(path).one(), "check the geometry")


def test_one_step_with_a_stated_gamma(tmp_path):
    path = table(tmp_path / "step.csv", formula_step(8), **LONG_NOTES)
    result = semibench.extract(path, settings={"gamma": 0.4}).one("delay")
    assert result["delay"].value == near(ideal_delay(8), 0.005)
    assert result["mobility"].value == near(mobility(8), 0.005)
    assert result.warnings == ()


def test_a_step_by_its_overdrive(tmp_path):
    path = table(tmp_path / "step.csv", formula_step(8, 0), length="100 um", vd=12, overdrive=8)
    assert semibench.extract(path).one("delay")["mobility"].value == near(0.5e-4, 0.005)


def test_several_steps_in_one_table(tmp_path):
    path = table(tmp_path / "steps.csv", *map(formula_step, (2, 3, 5, 8)), **LONG_NOTES)
    results = semibench.extract(path).select("delay")
    assert [r["mobility"].value for r in results] == near([mobility(x) for x in (2, 3, 5, 8)], 0.01)
    assert results[0]["gamma"].value == pytest.approx(GAMMA, abs=0.005)
    assert results[0]["vt"].value == VT


def test_one_step_to_a_file(tmp_path):
    paths = [table(tmp_path / f"{x}.csv", formula_step(x), **LONG_NOTES) for x in (2, 4, 8)]
    series = semibench.extract(paths).one("delay", measurement="3 overdrives")
    assert series["gamma"].value == pytest.approx(GAMMA, abs=0.005)
    assert series["mobility"].value == near(mobility(8), 0.01)


def test_each_method_warns_on_the_other_one_s_trace(tmp_path):
    ramp = table(tmp_path / "ramp.csv", solved_ramp(SMALL, 10.0), **LONG_NOTES)
    assert says(semibench.extract(ramp, methods="delay").one(), "too slow")
    step = table(tmp_path / "step.csv", formula_step(8), **LONG_NOTES)
    assert says(semibench.extract(step, methods="quasi-static").one(), "not a quasi-static")
