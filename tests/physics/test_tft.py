from dataclasses import replace

import numpy as np
import pytest

from semibench.physics.tft import TftModel

# J. W. Jin, thesis, École Polytechnique, 2013: W/L = 100/20 µm.
VT, GAMMA, K, R = 1.78, 0.182, 6.62e-8, 7.77e4
MODEL = TftModel(VT, GAMMA, K, R)


def test_on_state_follows_the_four_parameter_formula():
    gate = np.linspace(8, 30, 50)
    expected = 0.05 / (R + (gate - VT) ** -(1 + GAMMA) / K)
    assert MODEL.drain_current(gate, 0.05) == pytest.approx(expected, rel=5e-4)


def test_gm_peaks_where_the_resistance_takes_over():
    gate = np.linspace(5, 30, 2501)
    gm = np.gradient(MODEL.drain_current(gate, 0.05), gate)
    expected = VT + (GAMMA / ((2 + GAMMA) * R * K)) ** (1 / (1 + GAMMA))
    assert gate[gm.argmax()] == pytest.approx(expected, abs=0.15)


def test_saturation_follows_the_effective_drain_voltage():
    model = replace(MODEL, modulation=0.01)
    drain, overdrive = np.linspace(0.1, 40, 30), 15.0
    effective = drain / (1 + (drain / (0.8 * overdrive)) ** 2.5) ** 0.4
    expected = effective * (1 + 0.01 * drain) / (R + overdrive ** -(1 + GAMMA) / K)
    assert model.drain_current(VT + overdrive, drain) == pytest.approx(expected, rel=1e-3)


def test_subthreshold_is_a_power_of_the_distance_from_flat_band():
    low, high = replace(MODEL, smoothing=1e-3).channel_conductance(VT - 2.5 + np.array([0.3, 0.6]))
    assert np.log2(high / low) == pytest.approx(14, rel=1e-3)


def test_off_state_is_the_leakage():
    assert MODEL.drain_current(-10, 5) == pytest.approx(5e-13, rel=1e-6, abs=0)


def test_source_and_drain_can_change_places():
    assert MODEL.drain_current(10, -3) == pytest.approx(-MODEL.drain_current(13, 3), abs=1e-18)
    assert MODEL.drain_current(10, 0) == 0


def test_current_rises_smoothly_with_both_voltages():
    gate, drain = np.meshgrid(np.linspace(-200, 200, 401), np.linspace(0.01, 100, 50))
    current = MODEL.drain_current(gate, drain)
    assert (np.diff(current, axis=0) > 0).all() and (np.diff(current, axis=1) >= 0).all()
    curvature = np.diff(MODEL.drain_current(np.linspace(-2, 6, 8001), 0.05), 2)
    assert np.abs(np.diff(curvature)).max() < 0.01 * curvature.max()
