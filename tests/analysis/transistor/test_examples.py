"""The three examples, from plan through the drivers and the switch matrix to parameters."""

import re

import pytest
from pytest import approx

from semibench import extract, read, run_plan, run_sequence
from tests.analysis.transistor.curves import said, values
from tests.analysis.transistor.published import CONDUCTION, RADIATION
from tests.support import example_text, simulated


def extracted(demo, name, *methods):
    return extract(read(demo(name) / "run.h5"), methods=methods)


@pytest.fixture(scope="module")
def package(demo):
    methods = "y-function", "length-series", "width-series", "body-effect", "dibl"
    return extracted(demo, "mosfet-series", *methods)


@pytest.fixture(scope="module")
def irradiated(demo):
    return extracted(demo, "radiation", "midgap", "vdem")


def test_the_package_returns_each_published_row(package):
    for width, length, vt, mobility in CONDUCTION:
        result = package.one("y-function", width=width * 1e-6, length=length * 1e-6, vb=0, vd=0.05)
        assert result["vt"].value == approx(vt, abs=0.010)
        assert result["mobility"].value == approx(mobility * 1e-4, rel=0.03)
        assert result.warnings == ()


def test_the_published_mobilities_fail_the_premise_of_both_series(package):
    assert "premise fails" in package.one("length-series", width=25e-6)["delta_l"].warnings[0]
    assert "premise fails" in package.one("width-series", length=25e-6)["delta_w"].warnings[0]


def test_body_effect_and_dibl_of_the_package(package):
    assert package.one("body-effect")["doping"].value == approx(1.5e23, rel=0.02)
    assert package.one("dibl", device="T11")["dibl"].value == approx(0.003 / 0.296**2, rel=0.1)


def test_a_uniform_mobility_returns_the_published_resistance_and_offsets(tmp_path):
    text = re.sub(r", mobility = .*? \}", " }", example_text("mosfet-series"))
    plan = example_text("mosfet-series", "plan.toml").split("# Body effect")[0]
    chosen = '["T01", "T05", "T06", "T09", "T11", "T16", "T18", "T20"]'
    (tmp_path / "plan.toml").write_text(plan.replace('"all"', chosen), encoding="utf-8")
    with simulated(text, {"device.delta_l": 0, "device.delta_w": 0}) as bench:
        run = run_plan(tmp_path / "plan.toml", bench)
        assert bench.scene.circuit.hazards == []
    found = extract(run, methods=["length-series", "width-series"])
    lengths, widths = found.one("length-series"), found.one("width-series")
    assert lengths["r_sd"].value == approx(51.9, rel=0.02)
    assert lengths["delta_l"].value == approx(0.104e-6, rel=0.02)
    assert widths["delta_w"].value == approx(0.253e-6, rel=0.02)
    assert said(lengths) + said(widths) == ""


def test_midgap_returns_each_published_row(irradiated):
    for krad, width, length, *shifts in RADIATION:
        size = {"width": width * 1e-6, "length": length * 1e-6}
        result = irradiated.one("midgap", dose=krad * 10, **size)
        found = [result[name].value * 1e3 for name in ("delta_vt", "delta_vot", "delta_vit")]
        assert found == approx(shifts, rel=0.1, abs=3)
        assert result.warnings == ()
    worst = irradiated.one("midgap", dose=500, device="T15")
    assert (worst["delta_not"].value, worst["delta_nit"].value) == approx(
        (2.8e16, 2.45e16), rel=0.1
    )


def test_the_drain_junction_is_followed_against_dose_and_gate_voltage(irradiated):
    fresh, later = (values(irradiated.one("vdem", vg=-4, dose=dose)) for dose in (0, 500))
    assert (fresh["n"], fresh["rs"], fresh["i0d"]) == approx((1.8, 5, 1e-17), rel=0.01, abs=0)
    assert (later["n"], later["i0r"] / fresh["i0r"]) == approx((1.85, 2), rel=0.01)
    assert irradiated.one("vdem", vg=-2, dose=0)["i0r"].value > 1.2 * fresh["i0r"]


def test_the_parasitic_bipolar(demo):
    found = extracted(demo, "bipolar", "gummel", "early")
    low, high = found.select("early")
    for result in (low, high):
        assert result["r_base"].value == approx(1600, rel=0.03)
        assert result["early_voltage"].value == approx(30, rel=0.03)
    assert 1 < low["gain"].value < high["gain"].value < 5
    assert found.one("gummel", vg=-3)["n_collector"].value == approx(1, abs=0.01)
    assert [result.warnings for result in found] == [()] * 4


def test_a_p_channel_device_is_a_pnp_and_needs_no_unit_on_its_base(tmp_path):
    text = example_text("bipolar")
    with simulated(text, {"device.polarity": "p"}) as bench:
        steps = {"source": {"start": 0, "stop": -4, "step": 0.25}, "gate": 2}
        currents = ["-0.2 mA", "-1 mA", "-2 mA"]
        run = run_sequence(
            bench, "collector", out=tmp_path / "c.h5", bulk_current=currents, **steps
        )
    assert extract(run).one("early")["r_base"].value == approx(1600, rel=0.05)
    grounded = text.replace('bulk = "smu4"', 'bulk = "ground"')
    with simulated(grounded, {"device.polarity": "p"}) as bench:
        steps = {"drain": {"start": 0, "stop": 1, "step": 0.03}, "gate": 3}
        run = run_sequence(bench, "gummel", out=tmp_path / "g.h5", **steps)
    assert extract(run).one("gummel")["gain"].value == approx(2.2, rel=0.1)
