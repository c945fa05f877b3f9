"""The responder against the manual and replies captured from real units, with no driver."""

from contextlib import contextmanager

import pytest
import pyvisa

from tests.support import visa

BENCH = """
instruments.smu = { model = "keithley236", resource = "GPIB0::16::INSTR" }
device.kind = "resistor"
wiring = { anode = "smu", cathode = "ground" }
simulation.noise = 0
"""


@contextmanager
def unit_on(resistance=1e4, model="keithley236"):
    overrides = {"simulation.resistance": resistance, "instruments.smu.model": model}
    with visa(BENCH, overrides) as manager:
        unit = manager.open_resource("GPIB0::16::INSTR", read_termination="\r\n")
        yield unit, manager.visalib.simulation


def flags(word):
    return [place for place, flag in enumerate(word[3:]) if flag == "1"]


def test_a_sweep_keeps_the_options_that_are_left_out():
    with unit_on() as (unit, _):
        assert unit.query("F0,1XQ1,0,1,0.25,,XU8X") == "DSS0005"
        assert unit.query("Q7,,2XU8X") == "DSS0014"


def test_factory_words():
    with unit_on() as (unit, _):
        assert unit.query("U0X") == "236A10  "
        assert unit.query("U3X") == "MSTG01,0,0K0M000,0N0R1T4,0,0,0V1Y0"
        assert unit.query("U4X") == "IMPL,08F0,0O0P0S0W1Z0"
        assert unit.query("U1X") == "ERS" + "0" * 26
        assert unit.query("U9X") == "WRS" + "0" * 10
        assert unit.query("U11X") == "SMS0000"
        assert unit.query("L100E-6,6XU5X") == "ICP0100.00E-06"
        assert unit.query("F1,0XL5,2XU5X") == "VCP005.000E+00"


@pytest.mark.parametrize(
    ("resistance", "setup", "captured"),
    [
        (0.1 / 6e-9, "L1E-4,6B0.1,0,0", "NSDCV+0.1000E+00,NMDCI+000.006E-06"),
        (0.05 / 0.28781e-9, "L1E-9,1B0.05,0,0", "NSDCV+0.0500E+00,NMDCI+0.28781E-09"),
        (1e3, "L1.996E-5,7B2,0,0", "OSDCV+02.000E+00,OMDCI+0.01996E-03"),
        (1e9, "F1,0L0.99977,1B1E-6,0,0", "OSDCI+1.0000E-06,OMDCV+0.99977E+00"),
    ],
)
def test_readings_have_the_captured_form(resistance, setup, captured):
    with unit_on(resistance) as (unit, _):
        unit.write(f"{setup}S3T4,1,0,0G5,1,0N1X")
        assert unit.query("H0X") == captured


def test_a_sweep_line_has_the_captured_form():
    with unit_on(3.8861e9, "keithley238") as (unit, _):
        unit.write("F1,1XL15,0S1Q1,-1E-9,0,1E-10,0,2000T4,0,0,0G15,0,1N1X")
        unit.timeout = 5000
        line = unit.query("H0X")
    assert line == "NSSWI-1.0000E-09,D+02.000E+00,NMSWV-03.8861E+00,T+002.367E+00,B0001"


def test_an_idn_query_voids_the_next_command_unless_cleared():
    with unit_on() as (unit, _):
        unit.write("*IDN?")
        unit.write("N1X")
        assert flags(unit.query("U1X")) == [1]
        assert unit.query("U3X")[18:20] == "N0"
        unit.write("*IDN?")
        unit.clear()
        assert unit.query("N1U3X")[18:20] == "N1"


@pytest.mark.parametrize(
    ("message", "errors", "warnings"),
    [
        ("P9X", [2], []),
        ("V1X", [11], []),
        ("B1,4,0X", [5], []),
        ("L1E-3,10X", [4], []),
        ("B5,1,0X", [], [2]),
        ("F0,1XQ2,-1,1,0,0,0X", [7], []),
        ("F0,1XQ3,1,0,5,10,20X", [8], []),
        ("F0,1XQ0,1,0,0,2XQ9,1,1,5,10,20X", [6], []),
        ("F0,1XQ1,0,10,0.001,0,0X", [], [3]),
        ("F0,1XN1XH0X", [], [4]),
        ("T4,1,0,0N1XH0XH0X", [0], []),
    ],
)
def test_flags_are_raised_and_cleared_by_reading(message, errors, warnings):
    with unit_on() as (unit, _):
        unit.write(message)
        assert unit.read_stb() & 33 == 32 * bool(errors) + bool(warnings)
        assert (flags(unit.query("U1X")), flags(unit.query("U9X"))) == (errors, warnings)
        assert unit.read_stb() & 33 == 0


def test_a_triggered_level_reaches_the_output_only_at_the_trigger_and_is_read_once():
    with unit_on() as (unit, simulation):
        unit.write("T4,1,0,0G4,2,0N1XB1,0,0X")
        assert simulation.circuit.sense("smu").voltage == 0
        assert float(unit.query("H0X")) == pytest.approx(1e-4)
        with pytest.raises(pyvisa.VisaIOError):
            unit.read()
        unit.write("N0XB0,,X")
        assert simulation.circuit.sense("smu").voltage == 0
        unit.write("N1X")
        assert simulation.circuit.sense("smu").voltage == 1


def test_a_small_compliance_is_raised_to_a_hundredth_of_its_range():
    with unit_on() as (unit, _):
        assert float(unit.query("L1E-6,8XU5X")[3:]) == pytest.approx(1e-4)


def test_a_whole_sweep_alternates_source_and_measure():
    with unit_on() as (unit, simulation):
        for message in ("F0,1X", "L1E-3,0X", "Q1,0,1,0.5,0,0X", "T4,0,0,0X", "R1X", "N1X", "H0X"):
            unit.write(message)
        assert not unit.read_stb() & 2
        simulation.clock.sleep(1)
        assert unit.read_stb() & 2
        assert unit.query_ascii_values("G5,2,2X") == [0, 0, 0.5, 5e-5, 1, 1e-4]


def test_one_string_enables_triggers_operates_and_starts_a_sweep():
    with unit_on() as (unit, _):
        unit.write("R0N0XF0,1XQ1,0,2,1,0,1XT4,0,0,0XR1N1H0X")
        assert unit.query("G1,2,2X") == "+0.0000E+00,+1.0000E+00,+02.000E+00"


def test_points_of_a_sweep_can_be_modified():
    with unit_on() as (unit, _):
        unit.write("F0,1XQ1,0,4,1,2,0XA-2,,,2,3XA7,,,5XG1,2,2N1X")
        assert unit.query_ascii_values("H0X") == [0, -2, -2, 3, 7]
        assert flags(unit.query("A1,,,6XU1X")) == [2]


def test_each_phase_that_waits_takes_a_trigger_and_one_goes_out():
    with unit_on() as (unit, simulation):
        unit.write("T4,5,4,0B1,0,0N1X")
        for bits in (0, 4 + 8):
            unit.write("H0X")
            simulation.clock.sleep(1)
            assert unit.read_stb() & (4 + 8) == bits


def test_stored_text_comes_back_and_an_unknown_word_is_refused():
    with unit_on() as (unit, _):
        assert unit.query("D2,WAFER 3XD1,OTHERXD0U2X") == "DSPWAFER 3"
        assert flags(unit.query("U10XU1X")) == [2]
