import numpy as np
import pytest

import semibench
from semibench.errors import InputError, LimitError
from semibench.physics.constants import thermal_voltage
from semibench.sequences.sine_response import tone_of
from tests.analysis.impedance.spectra import PN, impedance, values_of
from tests.support import example_text, simulated

SHAPE = {key: value for key, value in PN["fractional-pole-zero"].items() if key != "k"}
FEW = {"frequency": ["2 kHz", "30 kHz", "200 kHz"], "bias": 0.72, "signal": 0.02}
METER = {
    "instruments": {"lcr": {"model": "agilent4284a", "resource": "GPIB0::17::INSTR"}},
    "wiring": {"anode": "lcr", "cathode": "ground"},
    "probes": {},
}


@pytest.fixture
def take(tmp_path):
    def run(changes=None, **keys):
        bench = simulated(example_text("impedance"), changes)
        return semibench.run_sequence(bench, "impedance", out=tmp_path / "run.h5", **keys)

    return run


def test_the_example_shows_the_published_finding(demo):
    results = semibench.extract(demo("impedance") / "run.h5")
    pn, schottky = (result for result in results if result["rank"].value == 1)
    assert (pn.device, pn.method) == ("pn", "fractional-pole-zero")
    assert values_of(pn, SHAPE) == pytest.approx(SHAPE, rel=0.05)
    assert pn["k"].value == pytest.approx(1.5 * thermal_voltage() / pn.conditions["i"], rel=0.01)
    assert (schottky.device, schottky.method) == ("schottky", "classical")
    assert values_of(schottky, ["rs", "rp"]) == pytest.approx({"rs": 5, "rp": 266}, rel=0.02)
    assert pn.warnings == schottky.warnings == ()


def test_the_other_generator_and_scope_at_two_biases(take):
    models = {"instruments.gen.model": "keysight33500b", "instruments.scope.model": "tektronixtds"}
    run = take(models, **{**FEW, "bias": [0.65, 0.72]})
    assert len(run) == 2
    for curve in run:
        k = 1.5 * thermal_voltage() / curve.conditions["i"]
        expected = impedance("fractional-pole-zero", curve["f"], k, **SHAPE)
        assert curve["z_real"] + 1j * curve["z_imag"] == pytest.approx(expected, rel=0.02)
        assert curve.warnings == ()


def test_the_lcr_meter_gives_the_same_shape(take):
    frequency = {"start": "1 kHz", "stop": "1 MHz", "per_decade": 5}
    run = take(METER, frequency=frequency, bias=0.45, signal=0.005)
    result = semibench.extract(run).one("fractional-pole-zero")
    assert result["rank"].value == 1
    assert values_of(result, SHAPE) == pytest.approx(SHAPE, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "keys", "cause"),
    [
        ({}, {"signal": 0.25, "bias": 0.5}, "not small"),
        ({"instruments.shunt.resistance": 1000}, {"bias": 1.2, "signal": 0.1}, "too far from"),
        ({}, {"bias": -1}, "lost in noise"),
        ({"simulation.instruments.scope.attenuation": {"ch2": 10}}, {}, "add up to 4"),
        ({"simulation.instruments.shunt.resistance": 47}, {}, "add up to 15"),
    ],
)
def test_a_poor_measurement_says_why(take, changes, keys, cause):
    assert any(cause in text for text in take(changes, **{**FEW, **keys})[0].warnings)


@pytest.mark.parametrize(
    ("changes", "keys", "error", "message"),
    [
        ({}, {"bias": 1.49}, LimitError, "past the limit of 1.5 V"),
        ({"limits.anode.current": "5 mA"}, {}, LimitError, "only 72 ohm"),
        ({}, {"frequency": "1 GHz"}, LimitError, "cannot make"),
        ({}, {"fixture": True}, InputError, "only an LCR meter"),
        ({}, {"by": "meter"}, InputError, "no terminal to a capacitance meter"),
        ({"probes": {"anode": "scope.ch1"}}, {}, InputError, "series resistor"),
        ({"wiring.anode": "ground"}, {}, InputError, "neither"),
    ],
)
def test_what_cannot_be_done_is_refused(take, changes, keys, error, message):
    with pytest.raises(error, match=message):
        take(changes, **{**FEW, **keys})


def test_a_tone_needs_no_whole_number_of_periods():
    t = np.linspace(0, 2.3e-3, 500)
    tone = tone_of(
        t, 0.5 + 0.1 * np.cos(2e3 * np.pi * t + 0.7) + 0.01 * np.sin(4e3 * np.pi * t), 1e3
    )
    assert tone.phasor == pytest.approx(0.1 * np.exp(0.7j))
    assert (tone.mean, tone.distortion) == pytest.approx((0.5, 0.1))
