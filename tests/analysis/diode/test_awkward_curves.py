import numpy as np
import pytest

import semibench
from semibench.analysis.diode import figures, norde, rank, sem
from semibench.physics.diode import Diode

DARK = Diode(i0r=1e-12, n=1.5, rs=5, rsh=1e9)
BREAKDOWN = Diode(i0r=1e-12, n=2, rs=10)


def noisy(current, share=1e-3, seed=1):
    return current * (1 + share * np.random.default_rng(seed).standard_normal(len(current)))


def zener(v):
    return noisy(DARK.current(v) - BREAKDOWN.current(np.maximum(-v - 5.5, 0)))


@pytest.mark.parametrize("sign", [1, -1])
def test_breakdown_is_not_taken_for_forward_bias_although_it_carries_more(sign):
    v = np.linspace(-7, 0.8, 79)
    result = sem(sign * v, sign * zener(v), temperature=300)
    assert result["n"].value == pytest.approx(1.5, abs=0.01)
    assert "only forward bias was fitted" in result.warnings[0]


def test_a_sweep_of_breakdown_alone_is_called_in_question():
    v = np.linspace(-7, 0, 71)
    assert any("may be reverse" in text for text in sem(v, zener(v), temperature=300).warnings)


def test_the_errors_of_a_curve_of_seven_points_hold():
    v = np.linspace(0.3, 0.9, 7)
    for seed in range(6):
        result = sem(v, noisy(DARK.current(v), 0.01, seed), temperature=300)
        assert abs(result["n"].value - 1.5) < 3 * result["n"].stderr < 0.1


def test_seven_points_do_not_support_a_second_exponential():
    v = np.linspace(0.3, 0.9, 7)
    assert rank(v, noisy(DARK.current(v), 0.01), temperature=300)[0].method == "sem"


def test_the_error_of_norde_does_not_rest_on_two_residuals():
    v = np.linspace(0.2, 1, 41)
    found = [norde(v, noisy(DARK.current(v), seed=s), temperature=300)["rs"] for s in range(12)]
    errors = [rs.stderr for rs in found]
    assert min(errors) > 0.4 * np.median(errors)
    assert all(abs(rs.value - 5) < 3 * rs.stderr for rs in found)


def test_a_resistor_gets_one_warning_which_gives_its_value():
    v = np.linspace(-1, 1, 41)
    for result in rank(v, noisy(v / 470), temperature=300):
        (warning,) = result.warnings
        assert warning.endswith("that of 470 Ω")


def test_a_lit_curve_that_was_stored_as_its_magnitude_is_unfolded():
    v = np.linspace(-0.1, 0.65, 76)
    current = Diode(i0r=1e-9, n=1.3, rs=0.5, rsh=500, iph=0.035).current(v)
    result = figures(v, np.abs(current), area=1e-4, irradiance=1000)
    assert result["fill_factor"].value == pytest.approx(0.7417, abs=1e-3)
    assert "magnitude" in result.warnings[0]


def test_a_reading_that_dropped_out_is_no_open_circuit():
    v = np.linspace(0.6, 1.5, 46)
    current = noisy(DARK.current(v))
    current[30] = 0
    assert sem(v, current, temperature=300)["n"].value == pytest.approx(1.5, abs=0.01)


def test_a_cell_in_dim_light_has_figures_if_the_light_is_stated(tmp_path):
    v = np.linspace(-0.2, 1, 61)
    current = noisy(Diode(i0r=1e-12, n=1.5, rs=5, rsh=1e9, iph=1e-6).current(v))
    path = tmp_path / "dim.csv"
    np.savetxt(path, np.c_[v, current], delimiter=",", header="v,i", comments="")
    result = semibench.extract(path, settings={"irradiance": 1}).one("figures")
    assert result["voc"].value == pytest.approx(0.5357, abs=3e-3)
    assert result["pmax"].value == pytest.approx(4.026e-7, rel=5e-3)


def test_a_miss_that_no_meter_could_show_gets_no_warning():
    v = np.linspace(0, 1, 101)

    def warned(ripple):
        result = sem(v, DARK.current(v) * (1 + ripple * np.sin(20 * v)), temperature=300)
        return any("does not fit" in text for text in result.warnings)

    assert [warned(1e-5), warned(1e-3)] == [False, True]


def test_a_maximum_at_the_last_point_but_one_is_found():
    cell = Diode(i0r=1e-12, n=1, rs=0.05, rsh=1e4, iph=0.03)
    v, fine = np.linspace(0, 0.62, 11), np.linspace(0, 0.62, 2001)
    assert np.argmin(v * cell.current(v)) == len(v) - 2
    pmax = figures(v, cell.current(v))["pmax"]
    assert abs(pmax.value + (fine * cell.current(fine)).min()) < 2 * pmax.stderr


def test_the_few_points_above_the_floor_of_a_coarse_sweep_are_not_taken_as_exact():
    v = np.linspace(-1, 0.7, 18)
    current = Diode(i0r=1e-13, n=1.1, rs=5, rsh=1e12).current(v)
    for seed in range(2, 8):
        share, floor = np.random.default_rng(seed).standard_normal((2, len(v)))
        rs = sem(v, current * (1 + 1e-3 * share) + 1e-9 * floor, temperature=300)["rs"]
        assert abs(rs.value - 5) < 2 * rs.stderr < 2
