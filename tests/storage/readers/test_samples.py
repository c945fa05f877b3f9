"""Other laboratories' files, against what their sources say they hold."""

import json

import numpy as np
import pytest

import semibench
from semibench.cli import main
from semibench.status import COMPLIANCE

IHP = ("mdm", "transfer", 570, 15)
JUNCTION = ("mdm", "diode", 101, 1)
# Per file: format, kind, points and curves.
CONTENTS = {
    "cv/moscap_cv_100kHz_easyexpert.csv": ("easyexpert", "mos-cv", 51, 1),
    "cv/sg13g2_gate_oxide_cv_300K.mdm": ("mdm", "mos-cv", 55, 1),
    "cv/sg13g2_junction_cv_300K.mdm": ("mdm", "junction-cv", 27, 1),
    "cv/sky130_thick_oxide_cv.mdm": ("mdm", "mos-cv", 1001, 1),
    "cv/thinfilm_cell_cv_293K.txt": ("table", "junction-cv", 65, 1),
    "diode/sg13g2_junction_iv_233K.mdm": JUNCTION,
    "diode/sg13g2_junction_iv_300K.mdm": JUNCTION,
    "diode/sg13g2_junction_iv_398K.mdm": JUNCTION,
    "easyexpert/2n7000_idvg.csv": ("easyexpert", "transfer", 810, 10),
    "easyexpert/nmos_idvg_4155b.csv": ("easyexpert", "transfer", 723, 3),
    "impedance/rc_circuit_zplot.z": ("zplot", "impedance", 48, 1),
    "impedance/thinfilm_cell_cf_293K.txt": ("table", "impedance", 83, 1),
    "keithley4200/mos2_transfer_kite.txt": ("keithley4200", "transfer", 304, 4),
    "keithley4200/pfet_transfer_clarius.xls": ("keithley4200", "transfer", 161, 1),
    "keithley4200/tft_W100_L40_output.xls": ("keithley4200", "output", 605, 5),
    "keithley4200/tft_W100_L40_transfer_linear.xls": ("keithley4200", "transfer", 151, 1),
    "keithley4200/tft_W100_L40_transfer_sat_dual.xls": ("keithley4200", "transfer", 302, 2),
    "lvm/decimal_comma.lvm": ("lvm", None, 10, 1),
    "mdm/sg13g2_nmos_W10_L0p13_idvg_300K.mdm": IHP,
    "mdm/sg13g2_nmos_W10_L0p5_idvg_300K.mdm": IHP,
    "mdm/sg13g2_nmos_W10_L10_idvg_300K.mdm": IHP,
    "mdm/sg13g2_nmos_W10_L2_idvg_300K.mdm": IHP,
    "mdm/sky130_nfet_W7_L8_idvg.mdm": ("mdm", "transfer", 222, 6),
    "pymeasure/fet_gate_sweep.csv": ("pymeasure", "transfer", 601, 4),
    "scope/keysight_two_channel.csv": ("keysight-scope", None, 2000, 1),
    "scope/tektronix_haynes_shockley.csv": ("tektronix-scope", None, 2500, 1),
    "solar/ivcurves_case1.json": ("ivcurves", "solar", 3200, 32),
    "solar/ivcurves_case1_parameters.csv": ("table", None, 32, 1),
    "solar/photowatt_pwp201.csv": ("table", "solar", 25, 1),
    "solar/rtc_france.csv": ("table", "solar", 26, 1),
    "solar/thinfilm_cell_jv.txt": ("table", "solar", 58, 1),
    "solar/thinfilm_cell_jv_semicolon.csv": ("table", "solar", 101, 1),
    "stress/cnfet_nbti_initial_iv.csv": ("table", "transfer", 25, 1),
    "stress/cnfet_nbti_relax.csv": ("table", "stress", 100, 1),
    "stress/cnfet_nbti_stress.csv": ("table", "stress", 100, 1),
}
WITH_A_DOUBT = {
    "easyexpert/2n7000_idvg.csv": "compliance",
    "easyexpert/nmos_idvg_4155b.csv": "does not name the terminals",
    "solar/thinfilm_cell_jv_semicolon.csv": "--set area",
}


@pytest.mark.parametrize("name", CONTENTS)
def test_show_finds_every_curve_and_point(samples, capsys, name):
    file_format, kind, points, curves = CONTENTS[name]
    assert main(["show", str(samples / name), "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    found = shown["measurements"]
    assert (shown["format"], {each["kind"] for each in found}) == (file_format, {kind})
    assert sum(each["points"] for each in found) == points
    assert sum(each["curves"] for each in found) == curves
    warnings = [text for each in found for text in each["warnings"]]
    if kind:
        assert [WITH_A_DOUBT.get(name, "?") in text for text in warnings] == [True] * (
            name in WITH_A_DOUBT
        )


@pytest.mark.parametrize(
    ("name", "bias", "levels"),
    [
        ("keithley4200/pfet_transfer_clarius.xls", "vd", [-1]),
        ("keithley4200/tft_W100_L40_output.xls", "vg", [0, 1.5, 3, 4.5, 6]),
        ("easyexpert/nmos_idvg_4155b.csv", "vb", [0, -1, -2]),
        ("easyexpert/nmos_idvg_4155b.csv", "vd", [0.05] * 3),
        ("easyexpert/2n7000_idvg.csv", "vd", np.arange(1, 11) / 4),
        ("mdm/sky130_nfet_W7_L8_idvg.mdm", "vd", [0.1, 1.8] * 3),
        ("mdm/sky130_nfet_W7_L8_idvg.mdm", "vb", [0, 0, -0.9, -0.9, -1.8, -1.8]),
        ("pymeasure/fet_gate_sweep.csv", "vd", [0.1] * 4),
        ("cv/moscap_cv_100kHz_easyexpert.csv", "f", [1e5]),
        ("diode/sg13g2_junction_iv_233K.mdm", "temperature", [233.15]),
        ("solar/thinfilm_cell_jv.txt", "temperature", [298.15]),
    ],
)
def test_conditions_of_each_curve(samples, name, bias, levels):
    curves = semibench.read(samples / name)[0].curves()
    assert [curve.conditions[bias] for curve in curves] == pytest.approx(levels)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("mdm/sg13g2_nmos_W10_L0p13_idvg_300K.mdm", {"width": 10e-6, "length": 0.13e-6}),
        ("cv/sg13g2_gate_oxide_cv_300K.mdm", {"area": 3 * 160e-6 * 250e-6}),
        ("cv/sg13g2_junction_cv_300K.mdm", {"area": 37500e-12}),
        ("cv/thinfilm_cell_cv_293K.txt", {"area": 0.57e-4}),
        ("solar/thinfilm_cell_jv.txt", {"area": 0.57e-4}),
        # Its header holds the test's default geometry, which is not this part's.
        ("easyexpert/2n7000_idvg.csv", {}),
    ],
)
def test_geometry(samples, name, sizes):
    device = semibench.read(samples / name)[0].device
    numbers = {key: value for key, value in device.items() if not isinstance(value, str)}
    assert numbers == pytest.approx(sizes, rel=1e-9, abs=0)


def test_unmarked_milliamperes_follow_from_the_testers_own_jsc(samples):
    cell = semibench.read(samples / "solar/thinfilm_cell_jv.txt")[0]
    assert np.interp(0, cell["v"], cell["i"]) == pytest.approx(-32.06e-3 * 0.57, rel=1e-3)


def test_one_cell_has_one_capacitance_in_farads_and_in_nanofarads(samples):
    sweep = semibench.read(samples / "cv/thinfilm_cell_cv_293K.txt")[0]
    spectrum = semibench.read(samples / "impedance/thinfilm_cell_cf_293K.txt")[0]
    at_zero = sweep["c"][np.abs(sweep["v"]).argmin()]
    at_100_khz = spectrum["c"][np.abs(spectrum["f"] - 1e5).argmin()]
    assert at_100_khz / at_zero == pytest.approx(1, abs=0.1)


def test_bulk_against_gate_is_turned_round(samples):
    oxide = semibench.read(samples / "cv/sg13g2_gate_oxide_cv_300K.mdm")[0]
    assert (oxide["v"][0], oxide.origins["v"][:3]) == (oxide["v"].min(), "-vg")


def test_only_the_clipped_points_are_in_compliance(samples):
    family = semibench.read(samples / "easyexpert/2n7000_idvg.csv")[0]
    assert np.array_equal(family.status == COMPLIANCE, family["id"] > 0.0998)
