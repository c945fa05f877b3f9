import itertools

import numpy as np
import pytest
from pytest import approx

from semibench import InputError
from semibench.physics.diode import Diode
from semibench.physics.mosfet import MosfetModel, conduction_current, midgap_current
from semibench.sim_instruments.device import Environment
from semibench.sim_instruments.devices.mosfet import Mosfet, MosfetParameters


def device(properties=None, dose=0.0, temperature=300.0, **keys):
    return Mosfet(properties or {}, MosfetParameters(**keys), Environment(temperature, dose=dose))


def amps(mosfet, gate=0.0, drain=0.0, source=0.0, bulk=0.0):
    return mosfet.currents({"gate": gate, "drain": drain, "source": source, "bulk": bulk})


def test_the_channel_tends_to_the_published_law_and_to_the_square_law():
    vg = np.linspace(1.5, 5, 8)
    model = MosfetModel(vt=0.8, k=2e-3, theta=0.03, r_sd=50, body_factor=0.9)
    assert model.drain_current(vg, 0.05) == approx(
        conduction_current(vg, 0.05, 0.8, 2e-3, 0.13), rel=2e-3
    )
    assert MosfetModel(vt=0.8, k=2e-3).drain_current(5.8, 20) == approx(25e-3, rel=0.015)


def test_swing_and_velocity_limit():
    model = MosfetModel(vt=0.8, k=1, body_factor=0.9, trap_ratio=0.2, critical_voltage=1e-3)
    low, high = model.drain_current(np.array([0.1, 0.2]), 1)
    swing = np.log(10) * 0.025852 * (1 + 0.9 / (2 * 0.85**0.5) + 0.2)
    assert 0.1 / np.log10(high / low) == approx(swing, rel=1e-3)
    assert model.drain_current(3.8, 5) == approx(1e-3 * 3, rel=0.02)


def test_midgap_current_against_a_sum_by_hand():
    assert midgap_current(0.02, 1.5e23) == approx(3.042e-15, rel=2e-3, abs=0)


@pytest.mark.parametrize("keys", [{}, {"r_base": 1600, "rs": 0, "dose": 1e4}, {"temperature": 77}])
def test_currents_are_finite_conserved_and_mirrored(keys):
    p = device({"polarity": "p"}, **keys, radiation=())
    n = device(**keys, radiation=())
    for volts in itertools.product([-1000.0, -0.5, 2.0], repeat=4):
        found = np.array(list(amps(n, *volts).values()))
        assert abs(found.sum()) <= 1e-9 * np.abs(found).max() < np.inf
        assert list(amps(p, *(-v for v in volts)).values()) == approx(-found, abs=0)


@pytest.mark.parametrize("length", [0.2e-6, 25e-6])
def test_the_drain_current_rises_with_the_drain_voltage(length):
    mosfet = device({"length": length})
    for gate in (0, 1, 5):
        current = [amps(mosfet, gate, drain)["drain"] for drain in np.linspace(-1, 6, 71)]
        assert (np.diff(current) > 0).all()


def test_the_drain_junction_is_the_two_exponential_diode():
    """A row of H. Bakhtiar (thesis, Metz, 1999)."""
    junction = {"i0d": 5.11e-21, "i0r": 1.5e-10, "rs": 6.45, "n": 2.07, "rsh": 1e12}
    found = [-amps(device(**junction), -4, -v)["drain"] for v in (-1, 0.3, 1.2)]
    assert found == approx(Diode(**junction).current([-1, 0.3, 1.2]), rel=1e-6, abs=0)


def test_gain_rises_with_gate_and_shortness_and_falls_with_dose():
    def gain(length=2e-6, gate=-3, dose=0.0):
        found = amps(device({"length": length}, dose), gate, 0, 1, 0.75)
        return found["source"] / found["bulk"]

    assert gain(dose=500) < gain() < min(gain(gate=-2), gain(length=1e-6))


def test_dose_lowers_the_mobility_and_opens_an_edge_leakage():
    exposure = {"dose": "50 krad", "delta_vot": "-1 V", "delta_vit": "1 V"}
    fresh, later = (device(dose=dose, radiation=[exposure], edge_leakage=1e-9) for dose in (0, 500))
    assert amps(later, 3, 0.05)["drain"] / amps(fresh, 3, 0.05)["drain"] == approx(0.88, abs=0.01)
    assert amps(later, -3, 2)["drain"] == approx(2e-9, rel=0.01)


def test_an_offset_that_leaves_no_channel_is_refused():
    with pytest.raises(InputError, match="delta_l leaves nothing"):
        device({"length": 1e-7}, delta_l=2e-7)
