import numpy as np
import pytest

from semibench.analysis.transfer import output
from tests.analysis.transfer.curves import measured, square_law, warned

DRAIN = np.linspace(0, 25, 101)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("overdrive", [3, 8, 15])
def test_square_law_with_channel_length_modulation(overdrive, sign):
    current = measured(square_law(2 + overdrive, DRAIN, modulation=0.02))
    result = output(sign * DRAIN, sign * current)
    assert result["r_on"].value == pytest.approx(1e6 / overdrive, rel=0.005)
    assert result["g_out"].value == pytest.approx(0.02e-6 * overdrive**2 / 2, rel=0.005)
    assert result["early_voltage"].value == pytest.approx(50, rel=0.005)
    assert result["vd_sat"].value == pytest.approx(sign * 0.9 * overdrive, rel=0.04)
    assert result.warnings == ()


def test_flat_saturation_has_no_early_voltage():
    result = output(DRAIN, measured(square_law(10, DRAIN)))
    assert abs(result["g_out"].value) < 3 * result["g_out"].stderr
    assert result["early_voltage"].value is None


@pytest.mark.parametrize("limit", [1.0, 8e-5])
def test_neither_the_triode_region_nor_a_compliance_is_saturation(limit):
    result = output(DRAIN, np.minimum(square_law(42, DRAIN), limit))
    assert result["r_on"].value == pytest.approx(1e6 / 40)
    assert result["g_out"].value is None
    assert warned(result, "does not saturate")


def test_window_is_kept_and_checked():
    current = square_law(10, DRAIN, modulation=0.02)
    assert output(DRAIN, current, window=(12, 18)).window == (12, 18)
    assert warned(output(DRAIN, current, window=(2, 18)), "below saturation")


def test_breakdown_warns():
    current = square_law(10, DRAIN, modulation=0.02) + 1e-6 * np.exp(DRAIN - 24)
    assert output(DRAIN, measured(current))["g_out"].warnings


def test_contacts_that_are_not_ohmic_warn():
    current = square_law(12, DRAIN) * (1 - 0.7 * np.exp(-DRAIN / 4))
    assert output(DRAIN, measured(current))["r_on"].warnings


def test_channel_that_is_off():
    result = output(DRAIN, measured(0 * DRAIN))
    assert all(each.value is None for each in result.parameters.values())
    assert warned(result, "noise")


@pytest.mark.parametrize("offset", [-1e-12, 0.0, 1e-12])
def test_coarse_sweep_from_zero_whatever_the_sign_of_its_first_reading(offset):
    drain = np.arange(0, 25.1, 0.5)
    result = output(drain, square_law(10, drain, modulation=0.02) + offset)
    assert result["vd_sat"].value == pytest.approx(7.2, rel=0.05)
    assert result.warnings == ()


def test_sweep_that_begins_a_step_from_zero():
    result = output(DRAIN[1:], measured(square_law(10, DRAIN[1:], modulation=0.02)))
    assert result["vd_sat"].value == pytest.approx(7.2, rel=0.05)
    assert result.warnings == ()


@pytest.mark.parametrize(("start", "cause"), [(4, "too far from zero"), (10, "in saturation")])
def test_sweep_that_begins_late_still_gives_the_saturated_slope(start, cause):
    drain = DRAIN[start <= DRAIN]
    result = output(drain, measured(square_law(10, drain, modulation=0.02)))
    assert result["early_voltage"].value == pytest.approx(50, rel=0.01)
    assert result["vd_sat"].value is None
    assert cause in result["vd_sat"].warnings[0]


def test_on_resistance_from_three_points_below_the_knee():
    drain = np.arange(21.0)
    assert output(drain, square_law(7, drain))["r_on"].value == pytest.approx(1 / 5e-6)


@pytest.mark.parametrize("saturation", [2.6, 4.2, 8])
def test_error_of_the_on_resistance_covers_a_soft_knee(saturation):
    drain = np.arange(21.0)
    r_on = output(drain, 1e-6 * drain / np.hypot(1, drain / saturation))["r_on"]
    assert abs(r_on.value - 1e6) < 2 * r_on.stderr < 3e5


def test_noise_on_a_flat_saturation_is_no_kink():
    results = [output(DRAIN, measured(square_law(10, DRAIN), seed, 10)) for seed in range(10)]
    assert not any(warned(result, "still changes") for result in results)
