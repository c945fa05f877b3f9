import numpy as np
import pytest

from semibench.analysis.diode import figures, ocvd
from semibench.physics.constants import thermal_voltage
from tests.analysis.diode.studies import deviations, noisy

CELL = (0.035, 1e-10, 2.0, 2e3, 0.036)


def cell(v):
    from pvlib.pvsystem import i_from_v

    return noisy(i_from_v(v, *CELL), floor=5e-6)


@pytest.mark.parametrize("points", [20, 200])
def test_the_figures_agree_with_pvlib(points):
    from pvlib.pvsystem import singlediode

    known, v = singlediode(*CELL), np.linspace(0.75, -0.05, points)
    truth = {"voc": known["v_oc"], "isc": known["i_sc"], "pmax": known["p_mp"]}
    truth["fill_factor"] = truth["pmax"] / truth["voc"] / truth["isc"]
    truth["efficiency"] = truth["pmax"] / 0.08
    result = figures(v, cell(v), area=1e-4, irradiance=800)
    assert {name: result[name].value for name in truth} == pytest.approx(truth, rel=5e-3)
    assert max(map(abs, deviations({**truth, "vmp": known["v_mp"]}, result).values())) < 4
    assert not result.warnings


def test_figures_beyond_the_sweep_are_undetermined():
    v = np.linspace(0, 0.65, 66)
    result = figures(v, cell(v))
    null = {name for name, parameter in result.parameters.items() if parameter.value is None}
    assert null == {"voc", "fill_factor", "efficiency"}


T = np.linspace(-20e-6, 400e-6, 2000)


def decay(n=1.0):
    """A step on Rs, a straight fall of 0.25 V with a lifetime of 10 µs, and a slower tail."""
    rate = n * thermal_voltage() / 10e-6
    tail = 0.4 * np.exp(-(T - 0.25 / rate) / 400e-6)
    return noisy(np.where(T < 0, 0.75, np.maximum(0.65 - rate * T, tail)), floor=1e-3)


@pytest.mark.parametrize(("sign", "n"), [(1, 1.0), (-1, 2.0)])
def test_the_lifetime_comes_from_the_straight_part(sign, n):
    result = ocvd(T, sign * decay(n), n=n, temperature=300)
    assert result["lifetime"].value == pytest.approx(10e-6, rel=0.005)
    assert not result.warnings


def test_a_discharge_or_noise_gives_no_unwarned_lifetime():
    discharge = ocvd(T, noisy(0.6 * np.exp(-np.maximum(T, 0) / 50e-6), floor=1e-3), n=1)
    assert discharge["lifetime"].value is None or "capacitance" in " ".join(discharge.warnings)
    assert ocvd(T, noisy(0 * T, floor=1e-3), n=1)["lifetime"].value is None
