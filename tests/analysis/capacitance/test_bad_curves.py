import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semibench.analysis.capacitance import grading, mos, mott_schottky, pairwise, profile, recovery
from tests.analysis.capacitance.curves import AREA, BIAS, OMEGA, exact, noisy, says

METHODS = [mos, mott_schottky, pairwise, profile, grading, recovery]
NOISE = np.random.default_rng(1).normal(size=len(BIAS))
CURVES = {
    "empty": (BIAS[:0], exact()[:0]),
    "five points": (BIAS[::40], exact()[::40]),
    "no values": (BIAS, BIAS * np.nan),
    "open probes": (BIAS, 1e-15 * NOISE),
    "a fixed capacitor": (BIAS, 1e-11 + 1e-14 * NOISE),
    "a constant": (BIAS, np.full(len(BIAS), 1e-11)),
    "one bias": (0 * BIAS, exact()),
    "negative": (BIAS, -exact()),
    "picofarads": (BIAS, exact() * 1e12),
}


def run(method, x, c, **more):
    if method is recovery:
        return recovery(x, c, cox=2.5e-10, doping=2e23)
    return method(x, c, **more) if method is grading else method(x, c, area=AREA, **more)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("curve", CURVES)
def test_a_curve_without_information_gives_no_figure(method, curve):
    for name, parameter in run(method, *CURVES[curve]).parameters.items():
        if name not in {"c_initial", "c_final"}:
            assert parameter.value is None
            assert parameter.warnings


@pytest.mark.parametrize("method", METHODS)
@given(
    rows=st.slices(len(BIAS)),
    noise=st.sampled_from([0, 1e-3, 0.03, 0.5]),
    digits=st.sampled_from([11, 12, 20]),
    loss=st.sampled_from([0, 0.01, 3]),
)
def test_any_piece_of_a_spoilt_curve_gives_numbers_or_reasons(method, rows, noise, digits, loss):
    c = np.round(noisy(exact()) * (1 + noise * NOISE), digits)
    result = run(method, BIAS[rows], c[rows], g=loss * OMEGA * c[rows], frequency=1e6)
    for parameter in result.parameters.values():
        assert parameter.warnings if parameter.value is None else np.isfinite(parameter.value)


def test_an_unflagged_overflow_puts_cox_in_doubt():
    result = mos(BIAS, np.minimum(noisy(exact()), 1.9999e-10), area=AREA)
    assert any("range overflows" in text for text in result["cox"].warnings)


def test_a_series_resistance_without_a_conductance_puts_the_thickness_in_doubt():
    c = exact() / (1 + (OMEGA * 200 * exact()) ** 2)
    thickness = mos(BIAS, noisy(c), area=AREA)["thickness"]
    assert thickness.value > 15e-9
    assert any("series resistance" in text for text in thickness.warnings)


def test_a_doping_that_no_plateau_checks_is_in_doubt():
    rows = BIAS < 0.7
    doping = mos(BIAS[rows], noisy(exact(dit=1e16))[rows], area=AREA)["doping"]
    assert doping.value > 1.2 * 2.15e23
    assert any("traps" in text for text in doping.warnings)
    assert not says(mos(BIAS, noisy(exact()), area=AREA), "traps")
