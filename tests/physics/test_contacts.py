import numpy as np
import pytest

from semibench.errors import InputError
from semibench.physics.contacts import ContactPair, Coplanar, Staggered
from semibench.physics.tft import TftModel
from tests.support import example_text, simulated


@pytest.mark.parametrize("overlap", [0.3e-6, 1e-6, 8e-6])
def test_staggered_contact_is_a_ladder_of_resistors(overlap):
    sheet, contact, cells = 1e7, Staggered(1e-5, overlap), 20000
    step, seen = overlap / cells, np.inf
    for _ in range(cells):
        seen = 1 / (1 / seen + step / contact.resistivity) + sheet * step
    assert contact.per_end(sheet) == pytest.approx(seen, rel=1e-3)


def test_gate_lowers_a_staggered_resistance_and_stretches_the_transfer_length():
    contact = Staggered(1e-5, 1.0)
    assert contact.per_end(1e6) == pytest.approx(contact.per_end(4e6) / 2)
    assert contact.transfer_length(1e6) == pytest.approx(2 * contact.transfer_length(4e6))


def test_coplanar_tails_take_the_place_of_the_ends_of_the_channel():
    pair = ContactPair(Coplanar(0.9e-6, 5.0, 1e7), width=1e-4, length=1e-5)
    channel = 1e7 * 1e-5 / 1e-4
    assert channel + pair.resistance(1 / channel) == pytest.approx(0.82 * channel + 2 * 5.0 / 1e-4)


@pytest.mark.parametrize("contact", [Staggered(1e-5, 5e-6), Coplanar(0.9e-6, 5.0, 1e7)])
def test_current_rises_steadily_from_far_below_to_far_above_threshold(contact):
    model = TftModel(1.8, 0.2, 1e-7, contacts=ContactPair(contact, 1e-4, 2e-6), leakage=0.0)
    assert (np.diff(model.drain_current(np.linspace(-1000, 1000, 4001), 1.0)) >= 0).all()


def test_coplanar_channel_must_be_longer_than_its_tails():
    overrides = {"simulation.contacts": "coplanar", "device.length": "1.5 um"}
    with (
        pytest.raises(InputError, match="leaves no channel"),
        simulated(example_text("tft"), overrides) as bench,
    ):
        bench.apply(gate=1.0)
