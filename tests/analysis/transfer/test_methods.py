import numpy as np
import pytest
from matplotlib.figure import Figure

from semibench import extract
from semibench.analysis.method import CurveMethod
from semibench.analysis.transfer.methods import METHODS
from semibench.errors import InputError
from semibench.storage.measurement import Measurement, Run
from tests.analysis.transfer.curves import FIRST, GATE, VD, measured, rpi, square_law

BY_NAME = {method.name: method for method in METHODS}
SIZE = {"width": 1e-4, "length": 2e-5, "insulator_thickness": 3e-7}
LINEAR = {"elr", "second-derivative", "gm-extrapolation", "subthreshold", "h", "hj"}


def transfer(current, gate=GATE, device=None, **conditions):
    columns = {"vg": gate, "id": current}
    return Measurement("curve", "transfer", columns, conditions=conditions, device=device or {})


def unasked(curve):
    return {
        method.name
        for method in METHODS
        if isinstance(method, CurveMethod) and curve.kind in method.kinds and method.suits(curve)
    }


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        (transfer(rpi(), vd=VD), LINEAR),
        (transfer(rpi()), LINEAR),
        (transfer(rpi(), device=SIZE, vd=VD), LINEAR | {"constant-current"}),
        (transfer(rpi(), device={"kind": "mosfet"}, vd=VD), LINEAR - {"h", "hj"}),
        (transfer(rpi(vd=20), vd=20), {"esr", "subthreshold"}),
        (transfer(rpi(vd=10), vd=10), {"elr", "esr", "subthreshold"}),
        (transfer(rpi(vd=30)), {"elr", "esr", "subthreshold"}),
        (transfer(measured(0 * GATE), vd=VD), {"elr", "hj", "subthreshold"}),
    ],
)
def test_regime_decides_what_runs_unasked(curve, expected):
    assert unasked(curve) == expected


def test_voltages_count_from_a_source_off_ground():
    curve = transfer(rpi(), GATE + 5, vd=5 + VD, vs=5.0)
    result = BY_NAME["hj"].run(curve, None)
    assert result["vt"].value == pytest.approx(FIRST.vt, abs=0.01)
    assert result["r_access"].value == pytest.approx(FIRST.r_access, rel=0.01)


def test_source_current_and_a_column_of_drain_voltages_will_do():
    curve = Measurement("", "transfer", {"vg": GATE, "is": -rpi(), "vd": 0 * GATE + VD})
    assert BY_NAME["hj"].run(curve, None)["k"].value == pytest.approx(FIRST.k, rel=0.01)


def test_missing_column_says_how_to_name_it():
    with pytest.raises(InputError, match=r"column\.id="):
        BY_NAME["hj"].run(Measurement("", "transfer", {"vg": GATE}), None)


def test_mobility_uses_the_electrical_length():
    drawn, shortened = (
        BY_NAME["elr"].run(transfer(rpi(), device=SIZE | extra, vd=VD), None)["mobility"].value
        for extra in ({}, {"delta_l": 2e-6})
    )
    assert shortened == pytest.approx(0.9 * drawn)


def test_a_tft_is_read_at_one_nanoampere_a_square():
    curve = transfer(rpi(vd=30), device={**SIZE, "kind": "tft"}, vd=30)
    assert BY_NAME["constant-current"].run(curve, None)["threshold_current"].value == 1e-9


def test_criterion_of_constant_current_can_be_set():
    run = Run("made", [transfer(rpi(vd=30), device=SIZE, vd=30)])
    found = extract(run, methods="constant-current", settings={"threshold_current": "20 nA"})
    assert rpi(gate=found[0]["vt"].value, vd=30) == pytest.approx(5 * 20e-9, rel=0.01)


def test_each_loop_of_a_family_gives_one_hysteresis():
    gate = np.tile(np.r_[GATE, GATE[::-1]], 2)
    drain = np.repeat([VD, 20], 2 * len(GATE))
    current = rpi(gate=gate - np.repeat([0, 0.3, 0, 0.6], len(GATE)), vd=drain)
    curves = Measurement("", "transfer", {"vg": gate, "vd": drain, "id": current}).curves()
    results = BY_NAME["hysteresis"].run(curves, None)
    assert [each["delta_vt"].value for each in results] == pytest.approx([0.3, 0.6], abs=0.01)
    assert [each.conditions["vd"] for each in results] == [VD, 20]
    assert not BY_NAME["hysteresis"].suits(curves[1:3])


@pytest.mark.parametrize("name", sorted(BY_NAME.keys() - {"hysteresis"}))
def test_every_method_draws_its_fit_in_applied_voltages(name):
    curve = transfer(-measured(rpi()), -GATE, SIZE, vd=-VD)
    if name == "output":
        drain = np.linspace(0, 20, 81)
        curve = Measurement("", "output", {"vd": -drain, "id": -square_law(8, drain)})
    result = BY_NAME[name].run(curve, None)
    assert result.window[0] < result.window[1] < 0
    assert {panel.y.log for panel in result.panels} == {True, False}
    assert {"fit", "mark"} & {series.style for series in result.panels[0].series}
    ax = Figure().subplots()
    result.plot(ax)
    assert ax.has_data()
