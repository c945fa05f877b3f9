"""The responders alone, against documented replies and pitfalls."""

from contextlib import contextmanager

import numpy as np
import pytest
import pyvisa

from semibench.sim_instruments.periodic import low_pass, slope, time_grid
from tests.support import visa
from tests.waveform_benches import BENCH, GENERATORS, KEITHLEY_428


@contextmanager
def opened(name, model, **keys):
    with visa(BENCH, {f"instruments.{name}.model": model, **keys}) as manager:
        simulation = manager.visalib.simulation
        unit = manager.open_resource(simulation.responders[name].address, write_termination="\n")
        yield unit, simulation.circuit.drives


def ask(unit, query):
    return unit.query(query).rstrip()


@pytest.mark.parametrize("model", GENERATORS)
def test_the_declared_load_only_rescales_the_numbers(model):
    with opened("gen", model) as (unit, drives):
        assert ask(unit, "VOLT?;:OUTP?;:FUNC?") == "+1.0000000000000E-01;0;SIN"
        unit.write("FUNC DC;:VOLT:OFFS 2;:OUTP ON")
        assert drives["gen"].level == 4
        unit.write("OUTP:LOAD INF")
        assert ask(unit, "OUTP:LOAD?;:VOLT:OFFS?") == "+9.9000000000000E+37;+4.0000000000000E+00"
        assert (drives["gen"].level, drives["gen"].resistance) == (4, 50)
        assert ask(unit, "SYST:ERR?") == '+0,"No error"'


@pytest.mark.parametrize(
    ("model", "command", "query", "value", "code"),
    [
        (GENERATORS[0], "FUNC:PULS:TRAN 50 us", "FUNC:PULS:TRAN?", 1e-7, -222),
        (GENERATORS[1], "FUNC:PULS:TRAN:LEAD 50e-6", "FUNC:PULS:TRAN:LEAD?", 1e-6, -222),
        (GENERATORS[1], "FUNC PULS;FREQ 1e5", "FUNC:PULS:WIDT?", 1e-5 - 16e-9, -221),
        (GENERATORS[0], "VOLT:HIGH -1", "VOLT:LOW?", -1.01, -221),
        (GENERATORS[1], "SOUR2:AM:STAT ON", "SOUR2:AM:STAT?", 0, -221),
        (GENERATORS[0], "VOLT 12", "VOLT?", 10, -222),
        (GENERATORS[0], "FUNC:SQU:DCYC 90", "FUNC:SQU:DCYC?", 80, -222),
        (GENERATORS[0], "BURS:NCYC 6e4", "BURS:NCYC?", 5e4, -222),
        (GENERATORS[1], "OUTP:LOAD MAX", "OUTP:LOAD?", 1e4, 0),
        (GENERATORS[0], "FUNC NOIS;:OUTP ON", "OUTP?", 1, -221),
        (GENERATORS[1], "FREQ:MODE SWE", "FREQ?", 1e3, -221),
        (GENERATORS[0], "SOUR2:FREQ 5", "FREQ?", 1e3, -114),
        (GENERATORS[0], "DATA:DAC VOLATILE, 0, 8192", "FREQ?", 1e3, -222),
        (GENERATORS[1], ":DATA:ARB a,0,0,0,1,1,1,0,0;" * 2, "FREQ?", 1e3, 786),
    ],
)
def test_a_generator_adjusts_and_complains(model, command, query, value, code):
    with opened("gen", model) as (unit, _):
        unit.write(command)
        assert float(ask(unit, query)) == pytest.approx(value)
        assert int(ask(unit, "SYST:ERR?").split(",")[0]) == code


@pytest.mark.parametrize(
    ("name", "model", "message", "reply"),
    [
        ("gen", GENERATORS[0], "SWE:STAT OFF;:APPL:USER 5,2,-1;:APPL?", '"USER +5.0'),
        ("gen", GENERATORS[1], "SOUR2:FM:STAT 0;:FUNC:ARB:PTP 4;:VOLT?", "+4.0"),
        ("scope", "keysightinfiniivision", ":TRIG:NREJ 1;:TIM:MAIN:RANG 1;:ACQ:SRAT?", "+2.0"),
        ("scope", "keysightinfiniivision", ":ACQ:TYPE AVER;:DIG;:WAV:TYPE?;COUN?", "AVER;+8"),
        ("scope", "tektronixtds", "HEAD 0;:UNL ALL;:TRIG:MAI:EDGE:COUP HFR;COUP?", "HFREJ"),
    ],
)
def test_what_other_scripts_send_is_taken(name, model, message, reply):
    with opened(name, model) as (unit, _):
        assert ask(unit, message).startswith(reply)


def test_the_pulse_card_doubles_a_level_unless_told_of_the_load():
    with opened("gen", "keithley4200", **{"wiring.anode": "gen.pulse1"}) as (unit, drives):
        unit.write("PS1;PT1, 4e-4, 2e-4, 5e-5, 5e-5;PV1, 2, 0, 5, 0.1;TS1,0;PO1, 1, 0;PG1, 1, 1")
        assert drives["gen.pulse1"].waveform.at([2.5e-5, 1e-4]) == pytest.approx([2, 4])
        unit.write("PD1,1e6")
        assert drives["gen.pulse1"].waveform.volts.max() == pytest.approx(2, rel=1e-4)
        assert ask(unit, ":ERROR:LAST:GET") == ""
        unit.write("PH1;PT1,1,0.5,0.02,0.02;PG1,1,1")
        assert ask(unit, ":ERROR:LAST:GET").endswith("(-993)")
        assert drives["gen.pulse1"].waveform is None


def test_a_tektronix_starts_with_headers_and_a_tenfold_probe():
    with opened("scope", "tektronixtds") as (unit, _):
        unit.write("VERB 0;:CH1:SCA 0.5;POS -6.64;:HOR:SCA 0.05;POS 0.1;:DAT:ENC SRI")
        assert ask(unit, "WFMPRE?") == (
            ":WFMPRE:BYT_NR 1;BIT_NR 8;ENCDG BIN;BN_FMT RI;BYT_OR LSB;NR_PT 2500;"
            'WFID "Ch1, DC coupling, 5.0E-1 V/div, 5.0E-2 s/div, 2500 points, Sample mode";'
            'PT_FMT Y;XINCR 2.0E-4;PT_OFF 0;XZERO -1.5E-1;XUNIT "s";YMULT 2.0E-2;YZERO 0.0E0;'
            'YOFF -1.66E2;YUNIT "Volts"'
        )
        unit.write("*RST;:DAT:STOP 10")
        assert ask(unit, "CH1:PRO?") == ":CH1:PROBE 1.0E1"
        unit.write("CURV?")
        assert unit.read_raw().startswith(b":CURVE #210")


def test_a_tektronix_sends_nothing_for_a_channel_that_is_off():
    with opened("scope", "tektronixtds") as (unit, _):
        assert ask(unit, "*CLS;HEADER 0;ALLEV?") == '0,"No events to report - queue empty"'
        with pytest.raises(pyvisa.VisaIOError):
            unit.query("DAT:SOU CH2;:CURV?")
        assert int(ask(unit, "*ESR?")) & 20 == 20
        assert ask(unit, "ALLEV?").split(",")[::2] == ["2244", "420"]


def test_an_infiniivision_scales_and_marks_clipped_points():
    with opened("scope", "keysightinfiniivision") as (unit, _):
        unit.write(":CHAN1:SCAL 1;OFFS 12.5mV;:TIM:RANG 200ns;:DIG CHAN1")
        assert ask(unit, ":WAV:PRE?") == (
            "+0,+0,+1000,+1,+2.00000000E-10,-1.00000000E-07,+0,+3.12500000E-02,+1.25000000E-02,+128"
        )
        for offset, code in ((9, b"\x01"), (-9, b"\xff")):
            unit.write(f":CHAN1:OFFS {offset};:DIG;:WAV:DATA?")
            assert unit.read_raw() == b"#800001000" + code * 1000 + b"\n"


def test_only_a_device_clear_ends_a_digitize_without_a_trigger():
    with opened("scope", "keysightinfiniivision") as (unit, _):
        unit.write(":TRIG:SWE NORM;:DIG CHAN1")
        for query in ("*OPC?", ":STOP;*IDN?"):
            with pytest.raises(pyvisa.VisaIOError):
                unit.query(query)
        unit.clear()
        assert ask(unit, "*IDN?").startswith("KEYSIGHT TECHNOLOGIES,DSO-X 3024T,")


def test_the_428_s_words():
    with opened("amp", "keithley428", **{"instruments.amp": KEITHLEY_428}) as (unit, drives):
        assert ask(unit, "U0X") == "428A0B0C1H00J0K0M000N0P0R03S07T0W0Y0Z1"
        assert ask(unit, "U1X") == "42800000000000"
        assert ask(unit, "S1E-9,0X") == "NDCI+1.000E-09"
        unit.write("R7R11X")
        assert ask(unit, "U1X") == "42801000000000"
        assert ask(unit, "U3X") == "1E+03"
        unit.write("V1.001B1C0R8X")
        assert drives["amp"].level == 1
        assert ask(unit, "U1X")[12] == "0"
        unit.visalib.simulation.responders["gen"].receive(b"APPL:DC DEF,DEF,0")
        assert ask(unit, "U1X")[12] == "1"


def test_the_grid_keeps_an_edge_s_charge_through_a_slow_amplifier():
    corners = np.array([0, 1e-8, 1e-3, 1e-3 + 1e-8, 2e-3])
    times = time_grid(corners)
    shown = low_pass(times, slope(times, np.interp(times, corners, [0, 1, 1, 0, 0])), 1e5)
    first = times < 9e-4
    areas = np.diff(times[first]) * (shown[first][1:] + shown[first][:-1]) / 2
    assert areas.sum() == pytest.approx(1, abs=3e-3)
    assert len(times) < 3000


def test_a_halted_pulse_card_keeps_a_new_level_for_its_next_trigger():
    with opened("gen", "keithley4200", **{"wiring.anode": "gen.pulse1"}) as (unit, drives):
        unit.write("PD1,1E6;PV1,0,-8,5,0.1;PO1,1,0;PG1,1,1;PH1;PV1,0,0,5,0.1")
        assert drives["gen.pulse1"].level == pytest.approx(-8, abs=1e-3)
        unit.write("PG1,1,1")
        assert drives["gen.pulse1"].level == 0


def test_a_33220a_gives_up_amplitude_for_an_offset():
    """As on page 184 of its user's guide."""
    with opened("gen", "agilent33220a") as (unit, _):
        unit.write("VOLT 8;:VOLT:OFFS 3")
        assert [float(unit.query(query)) for query in ("VOLT:OFFS?", "VOLT?")] == [3, 4]
        assert unit.query("SYST:ERR?").startswith("-221,")


def test_a_33500b_acts_on_its_trigger_s_delay_and_timer():
    with opened("gen", GENERATORS[1]) as (unit, drives):
        unit.write("BURS:STAT ON;:TRIG:SOUR TIM;TIM 0.2;:OUTP ON")
        assert drives["gen"].waveform.period == pytest.approx(0.2)
        unit.write("TRIG:SOUR BUS;DEL 0.5;*TRG")
        assert drives["gen"].waveform.start - unit.visalib.simulation.clock.now() == pytest.approx(
            0.5
        )
