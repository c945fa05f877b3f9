"""The simulated 4280A, driven as the two known programs for it drive a real one."""

import re

import pytest
from pyvisa import VisaIOError

from tests.meter_benches import ADDRESS, RESISTOR
from tests.support import visa


@pytest.fixture
def meter():
    with visa(RESISTOR, {"simulation.noise": 0, "simulation.resistance": 1e6}) as manager:
        yield manager.open_resource(ADDRESS, timeout=30_000)


def biases(block):
    return [float(text) for text in re.findall(r"V([-+.\d]+)", block)]


def test_a_spot_reading_has_the_captured_form(meter):
    reply = meter.query("FN1, IB1, PV 2.504, TR3, VO1, EX")
    assert reply == "NCM+005.000E-12,NGM+001.00E-6,V+02.50\r\n"


def test_a_buffered_sweep_is_awaited_by_serial_poll(meter):
    meter.clear()
    for message in ("TR3", "BC", "IB2", "BL1", "PS-5, PP5, PE.5, PL3E-3", "MD1", "VO1", "SW1"):
        meter.write(message)
    assert meter.read_stb() == 0
    meter.visalib.simulation.clock.sleep(5)
    assert meter.read_stb() == 65
    assert meter.query("BS?") == "21\r\n"
    assert len(biases(meter.read())) == 21
    assert biases(meter.query("BD")) == [step / 2 for step in range(-10, 11)]


def test_a_block_may_be_asked_for_during_the_sweep(meter):
    for message in ("TR3", "IB3", "PS 0", "PP 30", "PE 14.96", "VO1", "SW1", "BL1"):
        meter.write(message)
    assert biases(meter.query("BD")) == [0, 15, 30, 15, 0]


def test_a_bad_code_drops_the_rest_of_its_message(meter):
    meter.write("TR3, IB1, VO1")
    for message in ("PV101, PV1", "V01", "*IDN?", "PD1E-3", "IB4"):
        meter.write(message)
    assert len(meter.visalib.simulation.responders["meter"].refused) == 5
    with pytest.raises(VisaIOError):
        meter.read()
    assert biases(meter.query("EX")) == [0]


def test_it_reads_unasked_only_on_its_internal_trigger(meter):
    assert meter.read().startswith("NCM+005.000E-12")
    meter.write("TR3, FN3")
    meter.assert_trigger()
    assert meter.read() == "NGM+001.00E-6\r\n"


def test_ranges_set_the_digits_and_overflow():
    changes = {"simulation.noise": 0, "simulation.fixture_capacitance": 1.23456e-10}
    with visa(RESISTOR, changes) as manager:
        meter = manager.open_resource(ADDRESS)
        replies = [meter.query(f"TR3, FN2, RA0, RM{n}, EX").strip() for n in (1, 2, 3)]
    assert replies[0][0] == "O"
    assert replies[1:] == ["NCM+0123.46E-12", "NCM+00123.5E-12"]
