import numpy as np
import pytest
from pytest import approx

from semibench import InputError
from semibench.analysis.transistor import length_series, width_series, y_function
from semibench.physics.tft import TftModel
from tests.analysis.transistor.curves import (
    COX,
    GATE,
    OXIDE,
    linear,
    needs_ngspice,
    noisy,
    said,
    sized,
    spice,
    values,
)

LENGTHS = np.array([0.4, 0.5, 0.6, 0.8, 1, 2, 4, 25]) * 1e-6


def over_lengths(lengths=LENGTHS, share=1e-4, sign=1, mobility=lambda length: 0.042, **keys):
    curves = [
        (
            sign * GATE,
            sign * noisy(sized(size, 25e-6, mobility(size), 0.6 + i / 20, **keys), share, seed=i),
        )
        for i, size in enumerate(lengths)
    ]
    return length_series(curves, lengths, vd=sign * 0.05, width=25e-6, delta_w=0.253e-6, **OXIDE)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("vg", [GATE, GATE[::-4], np.linspace(0, 1.8, 37), np.linspace(0, 5, 3000)])
def test_y_function_returns_the_law_in_any_direction_and_step(sign, vg):
    size = {"width": 10e-6, "length": 1e-6, "delta_l": 1e-7, "delta_w": 0.0}
    result = y_function(sign * vg, sign * noisy(linear(vg)), vd=sign * 0.05, **size, **OXIDE)
    assert result["vt"].value == approx(sign * 0.8, abs=0.003)
    assert result["k"].value == approx(1e-3, rel=0.005)
    assert result["theta"].value == approx(0.1, rel=0.05)
    assert result["mobility"].value == approx(1e-3 / COX * 0.09, rel=0.005)
    assert result.warnings == ()


@pytest.mark.parametrize("seed", range(4))
def test_errors_cover_the_truth_on_a_noisy_curve(seed):
    result = y_function(GATE, noisy(linear(), 0.01, 1e-9, seed), vd=0.05)
    assert abs(result["vt"].value - 0.8) < 3 * result["vt"].stderr < 0.1
    assert result["vt"].warnings == ()


def test_a_second_order_degradation_is_fitted_and_not_taken_for_threshold():
    x = np.maximum(GATE - 0.825, 0)
    result = y_function(GATE, noisy(linear(theta=0) / (1 + 0.1 * x + 0.05 * x**2)), vd=0.05)
    assert (result["vt"].value, result["theta2"].value) == approx((0.8, 0.05), rel=0.01)


@pytest.mark.parametrize("r_access", [0, 5e5])
def test_a_thin_film_transistor_is_warned_of(r_access):
    vg = np.arange(-10, 30, 0.2)
    current = TftModel(vt=1.78, gamma=0.182, k=66e-9, r_access=r_access).drain_current(vg, 0.05)
    assert y_function(vg, current, vd=0.05)["vt"].warnings


def test_what_is_missing_is_named():
    current = noisy(linear())
    assert "needs vd" in said(y_function(GATE, current))
    assert "needs width, length" in said(y_function(GATE, current, vd=0.05, **OXIDE))
    assert "set delta_l" in said(
        y_function(GATE, current, vd=0.05, width=1e-5, length=4e-7, **OXIDE)
    )
    assert y_function(GATE, noisy(0 * GATE), vd=0.05)["vt"].value is None
    with pytest.raises(InputError, match="leaves nothing"):
        y_function(GATE, current, vd=0.05, width=1e-5, length=4e-7, delta_l=5e-7, **OXIDE)


@pytest.mark.parametrize(("sign", "share", "within"), [(1, 1e-4, 0.01), (-1, 3e-3, 0.1)])
def test_length_series_holds_although_the_threshold_varies(sign, share, within):
    result = over_lengths(sign=sign, share=share)
    truth = {"r_sd": 51.9, "delta_l": 0.104e-6, "mobility": 0.042, "theta": 0.04}
    assert values(result) == approx(truth, rel=within)
    assert result.warnings == ()


@pytest.mark.parametrize("lengths", [LENGTHS, LENGTHS[[0, 4, 7]]])
def test_a_mobility_that_varies_with_length_fails_the_premise(lengths):
    result = over_lengths(lengths, mobility=lambda length: 0.042 * (length / 1e-6) ** -0.04)
    assert "premise fails" in result["delta_l"].warnings[0]


def test_mismatch_alone_does_not_fail_the_premise():
    scatter = dict(zip(LENGTHS, [6, -8, 3, -5, 9, -7, 6, -2], strict=True))
    assert over_lengths(mobility=lambda length: 0.042 * (1 + scatter[length] / 1e3)).warnings == ()


def test_two_lengths_give_values_and_a_warning_and_one_gives_none():
    two = over_lengths(LENGTHS[[0, 5]])
    assert two["r_sd"].value == approx(51.9, rel=0.02)
    assert "add a third" in said(two)
    assert set(values(over_lengths([1e-6, 1e-6])).values()) == {None}


def test_a_resistance_that_is_not_there_is_undetermined():
    result = over_lengths(r_sd=-2.0)
    assert result["r_sd"].value is None
    assert result["delta_l"].value == approx(0.104e-6, rel=0.01)


def test_a_dead_device_is_left_out_and_wrong_sizes_are_refused():
    curves = [(GATE, noisy(sized(length))) for length in LENGTHS[:4]]
    result = length_series([*curves, (GATE, noisy(0 * GATE))], LENGTHS[:5], vd=0.05)
    assert result["r_sd"].value == approx(51.9, rel=0.02)
    assert "length of 1 µm was left out" in said(result)
    assert length_series(curves, LENGTHS[3::-1], vd=0.05)["delta_l"].value is None


def test_width_series():
    widths = np.array([0.4, 0.6, 1.5, 25]) * 1e-6
    curves = [(GATE, noisy(sized(width=width))) for width in widths]
    result = width_series(curves, widths, vd=0.05, length=2e-6, delta_l=0.104e-6, **OXIDE)
    assert values(result) == approx({"delta_w": 0.253e-6, "mobility": 0.042}, rel=0.005)
    assert result.warnings == ()


@needs_ngspice
def test_length_series_finds_the_card_of_ngspice_transistors(tmp_path):
    lengths = [0.5e-6, 1e-6, 2e-6, 10e-6]
    card = ".model n nmos level=3 vto=0.7 uo=400 tox=14n theta=0.05 ld=0.06u rd=20 rs=20 kappa=0"
    parts = [f"vd{i} d{i} 0 0.05\nm{i} d{i} g 0 0 n w=20u l={x}" for i, x in enumerate(lengths)]
    circuit = "\n".join([card, "vg g 0 0", *parts])
    vg, *currents = spice(tmp_path, circuit, "vg 0 4 0.05", "i(vd0) i(vd1) i(vd2) i(vd3)")
    result = length_series([(vg, i) for i in currents], lengths, vd=0.05, width=20e-6, **OXIDE)
    truth = {"r_sd": 40, "delta_l": 0.12e-6, "mobility": 0.04, "theta": 0.05}
    assert values(result) == approx(truth, rel=0.02)
