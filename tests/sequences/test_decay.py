import pytest

import semibench
from semibench import InputError, LimitError
from tests.support import simulated

BENCH = """
[instruments]
gen = { model = "agilent33220a", resource = "GPIB0::10::INSTR", blocking_diode = true }
scope = { model = "keysightinfiniivision", resource = "GPIB0::7::INSTR" }
[device]
kind = "diode"
ideality = 1
[wiring]
anode = "gen"
cathode = "ground"
[probes]
anode = "scope.ch1"
[limits]
anode = { voltage = "5 V", current = "80 mA" }
[simulation]
i0d = "1 pA"
i0r = "10 pA"
"""
OTHERS = {"instruments.gen.model": "keysight33500b", "instruments.scope.model": "tektronixtds"}


def decay(folder, overrides, **keys):
    keys = {"level": "3 V", "duration": "150 us", "averages": 8, **keys}
    run = semibench.run_sequence(simulated(BENCH, overrides), "decay", out=folder / "a.h5", **keys)
    return semibench.extract(run, settings={"temperature": 300}).one("ocvd")


@pytest.mark.parametrize(
    ("lifetime", "lifetimes", "instruments"),
    [(10e-6, 15, {}), (0.3e-6, 15, OTHERS), (10e-6, 300, {})],
)
def test_the_lifetime_comes_back(tmp_path, lifetime, lifetimes, instruments):
    overrides = {"simulation.lifetime": lifetime, **instruments}
    result = decay(tmp_path, overrides, duration=lifetimes * lifetime)
    assert result["lifetime"].value == pytest.approx(lifetime, rel=0.03)
    assert not result.warnings


@pytest.mark.parametrize(
    "overrides", [{"simulation.lifetime": 0}, {"simulation.instruments.gen.blocking_diode": False}]
)
def test_without_stored_charge_or_an_open_circuit_there_is_no_lifetime(tmp_path, overrides):
    assert decay(tmp_path, overrides)["lifetime"].value is None


def test_a_pulse_that_is_too_short_is_pointed_out(tmp_path):
    result = decay(tmp_path, {"simulation.capacitance": "100 nF"}, width="1.5 us", duration="10 us")
    assert any("still rises" in text for text in result.warnings)


def test_it_needs_a_blocking_diode_and_keeps_to_the_current_limit(tmp_path):
    with pytest.raises(InputError, match="blocking_diode = true"):
        decay(tmp_path, {"instruments.gen.blocking_diode": False})
    with pytest.raises(LimitError, match="up to 90 mA at the anode"):
        decay(tmp_path, {}, level="4.5 V")
