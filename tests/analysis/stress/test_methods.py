from dataclasses import replace

import numpy as np
import pytest

from semibench.analysis.extraction import extract
from semibench.analysis.stress import power_law
from semibench.physics.tft import TftModel
from semibench.storage.measurement import Measurement, Run

MODEL = TftModel(vt=1.8, gamma=0.182, k=1e-7)
VG = np.linspace(-4, 20, 121)
T = np.geomspace(10, 1e5, 9)
GEOMETRY = {"width": 1e-4, "length": 2e-5, "insulator_thickness": 3e-7, "insulator_permittivity": 7}


def shift(t, tau=2e6):
    return 18.2 * (1 - np.exp(-((t / tau) ** 0.35)))


def readout(t, dvt, sign=1, name=None, **attributes):
    noise = np.random.default_rng(int(t)).normal(0, 2e-13, len(VG))
    columns = {"vg": sign * VG, "id": sign * MODEL.drain_current(VG - dvt, 0.1) + noise}
    stress = {"stress_vg": sign * 20.0, "stress_vd": 0.0, "phase_start": 0.0}
    return Measurement(
        name or f"at {t:g}",
        "transfer",
        columns,
        conditions={"t": t, "vd": sign * 0.1},
        device={"polarity": "n" if sign > 0 else "p", **GEOMETRY},
        attributes={"role": "readout", "campaign": "ageing", **stress, **attributes},
    )


def campaign(sign=1):
    return [readout(t, shift(t), sign) for t in (0.0, *T)]


def table(path, header, *columns, comment=""):
    rows = "\n".join(",".join(map(repr, row)) for row in np.column_stack(columns).tolist())
    path.write_text(f"{comment}{header}\n{rows}\n", encoding="utf-8")
    return path


def says(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("sign", [1, -1])
def test_drift_and_laws_of_a_campaign(sign):
    found = extract(Run("a.h5", campaign(sign)), settings={"vt_method": "constant-current"})
    assert not found.errors
    drift = found.select("drift")
    assert [each.conditions["t"] for each in drift] == [0, *T]
    assert [each["delta_vt"].value for each in drift[1:]] == pytest.approx(
        sign * shift(T), abs=0.02
    )
    assert {"vt", "mobility", "swing"} <= drift[1].parameters.keys()
    # The overdrive rests on the fresh threshold, which hj finds without an offset.
    law = extract(Run("a.h5", campaign(sign)), settings={"vt_method": "hj"}).one(
        "stretched-exponential"
    )
    assert law["tau"].value == pytest.approx(2e6, rel=0.05)
    assert law["beta"].value == pytest.approx(0.35, abs=0.01)
    assert law.conditions["vg"] == sign * 20
    assert law.measurement == "ageing"


def test_a_readout_that_misses_the_swing_says_so():
    *whole, last = campaign()
    drift = extract(Run("a.h5", [*whole, last.select(VG > 10)]), methods="drift")
    assert drift[0]["swing"].value and drift[-1]["swing"].value is None
    assert says(drift[-1], "swing undetermined")


@pytest.mark.parametrize("sign", [1, -1])
def test_laws_after_a_drain_bias_are_marked_as_effective(sign):
    def law(vd):
        curves = [readout(t, shift(t), sign, stress_vd=sign * vd) for t in (0.0, *T[5:])]
        return extract(Run("a.h5", curves), methods="stretched-exponential")[0]

    assert any("unevenly" in text for text in law(20.0)["tau"].warnings)
    assert not says(law(0.1), "unevenly")


def test_the_error_of_the_fresh_threshold_reaches_the_law():
    found = extract(Run("a.h5", campaign()), methods=["drift", "power-law"])
    dvt = np.array([each["delta_vt"].value for each in found.select("drift")[1:]])
    plain, moved = (power_law(T, dvt + each)["beta"] for each in (0, found[0]["vt"].stderr))
    expected = np.hypot(plain.stderr, moved.value - plain.value)
    assert expected > 1.05 * plain.stderr
    assert found.one("power-law")["beta"].stderr == pytest.approx(expected, rel=1e-3)


def test_laws_stop_where_the_bias_changes_and_relaxation_takes_over():
    rest = {"phase_kind": "relax", "phase_start": 1e5, "stress_vg": 0.0}
    recovery = [readout(1e5 + t, shift(1e5) * np.exp(-((t / 3e3) ** 0.5)), **rest) for t in T]
    run = Run("a.h5", campaign() + recovery)
    found = extract(run, settings={"vt_method": "hj"})
    assert found.one("power-law").window == pytest.approx((10, 1e5))
    assert found.one("relaxation")["tau"].value == pytest.approx(3e3, rel=0.03)


def test_a_readout_without_a_threshold_is_null_and_an_unfinished_one_is_left_out():
    dead = readout(2e5, 0)
    dead = replace(dead, columns={"vg": VG, "id": np.random.default_rng(0).normal(0, 1e-12, 121)})
    broken = replace(readout(3e5, 9), complete=False)
    last = extract(Run("a.h5", [*campaign()[:2], dead, broken]), methods="drift")[-1]
    assert last.conditions["t"] == 2e5
    assert last["delta_vt"].value is None
    assert says(last, "finds no VT")


def test_a_campaign_without_a_fresh_readout_says_so():
    assert says(extract(Run("a.h5", campaign()[1:3]), methods="drift")[1], "not from the fresh")


def test_a_misspelt_vt_method():
    found = extract(Run("a.h5", campaign()[:2]), methods="drift", settings={"vt_method": "hk"})
    assert "not a method that gives VT" in found.errors[0].message


def test_a_plain_table_with_a_lifetime(tmp_path):
    path = table(tmp_path / "a.csv", "t,dvt", T, shift(T))
    found = extract(path, settings={"overdrive": "18.2 V", "failure_shift": "2 V"})
    assert [each.method for each in found] == ["stretched-exponential", "power-law", "logarithmic"]
    assert [each["rank"].value for each in found] == [1, 2, 3]
    assert shift(found[0]["lifetime"].value) == pytest.approx(2)


def test_a_table_of_stress_and_then_recovery_is_cut_at_its_peak(tmp_path):
    t = np.linspace(0, 2000, 41)
    dvt = np.where(t <= 1000, shift(t), shift(1000) * np.exp(-((np.abs(t - 1000) / 400) ** 0.6)))
    found = extract(table(tmp_path / "a.csv", "t,dvt", t, dvt), settings={"overdrive": 18.2})
    assert found.one("stretched-exponential")["beta"].value == pytest.approx(0.35)
    assert found.one("relaxation")["tau"].value == pytest.approx(400)
    assert says(found.one("relaxation"), "taken to end at 16 min 40 s")


def test_tables_at_three_temperatures_give_an_activation_energy(tmp_path):
    for kelvin in (300, 330, 360):
        dvt = shift(T, 1e-8 * np.exp(0.9 / 8.617333e-5 / kelvin))
        comment = f"# temperature = {kelvin} K\n# overdrive = 18.2 V\n"
        table(tmp_path / f"{kelvin}.csv", "t,dvt", T, dvt, comment=comment)
    joint = extract(tmp_path).one("stretched-exponential", measurement="3 runs")
    assert joint["activation_energy"].value == pytest.approx(0.9, rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_spot_currents_are_mapped_through_the_fresh_curve(tmp_path, sign):
    fresh = table(tmp_path / "fresh.csv", "vg,id", sign * VG, sign * MODEL.drain_current(VG, 0.1))
    spot = table(tmp_path / "spot.csv", "t,id", T, sign * MODEL.drain_current(10 - shift(T), 0.1))
    exact = extract([fresh, spot], methods="drift", settings={"spot_vg": sign * 10})
    assert [each["delta_vt"].value for each in exact] == pytest.approx(sign * shift(T), abs=1e-3)
    relative = extract([spot, fresh], methods="drift")[-1]
    assert relative["delta_vt"].value == pytest.approx(sign * (shift(1e5) - shift(10)), abs=1e-3)
    assert says(relative, "give spot_vg")
    alone = extract(spot, methods="drift")[0]
    assert alone["delta_vt"].value is None
    assert says(alone, "fresh transfer curve")


def test_currents_off_the_fresh_curve_or_at_another_drain_voltage_give_no_shift():
    current = MODEL.drain_current(VG, 0.1)
    fresh = Measurement("fresh", "transfer", {"vg": VG, "id": current}, conditions={"vd": 0.1})

    def shifts(vd):
        columns = {"t": [1, 2, 3], "id": [current[70], 2 * current[-1], 1e-20], "vg": [10] * 3}
        spot = Measurement("spot", "stress", columns, conditions={"vd": vd})
        return [r["delta_vt"].value for r in extract(Run("a", [fresh, spot]), methods="drift")]

    assert shifts(0.1) == [pytest.approx(0, abs=1e-6), None, None]
    assert shifts(5.0) == [None] * 3


def test_a_table_that_undoes_another_is_its_recovery():
    fresh = Measurement("fresh", "transfer", {"vg": VG, "id": MODEL.drain_current(VG, 0.1)})
    left = shift(1e5) * np.exp(-((T / 1e4) ** 0.5)) * 0.8 + 0.2 * shift(1e5)
    tables = [
        Measurement(name, "stress", {"t": T, "id": MODEL.drain_current(10 - dvt, 0.1)})
        for name, dvt in (("rest", left), ("load", shift(T)))
    ]
    found = extract(Run("a", [fresh, *tables]))
    assert found.one("power-law").measurement == "load"
    assert found.one("relaxation")["tau"].value == pytest.approx(1e4, rel=0.01)


def test_a_spot_current_that_has_collapsed_is_in_doubt():
    current = MODEL.drain_current(VG, 0.1)
    fresh = Measurement("fresh", "transfer", {"vg": VG, "id": current})
    columns = {"t": [1, 2, 3], "id": [current[70], 1e-11, 1e-13], "vg": [10] * 3}
    found = extract(Run("a", [fresh, Measurement("spot", "stress", columns)]), methods="drift")
    assert [says(each, "thousandfold") for each in found] == [False, True, False]
    assert found[2]["delta_vt"].value is None


def test_a_nanotube_transistor_shifts_and_no_law_spans_it(samples):
    unaided = extract(samples / "stress")
    assert unaided.one("power-law").source.endswith("_stress.csv")
    assert says(unaided.one("relaxation"), "recovery after 'cnfet_nbti_stress'")
    found = extract(samples / "stress", settings={"spot_vg": "-1.9 V"})
    stress = [each for each in found.select("drift") if each.source.endswith("_stress.csv")]
    assert len(stress) == 100
    # The last current, 0.28 uA, lies between the fresh points at -0.4 V and -0.5 V.
    assert -1.5 < stress[-1]["delta_vt"].value < -1.4
    for law in ("stretched-exponential", "power-law", "logarithmic"):
        assert says(found.one(law), "the law does not hold")
    assert found.one("relaxation").source.endswith("_relax.csv")
