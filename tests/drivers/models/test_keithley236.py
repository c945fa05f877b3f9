"""The driver against the manual's commands and captured replies, with no simulator."""

import math

import pytest

from semibench.drivers.roles.source_measure import SmuSetup
from semibench.errors import InstrumentError, LimitError
from semibench.status import COMPLIANCE, OVERFLOW
from tests.support import CLEAR, scripted

READY, SWEEP_DONE = 16, 2
NO_ERRORS = ((b"U1X", b"ERS" + b"0" * 26 + b"\r\n"), (b"U9X", b"WRS0000000000\r\n"))
RESET = (b"J0X", (b"U9X", b"WRS0010100000\r\n"))
"""With warnings that another program caused."""
HOLDS_100_UA = (b"U5X", b"ICP0100.00E-06\r\n")
ZERO = b"NSDCV+0.0000E+00,NMDCI-01.8621E-09\r\n"
SETTINGS = b"M0,0O0P0Z0S3W1L0.0001,0B0,0,0T4,1,0,0R1Y0K0G5,1,0X"


def machine(operate):
    return (b"U3X", b"MSTG01,0,0K0M000,0N%dR1T4,0,0,0V1Y0\r\n" % operate)


def connected(model="keithley236", **options):
    instrument, script = scripted(model, **options)
    with script.expect(CLEAR, (b"Y0U0X", model[-3:].encode() + b"A10  \r\n")):
        instrument.connect(lambda address: script)
    return instrument.ports[""], script


@pytest.fixture
def operating():
    unit, script = connected()
    with script.expect(*RESET, b"F0,0B0,0,0X", SETTINGS, *NO_ERRORS, HOLDS_100_UA):
        unit.configure(SmuSetup("voltage", 1e-4))
    with script.expect(b"N1X", machine(1), HOLDS_100_UA, (b"B0,,0H0X", ZERO)):
        unit.turn_on()
    return unit, script


def test_a_238_is_not_taken_for_a_236():
    instrument, script = scripted("keithley236")
    with (
        script.expect(CLEAR, (b"Y0U0X", b"238A10  \r\n"), CLEAR),
        pytest.raises(InstrumentError, match="238A10"),
    ):
        instrument.connect(lambda address: script)


def test_every_option_has_its_code():
    unit, script = connected("keithley237", line_frequency=60)
    settings = b"M0,0O1P2Z0S2W1L5,2B0,6,0T4,1,0,0R1Y0K0G5,1,0X"
    holds = (b"U5X", b"VCP005.000E+00\r\n")
    with script.expect(*RESET, b"V0X", b"F1,0B0,0,0X", settings, *NO_ERRORS, holds):
        unit.configure(SmuSetup("current", 5, 1e-4, True, 5, average=4, four_wire=True))


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"NSDCV+0.1000E+00,NMDCI-000.006E-06", (0.1, -6e-9, 0)),
        (b"NSDCV+0.0500E+00,NMDCI+0.28781E-09", (0.05, 0.28781e-9, 0)),
        (b"OSDCV+02.000E+00,OMDCI+0.01996E-03", (2, 0.01996e-3, COMPLIANCE)),
        (b"NSDCV+02.000E+00,OMDCI+112.500E-06", (2, math.nan, OVERFLOW)),
    ],
)
def test_a_point_waits_for_ready_then_triggers_once(operating, reply, expected):
    unit, script = operating
    with script.expect(0, READY, (b"B%g,,20H0X" % expected[0], reply + b"\r\n")):
        assert unit.step(expected[0], 0.02) == pytest.approx(expected, abs=0, nan_ok=True)


def test_a_warning_word_is_never_taken_for_a_reading(operating):
    unit, script = operating
    with script.expect(
        READY, (b"H0X", b"WRS0000000010\r\n"), (None, None), machine(1), READY, (b"H0X", ZERO)
    ):
        assert unit.measure().current == -1.8621e-9


@pytest.mark.parametrize(
    ("errors", "warnings", "cause"),
    [
        (b"001" + b"0" * 23, b"0" * 10, "bad option"),
        (b"0001" + b"0" * 22, b"0" * 10, "interlock open"),
        (b"0" * 26, b"0010000000", "value out of range"),
    ],
)
def test_error_and_warning_words_are_asked_for(errors, warnings, cause):
    unit, script = connected()
    words = ((b"U1X", b"ERS" + errors), (b"U9X", b"WRS" + warnings))
    with (
        script.expect(*RESET, b"F0,0B0,0,0X", SETTINGS, *words),
        pytest.raises(InstrumentError, match=cause),
    ):
        unit.configure(SmuSetup("voltage", 1e-4))


def test_going_off_triggers_zero_before_standby(operating):
    unit, script = operating
    with script.expect(READY, (b"B1,,0H0X", ZERO)):
        unit.set_level(1)
    with script.expect(READY, (b"B0,,0H0X", ZERO), b"N0X", machine(0)):
        unit.turn_off()
    with script.expect(b"N0X", machine(1)), pytest.raises(InstrumentError, match="stays in oper"):
        unit.turn_off()


def test_a_buffered_sweep_leads_back_to_its_start(operating):
    unit, script = operating
    lines = b",".join(
        b"NSSWV+0%d.000E+00,D+02.000E+00,NMSWI+0%d.0000E-06,T+00%d.367E+00,B000%d" % (v, v, n, n)
        for n, v in enumerate((0, 1, 2, 1), 1)
    )
    points = []
    with script.expect(
        b"F0,1T4,0,0,0G15,0,2N1X",
        HOLDS_100_UA,
        b"Q1,0,2,1,0,2000X",
        b"Q6,1,0,0,1X",
        *NO_ERRORS,
        (b"U8X", b"DSS0004\r\n"),
        READY,
        b"H0X",
        0,
        SWEEP_DONE,
        (b"G15,0,2X", lines + b"\r\n"),
        b"F0,0T4,1,0,0G5,1,0N1X",
        HOLDS_100_UA,
    ):
        unit.sweep([0, 1, 2], 2.0, [], lambda *point: points.append(point), 1.0)
    assert points == [(pytest.approx(v + 1.367), [(v, v * 1e-6, 0)]) for v in (0, 1, 2)]


def test_what_the_unit_would_silently_alter_is_refused():
    unit, _ = connected("keithley237")
    with pytest.raises(LimitError, match="from 10 pA to 100 mA"):
        unit.check(SmuSetup("voltage", 1e-12))
    assert unit.reach(SmuSetup("voltage", 0.01)) == 1100
    assert unit.reach(SmuSetup("voltage", 0.02)) == 110


def test_a_lost_calibration_is_not_dropped_with_the_old_warnings():
    unit, script = connected()
    with (
        script.expect(b"J0X", (b"U9X", b"WRS1010000000\r\n")),
        pytest.raises(InstrumentError, match=r"reports: uncalibrated\."),
    ):
        unit.configure(SmuSetup("voltage", 1e-4))
