"""Series that are spread over files, as the command line meets them."""

import json

import numpy as np
import pytest
from pytest import approx

from semibench import extract, write_report
from semibench.analysis.transistor import gummel
from semibench.cli import main
from tests.analysis.transistor.curves import GATE, ekv, noisy, said, sized, write

FINE = np.linspace(-0.5, 4.5, 201)


def device(folder, name, microns, **notes):
    return write(folder / f"{name}.csv", GATE, noisy(sized(microns * 1e-6)), vd=0.05, **notes)


def dosed(folder, name, vt, **notes):
    return write(folder / f"{name}.csv", FINE, noisy(ekv(FINE, vt)), vd=5, **notes)


def refusal(capsys, *arguments):
    assert main(["extract", *map(str, arguments), "--json"]) == 1
    printed = json.loads(capsys.readouterr().out)
    assert printed["results"] == []
    (error,) = printed["errors"]
    return error["message"]


def test_sizes_come_from_comments_or_a_table_and_an_unsized_file_is_named(tmp_path):
    files = [device(tmp_path, "a", 0.5, length="0.5 um"), device(tmp_path, "b", 1)]
    files += [device(tmp_path, "c", 4), device(tmp_path, "d", 9)]
    table = tmp_path / "devices.txt"
    table.write_text("file, L (um)\nb.csv, 1\nc, 4\n", encoding="utf-8")
    result = extract(files, devices=table, settings={"width": "25 um"}).one("length-series")
    assert result["r_sd"].value == approx(51.9, rel=0.01)
    assert "the length of 'd.csv' is not known" in said(result)
    assert result.geometry == approx({"width": 25e-6})


def test_two_devices_of_one_length(tmp_path, capsys):
    files = [device(tmp_path, name, 2, length="2 um", width="25 um") for name in "ab"]
    assert "one length, 2 µm" in refusal(capsys, *files, "--method", "length-series")
    assert extract(files).errors == []


def test_missing_geometry(tmp_path, capsys):
    files = [device(tmp_path, "a", 1), device(tmp_path, "b", 2)]
    message = refusal(capsys, *files, "--method", "length-series")
    assert "the length of 'a.csv', 'b.csv' is not known" in message


def test_lengths_of_different_widths_are_no_series(tmp_path, capsys):
    files = [device(tmp_path, f"{n}", n, length=f"{n} um", width=f"{n}0 um") for n in (1, 2, 3)]
    assert "same width" in refusal(capsys, *files, "--method", "length-series")


def test_a_dose_with_no_fresh_curve(tmp_path, capsys):
    files = [dosed(tmp_path, f"{dose}", 0.7, dose=f"{dose} krad") for dose in (25, 50)]
    assert "'25.csv' at 25 krad has no fresh curve" in refusal(capsys, *files, "--method", "midgap")


def test_each_device_is_compared_with_its_own_fresh_curve(tmp_path):
    files = [
        write(tmp_path / f"{i}.csv", FINE, noisy(ekv(FINE, vt)), vd=5, name=name, dose=dose)
        for i, (name, vt, dose) in enumerate(
            [("A", 0.7, 250), ("B", 0.5, 250), ("C", 0.5, 250), ("A", 0.8, 0), ("B", 0.9, 0)]
        )
    ]
    found = {r.device: r["delta_vt"].value for r in extract(files).select("midgap")}
    assert found == approx({"A": -0.1, "B": -0.4, "C": None}, abs=0.002)


def test_unnamed_fresh_curves_are_not_guessed_between(tmp_path, capsys):
    files = [dosed(tmp_path, "a", 0.8), dosed(tmp_path, "b", 0.7, dose="25 krad")]
    assert extract(files).one("midgap")["delta_vt"].value == approx(-0.1, abs=0.002)
    files.append(dosed(tmp_path, "c", 0.9))
    assert "several fresh curves" in refusal(capsys, *files, "--method", "midgap")


def test_unnamed_files_are_taken_for_one_device_only_when_asked(tmp_path):
    files = [
        write(tmp_path / f"{vd}.csv", FINE, noisy(ekv(FINE, 0.8 - 0.04 * vd, vd=vd)), vd=vd)
        for vd in (0.05, 2)
    ]
    assert extract(files).select("dibl") == []
    result = extract(files, methods="dibl").one()
    assert result["dibl"].value == approx(0.04, abs=0.001)
    assert "taken to be of the same one" in said(result)


def test_the_report_plots_a_parameter_against_length(tmp_path):
    files = [device(tmp_path, f"{n}", n, length=f"{n} um", width="25 um") for n in (1, 2, 4)]
    write_report(extract(files, methods=["y-function", "length-series"]), tmp_path / "page.html")
    assert "vt by y-function" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def sg13g2(samples):
    methods = ["elr", "subthreshold", "dibl", "length-series"]
    return extract(sorted(samples.glob("mdm/sg13g2_*")), methods=methods)


def test_sg13g2_lies_within_the_process_limits(sg13g2):
    """IHP process specification, revision 1.2."""
    short = {"length": 0.13e-6, "vb": 0}
    assert 0.43 < sg13g2.one("elr", vd=0.05, **short)["vt"].value < 0.55
    assert 0.076 < sg13g2.one("subthreshold", vd=0.05, **short)["swing"].value < 0.088
    assert 0.020 < sg13g2.one("dibl", **short)["dibl"].value < 0.080
    assert 0.16 < sg13g2.one("elr", vd=0.05, length=10e-6, vb=0)["vt"].value < 0.24


def test_sg13g2_has_a_plausible_series_resistance_at_every_bulk_voltage(sg13g2):
    results = sg13g2.select("length-series")
    assert len(results) == 5
    assert all(100e-6 < result["r_sd"].value * 10e-6 < 260e-6 for result in results)


def test_unnamed_files_of_one_size_give_a_body_effect_unless_a_bias_comes_twice(tmp_path):
    def at(name, vb):
        current = noisy(sized(vt=0.8 + 0.6 * (np.sqrt(0.8 - vb) - np.sqrt(0.8))))
        return write(tmp_path / f"{name}.csv", GATE, current, vd=0.05, vb=vb, length="2 um")

    files = [at("a", 0), at("b", -2)]
    assert extract(files).one("body-effect")["body_factor"].value == approx(0.6, rel=0.02)
    assert not extract([*files, at("c", 0)]).select("body-effect")


def test_the_error_of_a_mobility_covers_offsets_that_were_not_given(tmp_path):
    path = device(tmp_path, "a", 2, length="2 um", width="25 um", insulator_thickness="14 nm")
    mobility = extract(path, methods="y-function").one()["mobility"]
    assert 0.001 < mobility.value - 0.042 < mobility.stderr


def test_a_tft_is_not_taken_for_a_mosfet(tmp_path):
    gate = np.linspace(-10, 30, 201)
    conductance = 1e-7 * (0.2 * np.logaddexp(0, (gate - 2) / 0.2)) ** 1.3
    path = write(tmp_path / "a.csv", gate, noisy(0.1 / (1 / conductance + 2e5), 1e-3), vd=0.1)
    assert not extract(path).select("y-function")
    assert "mobility grows" in said(extract(path, methods="y-function").one())


def test_the_error_of_a_noisy_gain_covers_it():
    vbe, misses = np.linspace(0, 0.8, 81), []
    for seed in range(10):
        ideal = 1e-16 * np.expm1(vbe / 0.026)
        ic, ib = noisy(ideal, 0.03, seed=seed), noisy(ideal / 50, 0.03, seed=seed + 10)
        gain = gummel(vbe, ic, ib)["gain"]
        misses.append(abs(gain.value - 50) / gain.stderr)
    assert max(misses) < 3


def test_a_tft_whose_tail_is_hidden_is_not_taken_for_a_mosfet(tmp_path):
    gate = np.linspace(2, 12, 52)

    def table(gamma):
        current = 0.05 / (1 / (6.6e-8 * (gate - 1.78) ** (1 + gamma)) + 4e5)
        return write(tmp_path / f"{gamma}.csv", gate, noisy(current, 3e-4), vd=0.05)

    assert extract(table(0)).one("y-function")["vt"].value == pytest.approx(1.755, abs=0.005)
    tft = table(0.18)
    assert not extract(tft).select("y-function")
    assert "no steep subthreshold tail" in said(extract(tft, methods="y-function").one())
    assert "no steep" not in said(extract(tft, settings={"kind": "mosfet"}).one("y-function"))
