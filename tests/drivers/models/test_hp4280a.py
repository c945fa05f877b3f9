"""The 4280A's driver against exact bytes."""

import math

import pytest

from semibench.drivers.models.hp4280a.replies import parse_lines
from semibench.drivers.roles.capacitance_meter import BiasStep, BiasSweep, MeterSetup
from semibench.errors import InstrumentError
from semibench.status import OVERFLOW, SUSPECT
from tests.support import CLEAR, scripted

CAPTURED = "NCM+000.008E-12,NGM+000.03E-6,V+01.00"
"""As quoted in SergiCNM/caracterizar, config/functions.py."""
SHUT = (b"SW0\r\n", b"PV0\r\n", b"VO0\r\n", b"IB0\r\n", b"FN1, TR3, BL0, AS\r\n")
USUAL = b"FN1, FL, LE2, CE0, SL2, MS2, RA1, TR3\r\n"
START = b"BC, BL1, MD1, SW1\r\n"


def line(picofarads, last="V+00.00"):
    return f"NCM+{picofarads:07.2f}E-12,NGM+001.0E-6,{last}".encode()


def spot(*values):
    return b"EX\r\n", line(*values) + b"\r\n"


def turned_on(setup=None, settings=USUAL, **options):
    instrument, script = scripted("hp4280a", **options)
    meter = instrument.ports[""]
    with script.expect(
        CLEAR, *SHUT, (b"EX\r\n", CAPTURED.encode()), settings, b"PV0, IB1, VO1\r\n"
    ):
        instrument.connect(lambda address: script)
        meter.configure(setup or MeterSetup())
        meter.turn_on()
    return meter, script


def test_every_setting_is_sent():
    setup = MeterSetup(signal=0.01, speed="slow", measure_range=1e-10)
    sent = b"FN1, GN, LE1, CE0, SL1, MS3, RA0, RM2, TR3\r\n"
    turned_on(setup, sent, connection="grounded", cable_length=0)


def test_a_spot_reading_carries_the_bias_that_the_meter_returned():
    meter, script = turned_on()
    with script.expect(b"PV-2.34\r\n", spot(12.5, "V-02.34")):
        meter.set_level(-2.349)
        assert meter.measure() == (-2.34, 1e6, 12.5e-12, 1e-6, 0)


def test_a_bias_that_was_not_taken_is_an_error():
    meter, script = turned_on()
    with script.expect(b"PV5\r\n", spot(1)), pytest.raises(InstrumentError, match="0 V in place"):
        meter.set_level(5)
        meter.measure()


def test_going_off_is_confirmed_by_a_reading():
    meter, script = turned_on()
    with script.expect(*SHUT, spot(1, "V+03.00"), (None, None), *SHUT, spot(1)):
        meter.turn_off()


@pytest.mark.parametrize("separator", [b",", b"\r\n"])
@pytest.mark.parametrize("biases", [[0, -1, 0], [0, -1, -1, 0]])
def test_a_double_staircase_with_or_without_a_repeated_turn(separator, biases):
    meter, script = turned_on()
    block = separator.join(line(10, f"V{bias:+.3f}") for bias in biases)
    program = b"PS0, PP-1, PE1, PL0.003, PD0.003, IB3\r\n"
    ending = (b"SW0\r\n", b"PV0, IB1, FN1, BL0\r\n")
    found = []
    with script.expect(spot(1), program, START, 0, 65, (b"BD\r\n", block), *ending):
        meter.run(BiasSweep([0, -1], True), lambda time, reading: found.append(reading.voltage))
    assert found == biases


def test_a_sweep_at_other_biases_than_asked_is_kept_flagged_and_reported():
    meter, script = turned_on()
    program = b"PS0, PP2, PE1, PL0.003, PD0.003, IB2\r\n"
    block = b",".join(line(10, f"V{bias:+.2f}") for bias in (0, 0.1, 0.2))
    found = []
    with (
        script.expect(spot(1), program, START, 1, (b"BD\r\n", block)),
        pytest.raises(InstrumentError, match=r"0\.1 V in place of 1 V"),
    ):
        meter.run(BiasSweep([0, 1, 2]), lambda time, each: found.append((each[0], each.status)))
    assert found == [(0, 0), (0.1, SUSPECT), (0.2, SUSPECT)]


def test_a_c_t_run_takes_the_meter_s_times():
    meter, script = turned_on()
    program = b"PU0, PM4, PN2, PH1, PT0.5, FN4, IB5\r\n"
    block = line(10, "T+.51") + b"," + line(11, "T+1.02")
    ending = (b"SW0\r\n", b"PV4, IB1, FN1, BL0\r\n", spot(11, "V+04.00"))
    found = []
    with script.expect(spot(1), program, START, 1, (b"BD\r\n", block), *ending):
        meter.run(BiasStep(0, 1, 4, [0.5, 1]), lambda time, each: found.append((time, each[0])))
    assert found == [(0.51, 4), (1.02, 4)]


def test_replies_are_parsed_tolerantly_and_keep_their_flags():
    assert parse_lines(CAPTURED) == [(8e-15, 3e-8, 0, 1.0)]
    assert parse_lines("NC 1.5E-10, NG -2E-06, V -.5") == [(1.5e-10, -2e-6, 0, -0.5)]
    (overflowed,) = parse_lines("OCM+1999.9E-12,NGM+1E-6,V+1")
    assert math.isnan(overflowed.capacitance) and overflowed.status == OVERFLOW
    assert parse_lines("NCM+1E-12,DGM+1E-6,V+1")[0].status == SUSPECT


@pytest.mark.parametrize(
    "reply", ["", "236A06", CAPTURED[:18], CAPTURED[16:], "NCM+0\xfe?.1E-12", f"{CAPTURED},V+1"]
)
def test_anything_else_is_no_reading(reply):
    assert parse_lines(reply) == []


def test_a_zero_with_a_rounding_error_is_sent_as_zero():
    meter, script = turned_on()
    program = b"PS0.1, PP0, PE0.1, PL0.003, PD0.003, IB2\r\n"
    block = line(10, "V+0.100") + b"," + line(10, "V+0.000")
    ending = (b"SW0\r\n", b"PV0, IB1, FN1, BL0\r\n")
    with script.expect(
        b"PV0.1\r\n", spot(1, "V+0.100"), program, START, 1, (b"BD\r\n", block), *ending
    ):
        meter.set_level(0.1)
        meter.run(BiasSweep([0.1, 0.3 - 3 * 0.1]), lambda time, reading: None)
