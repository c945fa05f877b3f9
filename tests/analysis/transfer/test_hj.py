import numpy as np
import pytest

from semibench.analysis.draft import Draft
from semibench.analysis.transfer import elr, h, hj
from semibench.analysis.transfer.integral_ratio import h_ratio, hj_ratio
from semibench.analysis.transfer.sweep import prepare
from semibench.physics.tft import TftModel
from semibench.status import COMPLIANCE
from tests.analysis.transfer.curves import (
    FIRST,
    GATE,
    PUBLISHED,
    VD,
    Device,
    measured,
    rpi,
    sharp,
    square_law,
    tailed,
    warned,
)


def assert_recovers(result, device, sign=1):
    assert result["vt"].value == pytest.approx(sign * device.vt, abs=0.1)
    assert result["gamma"].value == pytest.approx(device.gamma, abs=0.02)
    assert result["r_access"].value == pytest.approx(device.r_access, rel=0.15)
    assert result["k"].value == pytest.approx(device.k, rel=0.06)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shape", [rpi, sharp, tailed])
@pytest.mark.parametrize("device", PUBLISHED)
def test_published_devices_of_either_polarity(device, shape, sign):
    result = hj(sign * GATE, sign * measured(shape(device)), vd=sign * VD)
    assert_recovers(result, device, sign)
    assert result.warnings == ()
    assert 4 < min(np.abs(result.window)) < 15


def test_bare_formula_is_recovered_to_rounding():
    result = hj(GATE, sharp(), vd=VD)
    for name, truth in FIRST._asdict().items():
        assert result[name].value == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize(
    ("start", "line_vt", "h_vt", "hj_vt"),
    [
        (5, 2.51, 1.95, 1.773),
        (10, 2.55, 2.26, 1.776),
        (15, 2.11, 2.70, 1.777),
        (19.6, 1.27, 3.20, 1.778),
    ],
)
def test_only_hj_stays_put_as_the_window_moves(start, line_vt, h_vt, hj_vt):
    window = (start, start + 10)
    for method, expected, tolerance in ((elr, line_vt, 0.03), (h, h_vt, 0.015), (hj, hj_vt, 0.01)):
        result = method(GATE, sharp(), vd=VD, window=window)
        assert result["vt"].value == pytest.approx(expected, abs=tolerance)
        assert result.window == pytest.approx(window)


@pytest.mark.parametrize(("shape", "times"), [(rpi, 1), (tailed, 10), (rpi, 100)])
def test_truth_lies_within_two_errors_that_are_not_inflated(shape, times):
    results = [hj(GATE, measured(shape(), seed, times), vd=VD) for seed in range(200)]
    for name, truth in FIRST._asdict().items():
        errors = np.array([result[name].value - truth for result in results])
        stderrs = np.array([result[name].stderr for result in results])
        assert np.mean(np.abs(errors) < 2 * stderrs) >= 0.88
        assert np.mean(stderrs) < 1.5 * np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize("first", [-10, 6])
@pytest.mark.parametrize("ratio_of", [h_ratio, hj_ratio])
def test_gradient_predicts_the_response_to_a_disturbance(ratio_of, first):
    gate = np.linspace(first, 30, 201)

    def line(current):
        ratio = ratio_of(prepare(Draft("transfer", "", {}), gate, current, VD))
        return ratio.line(slice(int(np.searchsorted(ratio.gate, 10)), len(ratio.gate)))

    current = sharp(FIRST._replace(r_access=0), gate)
    disturbance = 1e-6 * current * np.sin(gate / 2)
    before, after = line(current), line(current + disturbance)
    assert after.values - before.values == pytest.approx(
        before.gradient(np.eye(2)) @ disturbance, rel=0.02
    )


@pytest.mark.parametrize(
    "gate",
    [
        GATE[::-1],
        np.linspace(-10, 30, 41),
        np.linspace(-10, 30, 20001),
        np.sort(np.random.default_rng(1).uniform(-10, 30, 300)),
        np.repeat(GATE, 3),
        np.geomspace(0.01, 30, 200),
    ],
    ids=["descending", "coarse", "dense", "uneven", "repeated", "logarithmic"],
)
def test_any_spacing_of_points(gate):
    assert_recovers(hj(gate, measured(rpi(gate=gate)), vd=VD), FIRST)


def test_resistance_that_dominates_the_channel():
    device = Device(1.0, 0.5, 2e6, 5e-8)
    assert_recovers(hj(GATE, measured(tailed(device)), vd=VD), device)


def test_floor_of_leakage_does_not_enter_the_integral():
    assert_recovers(hj(GATE, measured(tailed(floor=2e-11)), vd=VD), FIRST)


def test_sweep_that_begins_above_threshold():
    gate = np.linspace(6, 30, 121)
    result = hj(gate, sharp(gate=gate), vd=VD)
    assert_recovers(result, FIRST)
    assert warned(result, "start of the integral was fitted")


@pytest.mark.parametrize("flagged", [True, False])
def test_compliance_plateau_is_left_out(flagged):
    current = np.minimum(rpi(), 1.1e-7)
    status = COMPLIANCE * (current == 1.1e-7) if flagged else None
    result = hj(GATE, measured(current), vd=VD, status=status)
    assert_recovers(result, FIRST)
    assert warned(result, "compliance")


def test_gaps_and_a_wild_point_are_left_out():
    current = measured(rpi())
    current[[90, 91, 140]] = np.nan
    current[120] *= 0.5
    current[160] = 9.9e37
    result = hj(GATE, current, vd=VD)
    assert_recovers(result, FIRST)
    assert all(warned(result, words) for words in ("without a value", "at 14 V", "overflow"))


def test_without_vd_only_the_resistance_and_k_are_lacking():
    result = hj(GATE, measured(rpi()))
    assert result["vt"].value == pytest.approx(FIRST.vt, abs=0.1)
    assert result["r_access"].value is None
    assert "need vd" in result["k"].warnings[0]


def test_negative_resistance_warns():
    result = hj(GATE, measured(sharp(FIRST._replace(r_access=-3e4))), vd=VD)
    assert result["r_access"].value == pytest.approx(-3e4, rel=0.05)
    assert warned(result, "r_access is negative")


def test_a_second_channel_that_opens_late_is_not_passed_in_silence():
    current = sharp() + sharp(Device(18, 0.2, 0, 1e-8))
    assert hj(GATE, measured(current), vd=VD)["vt"].warnings


@pytest.mark.parametrize("window", [(-10, -2), (50, 60), (10, 10.3)])
def test_window_without_enough_of_the_on_state(window):
    result = hj(GATE, measured(rpi()), vd=VD, window=window)
    assert result["vt"].value is None
    assert warned(result, "window")


def test_h_is_exact_without_resistance_and_warns_with_it():
    clean = h(GATE, measured(sharp(FIRST._replace(r_access=0))), vd=VD)
    assert clean["vt"].value == pytest.approx(FIRST.vt, abs=0.005)
    assert clean["gamma"].value == pytest.approx(FIRST.gamma, abs=0.001)
    assert clean.warnings == ()
    bent = h(GATE, measured(sharp()), vd=VD)
    assert warned(bent, "access resistance")
    assert abs(bent["vt"].value - FIRST.vt) < 2 * bent["vt"].stderr


@pytest.mark.parametrize("floor", [5e-10, -2e-10])
def test_a_flat_leak_or_offset_does_not_move_the_threshold(floor):
    result = hj(GATE, measured(sharp()) + floor, vd=VD)
    assert result["vt"].value == pytest.approx(FIRST.vt, abs=0.01)
    assert result.warnings == ()
    alone, raised = (h(GATE, sharp() + each, window=(10, 30))["vt"].value for each in (0, floor))
    assert raised == pytest.approx(alone, abs=0.005)


def test_a_sweep_that_ends_in_the_knee_says_so():
    gate = np.linspace(-2, 6, 81)
    result = hj(gate, measured(rpi(gate=gate)), vd=VD)
    assert warned(result, "knee is broad")
    assert abs(result["vt"].value - FIRST.vt) < 2 * result["vt"].stderr
    assert hj(gate, measured(sharp(gate=gate)) + 1e-13, vd=VD).warnings == ()


@pytest.mark.parametrize("method", [h, hj])
def test_a_knee_that_is_broad_for_its_swing_is_warned_of_and_covered(method):
    gate = np.linspace(-8, 12, 101)
    device = TftModel(1.78, 0.3, 5e-8, 1e5 * (method is hj), subthreshold_span=1.5, smoothing=0.4)
    vt = method(gate, measured(device.drain_current(gate, VD)), vd=VD)["vt"]
    assert 0.2 < abs(vt.value - device.vt) < 3 * vt.stderr
    assert vt.warnings


def test_a_drain_voltage_that_rounds_the_foot_is_no_broad_knee():
    gate = np.linspace(-2, 12, 141)
    result = hj(gate, measured(square_law(gate, 2.0)) + 1e-13, vd=2.0)
    assert not warned(result, "knee")
    assert result["vt"].stderr < 0.1
