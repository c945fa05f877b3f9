import itertools

import numpy as np
import pytest

from semibench.analysis.capacitance import grading, mott_schottky, pairwise, profile
from semibench.physics.constants import EPSILON_0, Q
from semibench.physics.depletion import profile_capacitance
from tests.analysis.capacitance.curves import near, noisy, says

V = np.linspace(-10, 0.2, 103)
AREA = 1e-6
STEP = profile_capacitance(V, depths=[6e-7, 6e-7], dopings=[1e22, 3e22], vbi=0.7) * AREA


def abrupt(doping=1e22, vbi=0.6, temperature=300):
    return AREA * np.sqrt(Q * 11.7 * EPSILON_0 * doping / (2 * (vbi - 8.617e-5 * temperature - V)))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("doping", "temperature"), [(1e19, 150), (1e21, 300), (1e23, 220)])
def test_mott_schottky_over_the_published_dots(sign, doping, temperature):
    c = noisy(abrupt(doping, 0.6, temperature))
    result = mott_schottky(sign * V, c, area=AREA, temperature=temperature)
    states = (2.8e25 if sign > 0 else 1.04e25) * (temperature / 300) ** 1.5
    barrier = 0.6 + 8.617e-5 * temperature * np.log(states / doping)
    assert result["doping"].value == near(doping, 0.002)
    assert result["vbi"].value == pytest.approx(0.6, abs=0.003)
    assert result["barrier"].value == pytest.approx(barrier, abs=0.003)
    assert not says(result, "not straight")


@pytest.mark.parametrize(
    ("method", "name", "truth"),
    [(mott_schottky, "vbi", 0.6), (mott_schottky, "doping", 1e22), (pairwise, "doping", 1e22)],
)
def test_errors_match_the_scatter_between_runs(method, name, truth):
    found = [method(V, noisy(abrupt(), seed), area=AREA)[name] for seed in range(40)]
    assert 0.6 < np.std([(p.value - truth) / p.stderr for p in found]) < 1.5


def test_a_bent_line_is_named():
    assert "not straight" in mott_schottky(V, noisy(STEP), area=AREA)["vbi"].warnings[0]
    assert says(mott_schottky(V, noisy(abrupt() + 2e-11), area=AREA), "stray capacitance")


def test_a_window_selects_one_layer():
    result = mott_schottky(V, noisy(STEP), area=AREA, window=(-1.8, 0))
    assert result["doping"].value == near(1e22, 0.005)
    assert result["vbi"].value == pytest.approx(0.7, abs=0.003)


def test_pairwise_equals_the_sum_over_all_pairs():
    c = noisy(STEP)
    pairs = itertools.combinations(np.flatnonzero(V <= 1e-9), 2)
    x, z = np.array([(V[i] - V[j], c[i] ** -2 - c[j] ** -2) for i, j in pairs]).T
    expected = -2 / (Q * 11.7 * EPSILON_0 * AREA**2) * (x @ x) / (x @ z)
    assert pairwise(V, c, area=AREA)["doping"].value == near(expected, 1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_pairwise_reports_each_segment(sign):
    result = pairwise(sign * V, noisy(STEP), area=AREA)
    assert result["segments"].value == 2
    assert result["doping_1"].value == near(1e22, 0.01)
    assert result["doping_2"].value == near(3e22, 0.01)
    assert result["v_break_1"].value == pytest.approx(sign * -2.11, abs=0.1)
    assert says(result, "deep levels")


def test_noise_alone_makes_no_segments():
    for seed in range(20):
        c = abrupt() * (1 + 0.01 * np.random.default_rng(seed).normal(size=len(V)))
        assert pairwise(V, c, area=AREA)["segments"].value == 1


def test_the_profile_follows_a_gradient():
    c = profile_capacitance(V, depths=[0, 2e-6], dopings=[2e21, 4.2e22], vbi=0.7) * AREA
    result = profile(V, noisy(c), area=AREA)
    found = result.panels[0].series[0]
    truth = 2e21 + 2e28 * found.x
    assert found.y == near(truth, 0.12)
    assert 0.5 < np.std((found.y - truth) / found.error) < 1.6
    assert says(result, "not flat")


def test_the_profile_stops_where_a_layer_is_fully_depleted():
    c = profile_capacitance(V, depths=[7e-7, 7e-7], dopings=[1e22, 1e26], vbi=0.7) * AREA
    result = profile(V, noisy(c), area=AREA)
    assert says(result, "fully depleted")
    assert result["doping"].value == near(1e22, 0.03)


@pytest.mark.parametrize("m", [1 / 3, 0.5, 0.9])
def test_grading_gives_back_a_power_law(m):
    result = grading(-V, noisy(4e-11 / (1 - V / 0.75) ** m))
    for name, truth in {"grading": m, "vbi": 0.75, "cj0": 4e-11}.items():
        assert result[name].value == near(truth, 0.005)
        assert abs(result[name].value - truth) < 4 * result[name].stderr
    assert not result.warnings


def test_grading_says_when_no_power_law_fits():
    assert says(grading(V, noisy(STEP)), "misses the curve")


def test_without_an_area_there_is_still_a_built_in_voltage():
    result = mott_schottky(V, abrupt())
    assert result["doping"].value is None
    assert result["vbi"].value == pytest.approx(0.6, abs=1e-4)


def test_series_resistance_does_not_bend_the_line():
    admittance = 1 / (200 + 1 / (2e6j * np.pi * abrupt()))
    c, g = admittance.imag / (2e6 * np.pi), admittance.real
    result = mott_schottky(V, noisy(c), g=g, frequency=1e6, area=AREA)
    assert result["rs"].value == near(200, 0.005)
    assert result["vbi"].value == pytest.approx(0.6, abs=0.003)


def test_series_resistance_is_found_although_the_contact_conducts_near_zero_bias():
    v, omega = np.linspace(-5, 0, 51), 2e6 * np.pi
    own = 1.5e-4 * np.exp(v / 0.028) + 1j * omega * 4e-10 / np.sqrt(1 - v / 0.45)
    read = own / (1 + 40 * own)
    result = mott_schottky(v, noisy(read.imag / omega), g=noisy(read.real, 1), frequency=1e6)
    assert result["rs"].value == near(40, 0.01)
    assert result["vbi"].value == pytest.approx(0.45 + 0.02585, abs=0.002)
