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


@pytest.mark.parametrize(("conductance", "method"), [(0, "quasi-static"), (1e-7, "delay")])
def test_without_vd_a_wide_pulse_is_a_step_only_if_it_conducts(tmp_path, conductance, method):
    t = np.linspace(0, 40e-6, 2000)
    vg = np.interp(t, [2e-6, 3e-6, 33e-6, 34e-6], [-5, 5, 5, -5])
    current = np.where(vg > VT, 2e-12, 1e-12) * np.gradient(vg, t) + conductance * (vg > VT)
    assert semibench.extract(table(tmp_path / "wide.csv", (t, vg, current))).one().method == method


def test_each_method_warns_on_the_other_one_s_trace(tmp_path):
    ramp = table(tmp_path / "ramp.csv", solved_ramp(SMALL, 10.0), **LONG_NOTES)
    assert says(semibench.extract(ramp, methods="delay").one(), "too slow")
    step = table(tmp_path / "step.csv", formula_step(8), **LONG_NOTES)
    assert says(semibench.extract(step, methods="quasi-static").one(), "not a quasi-static")


def test_the_threshold_comes_from_a_transfer_curve_of_the_same_file():
    gate, device = np.linspace(-5, 20, 126), {"length": 100e-6}
    linear = {"vg": gate, "id": 1e-9 * np.maximum(gate - VT, 0) ** (1 + GAMMA) + 1e-14}
    curves = [
        semibench.Measurement("linear", "transfer", linear, conditions={"vd": 0.05}, device=device)
    ]
    for overdrive in (2, 4, 8):
        step = dict(zip(("t", "vg", "id"), formula_step(overdrive), strict=True))
        curves.append(
            semibench.Measurement("step", "transient", step, conditions={"vd": 12}, device=device)
        )
    last = semibench.extract(semibench.Run("made", curves), methods="delay")[-1]
    assert last["mobility"].value == near(mobility(8), 0.02)
    assert says(last, "vt is the static one, by hj")
