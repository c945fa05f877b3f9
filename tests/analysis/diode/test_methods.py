"""The methods as extract runs them, on simulated runs and on plain tables."""

import json

import numpy as np
import pytest

import semibench
from semibench import Measurement, Run
from semibench.physics.diode import Diode, thermionic_current
from tests.analysis.diode import studies
from tests.analysis.diode.studies import noisy

V = np.linspace(0, 1, 81)


def values(folder, method, name):
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))["results"]
    return [r["parameters"][name]["value"] for r in results if r["method"] == method]


def test_published_rows_come_back_through_the_drivers(tmp_path):
    """The benchmark takes every row."""
    tables = (
        (studies.JUNCTIONS[::5], studies.junction_row, {"n", "i0r", "rs"}),
        (studies.IGBTS[::2], studies.igbt_row, {"n", "i0d", "i0r", "rs"}),
        (studies.SCHOTTKYS[::3], studies.schottky_row, {"n", "i0", "rs", "rsh"}),
    )
    sizes, hidden = [], 0
    for rows, measure, shown in tables:
        for seed, row in enumerate(rows):
            truth, result = measure(row, tmp_path / f"{measure.__name__}{seed}.h5", seed)
            found = studies.deviations(truth, result)
            assert found.keys() >= shown
            assert not [text for text in result.general_warnings if "compliance" not in text]
            sizes += map(abs, found.values())
            hidden += "i0d" in truth.keys() - found.keys()
    assert np.mean(np.less(sizes, 3)) >= 0.97
    assert max(sizes) < 5
    assert hidden >= 3


def test_the_diode_example_agrees_by_voltage_and_by_current(demo):
    for name, truth in {"n": 1.84, "i0d": 1e-14, "i0r": 1e-10, "rs": 2.87}.items():
        assert values(demo("diode"), "vdem", name) == pytest.approx([truth] * 2, rel=3e-3, abs=0)
    assert values(demo("diode"), "vdem", "delta_bic") == [0, 0]


def test_the_solar_example(demo):
    assert values(demo("solar"), "sem", "rs") == pytest.approx([0.0365] * 2, rel=3e-3)
    assert values(demo("solar"), "figures", "efficiency") == pytest.approx([0.1262], rel=1e-3)


def test_the_schottky_example_gives_one_barrier_by_every_method(demo):
    for method in ("sem", "standard", "norde", "cheung", "mott-schottky"):
        assert values(demo("schottky"), method, "barrier") == pytest.approx([0.72] * 4, abs=4e-3)
    for method in ("werner", "kaminski"):
        assert values(demo("schottky"), method, "rs") == pytest.approx([40] * 4, rel=0.01)
    for method in ("richardson", "chot"):
        assert values(demo("schottky"), method, "richardson") == pytest.approx([112e4], rel=0.03)


def test_the_igbt_example_gives_the_published_resistances(demo):
    assert values(demo("igbt"), "igbt", "r_access") == pytest.approx([0.6] * 3, rel=1e-3)
    assert values(demo("igbt"), "igbt", "r_channel") == pytest.approx([1.4, 0.14, 0], abs=1e-3)


def test_a_window_on_a_sweep_by_current_is_in_amperes(demo):
    run = semibench.read(demo("diode") / "run.h5")
    only = Run("run", [run["by current"]])
    result = semibench.extract(only, methods="sem", settings={"window": "1nA:100nA"}).one()
    ends = np.interp([1e-9, 1e-7], only[0]["i"], only[0]["v"])
    assert result.window == pytest.approx(ends, abs=0.012)


def curve(name, barrier, temperature):
    i0 = thermionic_current(barrier, 1e-6, 112e4, temperature)
    current = noisy(Diode(i0r=i0, rs=20, temperature=temperature).current(V))
    conditions, device = {"temperature": temperature}, {"name": name, "area": 1e-6}
    return Measurement(name, "diode", {"v": V, "i": current}, conditions=conditions, device=device)


def test_devices_are_kept_apart_over_temperature():
    curves = [curve(name, b, t) for t in (260, 300, 340) for name, b in (("A", 0.7), ("B", 0.8))]
    found = semibench.extract(Run("run", curves), methods="richardson")
    barriers = {result.device: result["barrier"].value for result in found}
    assert barriers == pytest.approx({"A": 0.7, "B": 0.8}, abs=1e-3)


@pytest.mark.parametrize(("method", "text"), [("chot", "temperatures"), ("igbt", "gate voltages")])
def test_one_curve_is_too_few_for_a_family(method, text):
    found = semibench.extract(Run("run", [curve("A", 0.7, 300)]), methods=method)
    assert not found.results
    assert text in found.errors[0].message


def test_a_plain_table_gets_every_method_of_a_dark_curve(tmp_path):
    table = np.column_stack([V, curve("A", 0.7, 300)["i"]])
    np.savetxt(tmp_path / "iv.csv", table, delimiter=",", header="v,i", comments="")
    found = semibench.extract(tmp_path / "iv.csv")
    methods = "sem cdem vdem standard werner norde cheung kaminski"
    assert [result.method for result in found] == methods.split()
    assert all(result.panels for result in found)


def test_an_igbt_that_is_off_or_saturated_does_not_set_the_access_resistance(tmp_path):
    bench = studies.simulated(studies.example_text("igbt"))
    sweep = {"voltage": {"start": 0, "stop": 1.2, "step": 0.02}, "gate": [0, 4.53, 15, 20]}
    run = semibench.run_sequence(bench, "iv", out=tmp_path / "run.h5", **sweep)
    off, pinched, _, full = semibench.extract(run, methods="igbt", settings={"temperature": 300})
    assert off["rs"].value is None
    assert pinched["rs"].value is None or pinched.general_warnings
    assert full["r_access"].value == pytest.approx(0.425 + 0.7875 / 15.5, rel=1e-3)
