from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from semibench.physics.constants import EPSILON_0, Q, thermal_voltage
from semibench.physics.mis import MisModel
from tests.mis_table import CHECKED, VOLTS


@pytest.mark.parametrize(("changes", "densities"), CHECKED)
def test_the_checked_currents_come_out_to_their_three_digits(changes, densities):
    found = [MisModel(**changes).solve(v).total / 1e4 for v in VOLTS]
    assert found == pytest.approx(densities, rel=0.005)


@pytest.mark.parametrize("volts", [-0.5, 0.2, 0.7])
@pytest.mark.parametrize("changes", [{}, {"work_function": 4.9, "fixed_charge": 3e15}])
def test_the_solution_satisfies_the_equations_in_their_published_form(changes, volts):
    """In cm, with none of the rearrangements that the solver makes."""
    model = MisModel(**changes)
    state, vt = model.solve(volts), thermal_voltage()
    psi, phi, u = state.bending, state.splitting, state.bending / vt
    na, nc, nv, dit = 2e15, 2.8e19, 1.04e19, 5e11
    vp, n0 = vt * np.log(nv / na), nc * nv * np.exp(-1.12 / vt) / na
    inside = np.exp(-u) + u - 1 + n0 / na * (np.exp(phi / vt) * np.expm1(u) - u)
    charge = -np.sign(psi) * np.sqrt(2 * Q * vt * 11.7 * EPSILON_0 / 100 * na * inside)
    charge += Q * (model.fixed_charge / 1e4 - dit * (psi + vp + phi - 0.3))
    drop = 1.12 + 4.05 - model.work_function - vp - psi - volts
    assert drop == pytest.approx(-charge / (3.9 * EPSILON_0 / 100 / 20e-8), abs=1e-8)

    transparency = np.exp(-np.sqrt(0.7) * 20)
    c, r, ps, ns = 1e-8, transparency / 1e-13, na * np.exp(-u), n0 * np.exp((psi + phi) / vt)

    def captured(energy, carrier):
        n1, p1 = nc * np.exp((energy - 1.12) / vt), nv * np.exp(-energy / vt)
        metal = 1 / (1 + np.exp((energy - psi - vp - volts) / vt))
        full = (c * (ns + p1) + r * metal) / (c * (ns + n1 + ps + p1) + r)
        return (1 - full) * ns - full * n1 if carrier == "n" else full * ps - (1 - full) * p1

    jns, jps = (
        1e4 * Q * dit * c * quad(captured, 0, 1.12, (carrier,), epsrel=1e-4, epsabs=1e4)[0]
        for carrier in "np"
    )
    emission = 1e4 * 300**2 * transparency
    jnt = 112 * emission * np.exp((psi + vp - 1.12) / vt) * (np.exp(volts / vt) - np.exp(phi / vt))
    jpt = 32 * emission * np.exp(-(psi + vp) / vt) * (1 - np.exp(-volts / vt))
    assert state[4:] == pytest.approx((jpt, jps, jnt, jns), rel=2e-3, abs=0)
    assert jnt == pytest.approx(state.diffusion + state.recombination + jns, rel=2e-3)


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("work_function", [4.17, 4.5, 4.9]),
        ("doping", [2e21, 1e23, 1e24]),
        ("dit", [5e15, 6e16, 1e17]),
        ("thickness", [2e-9, 2.5e-9, 3e-9]),
    ],
)
def test_each_parameter_in_turn_ends_the_minority_carrier_diode(key, values):
    states = [MisModel(**{key: value}).solve(0.5) for value in values]
    shares = [(state.diffusion + state.recombination) / state.total for state in states]
    assert states[0].splitting > 0.48 > 0.42 > states[-1].splitting
    assert shares[0] > 0.8 > 0.05 > shares[-1]
    assert shares[0] > shares[1] > shares[2]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"temperature": 60.0},
        {"temperature": 600.0, "doping": 1e18},
        {"work_function": 7.0, "doping": 1e25, "dit": 0.0, "thickness": 1e-8},
        {"work_function": 2.0, "dit": 1e19, "thickness": 2e-10},
    ],
)
def test_the_current_is_finite_and_never_falls_at_any_bias(changes):
    model = replace(MisModel(), **changes)
    volts = [-1000, -30, -2, -0.1, -1e-9, 0, 1e-9, 0.1, 0.6, 1.1, 1.5, 1.6, 1000]
    currents = np.array([model.solve(v).total for v in volts])
    assert np.isfinite(currents).all()
    assert (np.diff(currents) >= 0).all()
    assert list(np.sign(currents)) == list(np.sign(volts))
