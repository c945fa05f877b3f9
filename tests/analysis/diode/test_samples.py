"""Other laboratories' curves, with the values that their sources give."""

import csv
import json

import pytest

import semibench
from semibench.analysis import diode


@pytest.mark.parametrize(
    ("file", "settings", "rmse", "best"),
    [
        (
            "rtc_france.csv",
            {"temperature": "33 °C"},
            7.730063e-4,
            {"iph": 0.760788, "i0": 0.31068e-6, "n": 1.47727, "rs": 0.036547, "rsh": 52.890},
        ),
        (
            "photowatt_pwp201.csv",
            {"temperature": "45 °C", "cells": 36},
            2.052961e-3,
            {"iph": 1.031434, "i0": 2.6381e-6, "n": 47.5982 / 36, "rs": 1.23563, "rsh": 821.64},
        ),
    ],
)
def test_the_best_known_fits_are_reached_from_no_guess(samples, file, settings, rmse, best):
    """The cell and the module of Easwarakhanthan et al. (1986)."""
    result = semibench.extract(samples / "solar" / file, methods="sem", settings=settings).one()
    assert result["rmse"].value == pytest.approx(rmse, rel=1e-6)
    assert {name: result[name].value for name in best} == pytest.approx(best, rel=1e-3)


def test_all_exact_curves_return_their_parameters(samples):
    file = samples / "solar" / "ivcurves_case1.json"
    with file.with_name("ivcurves_case1_parameters.csv").open(encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table))
    names = {
        "iph": "photocurrent",
        "i0": "saturation_current",
        "rs": "resistance_series",
        "rsh": "resistance_shunt",
        "n": "n",
    }
    curves = json.loads(file.read_text(encoding="utf-8"))["IV Curves"]
    assert len(rows) == 32
    for row, read, curve in zip(rows, semibench.read(file), curves, strict=True):
        known = {key: read.number(key) for key in ("temperature", "cells")}
        fit, figures = diode.sem(read["v"], read["i"], **known), diode.figures(read["v"], read["i"])
        for name, column in names.items():
            assert fit[name].value == pytest.approx(float(row[column]), rel=1e-3, abs=0)
        for name, key in {"voc": "v_oc", "isc": "i_sc", "pmax": "p_mp"}.items():
            assert figures[name].value == pytest.approx(float(curve[key]), rel=1e-3)
        assert not fit.warnings


def test_a_thin_film_cell_gives_the_figures_of_its_tester(samples):
    result = semibench.extract(samples / "solar" / "thinfilm_cell_jv.txt").one("figures")
    stated = {"voc": 0.7165, "isc": 32.06e-3 * 0.57, "fill_factor": 0.7531, "efficiency": 0.173}
    assert {name: result[name].value for name in stated} == pytest.approx(stated, rel=1e-3)


def test_the_s_shaped_cell_does_not_fit(samples):
    found = semibench.extract(samples / "solar" / "thinfilm_cell_jv_semicolon.csv")
    for method in ("sem", "cdem", "vdem"):
        assert found.one(method)["rs"].value is None
        assert "does not fit" in found.one(method)["rs"].warnings[0]
    assert "S-shaped" in found.one("figures").warnings[0]


def test_a_silicon_junction_is_ideal_and_shows_the_gap(samples):
    found = semibench.extract(samples / "diode", methods=["sem", "activation", "richardson"])
    assert [result["n"].value for result in found.select("sem")] == pytest.approx([1] * 3, abs=0.03)
    # The gap is 1.12 eV at 300 K, and 1.21 eV as extrapolated to 0 K.
    assert 1.12 < found.one("activation")["activation_energy"].value < 1.22
    assert "pn junction" in " ".join(found.one("richardson")["barrier"].warnings)
