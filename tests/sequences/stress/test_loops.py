import numpy as np
import pytest

from semibench.analysis.extraction import extract
from semibench.errors import MeasurementError
from semibench.storage.runfile import read_run
from tests.sequences.stress.campaigns import AGELESS, BENCH, RACK, SPOT, STEP, run, with_role
from tests.support import example_text, simulated

SLOW = {"simulation.ageing.tau": 2e10, "simulation.ageing.activation_energy": 0.7}
TIMES = "duration = 1e6\nlog_interval = 5e5\nreadouts = { start = 1e4, per_decade = 3 }\n"


def across(tmp_path, loop, method, **settings):
    bench = simulated(BENCH + RACK, SLOW)
    stored = run(tmp_path / "run.h5", f"{STEP}{SPOT}gate = 20\n{TIMES}loop = {loop}", bench)
    assert bench.scene.circuit.hazards == []
    found = extract(stored, methods=method, settings=settings)
    return stored, found.one(method, measurement="3 runs")


def test_the_activation_energy_through_the_drivers(tmp_path):
    pairs = zip("abc", (300, 320, 340), strict=True)
    loop = ", ".join(f'{{ device = "{name}", temperature = {kelvin} }}' for name, kelvin in pairs)
    stored, law = across(tmp_path, f"[{loop}]", "stretched-exponential")
    assert law["activation_energy"].value == pytest.approx(0.7, abs=0.02)
    assert law["beta"].value == pytest.approx(0.35, abs=0.01)
    assert with_role(stored, "log")[2]["temperature"] == pytest.approx(340, abs=0.2)


def test_the_voltage_acceleration_through_the_drivers(tmp_path):
    pairs = zip("abc", (12, 18, 24), strict=True)
    loop = ", ".join(f'{{ device = "{name}", gate = {volts} }}' for name, volts in pairs)
    _, law = across(tmp_path, f"[{loop}]", "power-law")
    assert not any("temperature" in warning for warning in law.warnings)
    assert law["alpha"].value == pytest.approx(1, abs=0.05)


def test_one_failed_device_does_not_end_the_others_campaign(tmp_path):
    path, bench = tmp_path / "run.h5", simulated(AGELESS + RACK)
    bench.scene.inject("lifted_probe", device="b", at=1500)
    plan = (
        f'loop = {{ temperature = [300, 310], device = "all" }}\n{STEP}'
        "gate = 10\ndrain = 1\nduration = 1000\nlog_interval = 400"
    )
    with pytest.raises(MeasurementError, match=r"b failed in s \(300 K, b\)"):
        run(path, plan, bench)
    logs = [(m.device["name"], m.complete) for m in read_run(path)]
    assert logs == [("a", True), ("b", False), ("c", True), ("a", True), ("c", True)]
    # With the probe put down again, only what was left out is done.
    broken, *_, rest, second = run(path, plan, simulated(AGELESS + RACK), resume=True).measurements[
        1:
    ]
    assert (rest.device["name"], second.device["name"]) == ("b", "b")
    assert rest["t"][0] == pytest.approx(broken["t"][-1], abs=1)
    assert np.mean(rest["temperature"]) == pytest.approx(300, abs=0.3)


def test_a_diode_is_stressed_after_each_answer_of_the_operator(tmp_path):
    bench, answers = simulated(example_text("diode")), iter(["50", "5 krad"])
    bench.operator = lambda question: next(answers)
    plan = """
[[step]]
sequence = "operator"
ask = "Irradiate it."
record = "dose"
[[step]]
sequence = "stress"
anode = 0.5
duration = 100
log_interval = 50
readout = { sequence = "iv", voltage = { start = 0.02, stop = 0.6, step = 0.02 } }
"""
    found = extract(run(tmp_path / "run.h5", plan, bench), methods="sem")
    assert [(each.conditions["dose"], each.conditions["t"]) for each in found] == [
        (50, 0),
        (50, 100),
    ]
