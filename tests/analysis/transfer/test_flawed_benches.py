"""Curves as benches and formulas really give them: dense, rounded, stepped, cut short."""

import numpy as np
import pytest

from semibench.analysis.transfer import elr, esr, h, second_derivative, subthreshold
from tests.analysis.transfer.curves import (
    GATE,
    IDEAL,
    VD,
    measured,
    sharp,
    square_law,
    tailed,
    warned,
)


def noisy(current, share, seed=0):
    return current * (1 + share * np.random.default_rng(seed).standard_normal(len(current)))


@pytest.mark.parametrize("seed", range(4))
def test_a_lucky_tangent_of_a_dense_sweep_does_not_widen_the_error(seed):
    gate = np.linspace(-10, 30, 2001)
    current = noisy(tailed(IDEAL, gate, swing=0.2), 0.01, seed)
    vt = elr(gate, current, vd=VD)["vt"]
    assert vt.value == pytest.approx(2 - VD / 2, abs=0.05) and vt.stderr < 0.1


def test_the_knee_is_no_rival_of_a_straight_line():
    result = esr(GATE, tailed(IDEAL, swing=0.3) ** 2 * 1e9, vd=40)
    assert result["vt"].value == pytest.approx(2, abs=0.05) and result["vt"].stderr < 0.05
    gate = np.linspace(0, 20, 101)
    vt = elr(gate, sharp(IDEAL._replace(vt=0.5), gate), vd=VD)["vt"]
    assert vt.value == pytest.approx(0.5 - VD / 2) and vt.stderr < 1e-3


def test_rounded_digits_make_no_knee():
    gate = np.linspace(-10, 30, 1001)
    current = [float(f"{each:.3g}") for each in 1e4 * tailed(IDEAL._replace(k=1.03e-7), gate)]
    vt = second_derivative(gate, current, vd=VD)["vt"]
    assert vt.value == pytest.approx(2, abs=0.1) and vt.stderr < 0.3


def test_a_short_sweep_that_starts_below_threshold_keeps_its_low_decades():
    gate, scale = np.linspace(0, 1.2, 25), 0.16 / np.log(10)
    current = 2e-5 * (scale * np.logaddexp(0, (gate - 0.4) / scale)) ** 2
    result = subthreshold(gate, noisy(current, 1e-3), vd=1.2)
    assert result["swing"].value == pytest.approx(0.08, rel=0.02)
    assert result["on_off"].value == pytest.approx(current[-1] / current[0], rel=0.01)


def test_the_error_of_the_swing_holds_what_a_leak_adds():
    swing = subthreshold(GATE, noisy(tailed(swing=0.8, floor=1e-11), 1e-4), vd=VD)["swing"]
    assert 0.02 < swing.value - 0.8 < 2 * swing.stderr < 0.3


def test_an_off_current_of_zero_gives_no_ratio():
    result = subthreshold(GATE, sharp(), vd=VD)
    assert result["on_off"].value is None and warned(result, "reads as zero")


def test_h_counts_the_area_before_the_first_point_of_a_coarse_sweep():
    gate = np.arange(-10.0, 21)
    result = h(gate, sharp(IDEAL._replace(vt=3.05), gate), vd=VD)
    assert result["vt"].value == pytest.approx(3.05, abs=0.005)


def test_the_second_derivative_says_that_it_holds_half_the_drain_voltage():
    current = square_law(GATE, 2.0) * (1 - 0.002 * GATE)
    assert warned(
        second_derivative(GATE, np.convolve(current, np.hanning(21))[:201], vd=2), "VDS/2"
    )


@pytest.mark.parametrize("rows", [[0], [200], [150, 151]])
def test_wild_readings_at_an_end_or_in_a_pair_are_left_out(rows):
    current = measured(tailed(IDEAL, swing=0.3))
    current[rows] += 3e-8
    for method in (elr, second_derivative):
        result = method(GATE, current, vd=VD)
        assert result["vt"].value == pytest.approx(2, abs=0.06)
        assert warned(result, "far off the curve")


@pytest.mark.parametrize("gain", [0.99, 1.015])
def test_a_step_between_ranges_is_joined(gain):
    current = measured(tailed(IDEAL, swing=0.3))
    result = elr(GATE, np.where(current > 1e-7, gain, 1) * current, vd=VD)
    assert result["vt"].value == pytest.approx(2, abs=0.05) and result["vt"].stderr < 0.05
    assert warned(result, "change of range")
    assert not warned(elr(GATE, np.round(current, 9), vd=VD), "change of range")


@pytest.mark.parametrize("share", [1e-3, 1e-2])
def test_compliance_is_found_under_noise(share):
    noise = 1 + share * np.random.default_rng(0).standard_normal(len(GATE))
    assert warned(elr(GATE, np.minimum(tailed(), 6e-8) * noise, vd=VD), "as in compliance")
    # Access resistance flattens a curve too, but never stops it.
    limited = tailed(IDEAL._replace(r_access=1e7))
    assert not warned(elr(GATE, limited * noise, vd=VD), "as in compliance")


def test_slow_noise_does_not_draw_the_tangent_up_the_curve():
    truth, misses = elr(GATE, tailed(), vd=VD)["vt"].value, []
    for seed in range(20):
        white = np.random.default_rng(seed).standard_normal(len(GATE) + 39)
        slow = np.convolve(white, 0.9 ** np.arange(40), "valid")
        misses.append(elr(GATE, tailed() * (1 + 1e-3 * slow), vd=VD)["vt"].value - truth)
    assert -0.3 < np.median(misses) < 0.1


def test_a_sharp_knee_is_no_doubt_of_the_slope():
    gate = np.linspace(0, 5, 201)
    sizes = {"width": 1e-5, "length": 1e-5, "insulator_thickness": 1e-8}
    current = square_law(gate, VD, vt=0.7) / (1 + 0.05 * np.maximum(gate - 0.7, 0))
    mobility = elr(gate, current, vd=VD, **sizes)["mobility"]
    assert mobility.stderr < 0.02 * mobility.value
