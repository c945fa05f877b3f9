from dataclasses import replace

import numpy as np
import pytest

from semibench.analysis.capacitance.methods import METHODS
from semibench.storage.measurement import Measurement
from tests.analysis.capacitance.curves import AREA, BIAS, exact, near, noisy, says

MOS = next(method for method in METHODS if method.name == "mos")


def curve(stray=0.0, **device):
    columns = {"v": BIAS, "c": noisy(exact() + stray)}
    return Measurement("cv", "mos-cv", columns, conditions={"f": 1e6}, device=device)


def probes_up(c, f=1e6, status=0):
    return Measurement(
        "open",
        "mos-cv",
        {"v": np.zeros(5), "c": np.full(5, c)},
        np.full(5, status),
        conditions={"f": f},
        attributes={"role": "fixture"},
    )


def test_each_curve_loses_the_latest_probes_up_run():
    curves = [curve(3e-11, area=AREA), probes_up(3e-11), probes_up(1e-11), curve(1e-11, area=AREA)]
    results = MOS.run(curves, None)
    assert [result["thickness"].value for result in results] == near([14e-9] * 2, 0.003)


def test_a_stated_fixture_takes_the_place_of_the_run():
    (result,) = MOS.run(
        [probes_up(5e-12), curve(2e-11, area=AREA, fixture_capacitance=2e-11)], None
    )
    assert result["thickness"].value == near(14e-9, 0.003)


@pytest.mark.parametrize(
    ("fixture", "cause"),
    [
        (probes_up(1e-12, f=1e4), "another frequency"),
        (probes_up(1e-12, status=2), "nothing was subtracted"),
        (probes_up(8e-11), "really up"),
    ],
)
def test_a_doubtful_probes_up_run_is_named(fixture, cause):
    assert says(MOS.run([fixture, curve(area=AREA)], None)[0], cause)


def test_a_probes_up_run_alone_is_not_a_device():
    assert not MOS.suits([probes_up(1e-12)])


def test_width_and_length_give_the_area_and_a_stated_thickness_is_checked():
    (result,) = MOS.run([curve(width=1e-3, length=1e-4, insulator_thickness=2e-8)], None)
    assert result["thickness"].value == near(14e-9, 0.003)
    assert says(result, "0.70 times the stated")


def test_out_and_back_gives_two_results_and_one_hysteresis():
    columns = {"v": np.r_[BIAS, BIAS[::-1]], "c": noisy(np.r_[exact(), exact(vfb=-0.78)[::-1]])}
    out, back = MOS.run(Measurement("cv", "mos-cv", columns).curves(), None)
    assert (out["vfb"].value, back["vfb"].value) == pytest.approx((-0.9, -0.78), abs=0.005)
    assert out["hysteresis"].value == pytest.approx(0.12, abs=0.003)


@pytest.mark.parametrize("kind", ["schottky", "junction"])
def test_only_a_stated_schottky_contact_has_a_barrier_without_a_warning(kind):
    v = np.linspace(-5, 0, 26)
    columns = {"v": v, "c": noisy(3.5e-10 / np.sqrt(1 - v / 0.6))}
    contact = Measurement("cv", "junction-cv", columns, device={"kind": kind, "area": 1e-6})
    (result,) = next(m for m in METHODS if m.name == "mott-schottky").run([contact], None)
    assert bool(result["barrier"].warnings) == (kind == "junction")


def test_a_fixture_that_the_meter_took_out_already_is_warned_of():
    corrected = replace(curve(fixture_capacitance=1e-12), attributes={"correction": "open"})
    assert says(MOS.run([corrected], None)[0], "although the meter had corrected")
