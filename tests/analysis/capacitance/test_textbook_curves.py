"""Curves from the depletion approximation, which shares no code with the package."""

import numpy as np
import pytest
from scipy.constants import e, epsilon_0

from semibench.analysis.capacitance import mos, mott_schottky
from tests.analysis.capacitance.curves import AREA, BIAS, exact, near, noisy, says

SILICON, THERMAL = 11.7 * epsilon_0, 0.025852
REVERSE = np.linspace(-5, 0, 51)
JUNCTION = 1e-6 * np.sqrt(e * SILICON * 1e22 / 2 / (0.7 - THERMAL - REVERSE))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_capacitor_without_a_debye_length(sign):
    cox, doping, bending = 3.9 * epsilon_0 / 14e-9, 2e23, 2 * THERMAL * np.log(2e23 / 1e16)
    rise = bending + np.sqrt(2 * e * SILICON * doping * bending) / cox
    depleting = np.clip(BIAS + 0.9, 0, rise)
    c = AREA * cox / np.sqrt(1 + 2 * cox**2 * depleting / (e * SILICON * doping))
    result = mos(sign * BIAS, noisy(c), area=AREA)
    assert sign * result["vfb"].value == pytest.approx(-0.9, abs=0.01)
    assert sign * result["vt"].value == pytest.approx(rise - 0.9, abs=0.05)
    assert says(result, "sharp corner") and not says(mos(BIAS, exact(), area=AREA), "corner")


def test_spikes_are_left_out_of_a_capacitor_and_a_junction():
    c = noisy(exact())
    c[[20, 80, 140, 160]] *= [1.3, 0.7, 2, 0.5]
    result = mos(BIAS, c, area=AREA)
    assert result["thickness"].value == near(14e-9, 0.005) and says(result, "far off the curve")
    assert result["doping_cmin"].value == near(2.15e23, 0.02)
    c = noisy(JUNCTION)
    c[[10, 30]] *= [1.3, 0.8]
    assert mott_schottky(REVERSE, c, area=1e-6)["vbi"].value == near(0.7, 0.002)


def test_the_flat_end_of_a_fully_depleted_layer_is_left_out():
    result = mott_schottky(REVERSE, noisy(np.maximum(JUNCTION, JUNCTION[20])), area=1e-6)
    assert result["doping"].value == near(1e22, 0.002) and result["vbi"].value == near(0.7, 0.002)
    assert says(result, "fully depleted")
