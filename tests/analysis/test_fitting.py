import numpy as np
import pytest

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import fit_line, fit_linear, inside, usable_points
from semibench.errors import InputError
from semibench.status import COMPLIANCE, OVERFLOW

X = np.linspace(1, 10, 30)
Y = 2 * X - 3 + 0.1 * np.random.default_rng(0).standard_normal(30)


@pytest.mark.parametrize("weights", [None, 1 / X])
def test_line_and_covariance_agree_with_numpy(weights):
    values, covariance = np.polyfit(X, Y, 1, w=weights, cov=True)
    fit = fit_line(X, Y, weights)
    assert fit.values == pytest.approx(values)
    assert fit.covariance == pytest.approx(covariance)


def test_columns_of_very_different_size():
    fit = fit_line(1e-15 * X, 1e9 * Y)
    assert fit.values == pytest.approx(fit_line(X, Y).values * [1e24, 1e9])


def test_derived_error_includes_the_correlation():
    fit = fit_line(X, Y)
    slope, intercept = fit.values
    gradient = np.array([intercept / slope**2, -1 / slope])
    expected = (-intercept / slope, np.sqrt(gradient @ fit.covariance @ gradient))
    assert fit.derived(lambda values: -values[1] / values[0]) == pytest.approx(expected)


def test_a_free_direction_has_a_huge_error():
    assert fit_linear(np.column_stack([X, 2 * X]), Y).stderr.min() > 1e6


def test_information_criterion_prefers_the_true_order():
    assert np.argmin([fit_linear(np.vander(X, terms), Y).bic for terms in (1, 2, 6)]) == 1


@pytest.mark.parametrize(("x", "y"), [(X[:2], Y[:2]), (X, Y * np.nan)])
def test_too_few_or_missing_points_are_undetermined(x, y):
    with pytest.raises(Undetermined):
        fit_line(x, y)


def test_flagged_and_missing_points_are_dropped_and_counted():
    draft = Draft("transfer", "elr", {})
    x, y = usable_points(draft, [0, COMPLIANCE, OVERFLOW, 0], [1, 2, 3, 4], [5, 6, 7, np.nan])
    assert (x.tolist(), y.tolist()) == ([1], [5])
    assert [text[:6] for text in draft.finish().warnings] == ["1 of 4"] * 3


def test_columns_must_match():
    with pytest.raises(InputError, match="equal length"):
        usable_points(Draft("transfer", "elr", {}), None, X, Y[1:])


def test_window_takes_either_order_and_forgives_rounding():
    x = np.array([0.0, 0.1, 0.1 + 0.2, 0.4])
    assert inside(x, (0.3, 0.1)).tolist() == [False, True, True, False]
    assert inside(x, None).all()
