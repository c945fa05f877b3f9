"""The 2400 and 2600 drivers: their exact bytes, then their options on the simulator."""

import math
import re

import numpy as np
import pytest

import semibench
from semibench.drivers.roles.source_measure import SmuSetup
from semibench.errors import InputError, InstrumentError, LimitError
from semibench.status import COMPLIANCE, OVERFLOW
from tests.smu_benches import SMU_BENCHES, outputs_at_rest
from tests.support import CLEAR, EXAMPLES, example_text, history, scripted, served, simulated

SETUP = SmuSetup("voltage", 1e-7, 5, fixed_source_range=True, measure_range=1e-6, average=4)
NO_ERROR = (b"SYST:ERR?\n", b'0,"No error"\n')
RESISTOR = """
instruments.smu = { model = "keithley2400", resource = "GPIB0::24::INSTR" }
device.kind = "resistor"
wiring = { anode = "smu", cathode = "ground" }
limits.anode = { voltage = "1000 V", current = "3 A" }
"""
IN_2600 = {"instruments.smu.model": "keithley2600"}


def iv(tmp_path, overrides, **keys):
    keys = {"voltage": [0.5, 1], "compliance": {"anode": "10 mA"}, **keys}
    bench = simulated(RESISTOR, overrides)
    (curve,) = semibench.run_sequence(bench, "iv", out=tmp_path / "run.h5", **keys)
    return curve, bench


def test_the_bytes_of_a_2400():
    instrument, script = scripted("keithley2400", terminals="rear")
    unit, check = instrument.port(""), b":OUTP?;:SENS:CURR:PROT?;*ESR?\n"
    identity = (
        b"KEITHLEY INSTRUMENTS INC.,MODEL 2400,1330776,C32   Oct  4 2010 14:20:11/A02  /R/J\n"
    )
    with script.expect(CLEAR, (b"*IDN?\n", identity), b"*CLS\n"):
        instrument.connect(lambda address: script)
    with script.expect(
        (b":SOUR:VOLT:PROT?;:SOUR:VOLT:PROT?\n", b"2.100000E+02;2.100000E+02\n"),
        *((b":OUTP:ENAB?\n", None), CLEAR, (b"*ESR?\n", b"36\n")),
        *((b"SYST:ERR?\n", b'-113,"Undefined header"\n'), NO_ERROR),
        (b":OUTP:INT:STAT?\n", b"1\n"),
        b"*RST;:SOUR:VOLT:PROT 210;:OUTP:INT:STAT 1\n",
        b":TRAC:FEED:CONT NEV;:FORM:ELEM VOLT,CURR,TIME,STAT;:ROUT:TERM REAR;:OUTP:SMOD NORM;"
        b':SYST:RSEN 0;:SOUR:FUNC VOLT;:SENS:FUNC:CONC OFF;:SENS:FUNC "CURR"\n',
        b":SENS:CURR:RANG:AUTO ON;:SENS:CURR:PROT 1e-07;:SOUR:VOLT:RANG 20;:SENS:CURR:RANG 1e-06;"
        b":SENS:CURR:NPLC 1;:SENS:AVER:TCON REP;COUN 4;STAT 1\n",
        NO_ERROR,
        (check, b"0;1.000000E-07;0\n"),
        b":SOUR:VOLT 0;:OUTP ON\n",
        (check, b"1;1.000000E-07;0\n"),
    ):
        unit.configure(SETUP)
        unit.turn_on()
    reply = b"+1.250000E+00,%s,+1.082812E+02,%s\n"
    with script.expect(
        (b":SOUR:DEL 0.1;:SOUR:VOLT 1.25;:READ?\n", reply % (b"-5.516362E-11", b"+2.150800E+04")),
        (b":SOUR:DEL:AUTO ON;:READ?\n", reply % (b"+1.000000E-07", b"+2.151600E+04")),
        (b":READ?\n", reply % (b"+1.000000E-07", b"+8.704400E+04")),
        (b":READ?\n", reply % (b"+9.910000E+37", b"+2.150800E+04")),
    ):
        assert unit.step(1.25, 0.1) == (1.25, -5.516362e-11, 0)
        assert [unit.measure().status for _ in range(2)] == [COMPLIANCE] * 2
        assert unit.measure() == pytest.approx((1.25, math.nan, OVERFLOW), nan_ok=True)
    off = (b":SOUR:VOLT 0\n", b":SOUR:CURR 0\n", (b":OUTP OFF;:OUTP?\n", b"1\n"))
    with script.expect(CLEAR, b":ABOR\n", *off), pytest.raises(InstrumentError, match="by hand"):
        instrument.make_safe()


def test_the_bytes_of_a_2600():
    instrument, script = scripted("keithley2600", "TCPIP0::127.0.0.1::5025::SOCKET")
    unit, state = instrument.port("smub"), b"smub.source.output,errorqueue.count)\n"
    with script.expect(
        b"abort\n",
        (b"localnode.prompts=0 localnode.showerrors=0\n", b"TSP>\n"),
        (None, None),
        (b"*IDN?\n", b"Keithley Instruments Inc., Model 2636B, 4308079, 3.2.2\n"),
        b"semibench_part=0 format.asciiprecision=7\n",
    ):
        instrument.connect(lambda address: script)
    with script.expect(
        b"errorqueue.clear() local a=smub.source.outputenableaction smub.reset() "
        b"if smub.source.outputenableaction~=a then smub.source.outputenableaction=a end "
        b"smub.source.offmode=smub.OUTPUT_NORMAL smub.sense=0 "
        b"smub.source.func=1 smub.source.limiti=1e-07 smub.source.rangev=20 "
        b"smub.measure.rangei=1e-07 smub.measure.nplc=1 "
        b"smub.measure.filter.type=smub.FILTER_REPEAT_AVG smub.measure.filter.count=4 "
        b"smub.measure.filter.enable=1\n",
        (b"print(errorqueue.next())\n", b"0.00000e+00\tQueue Is Empty\t0.00000e+00\n"),
        (b"print(smub.source.output,smub.source.limiti)\n", b"0.00000e+00\t1.00000e-07\n"),
        (
            b"if semibench_part then smub.source.levelv=0 smub.source.output=1 end print(" + state,
            b"1.00000e+00\t0.00000e+00\n",
        ),
    ):
        unit.configure(SETUP)
        unit.turn_on()
    read = b"print(smub.measure.i(),status.measurement.instrument.smub.condition," + state
    reply = b"%s\t1.00000e+00\t0.00000e+00\n"
    with script.expect(
        (b"smub.source.levelv=1.25 delay(0.1) " + read, reply % b"-1.00000e-07\t2.00000e+00"),
        (read, reply % b"9.91000e+37\t1.28000e+02"),
    ):
        assert unit.step(1.25, 0.1) == (1.25, -1e-7, COMPLIANCE)
        assert unit.measure() == pytest.approx((1.25, math.nan, OVERFLOW), nan_ok=True)


@pytest.mark.parametrize(
    ("overrides", "volts", "amps"),
    [
        ({"instruments.smu.model": "keithley2410", "safety.ramp_step": 200}, 1000, 0.02),
        ({"instruments.smu.model": "keithley2420", "safety.ramp_step": 20}, 20, 3),
        ({"instruments.smu.resource": "ASRL1::INSTR"}, 1, 1),
        ({"instruments.smu.terminals": "rear", "instruments.smu.off_state": "open"}, 1, 1),
        ({**IN_2600, "instruments.smu.resource": "TCPIP0::127.0.0.1::5025::SOCKET"}, 1, 1.5),
        ({**IN_2600, "simulation.instruments.smu.variant": "2601B"}, 6, 3),
        ({**IN_2600, "wiring.anode": "smu.smua", "instruments.smu.off_state": "open"}, 1, 1),
    ],
)
def test_models_buses_and_options(tmp_path, overrides, volts, amps):
    overrides = {**overrides, "simulation.resistance": 1e5}
    curve, bench = iv(tmp_path, overrides, voltage=[volts / 2, volts], compliance={"anode": amps})
    assert curve["i"] == pytest.approx([volts / 2e5, volts / 1e5], rel=1e-3)
    is_open = bench.scene.circuit.drives.get(bench.file.tables.wiring["anode"][0]) is None
    assert is_open == ("instruments.smu.off_state" in overrides)


@pytest.mark.parametrize(
    ("overrides", "keys", "error", "words"),
    [
        ({}, {"voltage": 22, "compliance": {"anode": 0.2}}, LimitError, "reaches 21 V"),
        ({}, {"compliance": {"anode": "100 pA"}}, LimitError, "from 1 nA"),
        ({"instruments.smu.model": "keithley2401"}, {"voltage": 22}, LimitError, "reaches 21 V"),
        ({"simulation.instruments.smu.model": "keithley2410"}, {}, InstrumentError, "MODEL 2410"),
        ({"simulation.instruments.smu.interlock_open": True}, {}, InstrumentError, "802"),
        (IN_2600, {"voltage": 22, "compliance": {"anode": 0.2}}, LimitError, "reaches 20 V"),
        (
            {**IN_2600, "simulation.instruments.smu.variant": "2602B"},
            {"voltage": 41},
            LimitError,
            "reaches 40 V",
        ),
        (
            {**IN_2600, "simulation.instruments.smu.variant": "2611B", "wiring.anode": "smu.smub"},
            {},
            InputError,
            "has no smub",
        ),
        ({**IN_2600, "wiring.cathode": "smu.smua"}, {}, InputError, "same channel"),
        (
            {**IN_2600, "simulation.instruments.smu.model": "keithley2400"},
            {},
            InstrumentError,
            "something else",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(tmp_path, overrides, keys, error, words):
    with pytest.raises(error, match=words):
        iv(tmp_path, overrides, **keys)


def left_as(message, overrides=None):
    """A bench whose unit another program has sent this."""
    bench = simulated(RESISTOR, overrides)
    bench.scene.responders["smu"].receive(message + b"\n")
    return bench


def test_a_2400_that_refuses_a_level_of_zero_is_still_turned_off():
    with left_as(b":MEAS:RES?") as bench:
        assert not bench.scene.responders["smu"].settings["output"]


def test_the_protection_that_was_set_on_a_2400_outlives_its_reset():
    with left_as(b":SOUR:VOLT:PROT 20") as bench:
        with pytest.raises(LimitError, match="protection is set to 20 V"):
            bench.prepare({"anode": SmuSetup("voltage", 0.01, 30)})
        bench.prepare({"anode": SmuSetup("current", 100, 0.01)})
        bench.apply(anode=0.01)
        reading = bench.measure("anode")
    assert (reading.voltage, reading.status) == (pytest.approx(20, rel=1e-3), COMPLIANCE)


def test_the_interlock_that_was_chosen_on_a_2600_outlives_its_reset():
    overrides = {**IN_2600, "simulation.instruments.smu.interlock_open": True}
    with left_as(b"smua.source.outputenableaction=1", overrides) as bench:
        bench.prepare({"anode": SmuSetup("voltage", 0.01, 1)})
        with pytest.raises(InstrumentError, match="802"):
            bench.apply(anode=1)


def test_a_2400_whose_output_was_turned_off_says_so():
    with simulated(RESISTOR) as bench:
        bench.prepare({"anode": SmuSetup("voltage", 0.01, 1)})
        bench.apply(anode=1)
        bench.scene.responders["smu"].receive(b":OUTP OFF\n")
        with pytest.raises(InstrumentError, match="has turned its output off"):
            bench.measure("anode")


@pytest.mark.parametrize("run_by", ["instrument", "computer"])
def test_a_level_that_a_2600_refuses_is_not_stored(tmp_path, run_by):
    overrides = {**IN_2600, "simulation.instruments.smu.interlock_open": True}
    with pytest.raises(InstrumentError, match="802"):
        iv(tmp_path, overrides, voltage=[19.99, 20, 20.5, 21], run_by=run_by)
    (curve,) = semibench.read(tmp_path / "run.h5")
    assert curve["v"].tolist() == [19.99, 20]


@pytest.mark.parametrize("model", ["keithley2400", "keithley2600"])
def test_a_unit_that_is_on_moves_between_high_voltage_and_high_current(model):
    with simulated(RESISTOR, {"instruments.smu.model": model}) as bench:
        for compliance, peak, scale in (
            (1e-3, 100, 1e-3),
            (1, 2, 1),
            (1e-8, 100, None),
            (1, 2, None),
        ):
            bench.prepare({"anode": SmuSetup("voltage", compliance, peak, True, scale)})
            bench.apply(anode=1)
            assert bench.measure("anode").current == pytest.approx(min(compliance, 1e-4), rel=0.1)


@pytest.mark.parametrize(("model", "points"), [("keithley2400", 2301), ("keithley2600", 301)])
def test_a_long_fast_sweep_takes_few_messages_and_never_jumps(tmp_path, model, points):
    bench = simulated(RESISTOR, {"instruments.smu.model": model})
    states, volts = history(bench), np.linspace(-1 / 3, 7, points)
    keys = {"compliance": {"anode": 0.01}, "integration": 0.01, "run_by": "instrument"}
    keys["voltage"] = {"start": volts[0], "stop": volts[-1], "points": points}
    (curve,) = semibench.run_sequence(bench, "iv", out=tmp_path / "run.h5", **keys)
    assert curve["v"] == pytest.approx(volts, rel=1e-6)
    assert curve["i"] == pytest.approx(volts / 1e4, rel=0.01, abs=1e-9)
    assert np.all(np.diff(curve["t"]) > 0)
    assert np.abs(np.diff([v["anode"] for v, _ in states])).max() <= 1.001
    assert bench.scene.bus.exchanges < points / 3


def test_a_garbled_part_of_a_2600_s_sweep_is_read_again_but_not_run_again(tmp_path):
    bench = simulated(SMU_BENCHES["2600"])
    states, sweeps = history(bench), []

    def garble_first_part(name, operation, data):
        if b"for k=" in data:
            sweeps.append(data)
            if len(sweeps) == 1:
                bench.scene.inject("garbled")

    bench.scene.bus.observers.append(garble_first_part)
    keys = {"gate": [1, 2, 3, 4], "drain": 1}
    (curve,) = semibench.run_sequence(bench, "transfer", out=tmp_path / "run.h5", **keys)
    assert (curve["vg"].tolist(), len(sweeps)) == ([1, 2, 3, 4], 2)
    assert np.all(np.diff([v["gate"] for v, _ in states if v["drain"] > 0.5]) >= 0)


@pytest.mark.parametrize("model", ["keithley2400", "keithley2600"])
@pytest.mark.parametrize(
    ("example", "sequence", "keys", "column"),
    [
        ("tft", "output", {"drain": [1, 2, 3], "gate": 10, "measure": ["drain"]}, "id"),
        ("diode", "iv", {"current": [1e-6, 1e-4, 1e-2], "compliance": {"anode": 1.1}}, "v"),
    ],
)
def test_a_served_bench_needs_only_another_model(tmp_path, model, example, sequence, keys, column):
    text = example_text(example)
    (expected,) = semibench.run_sequence(simulated(text), sequence, out=tmp_path / "a.h5", **keys)
    with served(text.replace("keithley236", model), tmp_path) as (_, path):
        bench = semibench.open_bench(path)
        (curve,) = semibench.run_sequence(bench, sequence, out=tmp_path / "b.h5", **keys)
    assert curve[column] == pytest.approx(expected[column], rel=2e-3)


@pytest.mark.parametrize("model", ["keithley2400", "keithley2600"])
def test_the_bipolar_example_needs_only_another_model(demo, tmp_path, model):
    bench = simulated(re.sub("keithley236", model, example_text("bipolar")))
    run = semibench.run_plan(EXAMPLES / "bipolar" / "plan.toml", bench, out=tmp_path / "run.h5")
    assert outputs_at_rest(bench)
    for ours, theirs in zip(run, semibench.read(demo("bipolar") / "run.h5"), strict=True):
        assert ours["id"] == pytest.approx(theirs["id"], rel=0.01, abs=1e-10)
