import numpy as np
import pytest

from semibench.analysis.transfer import (
    constant_current,
    elr,
    esr,
    gm_extrapolation,
    h,
    hj,
    second_derivative,
)
from semibench.errors import InputError
from tests.analysis.transfer.curves import (
    FIRST,
    GATE,
    IDEAL,
    VD,
    measured,
    rpi,
    sharp,
    square_law,
    tailed,
    warned,
)

GEOMETRY = {"width": 1e-4, "length": 2e-5, "insulator_thickness": 3e-7, "insulator_permittivity": 7}
MOBILITY = 1e-6 / (5 * 7 * 8.854188e-12 / 3e-7)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("method", "vd"), [(elr, 0.5), (esr, 30)])
def test_square_law_gives_its_threshold_and_mobility(method, vd, sign):
    current = measured(square_law(GATE, vd))
    result = method(sign * GATE, sign * current, vd=sign * vd, **GEOMETRY)
    assert result["vt"].value == pytest.approx(sign * 2.0, abs=2 * result["vt"].stderr)
    assert result["vt"].stderr < 0.1
    assert result["mobility"].value == pytest.approx(MOBILITY, rel=0.005)
    assert result.warnings == ()


def test_noise_does_not_lift_the_intercept_of_a_straight_curve():
    found = [elr(GATE, measured(square_law(GATE, VD), seed), vd=VD)["vt"] for seed in range(40)]
    assert np.mean([abs(each.value - 2.0) for each in found]) < 0.02
    assert all(abs(each.value - 2.0) < 3 * each.stderr and not each.warnings for each in found)


def test_elr_touches_the_curve_where_gm_peaks():
    _, gamma, resistance, k = FIRST
    peak = FIRST.vt + (gamma / ((2 + gamma) * resistance * k)) ** (1 / (1 + gamma))
    assert np.mean(elr(GATE, sharp(), vd=VD).window) == pytest.approx(peak, abs=0.2)


def test_elr_says_when_gm_has_no_peak():
    result = elr(GATE, measured(sharp(FIRST._replace(r_access=0))), vd=VD)
    assert "no peak" in result["vt"].warnings[0]
    assert result["vt"].stderr > 0.5


@pytest.mark.parametrize("times", [10, 100])
def test_elr_errors_hold_in_noise(times):
    truth = elr(GATE, rpi(), vd=VD)["vt"].value
    found = [elr(GATE, measured(rpi(), seed, times), vd=VD)["vt"] for seed in range(30)]
    assert np.mean([abs(each.value - truth) < 2 * each.stderr for each in found]) >= 0.9
    assert np.mean([abs(each.value - truth) for each in found]) < 0.35


def test_esr_keeps_to_the_saturated_part():
    result = esr(GATE, measured(square_law(GATE, 12)), vd=12)
    assert result["vt"].value == pytest.approx(2.0, abs=0.01)
    assert warned(esr(GATE, square_law(GATE, 12), vd=12, window=(22, 30)), "outside saturation")


def test_mobility_names_what_it_lacks_and_what_it_assumes():
    current = square_law(GATE, VD)
    bare = elr(GATE, current, width=1e-4)
    assert bare["vt"].value == pytest.approx(2.025, abs=1e-3)
    assert bare["mobility"].value is None
    assert "length, insulator_thickness, vd" in bare["mobility"].warnings[0]
    silica = elr(GATE, current, vd=VD, **{**GEOMETRY, "insulator_permittivity": None})
    assert silica["mobility"].value == pytest.approx(MOBILITY * 7 / 3.9, rel=1e-4)
    assert "SiO2" in silica["mobility"].warnings[0]


def test_geometry_must_be_positive():
    with pytest.raises(InputError, match="greater than zero"):
        elr(GATE, rpi(), vd=VD, **{**GEOMETRY, "length": 0})


def test_window_below_threshold_warns():
    assert warned(elr(GATE, rpi(), vd=VD, window=(-5, 10)), "below the threshold")


@pytest.mark.parametrize("method", [elr, second_derivative, gm_extrapolation, h, hj])
def test_linear_methods_warn_in_saturation(method):
    assert warned(method(GATE, measured(rpi(vd=30)), vd=30), "the curve is in saturation")


def test_esr_warns_in_the_linear_regime():
    assert warned(esr(GATE, measured(rpi()), vd=VD), "the curve is in the linear regime")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("vt", [2.0, 2.07, 2.13])
def test_knee_of_a_logistic_gm(vt, sign):
    # gm is a logistic function of this scale: steepest at VT, with a tangent that starts 2 lower.
    scale = 1.0 / np.log(10)
    exact = tailed(IDEAL._replace(vt=vt), swing=1.0)
    peak = second_derivative(sign * GATE, exact, vd=sign * VD)
    assert peak["vt"].value == pytest.approx(sign * vt, abs=0.01)
    current = measured(exact)
    peak = second_derivative(sign * GATE, current, vd=sign * VD)
    assert peak["vt"].value == pytest.approx(sign * vt, abs=peak["vt"].stderr)
    assert peak["vt"].stderr < 0.15
    foot = gm_extrapolation(sign * GATE, current, vd=sign * VD)
    assert foot["vt"].value == pytest.approx(sign * (vt - 2 * scale), abs=0.05)
    assert peak.warnings == foot.warnings == ()


@pytest.mark.parametrize("method", [second_derivative, gm_extrapolation])
def test_knee_outside_the_window_is_undetermined(method):
    result = method(GATE, rpi(), vd=VD, window=(4, 20))
    assert result["vt"].value is None
    assert warned(result, "no peak")


def test_constant_current_scales_with_the_geometry():
    current = tailed(IDEAL._replace(k=1e-3))
    scale = 0.6 / np.log(10)
    result = constant_current(-GATE, -current, vd=-VD, width=1e-4, length=2e-5)
    expected = IDEAL.vt + scale * np.log(np.expm1(5e-7 / (1e-3 * VD * scale)))
    assert result["vt"].value == pytest.approx(-expected, abs=0.002)
    assert result["threshold_current"].value == 1e-7


def test_constant_current_says_when_it_lowers_its_criterion():
    result = constant_current(GATE, sharp(IDEAL), vd=VD, width=1e-4, length=2e-5)
    assert result["vt"].value == pytest.approx(3.0, abs=0.005)
    assert warned(result, "1 nA")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"width": None}, "width and length"),
        ({"threshold_current": 1e-3}, "never reaches"),
        ({"threshold_current": 1e-15}, "off state"),
        ({"window": (20, 30)}, "within the window"),
    ],
)
def test_constant_current_undetermined(options, cause):
    result = constant_current(GATE, measured(rpi()), **{"width": 1e-4, "length": 2e-5, **options})
    assert result["vt"].value is None
    assert warned(result, cause)
