import numpy as np
import pytest
from pytest import approx

from semibench import extract
from semibench.analysis.transistor import early, gummel
from tests.analysis.transistor.curves import THERMAL, needs_ngspice, noisy, said, spice, values

VBE = np.linspace(0, 0.8, 81)
VCE = np.linspace(0, 5, 51)
BASE = np.array([0.1, 0.5, 1, 1.5, 2]) * 1e-3


def family(r_base=1600.0, sign=1, shape=1.0, share=1e-4):
    currents = [3 * ib * (1 + VCE / (30 + r_base * ib)) * np.tanh(VCE / 0.12) for ib in BASE]
    return [(sign * VCE, sign * noisy(i * shape, share, seed=s)) for s, i in enumerate(currents)]


@pytest.mark.parametrize(("sign", "share"), [(1, 1e-4), (-1, 0.02)])
def test_gummel_gives_both_ideality_factors(sign, share):
    ic, ib = 1e-16 * np.expm1(VBE / THERMAL), 2e-12 * np.expm1(VBE / (1.7 * THERMAL))
    currents = noisy(ic, share), noisy(ib, share, seed=1)
    result = gummel(sign * VBE, *(sign * i for i in currents), temperature=300)
    assert (result["n_collector"].value, result["n_base"].value) == approx((1, 1.7), rel=0.01)
    assert (result["i0_collector"].value, result["i0_base"].value) == approx(
        (1e-16, 2e-12), rel=0.1, abs=0
    )
    assert "lower bound" in result["gain"].warnings[0]


def test_gummel_on_noise_or_a_resistor_gives_no_ideality():
    assert set(values(gummel(VBE, noisy(0 * VBE), noisy(0 * VBE, seed=1))).values()) == {None}
    assert gummel(VBE, noisy(VBE / 1e3), noisy(VBE / 1e4))["n_collector"].value is None


@pytest.mark.parametrize(("sign", "r_base"), [(1, 1600), (-1, 1600), (1, -1600)])
def test_early_voltage_and_base_resistance(sign, r_base):
    result = early(family(r_base, sign), sign * BASE)
    truth = {"gain": 3, "alpha": 0.75, "early_voltage": 30, "r_base": 1600}
    assert values(result) == approx(truth, rel=0.02)
    assert result.warnings == ()


def test_avalanche_is_kept_out_of_the_line():
    result = early(family(shape=1 + 0.3 * np.exp((VCE - 5) / 0.2)), BASE)
    assert result["early_voltage"].value == approx(30, rel=0.02)


def test_a_base_resistance_that_does_not_show_is_undetermined():
    assert early(family(0), BASE)["r_base"].value is None
    assert "self-heating" in said(early(family(2e4), BASE))
    assert early(family(share=0.01), BASE)["r_base"].value is None
    single = early(family()[:1], BASE[:1])
    assert (single["early_voltage"].value, single["r_base"].value) == (approx(30.16, abs=0.1), None)


def test_a_resistor_has_no_gain():
    assert early([(VCE, noisy(VCE / 1e3))], [1e-3])["gain"].value is None


@needs_ngspice
def test_the_card_of_an_ngspice_transistor_comes_back_from_files(tmp_path):
    card = ".model q npn is=1e-16 nf=1.02 bf=4 vaf=40 rb=1600\nq1 c b 0 q"
    circuit = f"{card}\nvc c 0 0\nib 0 b 0"
    vce, ic, vb = spice(tmp_path, circuit, "vc 0 5 0.1 ib 0.4m 2m 0.4m", "i(vc) v(b)")
    table = np.column_stack([vce, -ic, np.repeat(np.arange(1, 6) * 4e-4, 51), vb])
    np.savetxt(tmp_path / "c.csv", table, delimiter=",", header="vce,ic,ib,vb", comments="")
    circuit = f"{card}\nve e 0 0\nvb b e 0\nvc c e 0"
    vbe, ic, ib = spice(tmp_path, circuit, "ve 0 1.2 0.01", "i(vc) i(vb)")
    table = np.column_stack([vbe, -ic, -ib])
    np.savetxt(tmp_path / "g.csv", table, delimiter=",", header="vbe,ic,ib", comments="")
    found = extract([tmp_path / "c.csv", tmp_path / "g.csv"], settings={"temperature": 300})
    assert found.one("gummel")["n_collector"].value == approx(1.02, rel=0.01)
    assert found.one("gummel")["gain"].value == approx(4, rel=0.03)
    result = found.one("early")
    assert [result[name].value for name in ("gain", "early_voltage", "r_base")] == approx(
        [4, 40, 1600], rel=0.03
    )
    assert "from VBE" in said(result)


def test_the_junction_voltage_does_not_pass_for_a_base_resistance():
    base = np.array([1, 2, 5, 10, 20]) * 1e-6
    curves = [
        (VCE, 100 * ib * (1 + (VCE - THERMAL * np.log(ib / 1e-18)) / 50) * np.tanh(VCE / 0.05))
        for ib in base
    ]
    assert early(curves, base)["r_base"].value is None
