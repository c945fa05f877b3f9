import numpy as np
import pytest

from semibench import InputError
from semibench.analysis.diode import cdem, rank, sem, vdem
from semibench.physics.diode import Diode
from tests.analysis.diode import studies
from tests.analysis.diode.studies import deviations, noisy

V = np.linspace(-1, 1.2, 111)
ONE = {"i0": 1e-9, "n": 1.5, "rs": 10.0, "rsh": 1e8}
CURRENT = noisy(Diode(i0r=1e-9, n=1.5, rs=10, rsh=1e8).current(V), 0, 1e-3, 1e-12)


def recovers(truth, result):
    found = deviations(truth, result)
    assert found.keys() == truth.keys()
    assert max(map(abs, found.values())) < 4
    assert {name: result[name].value for name in truth} == pytest.approx(truth, rel=0.05, abs=0)


def changed(rows, factor):
    current = CURRENT.copy()
    current[rows] *= factor
    return current


# Seeds from 99 on: many points lie in the noise, or few in the exponential.
@pytest.mark.parametrize("seed", [*range(8), 42, 99, 295, 390, 526, 731, 793])
def test_random_diodes_are_fitted_to_their_noise(seed):
    truth, result, ratio = studies.random_fit(seed)
    assert ratio < 1.05
    assert not result.general_warnings
    assert max(map(abs, deviations(truth, result).values())) < 4


@pytest.mark.parametrize("v_sign", [1, -1])
@pytest.mark.parametrize("i_sign", [1, -1])
def test_every_sign_convention_dark_and_lit(v_sign, i_sign):
    dark = sem(v_sign * V, i_sign * CURRENT, temperature=300)
    recovers(ONE, dark)
    module = {"iph": 8.0, "n": 1.3, "rs": 0.4, "rsh": 300.0}
    v = np.linspace(0, 42, 80)
    current = noisy(Diode(**module, i0r=3e-8, cells=60, temperature=320).current(v), floor=1e-3)
    lit = sem(v_sign * v, i_sign * current, temperature=320, cells=60)
    recovers({**module, "i0": 3e-8}, lit)
    assert (dark.kind, lit.kind, dark.warnings, lit.warnings) == ("diode", "solar", (), ())


@pytest.mark.parametrize(
    ("best", "model"),
    [
        ("sem", {"i0r": 1e-9, "n": 1.5}),
        ("cdem", {"i0d": 1e-14, "i0r": 1e-9, "n": 2}),
        ("vdem", {"i0d": 1e-14, "i0r": 1e-8, "n": 2.8}),
    ],
)
def test_the_ranking_finds_the_model_that_made_the_data(best, model):
    current, winners = Diode(**model, rs=5, rsh=1e9).current(V), []
    for seed in range(3):
        ranking = rank(V, noisy(current, seed), temperature=300)
        winners.append(ranking[0].method)
        for result in ranking:
            outranked = any("better than this model" in text for text in result.warnings)
            assert outranked == (result.method not in (best, "vdem"))
    # By chance, vdem's further freedom wins on about one curve in twenty.
    assert winners.count(best) >= 2


def test_two_exponentials_of_fixed_ideality():
    truth = {"i0d": 1e-14, "i0r": 1e-9, "rs": 5.0, "rsh": 1e9}
    recovers(truth, cdem(V, noisy(Diode(**truth, n=2).current(V)), temperature=300))


def test_a_steep_exponential_at_the_top_does_not_hide_rs():
    truth, v = {"i0d": 1.8e-18, "i0r": 2.9e-8, "n": 3.1, "rs": 1.1}, np.linspace(0, 1.3, 184)
    recovers(truth, vdem(v, noisy(Diode(**truth).current(v), 1, 4e-4, 5e-12), temperature=300))


def test_what_does_not_show_is_undetermined():
    v = np.linspace(0.2, 0.5, 60)
    diode = Diode(i0d=1e-21, i0r=1e-9, n=2, rs=0.01, rsh=1e13)
    result = vdem(v, noisy(diode.current(v)), temperature=300)
    assert [result[name].value for name in ("i0d", "rs", "rsh")] == [None] * 3
    assert "below about" in result["i0d"].warnings[0]
    recovers({"n": 2, "i0r": 1e-9}, result)


def test_a_sweep_to_100_volts():
    v = np.linspace(-100, 100, 401)
    current = noisy(Diode(i0r=1e-9, n=1.5, rs=10, rsh=1e8).current(v))
    best, *others = rank(v, current, temperature=300)
    recovers(ONE, best)
    assert all(np.isfinite(result["rmse"].value) for result in others)


@pytest.mark.parametrize(
    ("current", "text"),
    [
        (changed([20, 70, 100], -2), "3 of 111 points are spikes"),
        (changed(80, 0), "at 0.6 V"),
        (changed(5, np.nan), "without a value"),
        (np.where(V > 1.15, 9.91e37, CURRENT), "without a value"),
        (np.minimum(CURRENT, 0.01), "as in compliance"),
        (noisy(np.minimum(CURRENT, 0.01), 1, 1e-3), "as in compliance"),
        (np.abs(CURRENT), "magnitude"),
        (CURRENT + 3e-10, "offset"),
        (CURRENT - 1e-9 * np.exp(-(V + 0.7) / 0.03), "only forward bias"),
    ],
)
def test_flaws_are_named_and_do_not_spoil_the_fit(current, text):
    result = sem(V, current, temperature=300)
    recovers(ONE, result)
    assert [text in warning for warning in result.warnings] == [True]


def test_flagged_points_and_the_window_are_left_out():
    spoiled = np.where((V > 1) | (V < -0.5), CURRENT * (1 + np.abs(V)), CURRENT)
    result = sem(-V, -spoiled, temperature=300, status=V > 1, window=(-1.2, 0.5))
    recovers(ONE, result)
    assert result.window == pytest.approx((-1, 0.5))


@pytest.mark.parametrize(
    ("v", "current"),
    [
        (V, noisy(0 * V, floor=1e-12)),
        (V, noisy(V / 1e3)),
        (V, 0 * V),
        (V[:50], CURRENT[:50]),
        (V[-4:], CURRENT[-4:]),
        ([], []),
    ],
    ids=["noise", "resistor", "zeros", "reverse", "four points", "empty"],
)
def test_what_is_no_diode_gives_no_numbers(v, current):
    result = sem(v, current, temperature=300)
    assert [result[name].value for name in ONE] == [None] * 4
    assert result["n"].warnings


def test_doubtful_idealities_are_pointed_out():
    assert "give cells" in sem(40 * V, CURRENT, temperature=300)["n"].warnings[0]
    assert "reverse leakage" in sem(-4 * V, -CURRENT, temperature=300).warnings[0]
    assert "300 K" in sem(V, CURRENT)["n"].warnings[0]


@pytest.mark.parametrize("wrong", [{"cells": 0}, {"temperature": -5}, {"area": 0}])
def test_impossible_arguments_are_refused(wrong):
    with pytest.raises(InputError, match="greater than zero"):
        sem(V, CURRENT, **wrong)
