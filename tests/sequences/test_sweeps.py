"""Transfer and output curves from plan to parameter, on every source-measure unit."""

import json
import re

import numpy as np
import pytest

import semibench
from semibench.sequences.transfer import Transfer
from semibench.status import COMPLIANCE
from tests.smu_benches import SMU_BENCHES, outputs_at_rest
from tests.support import history, simulated

every_smu = pytest.mark.parametrize("text", SMU_BENCHES.values(), ids=SMU_BENCHES)

# J. W. Jin (thesis, Ecole Polytechnique, 2013): VT, gamma, R, k.
PUBLISHED = [
    (1.78, 0.182, 7.77e4, 6.62e-8),
    (1.87, 0.193, 1.21e5, 2.84e-8),
    (1.80, 0.193, 1.95e5, 1.45e-8),
    (1.88, 0.183, 3.90e4, 1.32e-7),
    (1.83, 0.192, 6.04e4, 5.69e-8),
]


def span(start, stop, step):
    return {"start": start, "stop": stop, "step": step}


def measure(text, tmp_path, sequence="transfer", overrides=None, **keys):
    bench = simulated(text, overrides)
    states = history(bench)
    (measurement,) = semibench.run_sequence(bench, sequence, out=tmp_path / "run.h5", **keys)
    assert outputs_at_rest(bench)
    return measurement, states


def assert_published(found, vt, gamma, resistance):
    assert found["vt"] == pytest.approx(vt, abs=0.1)
    assert found["gamma"] == pytest.approx(gamma, abs=0.02)
    assert found["r_access"] == pytest.approx(resistance, rel=0.15)


@pytest.mark.parametrize("example", ["tft", "tft-4200"])
def test_the_examples_return_the_published_device(demo, example):
    results = json.loads((demo(example) / "results.json").read_text(encoding="utf-8"))["results"]
    (hj,) = (result for result in results if result["method"] == "hj")
    assert hj["warnings"] == []
    assert_published({k: p["value"] for k, p in hj["parameters"].items()}, *PUBLISHED[0][:3])
    assert {result["kind"] for result in results} == {"transfer", "output"}


@pytest.mark.parametrize("smu", ["236", "4200"])
@pytest.mark.parametrize(("row", "sign"), [*((row, 1) for row in PUBLISHED), (PUBLISHED[1], -1)])
def test_every_published_device_comes_back(tmp_path, smu, row, sign):
    vt, gamma, resistance, k = row
    model = {"vt": sign * vt, "gamma": gamma, "r_access": resistance, "k": k}
    overrides = {f"simulation.{key}": value for key, value in model.items()}
    overrides["device.polarity"] = "n" if sign > 0 else "p"
    gate = span(-10 * sign, 30 * sign, 0.2)
    measure(SMU_BENCHES[smu], tmp_path, overrides=overrides, gate=gate, drain=0.05 * sign)
    (hj,) = semibench.extract(tmp_path / "run.h5", methods=["hj"])
    assert_published({k: p.value for k, p in hj.parameters.items()}, sign * vt, gamma, resistance)


@every_smu
@pytest.mark.parametrize("run_by", ["instrument", "computer"])
def test_stepped_curves_out_and_back_hold_the_device_s_currents(tmp_path, text, run_by):
    keys = {"drain": span(0, 3, 0.75), "gate": [5, 10], "out_and_back": True, "measure": ["drain"]}
    curve, states = measure(text, tmp_path, "output", run_by=run_by, hold=2, delay=0.3, **keys)
    out = [0, 0.75, 1.5, 2.25, 3]
    assert curve["vd"].tolist() == (out + out[::-1]) * 2
    assert curve["vg"].tolist() == [5] * 10 + [10] * 10
    true = {(round(v["gate"], 3), round(v["drain"], 3)): i["drain"] for v, i in states}
    expected = [true[point] for point in zip(curve["vg"], curve["vd"], strict=True)]
    assert curve["id"] == pytest.approx(expected, rel=2e-3, abs=1e-11)
    waits = np.diff(curve["t"])
    assert waits.min() >= 0.3
    assert waits[9] >= 2.3
    for terminal in ("gate", "drain"):
        assert np.abs(np.diff([volts[terminal] for volts, _ in states])).max() <= 1.001


def test_a_4200_takes_the_place_of_a_236_by_its_model_line(tmp_path):
    overrides = {"instruments.smu2.model": "keithley4200"}
    curve, _ = measure(SMU_BENCHES["236"], tmp_path, overrides=overrides, gate=[10], drain=0.05)
    assert curve["id"] == pytest.approx([3.76e-8], rel=0.01)


@every_smu
def test_logarithmic_and_listed_points(tmp_path, text):
    drain = [0, {"start": "1 mV", "stop": "1 V", "per_decade": 2}, "2,5 V"]
    curve, _ = measure(text, tmp_path, "output", drain=drain, gate=10)
    # The source of a 236 moves in steps of 100 uV.
    assert curve["vd"] == pytest.approx([0, *np.geomspace(1e-3, 1, 7), 2.5], abs=5e-5)
    assert np.all(np.diff(curve["id"]) > 0)


@pytest.mark.parametrize("smu", ["236", "4200"])
def test_a_sweep_longer_than_the_buffer_loses_and_doubles_nothing(tmp_path, smu):
    keys = {"drain": span(0, 11, 0.01), "gate": 20, "measure": ["drain"], "run_by": "instrument"}
    curve, _ = measure(SMU_BENCHES[smu], tmp_path, "output", **keys)
    assert curve["vd"] == pytest.approx(np.linspace(0, 11, 1101))
    assert np.all(np.diff(curve["t"]) > 0)


@every_smu
@pytest.mark.parametrize("stop", [False, True])
def test_compliance_holds_the_current_and_is_flagged(tmp_path, caplog, text, stop):
    keys = {"compliance": {"drain": "1 uA"}, "stop_on_compliance": stop}
    curve, states = measure(text, tmp_path, gate=span(0, 10, 1), drain=5, **keys)
    limited = (curve.status & COMPLIANCE) > 0
    assert curve["id"][limited] == pytest.approx(1e-6, rel=2e-3)
    assert curve["id"][~limited].max() < 0.99e-6
    assert curve["vg"][limited].tolist() == ([6] if stop else [6, 7, 8, 9, 10])
    assert max(amps["drain"] for _, amps in states) <= 1.0001e-6
    assert bool(curve.warnings) == stop
    assert caplog.text.count("flagged for compliance") == 1


@every_smu
def test_the_estimate_of_the_duration_is_of_the_right_size(tmp_path, text):
    keys = {"gate": span(-10, 30, 0.5), "drain": 0.05, "delay": 0.1}
    bench = simulated(text)
    estimate = Transfer(**keys).check(bench).seconds
    semibench.run_sequence(bench, "transfer", out=tmp_path / "run.h5", **keys)
    assert 0.5 < bench.clock.now() / estimate < 2


@pytest.mark.parametrize(
    ("overrides", "gate", "cause"),
    [
        ({"simulation.faults": [{"kind": "lifted_probe"}]}, span(-10, 30, 0.5), "noise"),
        ({"simulation.faults": [{"kind": "gate_breakdown"}]}, span(-10, 30, 0.5), "compliance"),
        ({"simulation.vt": 40}, span(-10, 30, 0.5), "noise|turn"),
        ({}, span(0, 20, 5), "points"),
    ],
)
@pytest.mark.parametrize("smu", ["236", "4200"])
def test_a_dead_device_gives_no_number(tmp_path, smu, overrides, gate, cause):
    measure(SMU_BENCHES[smu], tmp_path, overrides=overrides, gate=gate, drain=0.05)
    extraction = semibench.extract(tmp_path / "run.h5")
    assert all(p.value is None for result in extraction for p in result.parameters.values())
    assert re.search(cause, extraction.to_json())
