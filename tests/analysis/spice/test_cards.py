import re

import numpy as np
import pytest

from semibench import extract, read
from semibench.analysis.compact import Curve, mosfet_fit, rpi_fit
from semibench.cli import main
from semibench.errors import InputError
from semibench.physics.diode import Diode
from semibench.report.exporting import export, remarks_on
from semibench.storage.measurement import Measurement, Run
from tests.analysis.compact.devices import family, mosfet_curves, run_of, tft_curves
from tests.analysis.spice.ngspice import anode_current, drain_current, parameters, simulate, sweep
from tests.analysis.transfer.curves import FIRST, GATE, VD, measured, sharp

DIODE = Diode(i0d=1e-14, i0r=2e-10, n=2.2, rs=8.0, rsh=1e9)
CELL = Diode(i0r=3e-6, n=1.35, rs=1.2, rsh=900.0, iph=1.03, cells=36, temperature=318.0)
ABSTOL = 1e-12
"""In A. Unless told otherwise, ngspice resolves no smaller current."""
TRANSISTORS = {"tft": (tft_curves, rpi_fit), "mosfet": (mosfet_curves, mosfet_fit)}


@pytest.fixture
def card(tmp_path):
    return tmp_path / "model.lib"


def text_of(card):
    return card.read_text(encoding="utf-8").replace("\n*   ", " ")


def junction_run(diode, v, signs=(1, 1), name="junction", **conditions):
    columns = {"v": signs[0] * v, "i": signs[1] * measured(diode.current(v))}
    conditions = {"temperature": diode.temperature, **conditions}
    device = {"cells": diode.cells, "name": name}
    kind = "solar" if diode.iph else "diode"
    return Run("iv.csv", [Measurement("iv", kind, columns, conditions=conditions, device=device)])


def fitted_curves(result):
    """The swept voltage and the model's current of each curve, as the result draws them."""
    panels = [panel for panel in result.panels if panel.y.unit == "A" and not panel.y.log]
    return [(s.x, s.y) for panel in panels for s in panel.series if s.style == "fit"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", TRANSISTORS)
def test_ngspice_gives_back_the_fitted_transistor(card, kind, sign):
    make, fit = TRANSISTORS[kind]
    curves = make(sign=sign)
    export(run_of(curves), card)
    assert {"tft": "RPI", "mosfet": "MOSFET conduction"}[kind] in text_of(card)
    assert re.findall(r"^\.subckt \w+ (.*)", text_of(card), re.MULTILINE) == ["d g s"]
    pairs = list(zip(curves, fitted_curves(fit(curves)), strict=True))
    for curve, (swept, model) in (pairs[sign > 0], pairs[-2]):
        biases = (swept, curve.vd) if np.ndim(curve.vg) else (curve.vg, swept)
        assert drain_current(card, *biases) == pytest.approx(sign * model, rel=0.01, abs=ABSTOL)
    assert drain_current(card, curve.vg, curve.vd) == pytest.approx(
        curve.current, rel=0.01, abs=ABSTOL
    )


@pytest.mark.parametrize(("kind", "supply"), [("tft", 20), ("mosfet", 3)])
def test_card_is_symmetric_and_switches_in_a_circuit(card, kind, supply):
    export(
        run_of(
            TRANSISTORS[kind][0](), kind=kind, width=1e-5, length=1e-6, insulator_thickness=1e-7
        ),
        card,
    )
    circuit = (
        "vg g 0 {0}\nvd d 0 0\nx1 d g 0 MODEL\nvs s 0 0\ne1 e s d 0 1\nvx x 0 0\nx2 x g e MODEL"
    )
    difference = simulate(card, circuit.format(supply), f"dc vd -1 {supply} 0.25", "i(vd)+i(vx)")[1]
    assert np.abs(difference).max() < 1e-9
    load = {"tft": "1e8", "mosfet": "1e4"}[kind]
    inverter = (
        f"vdd p 0 {supply}\nvin g 0 pulse({-supply} {supply} 1m 0.1m 0.1m 1m)\n"
        f"r1 p d {load}\nx1 d g 0 MODEL\nc1 d 0 1p"
    )
    time, volts = simulate(card, inverter, "tran 20u 3m", "v(d)")
    high, low, again = np.interp([0.9e-3, 2e-3, 3e-3], time, volts)
    assert low < 0.05 * supply and min(high, again) > 0.95 * supply
    assert parameters(card)["c_gate"] == pytest.approx(3.453e-15, rel=1e-3, abs=0)


def test_transfer_curve_alone_names_the_defaults(card):
    linear = tft_curves()[0]
    export(run_of([linear], kind="tft"), card)
    assert "do not determine: alpha_sat, knee, modulation." in text_of(card)
    assert "alpha_sat: default, since no curve reaches saturation" in text_of(card)
    assert drain_current(card, linear.vg, 0.05) == pytest.approx(
        linear.current, rel=0.01, abs=ABSTOL
    )


def test_ngspices_own_mosfet_is_recovered(card):
    model = ".model m nmos level=1 vto=0.7 kp=1e-4 lambda=0.02"
    card.write_text(
        f".subckt own d g s\nm1 d g s s m w=10u l=1u\n{model}\n.ends\n", encoding="utf-8"
    )
    gate, drain = np.linspace(0, 4, 81), np.linspace(0, 4, 41)
    result = mosfet_fit(family(lambda vg, vd: drain_current(card, vg, vd), gate, drain))
    assert result["vt"].value == pytest.approx(0.7, abs=0.03)
    assert result["k"].value == pytest.approx(1e-3, rel=0.05)
    assert result["misfit"].value < 0.02


@pytest.mark.parametrize("signs", [(1, 1), (-1, -1), (1, -1)])
@pytest.mark.parametrize(
    ("diode", "v"),
    [(DIODE, np.linspace(-2, 1, 151)), (CELL, np.linspace(-2, 17.5, 40))],
    ids=["diode", "cell"],
)
def test_ngspice_gives_back_a_junction_in_any_convention_of_signs(card, diode, v, signs):
    export(junction_run(diode, v, signs), card)
    assert re.findall(r"^\.subckt \w+ (.*)", text_of(card), re.MULTILINE) == ["a k"]
    floor = max(1e-12, 1e-3 * diode.iph)
    assert anode_current(card, v) == pytest.approx(diode.current(v), rel=0.01, abs=floor)


def test_diode_converges_far_beyond_what_was_measured(card):
    export(junction_run(DIODE, np.linspace(-2, 1, 151)), card)
    v = np.array([100.0, 0.0, -100.0])
    assert anode_current(card, v) == pytest.approx(DIODE.current(v), rel=0.01, abs=ABSTOL)
    amps = np.linspace(1e-3, 0.1, 5)
    volts = simulate(card, "ia 0 a 0\nx1 a 0 MODEL", sweep("ia", amps), "v(a)")[1]
    assert DIODE.current(volts) == pytest.approx(amps, rel=0.01)


def test_card_takes_one_temperature_and_says_so(card):
    v = np.linspace(0, 0.8, 41)
    hot = Diode(i0r=1e-8, n=1.5, temperature=380.0)
    export([junction_run(hot, v), junction_run(DIODE, v)], card)
    assert "Warning: only the curves at temperature = 300 K were fitted" in text_of(card)
    assert anode_current(card, v) == pytest.approx(DIODE.current(v), rel=0.01, abs=ABSTOL)


def test_each_device_gets_a_subcircuit_and_a_dead_one_a_warning(card):
    linear, dead = tft_curves()[:1], [Curve(GATE, 0.05, measured(0 * GATE))]
    named = (("A 1", linear), ("a-1", linear), ("B", dead))
    export([run_of(curves, name=name, kind="tft") for name, curves in named], card)
    assert re.findall(r"^\.subckt (\w+)", text_of(card), re.MULTILINE) == ["fet_A_1", "fet_a_1_2"]
    first, second, third = remarks_on(card)
    assert first.startswith("fet_A_1: the model misses") and second.startswith("fet_a_1_2: ")
    assert third.startswith("warning: no model can be fitted to 'B'")


@pytest.mark.parametrize(
    "name",
    [
        "x\n.control\necho > made.txt\n.endc\n.end",
        "\r*# echo > made.txt\u2028.include nowhere",
        "a " * 200 + "#echo > made.txt",
        "{gnd} $ ; '\"Größe 試料\x00\x1b \\\\",
        "0",
    ],
    ids=["lines", "hidden command", "long", "symbols", "ground"],
)
def test_any_name_stays_text(card, name):
    v = np.linspace(0, 1, 51)
    export(junction_run(DIODE, v, name=name), card)
    before, after = card.read_text(encoding="utf-8").split("\n.subckt ")
    assert all(line.startswith("* ") for line in before.splitlines() if line)
    assert re.match(r"diode_\w+ a k\n", after, re.ASCII)
    assert anode_current(card, v) == pytest.approx(DIODE.current(v), rel=0.01, abs=ABSTOL)
    assert not card.with_name("made.txt").exists()


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (run_of([Curve(GATE, 0.05, measured(0 * GATE))]), "lifted"),
        (
            Run("r.csv", [Measurement("r", "diode", {"v": GATE, "i": measured(GATE / 1e3)})]),
            "no model",
        ),
        (Run("c.csv", [Measurement("c", "mos-cv", {"v": GATE, "c": GATE})]), "holds mos-cv data"),
    ],
)
def test_no_card_is_written_for_data_that_gives_no_model(card, run, cause):
    with pytest.raises(InputError, match=cause):
        export(run, card)
    assert not card.exists()


@pytest.mark.parametrize(("pattern", "most"), [("*linear.xls", 2.0), ("*.xls", 8.0)])
def test_real_tft_gets_a_card_that_states_its_error(samples, card, capsys, pattern, most):
    files = sorted((samples / "keithley4200").glob("tft" + pattern))
    assert main(["export", *map(str, files), "--to", "spice", "--out", str(card)]) == 0
    stated = float(re.search(r"Error against the measurement: ([\d.]+) %", text_of(card))[1])
    assert stated < most
    assert f"misses the measurement by {stated:g} %" in capsys.readouterr().err
    result = extract(files, methods="rpi-fit").one()
    gate, model = fitted_curves(result)[0]
    assert np.allclose(drain_current(card, gate, 0.1), model, rtol=0.01, atol=ABSTOL)
    strict = drain_current(card, gate, 0.1, ".options abstol=1e-18")
    assert np.allclose(strict, model, rtol=0.002, atol=1e-17)
    if len(files) == 1:
        current = read(files[0])[0]["id"]
        on = current > 0.05 * current.max()
        misses = drain_current(card, gate, 0.1)[on] / current[on] - 1
        assert 100 * np.sqrt(np.mean(misses**2)) == pytest.approx(stated, abs=0.06)


def test_real_cell_keeps_its_published_error(samples, card):
    export(samples / "solar/rtc_france.csv", card)
    cell = read(samples / "solar/rtc_france.csv")[0]
    v = np.linspace(-0.21, 0.59, 801)
    misses = np.interp(cell["v"], v, anode_current(card, v)) + cell["i"]
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(7.730e-4, rel=0.01)


def test_a_sharp_knee_on_coarse_steps_is_fitted_and_does_not_overflow(card):
    gate = np.arange(-10.0, 31)
    current = sharp(FIRST._replace(vt=2.4), gate)
    curve = Measurement(
        "a", "transfer", {"vg": gate, "id": current}, conditions={"vd": VD}, device={"kind": "tft"}
    )
    export(Run("a.csv", [curve]), card)
    assert parameters(card)["vt"] == pytest.approx(2.4, abs=0.02)
    assert drain_current(card, gate, VD) == pytest.approx(current, rel=0.005, abs=10 * ABSTOL)
