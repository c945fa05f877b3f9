"""Readouts and shifts in other people's tables."""

import numpy as np
import pytest
from pytest import approx

from semibench import extract, read
from semibench.analysis.stress import power_law
from tests.storage.made import lines

GATE = np.linspace(-2, 12, 141)
TIMES = [0, 1e2, 1e3, 1e4, 1e5]
T = np.logspace(1, 5, 25)


def shift(t):
    return 10 * (1 - np.exp(-((t / 1e6) ** 0.4)))


def current(t):
    return 3e-9 * np.logaddexp(0, (GATE - 2 - shift(t)) / 0.3) + 1e-13


def saved(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def in_long_form(folder):
    return saved(folder / "a.csv", "t,vg,id\n" + "".join(lines(t, GATE, current(t)) for t in TIMES))


def side_by_side(folder):
    header = "vg," + ",".join(f"Id (t = {t:g} s)" for t in TIMES)
    return saved(folder / "a.csv", f"{header}\n" + lines(GATE, *map(current, TIMES)))


def in_files(folder):
    for t in TIMES:
        saved(folder / f"{t:.0f}.csv", f"# t = {t / 60} min\nvg,id\n" + lines(GATE, current(t)))
    return folder


@pytest.mark.parametrize("layout", [in_long_form, side_by_side, in_files])
def test_transfer_curves_that_state_their_time_are_readouts(tmp_path, layout):
    settings = {"overdrive": 10, "vd": 0.1, "vt_method": "elr"}
    found = extract(layout(tmp_path), methods=["drift", "stretched-exponential"], settings=settings)
    drift = found.select("drift")
    assert [result.conditions["t"] for result in drift] == approx(TIMES)
    assert [r["delta_vt"].value for r in drift] == approx(shift(np.array(TIMES)), abs=2e-3)
    law = found.one("stretched-exponential")
    assert (law["tau"].value, law["beta"].value) == approx((1e6, 0.4), rel=0.01)
    assert any("name no device" in text for text in law.warnings) == (layout is in_files)


def test_a_term_that_cancels_is_no_doubt_about_a_shift(tmp_path):
    found = extract(in_long_form(tmp_path), methods="drift", settings={"vt_method": "elr"})
    last = found.results[-1]
    assert any("VDS/2" in text for text in last["vt"].warnings)
    assert not any("VDS/2" in text for text in last["delta_vt"].warnings)


def test_coarse_time_stamps_and_a_thickness_make_no_readouts(tmp_path):
    text = "# t = 300 nm\nt,vg,id\n" + lines(np.arange(141) // 10, GATE, current(0))
    (curve,) = read(saved(tmp_path / "a.csv", text))
    assert (curve.kind, curve.conditions, curve.warnings) == ("transfer", {}, ())


@pytest.mark.parametrize("order", [np.arange(25)[::-1], np.random.default_rng(1).permutation(25)])
def test_the_order_of_the_rows_does_not_matter(tmp_path, order):
    path = saved(tmp_path / "a.csv", "# overdrive = 10\nt,dvt\n" + lines(T[order], shift(T[order])))
    assert extract(path, methods="stretched-exponential").one()["tau"].value == approx(1e6)


def test_a_power_law_outranks_the_stretched_exponential_that_mimics_it():
    for seed in range(6):
        dvt = 0.01 * T**0.25 * np.random.default_rng(seed).normal(1, 0.01, len(T))
        assert power_law(T, dvt)["rank"].value == 1
