import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from semibench.physics.constants import EPSILON_0, Q, insulator_capacitance
from semibench.physics.mos import MosCapacitor, flat_band_voltage

EPSILON = 11.7 * EPSILON_0
IDEAL = MosCapacitor(insulator_capacitance(14e-9), 2.15e23, vfb=-0.9)


def test_flat_band_is_the_oxide_in_series_with_a_debye_length():
    debye = np.sqrt(EPSILON * 0.025852 / (Q * 2.15e23))
    assert 1 / IDEAL.capacitance(-0.9) == pytest.approx(1 / IDEAL.cox + debye / EPSILON, rel=1e-5)


def test_depletion_follows_the_square_root_law():
    low, high = ((IDEAL.cox / IDEAL.capacitance(v)) ** 2 for v in (-0.1, 0.4))
    assert (high - low) / 0.5 == pytest.approx(2 * IDEAL.cox**2 / (Q * EPSILON * 2.15e23), rel=1e-3)


def test_threshold_is_the_textbook_one():
    bending = 2 * 0.025852 * np.log(2.15e7)
    charge = np.sqrt(2 * Q * EPSILON * 2.15e23 * (bending - 0.025852))
    assert IDEAL.threshold == pytest.approx(-0.9 + bending + charge / IDEAL.cox, abs=1e-4)


def test_inversion_matches_a_direct_calculation_with_the_electrons_counted():
    """Move the surface potential, hold the number of electrons, and difference the charge."""

    def field(u, ratio):
        return np.sqrt(np.expm1(-u) + u + ratio * (np.expm1(u) - u))

    def electrons(surface, ratio):
        return quad(lambda u: ratio * np.expm1(u) / field(u, ratio), 1e-3, surface, epsrel=1e-11)[0]

    ratio, surface = 2.15e7**-2, IDEAL.surface_potential(3) / IDEAL.thermal
    held = electrons(surface, ratio)
    fields = [
        field(u, ratio * brentq(lambda x, u=u: electrons(u, ratio * x) - held, 0.5, 2, xtol=1e-14))
        for u in (surface - 0.02, surface + 0.02)
    ]
    direct = IDEAL.debye_capacitance * np.sqrt(2) * (fields[1] - fields[0]) / 0.04
    assert IDEAL.high_frequency_capacitance(3) == pytest.approx(direct, rel=1e-3)


def test_traps_stretch_the_bias_by_their_charge():
    trapped = MosCapacitor(IDEAL.cox, IDEAL.doping, -0.9, dit=1e16)
    stretch = Q * 1e16 * 0.5 / IDEAL.cox
    vg = IDEAL.gate_voltage(0.5)
    assert trapped.capacitance(vg + stretch) == pytest.approx(IDEAL.capacitance(vg), rel=1e-9)


def test_recovery_matches_a_numerical_integration():
    final = IDEAL.bulk_charge(IDEAL.surface_potential(3))

    def generation(_, charge):
        excess = IDEAL.bulk_charge(IDEAL.surface_potential(3, charge[0])) - final
        return [1e16 * excess / (2.15e23 * 1e-8)]

    solved = solve_ivp(generation, (0, 1), [0.0], rtol=1e-8, atol=1e-12).y[0, -1]
    assert IDEAL.inversion_after(1, 3, 0.0, 1e-8) == pytest.approx(solved, rel=1e-5)
    assert IDEAL.capacitance(3, solved) < 0.95 * IDEAL.capacitance(3)
    assert IDEAL.inversion_after(0, -3, solved, 1e-8) == 0


@pytest.mark.parametrize("temperature", [77, 300, 500])
@pytest.mark.parametrize("vg", [-100, 0, 100])
def test_any_bias_of_a_meter_gives_a_capacitance_below_the_oxide(temperature, vg):
    capacitor = MosCapacitor(IDEAL.cox, 1e22, temperature=temperature)
    assert 0 < capacitor.capacitance(vg, 0.0) <= capacitor.capacitance(vg) < IDEAL.cox


def test_positive_oxide_charge_lowers_flat_band():
    assert flat_band_voltage(4.1, 0.35, 1e-3, 1e15) == pytest.approx(-0.86 - 0.1602, abs=1e-4)
