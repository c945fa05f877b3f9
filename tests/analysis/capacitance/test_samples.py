"""Other laboratories' curves, and plain tables, through the command line."""

import json

import numpy as np
import pytest

from semibench.cli import main
from tests.analysis.capacitance.curves import AREA, BIAS, exact, near, noisy


def extracted(capsys, path, *settings):
    options = [word for setting in settings for word in ("--set", setting)]
    assert main(["extract", str(path), "--json", *options]) == 0
    return {
        result["method"]: {
            **{name: parameter["value"] for name, parameter in result["parameters"].items()},
            "warnings": " ".join(result["warnings"]),
        }
        for result in json.loads(capsys.readouterr().out)["results"]
    }


def test_the_sg13g2_oxide_is_in_its_specification_and_does_not_level_off(samples, capsys):
    found = extracted(capsys, samples / "cv" / "sg13g2_gate_oxide_cv_300K.mdm")["mos"]
    assert 2.45e-9 < found["thickness"] < 2.85e-9  # IHP's process specification, Rev. 1.2.
    assert "does not level off" in found["warnings"]


def test_the_sg13g2_junction_is_near_a_femtofarad_per_square_micron(samples, capsys):
    found = extracted(capsys, samples / "cv" / "sg13g2_junction_cv_300K.mdm")
    assert found["grading"]["cj0"] == near(37500 * 1e-15, 0.02)
    assert "not straight" in found["mott-schottky"]["warnings"]


def test_the_sky130_oxide_needs_its_area(samples, capsys):
    path = samples / "cv" / "sky130_thick_oxide_cv.mdm"
    assert extracted(capsys, path)["mos"]["thickness"] is None
    found = extracted(capsys, path, "area=4267 um^2")["mos"]
    assert (found["thickness"], found["p_type"]) == (near(11.1e-9, 0.02), 1)


def test_the_teaching_capacitor_rises_again_in_inversion(samples, capsys):
    path = samples / "cv" / "moscap_cv_100kHz_easyexpert.csv"
    found = extracted(capsys, path, "area=0.06 mm^2")["mos"]
    assert found["cox"] == near(30e-12, 0.02)
    assert "rises again" in found["warnings"]


def test_the_thin_film_cell_s_doping_falls_with_depth(samples, capsys):
    found = extracted(capsys, samples / "cv" / "thinfilm_cell_cv_293K.txt", "permittivity=10")
    assert found["profile"]["doping_shallow"] > 2 * found["profile"]["doping_deep"] > 1e22
    assert found["mott-schottky"]["barrier"] is None


@pytest.mark.parametrize("sign", [1, -1])
def test_a_plain_table_of_either_kind(tmp_path, capsys, sign):
    def table(v, c):
        columns = np.column_stack([sign * v, noisy(c)])
        np.savetxt(tmp_path / "t.csv", columns, delimiter=",", header="v,c", comments="")
        return extracted(capsys, tmp_path / "t.csv", f"area={AREA}")

    assert table(BIAS, exact())["mos"]["thickness"] == near(14e-9, 0.005)
    v = np.linspace(-5, 0, 26)
    found = table(v, 3.5e-11 / np.sqrt(1 - v / 0.67))["mott-schottky"]
    assert found["vbi"] == pytest.approx(0.696, abs=0.005)
