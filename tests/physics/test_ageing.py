import json

import numpy as np
import pytest
from scipy.optimize import brentq

from semibench.physics.ageing import (
    AgeingTft,
    TrapKinetics,
    channel_charge_ratio,
    stretched_exponential,
)
from semibench.physics.tft import TftModel

MODEL = TftModel(vt=1.8, gamma=0.182, k=1e-7)
HOUR = 3600.0


def device(**kinetics):
    return AgeingTft(MODEL, TrapKinetics(**kinetics))


def second_derivative_threshold(tft):
    vg = np.arange(0, 9, 0.02)
    current = [tft.drain_current(each, 0.5) for each in vg]
    return vg[np.gradient(np.gradient(current)).argmax()]


@pytest.mark.parametrize("vds", [-20, -0.05, 0, 0.05, 20])
def test_a_fresh_device_is_the_static_model(vds):
    for vgs in (-10, 0, 1.8, 5, 30):
        assert device().drain_current(vgs, vds) == MODEL.drain_current(vgs, vds)


@pytest.mark.parametrize("beta", [0.1, 0.35, 0.6, 1.0])
def test_a_gate_stress_follows_the_stretched_exponential(beta):
    for t in np.geomspace(1, 1e8, 9):
        tft = device(beta=beta)
        tft.advance(t, 21.8, 0)
        assert tft.shifts == pytest.approx(stretched_exponential(t, 20, 2e6, beta), rel=0.01)


def test_the_published_campaign():
    # J. W. Jin's 7 h + 7 h campaign, against an independent solution of the same model,
    # whose cells and rounding of the threshold differ. 0.2 V is one step of the published sweep.
    tft, thresholds, currents = device(), [], []
    assert second_derivative_threshold(tft) == pytest.approx(2.2, abs=0.05)
    for bias in ((20, 20), (0, -20)):
        currents.append(abs(tft.drain_current(*bias)))
        for hours in (1, 3, 3):
            tft.advance(hours * HOUR, *bias)
            thresholds.append(second_derivative_threshold(tft))
            currents.append(abs(tft.drain_current(*bias)))
    assert thresholds == pytest.approx([3.7, 4.8, 5.3, 4.9, 5.2, 5.6], abs=0.2)
    before, swapped, climbed, _, decayed = currents[3:]
    assert 1 - swapped / before == pytest.approx(0.11, abs=0.02)
    assert swapped < climbed > decayed


def test_the_current_is_that_of_sixteen_transistors_in_series():
    tft = device()
    tft.advance(7 * HOUR, 20, 20)

    def drain_voltage(current):
        potential = 0.0
        for shift in tft.shifts:
            overdrive = 18.2 - shift - potential
            potential += overdrive - (overdrive**2.182 - current * 2.182 / 16) ** (1 / 2.182)
        return potential

    current = brentq(lambda each: drain_voltage(each) - 3, 1, 80)
    same = brentq(lambda x: (x**2.182 - (x - 3) ** 2.182) / 2.182 - current, 4, 20)
    assert tft.drain_current(20, 3) == pytest.approx(MODEL.drain_current(1.8 + same, 3), rel=1e-4)


def test_saturation_ages_two_thirds_as_much():
    uniform, saturated = device(), device()
    uniform.advance(10, 20, 0)
    saturated.advance(10, 20, 20)
    assert saturated.shifts.mean() / uniform.shifts.mean() == pytest.approx(2 / 3, abs=0.02)
    assert channel_charge_ratio(18, 25) == pytest.approx(2 / 3)
    assert channel_charge_ratio(18, 0) == pytest.approx(1)
    assert channel_charge_ratio(10, 5) == pytest.approx(2 / 3 * (1000 - 125) / (10 * (100 - 25)))


def test_one_long_step_equals_many_short_ones():
    whole, pieces = device(), device()
    whole.advance(7 * HOUR, 20, 20)
    for _ in range(420):
        pieces.advance(60, 20, 20)
    assert whole.shifts == pytest.approx(pieces.shifts, abs=0.01)


def test_heat_shortens_tau_by_arrhenius():
    hot = device(activation_energy=0.9)
    hot.advance(100, 21.8, 0, temperature=350)
    tau = 2e6 * np.exp(0.9 / 8.617333e-5 * (1 / 350 - 1 / 300))
    assert hot.shifts == pytest.approx(stretched_exponential(100, 20, tau, 0.35), rel=1e-3)


def test_it_recovers_at_rest():
    tft = device()
    tft.advance(HOUR, 21.8, 0)
    tft.advance(HOUR, 0, 0)
    # The traps are linear, so the end of a stress is the start of an opposite one.
    early, late = stretched_exponential([HOUR, 2 * HOUR], 20, 2e6, 0.35)
    assert tft.shifts == pytest.approx(late - early, rel=1e-3)


def test_the_age_survives_json():
    aged, resumed = device(), device()
    aged.advance(HOUR, 20, 20)
    text = json.dumps(aged.state())
    resumed.restore(json.loads(text))
    assert len(text) < 2500
    assert resumed.drain_current(10, 1) == pytest.approx(aged.drain_current(10, 1), rel=1e-6)


def test_an_aged_current_is_finite_and_rises_with_the_gate_at_any_drain_voltage():
    tft = device()
    tft.advance(1e6, 40, 40)
    for vds in (-100, -1, 1e-6, 0.5, 100):
        currents = np.abs([tft.drain_current(vgs, vds) for vgs in np.linspace(-110, 110, 221)])
        assert (np.diff(currents) >= -1e-9 * currents[1:]).all()
