"""The simulated LCR meters, on 10 kohm beside 5 pF."""

import math
from contextlib import contextmanager

import pytest

from tests.meter_benches import ADDRESS, METERS, RESISTOR, bench_text
from tests.support import visa


@contextmanager
def opened(model="agilent4284a", **simulation):
    changes = {f"simulation.{key}": value for key, value in {"noise": 0, **simulation}.items()}
    with visa(bench_text(model, RESISTOR), changes) as manager:
        yield manager.open_resource(ADDRESS, read_termination="\n", timeout=10_000)


def error_of(meter, command):
    meter.write(command)
    return int(meter.query("SYST:ERR?").split(",")[0])


def test_a_reading_has_the_manual_s_layout():
    with opened() as meter:
        meter.write("function:impedance:type cpg;:FREQ 1.0e+03KHZ;:TRIG:SOUR BUS;:VOLT 20 MV")
        assert meter.query("*TRG") == "+5.00000E-12,+1.00000E-04,+0"
        assert meter.query("COMP ON;:FETC?") == "+5.00000E-12,+1.00000E-04,+0,+0"
        assert meter.query("VOLT?;:BIAS:STAT?;:APER?") == "+2.00000E-02;0;MED,+1"


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("CPD", (5e-12, 10 / math.pi)),
        ("CSRS", (5.56606e-11, 9101.70)),
        ("RX", (9101.70, -2859.38)),
        ("ZTD", (9540.28, -17.4406)),
        ("YTR", (1.04819e-4, 0.304396)),
        ("LPRP", (-5.06606e-3, 1e4)),
        ("LSQ", (-4.55085e-4, math.pi / 10)),
        ("GB", (1e-4, math.pi * 1e-5)),
    ],
)
def test_the_equivalent_circuits(function, expected):
    with opened() as meter:
        found = meter.query_ascii_values(f"FREQ 1MHZ;:FUNC:IMP {function};:FETC?")
    assert found[:2] == pytest.approx(expected, rel=1e-5, abs=0)


def test_no_data_and_overload_read_as_9_9e37():
    with opened(resistance=100) as meter:
        assert meter.query("TRIG:SOUR BUS;:FETC?") == "+9.90000E+37,+9.90000E+37,-1"
        assert meter.query("FUNC:IMP:RANG 10KOHM;*TRG") == "+9.90000E+37,+9.90000E+37,+1"


@pytest.mark.parametrize(
    ("command", "codes"),
    [
        ("FREQ 2E6", (-222, 0)),
        ("FREQ 10", (-222, -222)),
        ("VOLT 0", (-222, 0)),
        ("BIAS:VOLT -5", (-222, 0)),
        ("OUTP:HPOW 1;:BIAS:VOLT -5", (0, -113)),
        ("BIAS:VOLT 41", (-222, -222)),
        ("APER LONG,200", (-222, 0)),
        ("LIST:FREQ " + ",".join(["100"] * 11), (-223, 0)),
        ("FORM:ASC:LONG ON", (-113, 0)),
        ("TRIG:CONT 1", (-113, -113)),
        ("CORR:LENG 3", (-222, -222)),
    ],
)
def test_each_model_refuses_what_it_cannot_do(command, codes):
    for model, code in zip(METERS[1:], codes, strict=True):
        with opened(model) as meter:
            assert error_of(meter, command) == code


def test_without_option_001():
    with opened(instruments={"meter": {"option_001": False}}) as meter:
        assert meter.query("*OPT?").split(",")[0] == "0"
        commands = ("OUTP:HPOW 1", "BIAS:VOLT 1", "VOLT 3", "BIAS:VOLT 1.5")
        assert [error_of(meter, command) for command in commands] == [-241, -222, -222, 0]


def test_a_stepped_list_fills_the_buffer_and_binary_is_a_block():
    with opened("keysighte4980a") as meter:
        meter.write("TRIG:SOUR BUS;:FUNC:IMP GB;:DISP:PAGE LIST;:LIST:MODE STEP;FREQ 1E5,1E6")
        meter.write("MEM:DIM DBUF,2;FILL DBUF;:TRIG;:TRIG;*WAI;:FORM REAL,64")
        found = meter.query_binary_values("MEM:READ? DBUF", "d", is_big_endian=True)
    assert found == pytest.approx([1e-4, math.pi * 1e-6, 0, 0, 1e-4, math.pi * 1e-5, 0, 0])


def test_the_device_sees_the_bias_less_the_drop_in_100_ohm():
    with opened("keysighte4980a") as meter:
        meter.write("BIAS:VOLT 10.1;STAT ON")
        assert meter.visalib.simulation.circuit.sense("meter").voltage == pytest.approx(10)


@pytest.mark.parametrize(
    ("model", "header", "word", "value"),
    [
        ("agilent4284a", "FREQ", "MAX", 1e6),
        ("keysighte4980a", "FREQ", "maximum", 2e6),
        ("agilent4284a", "VOLT", "MIN", 5e-3),
        ("agilent4284a", "BIAS:VOLT", "MAX", 2),
        ("keysighte4980a", "BIAS:VOLT", "MIN", -40),
        ("agilent4284a", "TRIG:DEL", "MAX", 60),
    ],
)
def test_the_bounds_are_those_of_the_model(model, header, word, value):
    with opened(model) as meter:
        assert error_of(meter, f"{header} {word}") == 0
        assert (
            meter.query_ascii_values(f"{header}?;:{header}? {word}", separator=";") == [value] * 2
        )


def test_a_list_repeats_by_itself_and_asks_for_service_when_triggered():
    with opened("keysighte4980a") as meter:
        meter.query("FETC?;:FUNC:IMP GB;:DISP:PAGE LIST;:LIST:FREQ 1e5,1e6")
        found = meter.query_ascii_values("FETC?")
        assert found[1::4] == pytest.approx([math.pi * 1e-6, math.pi * 1e-5], rel=1e-5)
        meter.write("*CLS;:STAT:OPER:ENAB 8;*SRE 128;:TRIG:SOUR BUS;:TRIG")
        assert meter.read_stb() == 0
        meter.wait_for_srq()
        assert (error_of(meter, "LIST:CLE:ALL"), error_of(meter, "BIAS:POL:AUTO ON")) == (0, -221)
