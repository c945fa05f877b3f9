import numpy as np
import pytest

from semibench.analysis.transient import delay, delay_series
from tests.analysis.transient.traces import (
    GAMMA,
    LONG,
    VT,
    K,
    formula_step,
    ideal_delay,
    lagging,
    mobility,
    near,
    noisy,
    says,
    solved_step,
)

KNOWN = {"vd": 12.0, "vt": VT, "gamma": GAMMA, "length": LONG[1]}
OVERDRIVES = np.array([2.0, 3.0, 5.0, 8.0])


@pytest.mark.parametrize("overdrive", [2, 8])
def test_the_tangent_gives_the_delay_of_the_formula(overdrive):
    result = delay(*solved_step(overdrive), **KNOWN)
    assert result["delay"].value == near(ideal_delay(overdrive), 0.006)
    assert result["mobility"].value == near(mobility(overdrive), 0.006)
    assert result.conditions["overdrive"] == near(overdrive, 1e-6)
    assert result.warnings == ()


def test_a_p_channel_device_with_noise_and_an_offset():
    t, vg, current = noisy(solved_step(8), 0.01)
    result = delay(t, -vg, 1e-7 - current, **{**KNOWN, "vd": -12.0, "vt": -VT})
    assert result["mobility"].value == near(mobility(8), 0.02)
    assert result.warnings == ()


def test_a_clipped_spike_on_the_edge_does_no_harm():
    t, vg, current = noisy(solved_step(8), 0.005)
    result = delay(t, vg, np.clip(current, -2 * current[-1], None), **KNOWN)
    assert result["delay"].value == near(ideal_delay(8), 0.02)
    assert result.warnings == ()


def test_below_saturation_the_line_is_solved():
    result = delay(*solved_step(8, 2.0), **{**KNOWN, "vd": 2.0})
    assert result["mobility"].value == near(mobility(8), 0.02)
    assert says(result, "not saturated")


def clipped_top():
    t, vg, current = noisy(solved_step(8), 0.005)
    return t, vg, np.minimum(current, 0.3 * current[-1])


@pytest.mark.parametrize(
    ("trace", "given", "cause"),
    [
        (lambda: solved_step(8, edge=50e-6), {}, "edge (50 us) is too slow"),
        (lambda: solved_step(8, edge=1e-6), {}, "is too slow"),
        (lambda: solved_step(8), {"off_time": 200e-6}, "leaves charge"),
        (lambda: solved_step(8), {"gamma": None}, "takes gamma as 0"),
        (lambda: lagging(formula_step(8), 3e-6), {"bandwidth": 53e3}, "amplifier (53 kHz)"),
        (clipped_top, {}, "clipped"),
    ],
)
def test_a_doubtful_mobility_carries_its_cause(trace, given, cause):
    result = delay(*trace(), **{**KNOWN, **given})
    assert any(cause in text for text in result["mobility"].warnings)


def test_charge_left_from_a_short_rest_shortens_the_delay():
    short = delay(*solved_step(8, off_time=10 * ideal_delay(8)), **KNOWN)
    assert short["delay"].value < 0.9 * ideal_delay(8)


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"vt": None}, "set vt"), ({"length": None}, "set length"), ({"vt": 15}, "does not cross")],
)
def test_mobility_needs_the_threshold_and_the_length(given, cause):
    result = delay(*formula_step(8), **{**KNOWN, **given})
    assert result["mobility"].value is None
    assert says(result, cause)


def test_a_current_without_delay_has_none():
    t, vg, _ = formula_step(8)
    assert delay(t, vg, 1e-6 * (vg > 0), **KNOWN)["mobility"].value is None
    assert says(delay(*noisy((t, vg, 1e-9 + 0 * t), 0.5), **KNOWN), "no drain current")


@pytest.mark.parametrize("gamma", K)
@pytest.mark.parametrize("sign", [1, -1])
def test_gamma_from_several_overdrives(gamma, sign):
    levels, delays = sign * (VT + OVERDRIVES), ideal_delay(OVERDRIVES, gamma)
    result = delay_series(levels, delays, vd=sign * 12, vt=sign * VT, length=LONG[1])
    assert result["gamma"].value == pytest.approx(gamma, abs=1e-6)
    assert result["mobility"].value == near(mobility(8, gamma), 1e-3)
    assert result.warnings == ()


def test_an_unknown_threshold_is_fitted_with_a_warning():
    result = delay_series(VT + OVERDRIVES, ideal_delay(OVERDRIVES), vd=12, length=LONG[1])
    assert (result["vt"].value, result["gamma"].value) == near((VT, GAMMA), 1e-3)
    assert says(result, "trades off")


def test_two_levels_give_no_gamma():
    result = delay_series([4, 6], [1e-4, 4e-5], vd=12, vt=VT)
    assert result["gamma"].value is None
    assert says(result, "three gate levels")


def test_a_record_that_starts_with_the_edge():
    t, vg, current = formula_step(8)
    rows = slice(np.searchsorted(t, 0) - 1, None)
    result = delay(t[rows], vg[rows], current[rows], **KNOWN)
    assert result["delay"].value == near(ideal_delay(8), 0.005)
    assert result.warnings == ()
