import numpy as np
import pytest

import semibench
from semibench import InputError, LimitError, SemibenchError
from tests.support import example_text, history, simulated

SWEEP = {"start": 0, "stop": 0.6, "step": 0.1}


@pytest.fixture
def iv(tmp_path):
    def measure(bench, name="run.h5", **keys):
        if isinstance(bench, str):
            bench = simulated(example_text(bench))
        return semibench.run_sequence(bench, "iv", out=tmp_path / name, **keys)[0]

    return measure


def test_a_current_sweep_is_one_curve_held_to_its_voltage_compliance(iv):
    bench = simulated(example_text("diode"))
    states = history(bench)
    current = {"start": "1 nA", "stop": "80 mA", "per_decade": 2}
    taken = iv(bench, current=current, compliance={"anode": "0.7 V"})
    assert (taken.kind, taken.swept, len(taken.curves())) == ("diode", "i", 1)
    assert taken.status[-1]
    assert not taken.status[0]
    assert max(volts["anode"] for volts, _ in states) <= 0.7


def test_any_swept_terminal_is_stored_as_v_and_i(iv):
    bench = simulated(example_text("diode"), {"wiring": {"anode": "ground", "cathode": "smu"}})
    keys = {"terminal": "cathode", "compliance": {"cathode": "10 mA"}}
    taken = iv(bench, voltage={"start": 0, "stop": -0.8, "step": 0.02}, **keys)
    assert list(taken.columns) == ["v", "i", "t"]
    result = semibench.extract(semibench.Run("run", [taken]), methods="vdem").one()
    assert result["n"].value == pytest.approx(1.84, rel=1e-3)


def test_four_wires_leave_the_leads_out(iv):
    keys = {"voltage": 0.6, "irradiance": 0}
    two = iv("solar", **keys)["i"][0]
    four = iv("solar", "four.h5", four_wire=["anode"], **keys)["i"][0]
    without_leads = simulated(example_text("solar"), {"simulation.lead_resistance": 0})
    assert four == pytest.approx(iv(without_leads, "ideal.h5", **keys)["i"][0], rel=1e-3)
    assert two < 0.8 * four


def test_the_contact_check_opens_the_channel_and_still_finds_an_open_lead(iv):
    bench = simulated(example_text("igbt"), {"simulation.faults": [{"kind": "open_sense"}]})
    states = history(bench)
    with pytest.raises(SemibenchError, match=r"sense lead .* is open"):
        iv(bench, voltage=SWEEP, gate=[5, 9], four_wire=["anode"])
    assert max(volts["gate"] for volts, _ in states) == 9
    assert max(abs(amps["anode"]) for _, amps in states) < 1.1e-4


def test_the_light_is_a_condition_and_decides_the_kind(iv):
    lit = iv("solar", voltage=SWEEP, irradiance="50 mW/cm^2")
    assert (lit.kind, lit.conditions["irradiance"]) == ("solar", pytest.approx(500))
    assert lit["i"][0] == pytest.approx(-0.38, rel=0.01)
    assert iv("solar", "dark.h5", voltage=SWEEP).kind == "diode"


def test_a_steady_light_in_the_bench_file_needs_no_operator(iv):
    bench = simulated(example_text("solar"), {"device.irradiance": 1000, "device.cells": 2})
    lit = iv(bench, voltage=[0, 0.9])
    assert lit.kind == "solar"
    assert lit["i"] == pytest.approx([-0.76, -0.7], rel=0.05)
    with pytest.raises(InputError, match="one place only"):
        iv(bench, "other.h5", voltage=SWEEP, irradiance=0)


def test_grain_boundaries_are_parallel_shunts(iv):
    device = {"barrier": 0.9, "boundaries": 4, "boundary_resistance": "1 Mohm"}
    bench = simulated(example_text("diode"), {"device.kind": "schottky", "simulation": device})
    assert iv(bench, voltage=[-1, -2])["i"] == pytest.approx([-4e-6, -8e-6], rel=2e-3)


@pytest.mark.parametrize("name", ["diode", "solar", "schottky", "igbt"])
def test_the_simulated_currents_stay_finite_and_rise(name):
    circuit = simulated(example_text(name)).scene.circuit
    for kelvin in (10, 300, 600):
        circuit.environment.temperature = kelvin
        biases = ({"anode": v, "cathode": 0, "gate": 9} for v in (-1000, -1, 0, 1, 1000))
        currents = [circuit.device.currents(volts)["anode"] for volts in biases]
        assert np.isfinite(currents).all()
        assert (np.diff(currents) > 0).all()


@pytest.mark.parametrize(
    ("keys", "error", "text"),
    [
        ({}, InputError, "either voltage or current"),
        ({"voltage": 1, "current": "1 mA"}, InputError, "either voltage or current"),
        ({"current": "1 V"}, InputError, "current"),
        ({"voltage": 1, "gate": 5}, InputError, "no 'gate'"),
        ({"voltage": [0, 6]}, LimitError, "past the limit"),
        ({"current": "0.2 A"}, LimitError, "past the limit"),
    ],
)
def test_a_wrong_step_is_refused_before_anything_is_stored(iv, tmp_path, keys, error, text):
    with pytest.raises(error, match=text):
        iv("diode", **keys)
    assert not list(tmp_path.iterdir())
