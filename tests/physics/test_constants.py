import pytest
from scipy import constants

from semibench.physics.constants import BOLTZMANN, EPSILON_0, Q


def test_the_constants_are_scipy_s():
    expected = (constants.elementary_charge, constants.Boltzmann, constants.epsilon_0)
    assert pytest.approx(expected, rel=1e-9, abs=0) == (Q, BOLTZMANN, EPSILON_0)
