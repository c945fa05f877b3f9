import json
from dataclasses import asdict

import numpy as np
import pytest
from matplotlib.figure import Figure

from semibench import extract
from semibench.analysis.compact import Curve, mosfet_fit, rpi_fit
from semibench.cli import main
from semibench.errors import InputError
from semibench.physics.constants import insulator_capacitance, thermal_voltage
from tests.analysis.compact.devices import MOSFET, TFT, mosfet_curves, run_of, tft_curves
from tests.analysis.transfer.curves import FIRST, GATE, measured, square_law, tailed, warned

TRUTH = {name: value for name, value in asdict(TFT).items() if name != "contacts"}


@pytest.mark.parametrize("sign", [1, -1])
def test_every_value_of_a_tft_comes_back(sign):
    result = rpi_fit(tft_curves(sign=sign))
    for name, truth in (TRUTH | {"vt": sign * TFT.vt}).items():
        assert result[name].value == pytest.approx(truth, rel=0.02), name
    assert result["misfit"].value < 5e-4
    assert result.warnings == ()
    assert result.window == tuple(sorted((-15 * sign, 20 * sign)))


def test_errors_hold_in_heavy_noise():
    results = [rpi_fit(tft_curves(seed=seed, times=30)) for seed in range(6)]
    names = ("vt", "gamma", "k", "r_access", "alpha_sat", "knee", "modulation")
    scores = np.array([(r[n].value - TRUTH[n]) / r[n].stderr for r in results for n in names])
    assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.5


def test_linear_curve_alone_leaves_saturation_open():
    result = rpi_fit(tft_curves()[:1])
    assert result["r_access"].value == pytest.approx(TFT.r_access, rel=0.02)
    for name in ("alpha_sat", "knee", "modulation"):
        assert result[name].value is None
        assert "no curve reaches saturation" in result[name].warnings[0]


def test_saturated_curve_alone_cannot_part_k_from_the_modulation():
    result = rpi_fit(tft_curves()[1:2])
    assert result["modulation"].value is None
    assert abs(result["k"].value - TFT.k) < 2 * result["k"].stderr


def test_output_curves_alone():
    result = rpi_fit(tft_curves()[2:])
    assert result["alpha_sat"].value == pytest.approx(TFT.alpha_sat, rel=0.03)
    assert result["subthreshold_span"].value is None
    assert warned(rpi_fit(tft_curves()[3:]), "three gate voltages")


def test_window_keeps_a_damaged_top_out():
    curves = [
        c._replace(current=c.current * np.where(np.asarray(c.vg) > 15, 1.1, 1))
        for c in tft_curves()
    ]
    assert rpi_fit(curves, window=(-15, 15))["gamma"].value == pytest.approx(TFT.gamma, rel=0.02)


def test_curves_that_disagree_warn_or_give_nothing():
    curves = tft_curves()
    for factor, cause in ((1.25, "only roughly"), (20, "not all of one device")):
        result = rpi_fit([*curves, curves[0]._replace(current=factor * curves[0].current)])
        assert warned(result, cause)
    assert result["vt"].value is None
    assert warned(rpi_fit([curves[0], tft_curves(sign=-1)[1]]), "others p-channel")


@pytest.mark.parametrize("fit", [rpi_fit, mosfet_fit])
def test_dead_curves_give_the_cause(fit):
    dead = Curve(GATE, 0.05, measured(0 * GATE))
    assert all(each.value is None for each in fit([dead]).parameters.values())
    assert warned(fit([dead]), "lifted")
    assert warned(fit([tft_curves()[0]._replace(vd=np.nan)]), "--set vd=")
    with pytest.raises(InputError, match="one must be an array"):
        fit([Curve(GATE, GATE, GATE)])


@pytest.mark.parametrize("sign", [1, -1])
def test_mosfet_with_its_body_effect(sign):
    curves = mosfet_curves(sign=sign) + mosfet_curves(-2.0, sign, seed=1)[:1]
    sizes = {"width": 25e-6, "length": 1e-6, "insulator_thickness": 14e-9}
    result = extract(
        run_of(curves, insulator_permittivity=3.9, **sizes), methods="mosfet-fit"
    ).one()
    truth = {
        "vt": sign * MOSFET.vt,
        "mobility": MOSFET.k / 25 / insulator_capacitance(14e-9),
        "theta": MOSFET.theta + MOSFET.k * MOSFET.r_sd,
        "swing": np.log(10) * thermal_voltage() * MOSFET.slope_factor(),
        "bulk_charge": 1.0,
        **{
            n: getattr(MOSFET, n) for n in ("body_factor", "dibl", "critical_voltage", "modulation")
        },
    }
    for name, value in truth.items():
        assert result[name].value == pytest.approx(value, rel=0.01), name


def test_residuals_are_drawn_against_each_swept_voltage():
    result = rpi_fit(tft_curves(sign=-1))
    residuals = [panel for panel in result.panels if panel.y.unit == "%"]
    assert [panel.x.label for panel in residuals] == ["VGS", "VDS"]
    assert all(0 < np.abs(series.y).max() < 0.3 for panel in residuals for series in panel.series)
    result.plot(Figure().subplots(), 2)


def test_files_are_one_device_unless_they_repeat_a_curve_or_differ():
    linear, *_, output = tft_curves()

    def count(*runs):
        return len(extract(list(runs), methods="rpi-fit"))

    assert count(run_of([linear], "a.csv"), run_of([output], "b.csv")) == 1
    assert count(run_of([linear], "a.csv"), run_of([linear], "b.csv")) == 2
    assert count(run_of([linear], name="A"), run_of([output], name="B")) == 2
    assert count(*(run_of([linear], conditions={"dose": dose}) for dose in (0.0, 250.0))) == 2


def test_example_measured_through_the_drivers(demo, capsys):
    folder = demo("tft")
    assert "rpi-fit" not in (folder / "results.json").read_text(encoding="utf-8")
    capsys.readouterr()
    assert main(["extract", str(folder / "run.h5"), "--method", "rpi-fit", "--json"]) == 0
    (result,) = json.loads(capsys.readouterr().out)["results"]
    for name, truth in FIRST._asdict().items():
        assert result["parameters"][name]["value"] == pytest.approx(truth, rel=0.01)
    assert result["warnings"] == []


@pytest.mark.parametrize(("length", "low", "high"), [("0p13", 0.43, 0.55), ("10", 0.16, 0.24)])
def test_sg13g2_lies_within_its_process_limits(samples, length, low, high):
    file = samples / f"mdm/sg13g2_nmos_W10_L{length}_idvg_300K.mdm"
    result = extract(file, methods="mosfet-fit").one()
    assert low < result["vt"].value < high
    assert result["misfit"].value < 0.07
    assert result["swing"].warnings


def test_errors_allow_for_a_knee_that_the_model_lacks():
    result = rpi_fit([Curve(GATE, 0.05, measured(tailed(floor=1e-13)))])
    assert abs(result["gamma"].value - FIRST.gamma) < 2 * result["gamma"].stderr


def test_a_swing_that_only_serves_the_fit_is_not_passed_off():
    gate = np.linspace(0, 3, 151)
    bare = mosfet_fit([Curve(gate, 0.05, square_law(gate, 0.05, 0.8, 1e-3))])["swing"]
    assert bare.value is None
    assert "limit of the model" in bare.warnings[0]
    ends = 0.07 * np.logaddexp(0, (gate - np.array([[0.8], [3.8]])) / 0.07)
    wide = 1e-3 * (ends[0] ** 2 - ends[1] ** 2)
    assert warned(mosfet_fit([Curve(gate, 3.0, measured(wide))]), "swing is stretched")


@pytest.mark.parametrize(("swing", "doubtful"), [(0.2, False), (0.8, True)])
def test_vt_is_covered_on_a_short_sweep_with_an_exponential_tail(swing, doubtful):
    gate = np.linspace(-8, 12, 101)
    result = rpi_fit([Curve(gate, 0.05, measured(tailed(gate=gate, swing=swing, floor=1e-13)))])
    assert 0.5 < abs(result["vt"].value - FIRST.vt) / result["vt"].stderr < 2
    assert warned(result, "misses the knee") == doubtful
