"""The responder against the manual and replies captured from real units, with no driver."""

import re
import struct
from contextlib import contextmanager

import pytest
import pyvisa

from tests.support import visa

BENCH = """
instruments.smu = { model = "keithley2400", resource = "GPIB0::24::INSTR" }
device.kind = "resistor"
wiring = { anode = "smu", cathode = "ground" }
simulation = { resistance = "10 kohm", noise = 0 }
"""


@contextmanager
def unit_on(model="keithley2400", **options):
    overrides = {f"simulation.instruments.smu.{key}": value for key, value in options.items()}
    with visa(BENCH, {"instruments.smu.model": model, **overrides}) as manager:
        unit = manager.open_resource("GPIB0::24::INSTR", read_termination="\n")
        yield unit, manager.visalib.simulation


def test_a_reading_from_the_factory_state_has_the_captured_form_and_status():
    with unit_on() as (unit, simulation):
        assert unit.query("*IDN?").startswith("KEITHLEY INSTRUMENTS INC.,MODEL 2400,")
        unit.write(":OUTP ON")
        began = simulation.clock.now()
        form = r"\+0.000000E\+00,\+0.000000E\+00,\+9.910000E\+37,\+\d.\d{6}E-02,\+2.150800E\+04"
        assert re.fullmatch(form, unit.query(":READ?"))
        assert 0.05 < simulation.clock.now() - began < 0.07


def test_a_read_with_the_output_off_is_not_answered():
    with unit_on() as (unit, _):
        with pytest.raises(pyvisa.VisaIOError):
            unit.query(":READ?")
        assert unit.query("syst:err?").startswith("803,")


def test_compliance_is_hidden_by_a_voltage_that_is_not_measured():
    with unit_on() as (unit, _):
        unit.write(":form:elem stat,curr,volt;:source:voltage:level 5;:output:state on")
        assert unit.query_ascii_values(":READ?") == pytest.approx([5, 105e-6, 21508 + 8])
        unit.write(":SENS:FUNC 'VOLT:DC';:CURR:RANG 1E-5")
        assert unit.query_ascii_values(":READ?") == pytest.approx([0.105, 10.5e-6, 89092])
        assert unit.query(":SENS:CURR:PROT:TRIP?;:SENS:VOLT:PROT:TRIP?") == "1;0"


@pytest.mark.parametrize(
    ("model", "message", "code"),
    [
        ("2400", ":SOUR:VOLT 211", -222),
        ("2401", ":SOUR:VOLT 22", -222),
        ("2410", ":SOUR:VOLT 1100", 0),
        ("2420", ":SENS:CURR:PROT 3.15", 0),
        ("2420", ":SENS:CURR:PROT 9E-9", -222),
        ("2400", ":SOUR:VOLT:RANG 2;LEV 2.2", -222),
        ("2400", ":CURR:RANG 1E-4;PROT 1E-8", 822),
        ("2400", ":FUNC 'VOLT';:VOLT:RANG 2", 823),
        ("2400", ":CURR:RANG 1E-3", 824),
        ("2400", ":CURR:PROT 0.2;:SOUR:VOLT:RANG 200", 826),
        ("2400", ":SOUR:VOLT 30;:CURR:PROT 0.2", 826),
        ("2400", ":SOUR:LIST:VOLT " + ",".join("1" * 101), -223),
        ("2400", ":FUNC 'RES';:SOUR:CURR 0", 825),
        ("2400", ":TRIG:COUN 2500;:ARM:COUN 2", -221),
    ],
)
def test_what_each_model_refuses(model, message, code):
    with unit_on(f"keithley{model}") as (unit, _):
        unit.write(message)
        assert int(unit.query(":SYST:ERR?").split(",")[0]) == code


@pytest.mark.parametrize(
    ("sweep", "volts"),
    [
        ("VOLT:STAR -1;STOP 1;STEP 1;MODE SWE", [-1, 0, 1]),
        ("VOLT:STAR .01;STOP 1;MODE SWE;:SOUR:SWE:POIN 3;SPAC LOG;DIR DOWN", [1, 0.1, 0.01]),
        (
            "LIST:VOLT .1,.3;VOLT:APP .2;:SOUR:VOLT:MODE LIST;RANG .2;:SOUR:SWE:RANG FIX",
            [0.1, 0.21, 0.2],
        ),
    ],
)
def test_sweeps_in_text_and_in_binary(sweep, volts):
    with unit_on() as (unit, _):
        unit.write(f":SOUR:{sweep};:TRIG:COUN 3;:FORM:ELEM CURR;:OUTP 1")
        amps = pytest.approx([v / 1e4 for v in volts])
        assert unit.query_ascii_values(":READ?") == amps
        unit.write(":FORM REAL,32;:FETC?")
        assert struct.unpack(">2s3fc", unit.read_bytes(15))[1:4] == amps


@pytest.mark.parametrize(
    ("message", "reply"),
    [
        (":sens:curr:prot maximum;prot?;:sour:volt? min", "+1.050000E+00;-2.100000E+02"),
        (":SOUR:VOLT:RANG MIN;RANG UP;RANG?;RANG? MAX", "+2.100000E+00;+2.100000E+02"),
        (":SOUR:VOLT:PROT 110;PROT?;PROT NONE;PROT?", "+1.000000E+02;+2.100000E+02"),
        (":SOUR:VOLT:CENT 1;SPAN 4;STAR?;STOP?", "-1.000000E+00;+3.000000E+00"),
        (":OUTP 1;:SOUR:CLE;:OUTP?;:SYST:ERR:COUN?;ALL?", '0;0;0,"No error"'),
        (":OUTP?;:SOUR:VOLT 211;:OUTP?", "0"),
    ],
)
def test_other_forms_of_the_manual(message, reply):
    with unit_on() as (unit, _):
        assert unit.query(message) == reply


def test_the_protection_holds_the_voltage_until_a_reset():
    with unit_on() as (unit, _):
        message = ":CURR:PROT 0.01;:SOUR:VOLT 30;:FORM:ELEM CURR,STAT;:OUTP 1;:READ?"
        assert unit.query_ascii_values(f":SOUR:VOLT:PROT 20;{message}") == [2e-3, 21508 + 16]
        assert unit.query_ascii_values(f"*RST;{message}") == [3e-3, 21508]


def test_commands_wait_for_the_measurements_unless_they_are_aborted():
    with unit_on() as (unit, simulation):
        unit.write(":OUTP 1;:TRIG:COUN 100;:TRAC:FEED:CONT NEXT;:INIT;:SOUR:VOLT 1")
        simulation.clock.sleep(0.2)
        assert simulation.circuit.drives["smu"].level == 0
        unit.write(":ABOR")
        assert unit.query(":TRAC:POIN:ACT?;:SOUR:VOLT?") == "3;+1.000000E+00"
        unit.write(":TRIG:COUN 1;:ARM:SOUR BUS;:INIT")
        simulation.clock.sleep(1)
        assert unit.query("*TRG;:TRAC:POIN:ACT?") == "4"


@pytest.mark.parametrize(("resets", "amps"), [(False, 5e-4), (True, 105e-6)])
def test_measure_turns_the_output_on(resets, amps):
    with unit_on(measure_resets_limit=resets) as (unit, _):
        unit.write(":CURR:PROT 1E-3;:SOUR:VOLT 5")
        assert unit.query_ascii_values(":MEAS:CURR?")[1] == pytest.approx(amps)


def test_a_request_for_service_when_idle_and_the_registers_after_it():
    """The bits are those of figures 15-5 and 15-6 of the manual."""
    with unit_on() as (unit, _):
        unit.write(":STAT:OPER:ENAB 1024;*SRE 128;*RST;:SOUR:VOLT:MODE LIST;:SOUR:LIST:VOLT 5,1")
        unit.write(":TRIG:COUN 2;:OUTP ON;:INIT")
        assert unit.read_stb() == 0
        unit.wait_for_srq()
        assert unit.query(":STAT:OPER?;:STAT:OPER?;:STAT:OPER:COND?") == "1032;0;1024"
        assert unit.query(":STAT:MEAS?;:STAT:MEAS:COND?") == f"{(1 << 14) + 64};0"


def test_a_resistance_overflows_a_fixed_range():
    with unit_on() as (unit, _):
        unit.write(":FORM:ELEM RES;:RES:RANG 2000")
        assert unit.query_ascii_values(":MEAS:RES?") == [9.9e37]
        assert unit.query_ascii_values(":RES:RANG 5000;:READ?") == [1e4]
