import numpy as np
import pytest

from semibench.analysis.diode import ideality
from semibench.physics.diode import Diode

V = np.linspace(-0.5, 1, 151)


def noisy(current, seed=1):
    rng = np.random.default_rng(seed)
    return current * (1 + 1e-3 * rng.standard_normal(len(V))) + 1e-12 * rng.standard_normal(len(V))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_lowest_ideality_lies_between_the_noise_and_the_series_resistance(sign):
    current = noisy(Diode(i0r=1e-14, n=1.3, rs=10, rsh=1e11).current(V))
    result = ideality(sign * V, sign * current, temperature=300)
    assert result["n"].value == pytest.approx(1.3, abs=0.01)
    assert 0.3 < sign * result["v_ideal"].value < 0.7
    assert not result.warnings


def test_a_sweep_that_ends_too_soon_says_so():
    current = noisy(Diode(i0d=1e-14, i0r=1e-9, n=2).current(V))
    result = ideality(V, current, temperature=300, window=(0, 0.65))
    assert "still falls" in result["n"].warnings[0]


@pytest.mark.parametrize("current", [0 * V, V / 1e3, Diode(i0r=1e-9, iph=0.03, rs=1).current(V)])
def test_noise_a_resistor_and_a_lit_cell_have_none(current):
    assert ideality(V, noisy(current), temperature=300)["n"].value is None
