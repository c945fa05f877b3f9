"""Other laboratories' transistors, against what their instruments and their authors found."""

import json

import numpy as np
import pytest

from semibench import extract
from semibench.cli import main
from tests.analysis.transfer.curves import GATE, VD, measured, rpi, warned

TFT = "keithley4200/tft_W100_L40_{}.xls"


def values(results, name):
    return [result[name].value for result in results]


@pytest.mark.parametrize("folder", ["keithley4200", "easyexpert", "mdm", "pymeasure"])
def test_every_parameter_of_every_file_has_a_number_or_a_cause(samples, folder):
    for file in sorted((samples / folder).iterdir()):
        found = extract(file)
        assert found.results and not found.errors, file
        for result in found:
            for parameter in result.parameters.values():
                assert parameter.warnings if parameter.value is None else True, (file, result)


def test_linear_tft_from_the_command_line(samples, capsys):
    assert main(["extract", str(samples / TFT.format("transfer_linear")), "--json"]) == 0
    elr = next(r for r in json.loads(capsys.readouterr().out)["results"] if r["method"] == "elr")
    vt = elr["parameters"]["vt"]
    assert 1.7 < vt["value"] < 2.05
    # The instrument's formula gives 1.97 V after VDS/2, and other plain tangents up to 2.35 V.
    assert 2.35 - vt["value"] < 2 * vt["stderr"] < 1.0
    assert elr["parameters"]["mobility"]["value"] is None
    assert "width, length, insulator_thickness" in " ".join(elr["warnings"])


def test_dual_sweep_gives_two_curves_and_their_hysteresis(samples):
    found = extract(samples / TFT.format("transfer_sat_dual"))
    lines = found.select("esr")
    assert [line.direction for line in lines] == ["forward", "reverse"]
    for line, published in zip(lines, (1.1999, 1.7666), strict=True):
        assert line["vt"].value == pytest.approx(published, abs=line["vt"].stderr)
    assert found.one("hysteresis")["delta_vt"].value == pytest.approx(1.7666 - 1.1999, abs=0.1)
    below = found.select("subthreshold")
    assert below[0]["on_off"].value == pytest.approx(1.2273e7, rel=0.1)
    # The authors' swings are slopes over a wider window, which cannot exceed the steepest.
    assert np.less(values(below, "swing"), [0.494, 0.605]).all()
    assert np.greater(values(below, "swing"), [0.7 * 0.494, 0.7 * 0.605]).all()


def test_output_family_agrees_with_the_transfer_curve_of_the_same_tft(samples):
    family = extract(samples / TFT.format("output"))
    assert np.diff(values(family, "vd_sat")).min() > 0
    linear = extract(samples / TFT.format("transfer_linear")).runs[0][0]
    assert family.one(vg=6)["r_on"].value == pytest.approx(0.1 / linear["id"][-1], rel=0.2)


def test_p_channel_intercept_is_the_instruments(samples):
    elr = extract(samples / "keithley4200/pfet_transfer_clarius.xls").one("elr")
    assert elr["vt"].value + elr.conditions["vd"] / 2 == pytest.approx(0.4754, abs=0.005)
    assert warned(elr, "hump")


def test_mos2_without_a_peak_of_gm_or_a_drain_voltage(samples):
    lines = extract(samples / "keithley4200/mos2_transfer_kite.txt").select("elr")
    assert len(lines) == 4
    assert values(lines[1::2], "vt") == pytest.approx([21.948, 18.478], abs=0.7)
    assert all(warned(line, "no peak") and warned(line, "vd is not known") for line in lines)


def test_2n7000_in_both_regimes(samples):
    found = extract(samples / "easyexpert/2n7000_idvg.csv")
    vt = found.one("elr", vd=0.25)["vt"].value
    assert vt < 2.276 < vt + 0.25 / 2
    root = found.one("esr", vd=2.5)
    assert root["vt"].value == pytest.approx(2.075, abs=root["vt"].stderr)
    assert warned(root, "compliance")
    # The authors give 146 mV/decade; above 10 pA no two readings are that steep.
    curve = found.runs[0][0].curves()[0]
    rise = (curve["id"] > 1e-11) & (curve["id"] < 1e-3)
    chords = np.diff(curve["vg"][rise]) / np.diff(np.log10(curve["id"][rise]))
    swing = found.one("subthreshold", vd=0.25)["swing"].value
    assert swing == pytest.approx(chords.min(), rel=0.01)


def test_teaching_mosfet_that_is_on_at_zero_gate_voltage(samples):
    found = extract(samples / "easyexpert/nmos_idvg_4155b.csv")
    # The authors' "threshold" of 0.55 V is the gate voltage of the steepest slope.
    assert np.mean(found.one("elr", vb=0).window) == pytest.approx(0.55, abs=0.051)
    on_off = found.one("subthreshold", vb=0)["on_off"]
    assert on_off.value == pytest.approx(44.04 / 0.37, rel=0.01)
    assert "lower bound" in on_off.warnings[0]


@pytest.mark.parametrize(("length", "low", "high"), [("0p13", 0.43, 0.55), ("10", 0.16, 0.24)])
def test_sg13g2_lies_within_its_process_limits(samples, length, low, high):
    file = samples / f"mdm/sg13g2_nmos_W10_L{length}_idvg_300K.mdm"
    found = extract(file, methods=["elr", "subthreshold"])
    assert low < found.one("elr", vd=0.05, vb=0)["vt"].value < high
    if length == "0p13":
        assert 0.076 < found.one("subthreshold", vd=0.05, vb=0)["swing"].value < 0.088


def test_ambipolar_device_that_never_turns_off_has_no_threshold(samples):
    lines = extract(samples / "pymeasure/fet_gate_sweep.csv").select("elr")
    assert values(lines, "vt") == [None] * 4
    assert all(warned(line, "ambipolar") and warned(line, "never turns off") for line in lines)


@pytest.mark.parametrize(
    ("gate", "current", "cause"),
    [
        (GATE, measured(0 * GATE), "lifted"),
        (GATE, measured((VD - GATE) / 1e7), "shorted"),
        (GATE, measured(rpi(gate=GATE - 40)), "never turns on"),
        (GATE[::50], rpi()[::50], "points"),
        (GATE, GATE * np.nan, ""),
    ],
    ids=["lifted", "shorted", "off", "five points", "no values"],
)
def test_dead_file_gives_no_number_from_the_command_line(tmp_path, capsys, gate, current, cause):
    file = tmp_path / "dead.csv"
    np.savetxt(file, np.c_[gate, current], delimiter=",", header="vg,id", comments="")
    main(["extract", str(file), "--set", f"vd={VD}", "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert all(p["value"] is None for r in printed["results"] for p in r["parameters"].values())
    causes = [text for result in printed["results"] for text in result["warnings"]]
    assert any(cause in text for text in causes + [e["message"] for e in printed["errors"]])
