import numpy as np
import pytest

from semibench.analysis.capacitance import mos
from semibench.errors import InputError
from semibench.physics.constants import Q
from semibench.physics.depletion import uniform_capacitance
from tests.analysis.capacitance.curves import AREA, BIAS, OMEGA, capacitor, exact, near, noisy, says


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("thickness", "doping"), [(14e-9, 2.15e23), (3e-9, 5e23), (1e-7, 1e21)])
def test_either_substrate_gives_back_the_device(sign, thickness, doping):
    model = capacitor(thickness, doping)
    result = mos(sign * BIAS, noisy(exact(thickness=thickness, doping=doping)), area=AREA)
    assert result["p_type"].value == (sign > 0)
    truths = {
        "thickness": (thickness, 0.005),
        "doping": (doping, 0.02),
        "doping_cmin": (doping, 0.01),
        "vfb": (sign * model.vfb, 0.01),
        "vt": (sign * model.threshold, 0.05),
    }
    for name, (truth, tolerance) in truths.items():
        assert result[name].value == near(truth, tolerance)
        assert abs(result[name].value - truth) < 2 * result[name].stderr
    assert result["dit"].value is None
    assert says(result, "the least that this curve resolves")
    assert says(result, "assumed by default: SiO2, silicon, 300 K")


@pytest.mark.parametrize("dit", [1e15, 1e16])
def test_terman_finds_the_traps_and_keeps_them_out_of_flat_band(dit):
    result = mos(BIAS, noisy(exact(dit=dit)), area=AREA)
    assert result["dit"].value == near(dit, 0.1)
    assert result["vfb"].value == pytest.approx(-0.9, abs=0.005)
    assert result["vt"].value == pytest.approx(capacitor(dit=dit).threshold, abs=0.05)
    assert result["doping"].value == pytest.approx(2.15e23, abs=2 * result["doping"].stderr)
    assert bool(result["doping"].warnings) == (dit == 1e16)


@pytest.mark.parametrize("sign", [1, -1])
def test_steps_that_jump_over_depletion_still_give_the_plateaus(sign):
    model, bias = capacitor(1e-7, 2e21), np.arange(-20.0, 21)
    c = noisy(np.array([model.capacitance(v) for v in bias]) * 1e-6)
    result = mos(sign * bias, c, area=1e-6)
    assert result["thickness"].value == near(1e-7, 0.003)
    assert result["doping_cmin"].value == near(2e21, 0.05)
    assert result["p_type"].value == (sign > 0)
    assert result["vfb"].value is None and says(result, "use finer steps")


@pytest.mark.parametrize("sign", [1, -1])
def test_oxide_charge_keeps_its_sign_on_either_substrate(sign):
    vfb = 4.1 - 4.61 - sign * 0.4365 - Q * 5e15 / capacitor().cox
    result = mos(sign * BIAS, noisy(exact(vfb=sign * vfb)), area=AREA, work_function=4.1)
    assert result["oxide_charge"].value == near(5e15, 0.02)


def test_a_sweep_out_and_back_gives_the_shift():
    v, c = np.r_[BIAS, BIAS[::-1]], noisy(np.r_[exact(), exact(vfb=-0.78)[::-1]])
    assert mos(v, c)["hysteresis"].value == pytest.approx(0.12, abs=0.003)
    assert mos(-v, c)["hysteresis"].value == pytest.approx(-0.12, abs=0.003)


def with_losses(resistance=0.0, leak=0.0):
    admittance = 1 / (resistance + 1 / (leak + 1j * OMEGA * exact()))
    c, g = noisy(admittance.imag / OMEGA), noisy(admittance.real / OMEGA, 1) * OMEGA
    return mos(BIAS, c, g=g, frequency=1e6, area=AREA)


def test_series_resistance_is_found_and_removed():
    result = with_losses(resistance=400)
    assert result["rs"].value == near(400, 0.005)
    assert result["thickness"].value == near(14e-9, 0.005)
    assert says(result, "corrected for a series resistance")
    assert not says(result, "leaky")


@pytest.mark.parametrize("leak", [5e-4, 3e-5 * np.exp(-BIAS)], ids=["ohmic", "tunnelling"])
def test_a_leak_is_named_and_not_taken_for_a_resistance(leak):
    result = with_losses(leak=leak)
    assert says(result, "leaky")
    assert "rs" not in result.parameters
    assert result["thickness"].value == near(14e-9, 0.005)


def test_a_leak_shows_without_a_conductance_too():
    admittance = 1 / (100 + 1 / (3e-5 * np.exp(-BIAS) + 1j * OMEGA * exact()))
    assert says(mos(BIAS, noisy(admittance.imag / OMEGA), area=AREA), "leaky")


def part(low, high):
    rows = (low <= BIAS) & (high >= BIAS)
    return mos(BIAS[rows], noisy(exact())[rows], area=AREA)


def test_a_sweep_without_accumulation_gives_only_the_doping():
    result = part(-0.7, 4)
    assert says(result, "never reaches accumulation")
    assert [name for name, p in result.parameters.items() if p.value is not None] == ["doping"]
    assert result["doping"].value == near(2.15e23, 0.01)


def test_a_short_accumulation_is_extrapolated_and_says_so():
    result = part(-1.5, 4)
    assert "does not level off" in result["thickness"].warnings[0]
    assert result["thickness"].value == near(14e-9, 0.01)


def test_a_sweep_that_ends_at_flat_band_gives_no_doping():
    result = part(-4, -0.6)
    assert (result["doping"].value, result["vfb"].value) == (None, None)


def test_deep_depletion_gives_no_doping_from_the_minimum():
    c = np.array([capacitor().capacitance(v, 0.0) for v in BIAS]) * AREA
    result = mos(BIAS, noisy(c), area=AREA)
    assert "deep depletion" in result["doping_cmin"].warnings[0]
    assert result["doping"].value == near(2.15e23, 0.01)


def test_a_low_frequency_curve_keeps_its_sides_apart():
    model = capacitor()
    psi = [model.surface_potential(v) for v in BIAS]
    c = np.gradient([model.charge(value) for value in psi], BIAS) * AREA
    result = mos(BIAS, noisy(c), area=AREA)
    assert (result["p_type"].value, result["doping_cmin"].value) == (1, None)
    assert result["vfb"].value == pytest.approx(-0.9, abs=0.02)


def test_stray_capacitance_shows_as_two_dopings_that_disagree():
    assert says(mos(BIAS, noisy(exact() + 2e-11), area=AREA), "stray capacitance")


def test_without_an_area_there_is_still_a_flat_band():
    result = mos(BIAS, noisy(exact()))
    assert result["vfb"].value == pytest.approx(-0.9, abs=0.005)
    assert "area" in result["doping"].warnings[0]


def test_a_polarity_that_contradicts_the_curve_is_reported():
    result = mos(-BIAS, noisy(exact()), area=AREA, polarity="n", work_function=4.1)
    assert (result["p_type"].value, result["oxide_charge"].value) == (None, None)
    assert says(result, "bias was on the substrate")


def test_a_junction_is_not_given_an_oxide():
    v = np.linspace(-5, 0, 51)
    result = mos(v, noisy(uniform_capacitance(v, doping=1e22, vbi=0.7) * 1e-6), area=1e-6)
    assert result["cox"].value is None


def test_overflowed_points_are_left_out_and_named():
    over = exact() > 1.9e-10
    result = mos(BIAS, np.where(over, 1.9e-10, exact()), area=AREA, status=2 * over)
    assert says(result, "overflow")
    assert result["thickness"].value is None


def test_a_window_outside_depletion_is_named():
    assert mos(BIAS, noisy(exact()), area=AREA, window=(0.5, 3))["doping"].warnings


def test_an_impossible_area_is_refused():
    with pytest.raises(InputError, match="area"):
        mos(BIAS, exact(), area=-1)
