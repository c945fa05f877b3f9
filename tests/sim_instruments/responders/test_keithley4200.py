"""The responder against the KXCI manual and captured replies, with no driver."""

import re
from contextlib import contextmanager

import pytest
import pyvisa

from semibench.sim_instruments.responders.keithley4200.language import formatted
from tests.support import visa

GPIB, LAN = "GPIB0::17::INSTR", "TCPIP0::127.0.0.1::1225::SOCKET"
BENCH = """
instruments.k = { model = "keithley4200", resource = "%s" }
device.kind = "resistor"
wiring = { anode = "k.smu1", cathode = "k.smu3" }
simulation = { resistance = "1 kohm", noise = 0 }
"""
SWEEP = (
    "DE CH1,'VA','IA',1,1; CH3,'VK','IK',3,3",
    "SS VR1,-1,1,0.5,0.01",
    "SM DM2;LI 'IA'",
    "MD ME1",
)


@contextmanager
def analyzer(address, **options):
    ending = "\0" if address == LAN else "\r\n"
    overrides = {f"simulation.instruments.k.{key}": value for key, value in options.items()}
    with visa(BENCH % address, overrides) as manager:
        unit = manager.open_resource(address, read_termination=ending, write_termination=ending)
        yield unit, manager.visalib.simulation


def send(unit, *messages):
    assert [unit.query(message) for message in messages] == ["ACK"] * len(messages)


def values(reply):
    return [float(item[1:]) for item in reply.split(",")]


@pytest.mark.parametrize(
    ("value", "digits", "captured"),
    [
        (-14.74702e-12, 7, "-14.74702E-12"),
        (2.994974e-9, 7, " 2.994974E-09"),
        (-1, 6, "-1.00000E+00"),
        (0, 6, " 0.00000E+00"),
        (0.99999996, 7, " 1.000000E+00"),
    ],
)
def test_numbers_have_the_captured_form(value, digits, captured):
    assert formatted(value, digits) == captured


def test_ethernet_gives_one_reply_to_every_message():
    with analyzer(LAN) as (unit, _):
        assert re.fullmatch(r"KEITHLEY INSTRUMENTS,KI4200A,\d+,V1.14", unit.query("*IDN?"))
        send(unit, "US;DV3,0,0,0.01", "US;DV1,0,2,0.01")
        assert unit.query("US;TI1") == "NAI 2.000000E-03"
        assert unit.query("SP") == "1"
        send(unit, "NONSENSE")
        assert unit.query(":ERROR:LAST:GET") == "KXCI command error. (-992)"
        assert unit.query("SP") == "66"
        send(unit, ":ERROR:LAST:CLEAR")
        assert unit.query(":ERROR:LAST:GET") == ""
        unit.write_raw(b"I")
        unit.write_raw(b"D\0")
        assert unit.read() == "KI4200A V1.14"


def test_gpib_answers_only_queries_and_keeps_an_unread_reply():
    with analyzer(GPIB) as (unit, _):
        unit.write("US")
        with pytest.raises(pyvisa.VisaIOError):
            unit.read()
        unit.write("ID")
        assert unit.query("*OPT?") == "KI4200A V1.14"
        unit.clear()
        assert unit.query("*OPT?") == "SMUPA1,SMUPA2,SMU3,SMU4,PMU1"


def test_compliance_acts_on_the_circuit_and_a_small_one_is_raised():
    with analyzer(LAN) as (unit, _):
        send(unit, "US;DV3,0,0,0.1;DV1,0,5,1e-3")
        assert unit.query("TI1") == "CAI 1.000000E-03"
        assert unit.query("TV1") == "CAV 1.000000E+00"
        assert unit.query("TI3") == "TCI-1.000000E-03"
        send(unit, "DV3,0,0,1e-9")
        assert unit.query("TI3") == "CCI-100.0000E-09"


@pytest.mark.parametrize(
    ("message", "code", "sets_bit"),
    [
        ("RG 3,1e-9", -993, False),
        ("US;DV1,0,0.30000000000000004,0.01", -993, False),
        ("US;DV3,4,0.1,0.01", -993, False),
        ("US;DV1,1,25,0.01", -993, False),
        ("US;DV1,0,1,0.2", -993, False),
        ("US;DV7,0,1,0.01", -993, False),
        ("DE CH1,'V','I',1,1;SS VR1,0,10.24,0.01,0.01", -993, False),
        ("SS DT 7", -993, False),
        ("RI 1,1e-6,1e-3", -993, False),
        ("DE;DV1,0,1,0.01", -989, True),
        (";".join([*SWEEP, "US"]), -980, True),
    ],
)
def test_refusals(message, code, sets_bit):
    with analyzer(LAN) as (unit, simulation):
        send(unit, message)
        simulation.clock.sleep(1)
        assert bool(int(unit.query("SP")) & 2) == sets_bit
        assert unit.query(":ERROR:LAST:GET").endswith(f"({code})")


def test_old_software_has_no_error_query():
    with analyzer(LAN, version="8.2-SP4") as (unit, _):
        assert unit.query("ID") == "KI4200 V8.2-SP4"
        send(unit, ":ERROR:LAST:GET")


def test_a_test_is_busy_then_ready_and_measures_only_what_is_listed():
    with analyzer(GPIB) as (unit, simulation):
        for message in SWEEP:
            unit.write(message)
        assert unit.read_stb() == 16
        assert unit.query("RD 'IA',5") == "0"
        simulation.clock.sleep(1)
        assert [unit.read_stb(), unit.read_stb()] == [1, 0]
        assert unit.query("DO 'VA'").startswith("N-1.000000E+00,N-500.0000E-03,N 0.000000E+00")
        assert values(unit.query("DO 'IA'")) == [-1e-3, -5e-4, 0, 5e-4, 1e-3]
        assert values(unit.query("DO 'IK'")) == [0] * 5
        assert simulation.circuit.drives["k.smu1"] is None


@pytest.mark.parametrize(("version", "by_name"), [("8.2-SP4", False), ("1.14-SP1", True)])
def test_times_and_a_start_below_a_millivolt(version, by_name):
    with analyzer(LAN, version=version) as (unit, simulation):
        send(unit, SWEEP[0], "SS VR1,0.0009,1,0.5,0.01", *SWEEP[2:])
        simulation.clock.sleep(1)
        assert values(unit.query("DO 'VA'")) == [0, 0.5, 1]
        assert len(values(unit.query("DO 'CH1T'"))) == 3
        assert (unit.query("DO 'IAT'") != "ACK") == by_name


def test_a_range_that_is_set_at_once_brings_its_compliance():
    with analyzer(LAN) as (unit, _):
        send(unit, "US;DV3,0,0,0.1;DV1,0,5,0.1", "RI 1, 1E-3, 1E-3")
        assert unit.query("TI1") == "CAI 1.000000E-03"


def test_var2_repeats_the_sweep_and_st_0_leaves_the_output_on():
    with analyzer(LAN) as (unit, simulation):
        send(unit, "DE CH1,'VA','IA',1,1;CH3,'VK','IK',1,2", "SS VR2,0.1,1,0.1;VP 2,1,4,0.1;ST 3,0")
        send(unit, *SWEEP[2:])
        simulation.clock.sleep(5)
        assert values(unit.query("DO 'VK'")) == [2] * 11 + [3] * 11 + [4] * 11 + [5] * 11
        assert simulation.circuit.drives["k.smu3"].level == 5


def test_channels_of_the_4145b_can_be_disabled_but_not_defined():
    with analyzer(GPIB) as (unit, _):
        assert unit.query("DE CH1;CH2;VS1;VS2;VM1;VM2;:ERROR:LAST:GET") == ""
        assert unit.query("VS1,'VB',3;:ERROR:LAST:GET").endswith("(-993)")
