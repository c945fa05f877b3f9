import json
import math

import pytest

from semibench.sim_instruments.device import Environment
from semibench.sim_instruments.devices.mos_capacitor import MosCapacitor, MosCapacitorParameters


def capacitor(**parameters):
    return MosCapacitor({"area": 1.0}, MosCapacitorParameters(**parameters), Environment())


def farads(device, gate, frequency=1e6):
    value = device.admittance("gate", {"gate": gate, "bulk": 0.0}, frequency)
    return value.imag / (2 * math.pi * frequency)


def test_traps_add_their_capacitance_at_low_frequency_only():
    device = capacitor(dit=1e16, trap_cross_section=1e-19, vfb=0)
    slow, fast = (1 / (1 / farads(device, 1, f) - 1 / device.model.cox) for f in (1e-3, 1e9))
    assert slow - fast == pytest.approx(1.602e-19 * 1e16, rel=0.01)


def test_a_half_formed_inversion_layer_survives_a_resume():
    device, again = capacitor(lifetime=1e-7), capacitor(lifetime=1e-7)
    deep = farads(device, 5)
    device.advance(10, {"gate": 5, "bulk": 0}, {})
    again.restore(json.loads(json.dumps(device.state())))
    assert 1.1 * deep < farads(again, 5) == farads(device, 5) < 0.95 * farads(capacitor(), 5)
