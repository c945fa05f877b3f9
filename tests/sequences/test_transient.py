import numpy as np
import pytest

import semibench
from semibench.errors import InputError, LimitError, SemibenchError
from tests.analysis.transient.traces import (
    FIXTURE,
    GAMMA,
    LONG,
    SMALL,
    VT,
    device,
    half_channel,
    mobility,
    near,
    overlap,
    says,
)
from tests.sequences.transient_benches import SCOPES, bench_on
from tests.support import EXAMPLES, history

SLOW = {"base": -5.3, "top": 5.3, "edge": 50e-6, "period": 400e-6, "averages": 4}
FAST = {"edge": 1e-7, "width": 2e-4, "period": 0.05, "averages": 4, "loop": {"device": "long"}}


@pytest.fixture
def take(tmp_path):
    def run(changes=None, bench=None, **keys):
        bench = bench or bench_on(changes={"simulation.line_cells": 40, **(changes or {})})
        return semibench.run_sequence(bench, "transient", out=tmp_path / "run.h5", **keys)

    return run


def assert_published(run):
    results = semibench.extract(run)
    small = results.one("quasi-static", measurement="capacitance (small)")
    assert small["c_fixture"].value == near(FIXTURE, 0.03)
    assert small["c_channel"].value == near(half_channel(SMALL), 0.03)
    assert small["c_off"].value == near(overlap(SMALL), 0.03)
    long = results.one("quasi-static", device="long")
    assert long["c_channel"].value == near(half_channel(LONG), 0.03)
    delays = results.select("delay")
    assert len(delays) == 5
    for result in delays:
        assert result["mobility"].value == near(mobility(result.conditions["vg"] + 8 - VT), 0.1)
        assert result["gamma"].value == pytest.approx(GAMMA, abs=0.05)
    assert [text for result in results for text in result.warnings] == []


def test_the_example_returns_the_published_devices(demo):
    assert_published(demo("transient") / "run.h5")


# With the demo's pair, every pulser and every scope; the benchmark runs all six pairs.
@pytest.mark.parametrize(
    ("pulser", "scope"), [("agilent33220a", SCOPES[1]), ("keithley4200", SCOPES[0])]
)
def test_the_example_on_the_other_instruments(tmp_path, pulser, scope):
    plan = EXAMPLES / "transient" / "plan.toml"
    assert_published(semibench.run_plan(plan, bench_on(pulser, scope), out=tmp_path / "run.h5"))


def test_a_fixture_that_is_left_in_is_warned_of(take):
    (result,) = semibench.extract(take(**SLOW))
    assert result["c_off"].value == near(FIXTURE + overlap(SMALL), 0.03)
    assert "c_on and c_off include the fixture" in result.warnings[0]


def test_each_bias_and_edge_has_a_trace_and_each_pulse_a_fixture_run(take):
    run = take(**{**SLOW, "edge": ["20 us", "50 us"]}, source=[0, -0.1], fixture=True)
    assert [trace.name.removeprefix("transient ") for trace in run] == [
        "probes up edge=20 us",
        "probes up edge=50 us",
        "source=0 V edge=20 us",
        "source=0 V edge=50 us",
        "source=-100 mV edge=20 us",
        "source=-100 mV edge=50 us",
    ]
    assert list(run[-1].columns) == ["t", "vg", "id"]
    assert run[-1].conditions == {"vd": 0.0, "vs": -0.1}
    biased = semibench.extract(run)[-1]
    assert biased["i_on"].value == near(device(SMALL).settled_current(5.4, 0.1), 0.1)


def test_a_p_channel_device_with_the_amplifier_on_its_source(take):
    swapped = {
        "device.polarity": "p",
        "device.vt": -VT,
        "device.gamma": GAMMA,
        "simulation.vt": -VT,
        "wiring": {"gate": "gen", "drain": "smu", "source": "amp"},
        "limits": {"gate": {"voltage": 10}, "drain": {"voltage": 10, "current": 1e-4}},
        "instruments.amp": {"model": "keithley428", "resource": "GPIB0::22::INSTR", "gain": 1e6},
    }
    slower = {**FAST, "edge": 1e-6, "width": 1e-3}
    run = take(swapped, **slower, base=8, top=8 - VT - 2, drain=8, averaging="scope")
    assert "is" in run[0]
    assert semibench.extract(run).one("delay")["mobility"].value == near(mobility(2), 0.1)


def test_an_overloaded_amplifier_is_named(take):
    [result] = semibench.extract(take(**SLOW, gain=1e8))
    assert result["c_on"].value is None
    assert says(result, "clipped: amp is overloaded")


def test_the_published_slow_edge_is_not_quasi_static_for_the_long_device(take):
    [result] = semibench.extract(take(**SLOW, loop={"device": "long"}))
    assert says(result, "not quasi-static")


def test_a_slow_edge_gives_no_unwarned_delay(take):
    keys = {**FAST, "edge": 50e-6, "width": 400e-6, "record": "turn-on"}
    run = take({"device.vt": VT}, **keys, base=-8, top=1.8, source=-8)
    assert says(semibench.extract(run).one("delay"), "too slow")


@pytest.mark.parametrize("scope", SCOPES)
def test_an_average_in_8_bits_gives_no_unwarned_capacitance(take, scope):
    [result] = semibench.extract(
        take({"instruments.scope.model": scope}, **SLOW, averaging="scope")
    )
    assert says(result, "to 8 bits") == (scope == "tektronixtds")


def test_a_bias_in_compliance_is_named(take):
    run = take(**{**SLOW, "base": 3, "top": 6}, source=-2, compliance="10 nA")
    assert any("compliance" in text for text in run[0].warnings)


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        ({"top": [5, 10.5]}, LimitError, "at the gate"),
        ({"source": [0, -7]}, LimitError, "between gate and source"),
        ({"drain": 1}, InputError, "amplifier holds it at 0 V"),
        ({"edge": 300e-6}, InputError, "does not fit"),
        ({"edge": 1e-10}, LimitError, "cannot make"),
        ({"top": -5.3}, InputError, "Make them differ"),
        ({"compliance": 1}, LimitError, "past the limit"),
        ({"changes": {"probes": {"gate": "scope.ch1"}}}, InputError, "shows the current"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_bias(take, keys, error, message):
    bench = bench_on(changes=keys.get("changes"))
    states = history(bench)
    with pytest.raises(error, match=message):
        take(bench=bench, **{**SLOW, **keys, "changes": None})
    assert states == []


def test_a_run_that_broke_off_with_the_probes_up_is_resumed(tmp_path):
    plan, out = tmp_path / "plan.toml", tmp_path / "run.h5"
    keys = "".join(f"{key} = {value}\n" for key, value in {**SLOW, "top": [4, 5.3]}.items())
    plan.write_text(f'[[step]]\nsequence = "transient"\nfixture = true\n{keys}', encoding="utf-8")
    bench = bench_on()

    def unplug_at_the_second_trace(point):
        gate = bench.scene.circuit.drives.get("gen")
        if gate and gate.waveform and gate.waveform.volts.max() > 5:
            bench.scene.inject("disconnect", instrument="scope")

    bench.scene.circuit.observers.append(unplug_at_the_second_trace)
    with pytest.raises(SemibenchError):
        semibench.run_plan(plan, bench, out=out)
    assert len(semibench.read(out)) == 1
    run = semibench.run_plan(plan, bench_on(), out=out, resume=True)
    assert len(run) == 4
    assert np.abs(run[3]["id"]).max() > 1.05 * np.abs(run[1]["id"]).max()
