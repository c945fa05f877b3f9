import numpy as np
import pytest

from semibench.physics.ageing import stretched_exponential
from semibench.sim_instruments.devices.tft_ageing import bias_cycle
from semibench.sim_instruments.waveform import Waveform
from tests.support import example_text, simulated


def current_after_a_day(text, sign=1, **overrides):
    overrides |= {"device.polarity": "np"[sign < 0], "simulation.vt": sign * 1.8}
    with simulated(text, {**overrides, "simulation.noise": 0}) as bench:
        bench.apply(gate=sign * 11.8, drain=0)
        bench.wait("1 d")
        bench.apply(drain=sign * 0.05)
        return bench.measure("drain").current, bench.scene.circuit.device.model


def test_without_its_table_a_tft_does_not_age():
    current, model = current_after_a_day(example_text("tft"))
    assert current == pytest.approx(model.drain_current(11.8, 0.05), rel=1e-3)


@pytest.mark.parametrize(("sign", "kelvin", "tau"), [(1, 300, 2e6), (-1, 320, 2.270e5)])
def test_a_script_ages_it_at_the_temperature_that_it_has(sign, kelvin, tau):
    overrides = {"simulation.temperature": kelvin}
    current, model = current_after_a_day(example_text("stress"), sign, **overrides)
    shift = stretched_exponential(86400, 10, tau, 0.35)
    assert sign * current == pytest.approx(model.drain_current(11.8 - shift, 0.05), rel=3e-3)


def test_a_trapezoid_becomes_shares_of_its_period():
    pulse = Waveform(np.array([0, 1, 3, 4, 10.0]), np.array([0, -8, -8, 0, 0.0]))
    cycle = np.array(bias_cycle({"gate": 0, "drain": -2, "source": 0}, {"gate": pulse}, -1))
    assert cycle[:, 0].sum() == pytest.approx(1)
    assert cycle[:, 0] @ cycle[:, 1:] == pytest.approx([8 * 0.3, 2])
