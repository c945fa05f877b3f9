"""C-V, C-f and C-t from the plan to the parameters, through drivers and simulated meters."""

import json

import numpy as np
import pytest

import semibench
from semibench.cli import main
from semibench.errors import InputError
from semibench.sequences.ct import CapacitanceTime
from tests.analysis.capacitance.curves import near, says
from tests.meter_benches import (
    JUNCTION,
    METERS,
    RESISTOR,
    bench_text,
    is_off,
    measure,
    meter_bench,
    series,
)
from tests.support import example_text, history

SWEEP = {"bias": series(3, -5, 0.1), "hold": 60, "fixture": True}


def by_method(run):
    return {result.method: result for result in semibench.extract(run)}


def test_the_example_returns_the_published_capacitor_without_a_warning(demo):
    results = json.loads((demo("mos-cv") / "results.json").read_text(encoding="utf-8"))["results"]
    found = {name: p["value"] for result in results for name, p in result["parameters"].items()}
    assert found["thickness"] == near(14e-9, 0.005)
    assert found["doping"] == near(2.15e23, 0.05)
    assert found["doping_cmin"] == near(2.15e23, 0.02)
    assert found["rs"] == near(20, 0.02)
    assert (found["dit"], found["oxide_charge"]) == near((1e15, 1e15), 0.3)
    assert found["generation_lifetime"] == near(50e-9, 0.03)
    assert [result["warnings"] for result in results] == [[], []]


def test_the_same_plan_runs_on_the_lcr_meter_by_its_model_line(tmp_path):
    (tmp_path / "bench.toml").write_text(bench_text("agilent4284a"), encoding="utf-8")
    (tmp_path / "plan.toml").write_text(example_text("mos-cv", "plan.toml"), encoding="utf-8")
    out = tmp_path / "run.h5"
    assert main(["run", str(tmp_path / "plan.toml"), "--simulate", "--out", str(out)]) == 0
    found = by_method(out)
    assert found["mos"]["thickness"].value == near(14e-9, 0.005)
    assert found["mos"]["doping"].value == near(2.15e23, 0.05)
    assert found["recovery"]["generation_lifetime"].value == near(50e-9, 0.03)


@pytest.mark.parametrize("model", METERS)
def test_an_n_substrate(tmp_path, model):
    bench = meter_bench(model, overrides={"device.polarity": "p"})
    result = by_method(measure(bench, tmp_path, **{**SWEEP, "bias": series(-4, 4, 0.1)}))["mos"]
    assert result["p_type"].value == 0
    assert result["thickness"].value == near(14e-9, 0.005)
    assert result["doping"].value == near(2.15e23, 0.05)
    # 4.1 − (4.05 + 0.56 − 0.436) V of work function, less 0.065 V for the fixed charge.
    assert result["vfb"].value == pytest.approx(-0.139, abs=0.02)
    assert result["oxide_charge"].value == near(1e15, 0.3)


def test_a_meter_on_the_bulk_still_stores_the_gate_s_bias(tmp_path):
    wiring = {"wiring": {"gate": "ground", "bulk": "meter"}, "limits": {"bulk": {"voltage": 6}}}
    bench = meter_bench("hp4280a", overrides=wiring)
    states = history(bench)
    result = by_method(measure(bench, tmp_path, **SWEEP))["mos"]
    assert (result["p_type"].value, result["vfb"].value) == pytest.approx((1, -1.01), abs=0.02)
    assert max(volts["bulk"] for volts, _ in states) == 5


def test_the_probes_up_run_is_stored_and_the_readings_stay_raw(tmp_path):
    fixture, curve = measure(meter_bench("hp4280a", fixture_capacitance=5e-11), tmp_path, **SWEEP)
    assert fixture.attributes["role"] == "fixture"
    assert fixture["c"] == near([5e-11] * 10, 0.002)
    assert curve["c"].max() == near(5e-11 + 2.44e-10, 0.005)


@pytest.mark.parametrize("run_by", ["instrument", "computer"])
def test_slow_traps_open_a_loop_whoever_sweeps(tmp_path, run_by):
    bench = meter_bench("hp4280a", slow_traps=0.05, slow_trap_time=5, lifetime=0)
    run = measure(bench, tmp_path, **SWEEP, out_and_back=True, run_by=run_by)
    out, back = semibench.extract(run)
    assert -0.4 < out["hysteresis"].value < -0.05
    assert back["vfb"].value - out["vfb"].value == near(out["hysteresis"].value, 0.2)
    assert np.all(np.diff(run["cv"]["t"]) > 0)


@pytest.mark.parametrize("model", METERS[:2])
@pytest.mark.parametrize(
    ("simulation", "keys", "cause", "untrusted"),
    [
        ({}, {"measure_range": 1e-11}, "range overflowed", "thickness"),
        ({"leakage": 5e-4}, {}, "leaky", None),
        ({}, {"fixture": False}, "no probes-up run", None),
        ({}, {"bias": series(3, -0.6, 0.1)}, "never reaches accumulation", "thickness"),
        ({"lifetime": 1e-3}, {"bias": series(-4, 4, 0.1)}, "deep depletion", "doping_cmin"),
    ],
)
def test_a_spoilt_curve_names_its_cause(tmp_path, model, simulation, keys, cause, untrusted):
    run = measure(meter_bench(model, **simulation), tmp_path, **{**SWEEP, **keys})
    result = by_method(run)["mos"]
    assert says(result, cause)
    assert untrusted is None or result[untrusted].value is None


def test_the_doping_is_right_while_the_inversion_layer_is_still_forming(tmp_path):
    result = by_method(measure(meter_bench("hp4280a"), tmp_path, **{**SWEEP, "hold": 0}))["mos"]
    assert result["doping"].value == near(2.15e23, 0.06)
    assert result["vfb"].value == pytest.approx(-1.01, abs=0.02)


def test_a_large_test_signal_is_warned_of(tmp_path):
    (curve,) = measure(meter_bench("agilent4284a"), tmp_path, bias=[0, 1], signal=1)
    assert says(curve, "1 V is not small")


@pytest.mark.parametrize("model", METERS[:2])
def test_a_junction_gives_its_doping_and_built_in_voltage(tmp_path, model):
    bench = meter_bench(model, JUNCTION, doping=3e21, vbi=0.7, rs=40)
    found = by_method(measure(bench, tmp_path, bias=series(0, -10, 0.25), fixture=True))
    for method in ("mott-schottky", "pairwise", "profile"):
        assert found[method]["doping"].value == near(3e21, 0.01)
    assert found["mott-schottky"]["vbi"].value == pytest.approx(0.7, abs=0.005)
    assert found["grading"]["grading"].value == pytest.approx(0.5, abs=0.005)


def test_a_stepped_profile_is_found_again(tmp_path):
    profile = [["0.8 um", "5e15 cm^-3"], ["0.8 um", "2e16 cm^-3"]]
    bench = meter_bench("keysighte4980a", JUNCTION, profile=profile)
    found = by_method(measure(bench, tmp_path, bias=series(0, -12, 0.2), fixture=True))
    assert found["pairwise"]["segments"].value == 2
    assert [found["pairwise"][f"doping_{n}"].value for n in (1, 2)] == near([5e21, 2e22], 0.03)


def test_each_frequency_has_its_curve_and_its_probes_up_run(tmp_path):
    bench = meter_bench("agilent4284a", JUNCTION)
    run = measure(bench, tmp_path, bias=series(0, -3, 0.3), frequency=[1e4, 3.3e5], fixture=True)
    assert [m.conditions["f"] for m in run] == near([1e4, 1e6 / 3] * 2, 1e-5)
    results = [r for r in semibench.extract(run) if r.method == "mott-schottky"]
    assert [result["doping"].value for result in results] == near([1e22] * 2, 0.01)


def test_a_spectrum_is_the_device_s_own(tmp_path):
    bench = meter_bench("keysighte4980a", RESISTOR, resistance=1e5)
    frequency = {"start": 100, "stop": 2e6, "per_decade": 2}
    _, spectrum = measure(bench, tmp_path, "cf", frequency=frequency, fixture=True, average=16)
    assert spectrum["z_real"] + 1j * spectrum["z_imag"] == near([1e5] * len(spectrum), 0.01)
    assert spectrum["c"][-1] == near(5e-12, 0.002)
    assert not spectrum.warnings


def test_bias_lost_in_the_meter_is_warned_of(tmp_path):
    bench = meter_bench("agilent4284a", RESISTOR, resistance=400)
    states = history(bench)
    (spectrum,) = measure(bench, tmp_path, "cf", frequency=[1e3, 1e4], bias=1)
    assert max(volts["anode"] for volts, _ in states) == pytest.approx(0.8)
    assert says(spectrum, "lost in the 100 ohm")


@pytest.mark.parametrize("correction", ["none", "open", "open-short"])
def test_the_meter_s_own_corrections(tmp_path, correction):
    bench = meter_bench("agilent4284a", RESISTOR, resistance=500, lead_resistance=25, noise=0)
    (spectrum,) = measure(bench, tmp_path, "cf", frequency=[1e5, 1e6], correction=correction)
    assert spectrum["c"] == pytest.approx([5e-12 * (correction == "none")] * 2, abs=1e-15)
    assert says(spectrum, "no probes-up run") == (correction == "none")
    assert 1 / spectrum["g"] == near([500 if correction == "open-short" else 525] * 2, 1e-4)


def test_the_fixture_is_not_taken_out_twice(tmp_path):
    steps = [
        f'[[step]]\nsequence = "cv"\nbias = {{ start = 0, stop = -3, points = 11 }}\n{key}\n'
        for key in ("fixture = true", 'correction = "open"', 'correction = "stored"', "")
    ]
    (tmp_path / "plan.toml").write_text("".join(steps), encoding="utf-8")
    run = semibench.run_plan(tmp_path / "plan.toml", meter_bench("keysighte4980a", JUNCTION))
    results = [r for r in semibench.extract(run) if r.method == "mott-schottky"]
    assert [result["doping"].value for result in results] == near([1e22] * 4, 0.01)


def test_both_ways_of_timing_a_recovery_agree(tmp_path):
    keys = {"initial": -3, "bias": 5, "times": series(0.5, 10, 0.5)}
    traces = [
        measure(meter_bench("hp4280a"), tmp_path, "ct", run_by=run_by, **keys)[0]
        for run_by in ("instrument", "computer")
    ]
    assert traces[1]["t"] == pytest.approx(traces[0]["t"], abs=0.01)
    assert traces[1]["c"] == near(traces[0]["c"], 0.003)
    assert traces[0]["c"][-1] > 1.3 * traces[0]["c"][0]


@pytest.mark.parametrize("model", METERS[:2])
def test_the_bias_keeps_to_the_ramp_step_and_rate(tmp_path, model):
    bench = meter_bench(model, overrides={"safety": {"ramp_step": 0.5, "ramp_rate": 0.1}})
    states = history(bench)
    measure(bench, tmp_path, bias=[3, 2.6, -2])
    assert np.abs(np.diff([volts["gate"] for volts, _ in states])).max() <= 0.501
    assert bench.clock.now() >= (3 + 5 + 2) / 0.1
    assert is_off(bench)


def test_other_terminals_are_held_at_zero_and_take_turns(tmp_path):
    overrides = {
        "instruments.smu": {"model": "keithley236", "resource": "GPIB0::5::INSTR"},
        "wiring.cathode": "smu",
        "limits.cathode": {"voltage": 1, "current": 1e-3},
    }
    (curve,) = measure(meter_bench("hp4280a", JUNCTION, overrides), tmp_path, bias=[0, -1])
    assert curve["c"][0] > 1.4 * curve["c"][1] > 1e-10


STEP = {"sequence": "ct", "initial": -3, "bias": 3, "times": [1, 2]}


@pytest.mark.parametrize(
    ("model", "overrides", "keys", "message"),
    [
        ("hp4280a", {}, {"bias": 7}, "7 V at the gate is past the limit"),
        ("hp4280a", {}, {"bias": 6}, "peak of the test signal, 6.04"),
        ("hp4280a", {}, {"bias": 1, "frequency": 1e5}, "1 MHz only"),
        ("hp4280a", {}, {"bias": 1, "signal": 0.02}, "10 mV and 30 mV"),
        ("hp4280a", {}, {"bias": 1, "measure_range": 1e-8}, "1.9 nF"),
        ("hp4280a", {}, {"bias": 1, "correction": "open"}, "probes-up run"),
        ("hp4280a", {}, {"bias": [0, 1, 3], "run_by": "instrument"}, "one even staircase"),
        ("hp4280a", {}, {**STEP, "times": [2, 1]}, "must rise"),
        ("hp4280a", {"safety.ramp_step": 2}, STEP, "jump by 6 V"),
        ("hp4280a", {"wiring.gate": "ground"}, {"bias": 1}, "no terminal to a capacitance meter"),
        ("agilent4284a", {}, {"bias": 1, "frequency": 2e6}, "between 20 Hz and 1 MHz"),
        ("agilent4284a", {"simulation.instruments.meter.option_001": False}, {"bias": -1}, "001"),
        ("keysighte4980a", {"instruments.meter.option_001": False}, {"bias": 2}, "001"),
    ],
)
def test_a_step_that_cannot_be_done_never_biases(tmp_path, model, overrides, keys, message):
    bench = meter_bench(model, overrides=overrides)
    states = history(bench)
    with pytest.raises(InputError, match=message):
        measure(bench, tmp_path, **keys)
    assert not any(volts["gate"] for volts, _ in states)
    assert not list(tmp_path.iterdir())


def test_steps_finer_than_the_meter_s_are_announced_and_stored_as_made(tmp_path, caplog):
    (curve,) = measure(meter_bench("hp4280a"), tmp_path, bias=series(3, 3.02, 0.004))
    assert curve["v"].tolist() == [3, 3, 3, 3.01, 3.01, 3.02]
    assert "steps of up to 10 mV" in caplog.text


@pytest.mark.parametrize(("times", "late"), [([0.2, 0.4], False), ([0.2, 0.3], True), ([0], True)])
def test_times_that_the_meter_cannot_keep_are_named_beforehand(times, late):
    step = CapacitanceTime(initial=-3, bias=5, times=times)
    assert bool(step.check(meter_bench("agilent4284a")).cautions) == late
