import numpy as np
import pytest
from pytest import approx

from semibench.analysis.transistor import body_effect, dibl
from tests.analysis.transistor.curves import (
    GATE,
    OXIDE,
    ekv,
    linear,
    needs_ngspice,
    noisy,
    said,
    spice,
)

REVERSE = np.array([0.0, 1.0, 2.0, 3.0])


@needs_ngspice
def test_body_effect_finds_the_doping_of_an_ngspice_transistor(tmp_path):
    card = ".model n nmos level=1 vto=0.7 uo=400 tox=14n nsub=1.5e17"
    circuit = f"{card}\nvg g 0 0\nvd d 0 0.05\nvb b 0 0\nm1 d g 0 b n w=20u l=20u"
    vg, current = spice(tmp_path, circuit, "vg 0 4 0.05 vb 0 -3 -1", "i(vd)").reshape(2, 4, -1)
    result = body_effect(list(zip(vg, current, strict=True)), -REVERSE, vd=0.05, **OXIDE)
    assert result["doping"].value == approx(1.5e23, rel=0.02)
    assert result["vt0"].value == approx(0.7, abs=0.005)


@pytest.mark.parametrize("sign", [1, -1])
def test_body_effect_without_the_oxide_says_what_it_assumes(sign):
    thresholds = 0.6 + 0.5 * (np.sqrt(0.8 + REVERSE) - np.sqrt(0.8))
    curves = [(sign * GATE, noisy(linear(vt=vt))) for vt in thresholds]
    result = body_effect(curves, -sign * REVERSE, vd=sign * 0.05)
    assert result["body_factor"].value == approx(0.5, rel=0.01)
    assert result["vt0"].value == approx(sign * 0.6, abs=0.015)
    assert result["doping"].value is None
    assert "assumes 2φ" in said(result)
    assert "sign of vb" in said(body_effect(curves, sign * REVERSE, vd=sign * 0.05))


@pytest.mark.parametrize(
    ("thresholds", "words"), [([0.6, 1, 1.05, 1.07], "not uniform"), ([0.6] * 4, "does not rise")]
)
def test_thresholds_that_miss_the_law(thresholds, words):
    curves = [(GATE, noisy(linear(vt=vt), seed=i)) for i, vt in enumerate(thresholds)]
    assert words in said(body_effect(curves, -REVERSE, vd=0.05, **OXIDE))


@pytest.mark.parametrize(("sign", "lowering"), [(1, 0.05), (-1, 0.05), (1, 0.0)])
def test_dibl_is_free_of_the_thermal_factor_at_low_drain_voltage(sign, lowering):
    drains = np.array([0.05, 0.6, 1.2])
    curves = [(sign * GATE, noisy(ekv(vt=0.8 - lowering * vd, vd=vd))) for vd in drains]
    result = dibl(curves, sign * drains)
    assert result["dibl"].value == approx(lowering, abs=0.001)
    assert result.warnings == ()


def test_dibl_under_a_leakage_floor_is_undetermined():
    result = dibl([(GATE, noisy(ekv(vd=vd) + 2e-8 * vd)) for vd in (0.05, 1.2)], [0.05, 1.2])
    assert result["dibl"].value is None
    assert "hides the subthreshold slope" in said(result)


def test_dibl_warns_of_curves_that_are_not_parallel():
    curves = [(GATE, noisy(ekv(vd=0.05))), (GATE, noisy(ekv(vd=1.2, n=2.2)))]
    assert "not parallel" in said(dibl(curves, [0.05, 1.2]))
