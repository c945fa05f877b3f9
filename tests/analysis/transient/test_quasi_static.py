import numpy as np
import pytest

from semibench.analysis.transient import quasi_static
from semibench.errors import InputError
from semibench.status import OVERFLOW
from tests.analysis.transient.traces import (
    FIXTURE,
    LONG,
    SMALL,
    VT,
    device,
    formula_ramp,
    half_channel,
    lagging,
    near,
    noisy,
    overlap,
    says,
    solved_ramp,
    trapezoid,
)

HALF = half_channel(SMALL)


@pytest.mark.parametrize("gate_sign", [1, -1])
@pytest.mark.parametrize("current_sign", [1, -1])
def test_the_small_device_in_either_polarity_and_sign(gate_sign, current_sign):
    t, vg, current = noisy(solved_ramp(), 0.001)
    result = quasi_static(t, gate_sign * vg, current_sign * current, vd=0, fixture=FIXTURE)
    assert result["c_off"].value == near(overlap(SMALL), 0.02)
    assert result["c_on"].value == near(overlap(SMALL) + HALF, 0.01)
    assert result["c_channel"].value == near(HALF, 0.02)
    assert result["charge"].value == near(HALF * (5.3 - VT), 0.03)
    assert result["vt"].value == pytest.approx(gate_sign * VT, abs=0.1)
    assert result.warnings == ()


@pytest.mark.parametrize("vd", [0.05, 1.0, -1.0])
def test_conduction_is_separated_from_charging(vd):
    result = quasi_static(*noisy(solved_ramp(SMALL, vd), 0.0005), vd=vd, fixture=FIXTURE)
    assert result["c_channel"].value == near(HALF, 0.05)
    assert result["i_on"].value == near(abs(device(SMALL).settled_current(5.3, vd)), 0.04)
    assert result.warnings == ()


@pytest.mark.parametrize("pulse", [{"fall": 100e-6}, {"points": 400}, {"low": 0, "high": 20}])
def test_other_pulses(pulse):
    result = quasi_static(*formula_ramp(conductance=1e-8, **pulse), vd=0.1)
    assert result["c_off"].value == near(1e-12, 0.002)
    assert result["c_channel"].value == near(5e-14, 0.02)


def test_several_periods_of_a_sine_with_an_offset_in_the_current():
    t = np.linspace(0, 3e-3, 3000)
    vg, slope = 6 * np.sin(2e3 * np.pi * t), 12e3 * np.pi * np.cos(2e3 * np.pi * t)
    result = quasi_static(t, vg, np.where(vg > VT, 2e-12, 1e-12) * slope + 5e-9, vd=0)
    assert (result["c_off"].value, result["c_on"].value) == near((1e-12, 2e-12), 0.01)


def test_a_probes_up_trace_is_subtracted_point_by_point():
    t, vg, current = lagging(solved_ramp(), 0.7e-6)
    _, _, stray = lagging((t, vg, -FIXTURE * trapezoid()[2]), 0.7e-6)
    result = quasi_static(t, vg, current, vd=0, fixture=stray)
    assert result["c_off"].value == near(overlap(SMALL), 0.01)
    assert result["c_channel"].value == near(HALF, 0.01)
    assert result.warnings == ()


def test_the_standard_error_is_honest():
    results = [quasi_static(*noisy(formula_ramp(), 0.003, seed), vd=0) for seed in range(30)]
    scores = [(r["c_channel"].value - 5e-14) / r["c_channel"].stderr for r in results]
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_a_long_channel_is_not_quasi_static_until_the_edges_are_slowed():
    assert says(quasi_static(*solved_ramp(LONG), vd=0), "not quasi-static")
    slow = quasi_static(*solved_ramp(LONG, 0.0, 5e-3), vd=0)
    assert slow["c_channel"].value == near(half_channel(LONG), 0.01)
    assert slow.warnings == ()


@pytest.mark.parametrize("vd", [0.5, 3.0, 10.0])
def test_a_long_channel_under_drain_bias_is_not_quasi_static_either(vd):
    assert says(quasi_static(*solved_ramp(LONG, vd), vd=vd), "not quasi-static")


@pytest.mark.parametrize("flagged", [True, False])
def test_a_clipped_trace_says_so(flagged):
    t, vg, current = noisy(solved_ramp(), 0.002)
    status = OVERFLOW * (np.abs(current) > 2.15e-7) if flagged else None
    result = quasi_static(t, vg, np.clip(current, -2.15e-7, 2.15e-7), vd=0, status=status)
    assert result["c_on"].value is None
    assert says(result, "clipped")


def test_a_slow_amplifier_is_named():
    assert says(quasi_static(*lagging(solved_ramp(), 4e-6), vd=0), "amplifier is too slow")


@pytest.mark.parametrize(
    ("trace", "cause"),
    [
        (noisy(formula_ramp(c_on=1e-12), 0.002), "no step"),
        (formula_ramp(points=60), "not a quasi-static ramp"),
        (formula_ramp(points=10), "too few"),
        (formula_ramp(low=1, high=1), "no pulse"),
        ([column[::-1] for column in formula_ramp()], "does not rise"),
    ],
)
def test_what_cannot_be_read_is_null_with_its_cause(trace, cause):
    result = quasi_static(*trace, vd=0)
    assert result["c_channel"].value is None
    assert says(result, cause)


def test_bad_arguments_are_refused():
    t, vg, current = formula_ramp()
    with pytest.raises(InputError, match="equal length"):
        quasi_static(t, vg, current[:-1])
    with pytest.raises(InputError, match="equal length"):
        quasi_static(t, vg, current, fixture=current[:-1])
    with pytest.raises(InputError, match="polarity"):
        quasi_static(t, vg, current, polarity="x")


def test_charge_left_from_the_last_pulse_is_within_the_error_of_vt():
    vt = quasi_static(*solved_ramp(LONG, 0.0, 1.5e-3), vd=0)["vt"]
    assert vt.stderr < 0.2
    assert abs(vt.value - VT) < 2 * vt.stderr


def test_a_channel_far_larger_than_its_overlap():
    result = quasi_static(*formula_ramp(c_off=1e-13, c_on=2e-12), vd=0)
    assert result["c_channel"].value == near(1.9e-12, 0.01)
    assert result.warnings == ()


def test_an_unstated_drain_bias_shows_in_the_current_at_rest():
    result = quasi_static(*noisy(formula_ramp(conductance=1e-9), 0.001))
    assert result["i_on"].value == near(3.5e-9, 0.1)
    assert result.warnings == ()


def test_conduction_that_swamps_the_charging_is_named():
    assert says(quasi_static(*formula_ramp(conductance=1e-6), vd=1), "lower the drain bias")


def test_lone_glitches_are_left_out():
    t, vg, current = formula_ramp(c_on=1.5e-12)
    current[[140, 300, 1400]] += 2e-6
    result = quasi_static(t, vg, current, vd=0)
    assert result["c_channel"].value == pytest.approx(0.5e-12, rel=0.01, abs=0)
    assert any("3 lone samples" in warning for warning in result.warnings)


def test_the_error_of_the_threshold_holds_the_interval_between_samples():
    t, vg, slope = trapezoid(points=201)
    vt = quasi_static(t, vg, np.where(vg > 1.8, 1.5e-12, 1e-12) * slope, vd=0)["vt"]
    assert abs(vt.value - 1.8) < 2 * vt.stderr < 0.3


def test_a_lag_that_the_record_starts_too_late_to_show_counts_as_error():
    t, vg, current = lagging(formula_ramp(conductance=1e-7), 0.3e-6)
    result = quasi_static(*(column[t >= 25e-6] for column in (t, vg, current)), vd=0.1)
    found = result["c_channel"]
    assert 0.01e-12 < abs(found.value - 0.05e-12) < 2 * found.stderr
    assert found.warnings


def test_coarse_edges_get_a_warning():
    assert says(quasi_static(*formula_ramp(points=101), vd=0), "sample faster")


def test_a_computed_trace_that_flutters_in_its_last_digit_is_not_clipped():
    t, vg, current = formula_ramp()
    inner = (current > 0.99 * current.min()) & (current < 0.99 * current.max())
    current = np.round(current, 13) + inner * 1e-16 * (-1) ** np.arange(len(t))
    assert not says(quasi_static(t, vg, current, vd=0), "clipped")
