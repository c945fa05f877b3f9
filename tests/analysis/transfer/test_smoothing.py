import numpy as np
import pytest
from scipy.signal import savgol_filter

from semibench.analysis.transfer.glitches import find_spikes
from semibench.analysis.transfer.noise import estimate_noise
from semibench.analysis.transfer.smoothing import (
    local_polynomial,
    noise_aware_slope,
    running_integral,
)

UNEVEN = np.sort(np.random.default_rng(0).uniform(0, 10, 400))
WHITE = np.random.default_rng(1).standard_normal(400)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_even_spacing_gives_the_savitzky_golay_filter(order):
    derivative = local_polynomial(0.1 * np.arange(400), 5, 3)[order]
    expected = savgol_filter(WHITE, 11, 3, deriv=order, delta=0.1)
    assert derivative(WHITE) == pytest.approx(expected, abs=1e-6)


def test_uneven_spacing_and_reach_are_exact_on_a_cubic():
    slope = local_polynomial(UNEVEN, 3 + np.arange(400) % 7, 3)[1]
    assert slope(UNEVEN**3) == pytest.approx(3 * UNEVEN**2, abs=1e-5)


def test_slope_is_smoothed_as_much_as_the_noise_needs():
    x = np.linspace(1, 30, 400)
    noise = 1e-3 * x**1.2
    slope = noise_aware_slope(x, x**1.2 + noise * WHITE, noise)
    errors = (slope(x**1.2 + noise * WHITE) / (1.2 * x**0.2) - 1)[50:-30]
    assert np.sqrt(np.mean(errors**2)) < 0.008


def test_integral_is_exact_on_a_parabola():
    x = np.geomspace(1, 10, 30)
    assert running_integral(x, x**2) == pytest.approx((x**3 - 1) / 3)


def test_noise_is_followed_across_decades():
    y = 10**UNEVEN
    noise = estimate_noise(UNEVEN, y * (1 + 1e-3 * WHITE))
    assert np.sqrt(np.mean((noise / y) ** 2)) == pytest.approx(1e-3, rel=0.2)


def test_a_spike_is_found_but_the_tip_of_a_v_is_not():
    x = np.linspace(-1, 1, 400)
    y = np.abs(x - x[150]) + 1e-5 * WHITE
    y[300] += 0.2
    assert np.flatnonzero(find_spikes(x, y, estimate_noise(x, y))).tolist() == [300]
