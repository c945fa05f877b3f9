import numpy as np
import pytest

from semibench.physics.constants import EPSILON_0, Q
from semibench.physics.depletion import profile_capacitance, uniform_capacitance

V = np.linspace(-20, 0.3, 30)
BENDING = 0.7 - 0.025852 - V
EPSILON = 11.7 * EPSILON_0


def test_uniform_doping_gives_the_abrupt_junction():
    expected = np.sqrt(Q * EPSILON * 1e22 / (2 * BENDING))
    assert uniform_capacitance(V, doping=1e22, vbi=0.7) == pytest.approx(expected, rel=1e-5)
    tabulated = profile_capacitance(V, depths=[0], dopings=[1e22], vbi=0.7)
    assert tabulated == pytest.approx(expected, rel=1e-5)


def test_a_linear_gradient_gives_the_cube_root_law():
    found = profile_capacitance(V, depths=[0, 1e-5], dopings=[1, 1e24], vbi=0.7)
    assert found == pytest.approx((Q * 1e29 * EPSILON**2 / (3 * BENDING)) ** (1 / 3), rel=1e-5)


def test_a_step_changes_the_slope_by_the_ratio_of_the_dopings():
    c = profile_capacitance(V, depths=[6e-7, 6e-7], dopings=[1e22, 4e22], vbi=0.7)
    slopes = np.diff(c**-2)
    assert slopes[-1] / slopes[0] == pytest.approx(4)


def test_forward_bias_past_flat_band_stays_finite():
    debye = np.sqrt(EPSILON * 0.025852 / (Q * 1e22))
    assert uniform_capacitance(5, doping=1e22, vbi=0.7) == pytest.approx(EPSILON / debye, rel=1e-5)
