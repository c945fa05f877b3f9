import numpy as np
import pytest

from semibench.sim_instruments.device import Environment
from semibench.sim_instruments.devices.fractional_junction import (
    FractionalJunction,
    FractionalParameters,
)
from tests.analysis.impedance.spectra import BAND, PN, impedance

SHAPE = {key: value for key, value in PN["fractional-two-pole"].items() if key != "k"}
JUNCTION = FractionalJunction({}, FractionalParameters(rs=1, **SHAPE), Environment())


def at(anode):
    return {"anode": anode, "cathode": 0 * anode}


def test_the_impedance_starts_from_the_slope_of_the_steady_curve():
    low, high = (JUNCTION.currents(at(v))["anode"] for v in (0.5999, 0.6001))
    expected = impedance("fractional-two-pole", BAND, 2e-4 / (high - low), **SHAPE)
    found = [1 / JUNCTION.admittance("anode", at(0.6), f) for f in BAND]
    assert found == pytest.approx(expected, rel=1e-4)


def test_a_small_sine_in_time_meets_the_admittance():
    junction = FractionalJunction({}, FractionalParameters(), Environment())
    t = np.linspace(0, 2e-5, 1025)
    wave = 1e-4 * np.exp(2j * np.pi * t / t[-1])
    current = junction.transient(t, at(0.6 + wave.real))["anode"]
    expected = (junction.admittance("anode", at(0.6), 1 / t[-1]) * wave).real
    assert current - current.mean() == pytest.approx(expected, abs=0.01 * expected.max())
