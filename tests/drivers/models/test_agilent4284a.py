"""The LCR meters' driver against exact bytes."""

import math

import pytest

from semibench.drivers.roles.capacitance_meter import CapacitanceMeter, MeterSetup
from semibench.errors import InstrumentError, LimitError
from semibench.status import OVERFLOW, SUSPECT
from tests.meter_benches import RESISTOR, measure, meter_bench
from tests.support import CLEAR, scripted

NO_ERROR = (b"SYST:ERR?\n", b'+0,"No error"\n')
IDENTITIES = {
    "agilent4284a": b"HEWLETT-PACKARD,4284A,0,REV01.20\n",
    "keysighte4980a": b"Agilent Technologies,E4980A,MY1,A.02.10\n",
}


def lines(text):
    return [f"{command}\n".encode() for command in text.split("|")]


def connected(model="agilent4284a", options=b"001,0,0,0,0\n"):
    instrument, script = scripted(model)
    with script.expect(CLEAR, (b"*IDN?\n", IDENTITIES[model]), b"*CLS\n", (b"*OPT?\n", options)):
        instrument.connect(lambda address: script)
    return instrument.ports[""], script


def turned_on(model="agilent4284a"):
    meter, script = connected(model)
    with script.expect(
        *lines("*CLS|BIAS:VOLT 0"),
        *lines("OUTP:HPOW 1" if model == "agilent4284a" else "BIAS:POL:AUTO 0|BIAS:RANG:AUTO 1"),
        b"OUTP:DC:ISOL 0\n",
        NO_ERROR,
        *lines("FORM ASC|FUNC:IMP CPG|FUNC:DEV1:MODE OFF|FUNC:DEV2:MODE OFF"),
        *lines("TRIG:SOUR BUS|TRIG:DEL 0|INIT:CONT ON|AMPL:ALC 0|VOLT 0.03"),
        *lines("APER MED,1|CORR:LENG 1|CORR:OPEN:STAT 0|CORR:SHOR:STAT 0|CORR:LOAD:STAT 0"),
        NO_ERROR,
        *lines("FREQ 1000000|FUNC:IMP:RANG:AUTO 1"),
        NO_ERROR,
        (b":FREQ?;:FREQ?\n", b"+1.00000E+06;+1.00000E+06\n"),
        b"BIAS:STAT 1\n",
        NO_ERROR,
    ):
        meter.turn_on()
    return meter, script


def reading(data, bias=b"1;+0.00000E+00\n"):
    return (
        b"TRIG:IMM\n",
        (b"*OPC?\n", b"1\n"),
        (b"FETC?\n", data),
        (b"BIAS:STAT?;:BIAS:VOLT?\n", bias),
    )


@pytest.mark.parametrize("model", IDENTITIES)
def test_a_reading_gives_capacitance_and_complex_impedance(model):
    meter, script = turned_on(model)
    replies = reading(b"+1.00000E-10,+2.50000E-03,+0\n", b"1;-1.23500E+00\n")
    with script.expect(b"BIAS:VOLT -1.23498765\n", *replies):
        meter.set_level(-1.23498765)
        found = meter.measure()
    assert found == (-1.235, 1e6, 1e-10, 2.5e-3, 0)
    assert found.impedance == pytest.approx(376.234 - 94.558j, rel=1e-5)


@pytest.mark.parametrize(
    ("data", "status", "has_value"),
    [
        (b"+9.90000E+37,+9.90000E+37,+1\n", OVERFLOW, False),
        (b"+9.90000E+37,+9.90000E+37,+2\n", SUSPECT, False),
        (b"+1.00000E-10,+1.00000E-06,+3\n", SUSPECT, True),
        (b"+1.00000E-10,+1.00000E-06,+4,+1\n", SUSPECT, True),
    ],
)
def test_the_status_field_is_kept(data, status, has_value):
    meter, script = turned_on()
    with script.expect(*reading(data)):
        found = meter.measure()
    assert (found.status, math.isfinite(found.capacitance)) == (status, has_value)


def test_a_refused_bias_is_reported_with_the_meter_s_words():
    meter, script = turned_on()
    refusal = (b"SYST:ERR?\n", b'-222,"Data out of range"\n')
    with script.expect(b"BIAS:VOLT 3\n", *reading(b"+1E-10,+1E-6,+0\n"), refusal, NO_ERROR):
        meter.set_level(3)
        with pytest.raises(InstrumentError, match="Data out of range"):
            meter.measure()


def test_a_new_frequency_is_read_back_and_a_fixed_range_follows_it():
    meter, script = turned_on()
    meter.setup = MeterSetup(measure_range=1e-10)
    sent = lines("FREQ 330000|FUNC:IMP:RANG 3000")
    with script.expect(*sent, NO_ERROR, (b":FREQ?;:FREQ?\n", b"+3.33333E+05;+3.33333E+05\n")):
        meter.configure(MeterSetup(3.3e5, measure_range=1e-10))
    assert meter.frequency == 333333


def test_off_leaves_the_smallest_signal_and_is_confirmed():
    meter, script = turned_on()
    sent = lines("ABOR|DISP:PAGE MEAS|BIAS:VOLT 0|BIAS:STAT 0|VOLT 0.005")
    with script.expect(*sent, (b"BIAS:STAT?\n", b"1\n")), pytest.raises(InstrumentError):
        meter.turn_off()
    with script.expect(*sent, (b"BIAS:STAT?\n", b"0\n")):
        meter.turn_off()


@pytest.mark.parametrize(
    ("model", "options"), [("agilent4284a", b"0,0,006\n"), ("keysighte4980a", b"002,201\n")]
)
def test_without_option_001_only_the_fixed_biases_pass(model, options):
    meter, _ = connected(model, options)
    meter.check_level(1.5)
    with pytest.raises(LimitError, match="lacks option 001"):
        meter.check_level(1.0)


@pytest.mark.parametrize("model", IDENTITIES)
def test_a_deviation_mode_left_on_the_panel_does_not_reach_the_readings(model):
    bench = meter_bench(model, RESISTOR)
    responder = bench.scene.responders["meter"]
    responder.receive(b"FUNC:IMP CPG;:FUNC:DEV1:MODE ABS;REF 1E-9;:FETC?\n")
    assert float(responder.replies[0].split(b",")[0]) == pytest.approx(-1e-9, rel=0.05)
    with bench:
        meter = bench.use("anode", CapacitanceMeter)
        bench.apply(anode=0)
        assert meter.measure().capacitance == pytest.approx(5e-12, rel=0.01, abs=0)


@pytest.mark.parametrize(("model", "spot"), [("agilent4284a", 3), ("keysighte4980a", 201)])
def test_a_spot_correction_left_on_the_panel_does_not_replace_a_new_one(tmp_path, model, spot):
    bench = meter_bench(model, RESISTOR)
    bench.scene.responders["meter"].receive(f"CORR:SPOT{spot}:FREQ 1E6;STAT 1;OPEN\n".encode())
    bench.clock.sleep(100)
    [curve] = measure(bench, tmp_path, bias=[0], correction="open")
    assert curve["g"] == pytest.approx([1e-4], rel=0.01)


@pytest.mark.parametrize(("bias", "isolated"), [(0.5, False), (-5, False), (-5, True)])
def test_a_leak_under_bias_needs_the_isolation(tmp_path, bias, isolated):
    bench = meter_bench("agilent4284a", RESISTOR, {"instruments.meter.dc_isolation": isolated})
    [curve] = measure(bench, tmp_path, "cf", frequency=[1e3], bias=bias)
    assert bench.scene.responders["meter"].settings["isolation"] == isolated
    assert any("dc_isolation" in text for text in curve.warnings) == (bias < 0 and not isolated)
