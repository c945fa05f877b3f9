"""Limits, ramps and the way off, as a script meets them."""

import numpy as np
import pytest

import semibench
from semibench.config.bench_file import parse_bench
from semibench.drivers.interrupts import Interrupted
from semibench.drivers.roles.source_measure import SmuSetup, SourceMeasure
from semibench.errors import InputError, InstrumentError, LimitError, MeasurementError
from tests.smu_benches import SMU_BENCHES, outputs_at_rest
from tests.support import example_text, history, simulated

every_smu = pytest.mark.parametrize("text", SMU_BENCHES.values(), ids=SMU_BENCHES)
TWO_UNITS = SMU_BENCHES["236"]
RESISTOR = """
instruments.smu = { model = "keithley236", resource = "GPIB0::16::INSTR" }
device.kind = "resistor"
wiring = { anode = "smu", cathode = "ground" }
limits.anode = { voltage = "2 V", current = "50 mA" }
simulation = { resistance = "20 ohm", lead_resistance = "2 ohm" }
"""


def trace(states, terminal):
    return np.array([volts[terminal] for volts, _ in states])


@every_smu
def test_an_error_in_a_script_ramps_down_in_reverse_order(text):
    bench = simulated(text)
    states = history(bench)
    with pytest.raises(ZeroDivisionError), bench:
        bench.apply(drain=5, gate="10 V")
        assert bench.measure("drain").current > 1e-6
        raise ZeroDivisionError
    gate, drain = trace(states, "gate"), trace(states, "drain")
    assert outputs_at_rest(bench)
    assert gate[drain > 0.01] == pytest.approx(10)
    assert max(np.abs(np.diff(gate)).max(), np.abs(np.diff(drain)).max()) <= 1.001


@every_smu
@pytest.mark.parametrize(
    ("levels", "key"),
    [
        ({"gate": 35.1}, "limits.gate.voltage"),
        ({"gate": 1, "drain": -26}, "limits.drain.voltage"),
        ({"gate": -20, "drain": 21}, "limits.gate-drain.voltage"),
    ],
)
def test_a_script_past_a_limit_moves_nothing(text, levels, key):
    with simulated(text) as bench:
        with pytest.raises(LimitError, match=key):
            bench.apply(**levels)
        assert outputs_at_rest(bench)


def test_the_limits_bind_the_driver_s_own_methods_too():
    with simulated(TWO_UNITS) as bench:
        bench.apply(gate=-20, drain=1)
        drain = bench.use("drain", SourceMeasure)
        for forbidden in (
            lambda: drain.set_level(21),
            lambda: drain.step(26),
            lambda: drain.sweep([1, 21], 0, [], print, 1),
            lambda: drain.configure(SmuSetup("voltage", 2e-3)),
            lambda: drain.set_level(float("nan")),
        ):
            with pytest.raises(LimitError):
                forbidden()
        assert bench.scene.circuit.sense("smu2").voltage == pytest.approx(1)


@every_smu
def test_the_limit_between_terminals_holds_during_ramps(text):
    bench = simulated(text, {"limits.gate-drain.voltage": "8 V"})
    states = history(bench)
    with bench:
        bench.apply(gate=25, drain=20)
        bench.apply(gate=-20, drain=-15)
    assert np.abs(trace(states, "gate") - trace(states, "drain")).max() <= 8.001
    assert trace(states, "gate").min() == pytest.approx(-20)


def test_the_bench_file_sets_the_order_and_the_rate():
    safety = {"order": ["drain", "gate"], "ramp_rate": "0.1 V/s", "ramp_step": "0.5 V"}
    bench = simulated(TWO_UNITS, {"safety": safety})
    states = history(bench)
    with bench:
        bench.apply(gate=10, drain=5)
        assert bench.clock.now() > 150
    assert bench.clock.now() > 300
    assert trace(states, "drain")[trace(states, "gate") > 0.01] == pytest.approx(5)
    assert np.abs(np.diff(trace(states, "gate"))).max() <= 0.501


def test_a_stated_ramp_keeps_a_236_from_a_sweep_that_would_jump_if_stopped(tmp_path):
    bench = simulated(RESISTOR, {"safety.ramp_step": 0.2})
    with pytest.raises(InputError, match="would jump back"):
        keys = {"voltage": [0, 0.2, 0.4], "run_by": "instrument"}
        semibench.run_sequence(bench, "iv", out=tmp_path / "r.h5", **keys)


def test_the_others_go_off_when_one_no_longer_answers():
    bench = simulated(TWO_UNITS)
    states = history(bench)
    with pytest.raises(InstrumentError, match=r"smu2.*may still be"), bench:
        bench.apply(gate=10, drain=5)
        bench.scene.inject("disconnect", instrument="smu2")
    assert outputs_at_rest(bench, except_for=["smu2"])
    assert np.abs(np.diff(trace(states, "gate"))).max() <= 1.001


def test_a_source_without_a_current_limit_stays_off():
    with simulated(TWO_UNITS, {"limits.gate": {"voltage": 35}}) as bench:
        with pytest.raises(InputError, match=r"limits\.gate\.current"):
            bench.apply(gate=1)
        assert outputs_at_rest(bench)


@pytest.mark.parametrize(("four_wire", "ohms"), [([], 22), (["anode"], 20)])
def test_four_wires_leave_out_the_leads(tmp_path, four_wire, ohms):
    keys = {"voltage": [0.2, 0.4], "four_wire": four_wire}
    (curve,) = semibench.run_sequence(simulated(RESISTOR), "iv", out=tmp_path / "r.h5", **keys)
    assert curve["v"] / curve["i"] == pytest.approx(ohms, rel=1e-3)


def test_an_open_sense_lead_is_found_before_it_can_do_harm(tmp_path):
    bench = simulated(RESISTOR, {"simulation.faults": [{"kind": "open_sense"}]})
    states = history(bench)
    with pytest.raises(MeasurementError, match="sense lead"):
        semibench.run_sequence(bench, "iv", out=tmp_path / "r.h5", voltage=0.4, four_wire=["anode"])
    assert max(abs(amps["anode"]) for _, amps in states) <= 1.001e-4
    assert outputs_at_rest(bench)


@pytest.mark.parametrize(("ohms", "leads"), [(2, 0.5), (0.01, 1), (1, 20)])
def test_a_few_ohms_are_told_from_an_open_sense_lead(tmp_path, ohms, leads):
    keys = {"current": 0.05, "four_wire": ["anode"]}
    bench = simulated(RESISTOR, {"simulation": {"resistance": ohms, "lead_resistance": leads}})
    (curve,) = semibench.run_sequence(bench, "iv", out=tmp_path / "good.h5", **keys)
    assert curve["v"] / curve["i"] == pytest.approx(ohms, rel=0.05)
    # What one run has proved does not hold for the next.
    bench.scene.inject("open_sense")
    with pytest.raises(MeasurementError, match="sense lead"):
        semibench.run_sequence(bench, "iv", out=tmp_path / "open.h5", **keys)


def test_a_current_too_small_to_prove_the_sense_leads_is_told(tmp_path, caplog):
    keys = {"current": 1e-6, "four_wire": ["anode"]}
    semibench.run_sequence(simulated(RESISTOR), "iv", out=tmp_path / "r.h5", **keys)
    assert "too little to prove" in caplog.text


@every_smu
def test_a_setup_that_ctrl_c_cut_short_is_sent_again(text):
    def interrupt(*exchange):
        bench.scene.bus.observers.remove(interrupt)
        raise Interrupted

    with simulated(text) as bench:
        bench.scene.bus.observers.append(interrupt)
        with pytest.raises(Interrupted):
            bench.apply(gate=1)
        bench.apply(gate=1)
        (drive,) = (each for each in bench.scene.circuit.drives.values() if each and each.level)
        assert (drive.level, drive.limit) == pytest.approx((1, 1e-6))


def test_a_bench_that_is_opened_again_starts_from_zero():
    bench = simulated(TWO_UNITS)
    with pytest.raises(InstrumentError), bench:
        bench.apply(gate=10)
        bench.scene.inject("disconnect", instrument="smu1")
    bench.scene.bus.disconnected.clear()
    with bench:
        states = history(bench)
        bench.apply(gate=9)
        assert set(trace(states, "gate").round()) == set(range(10))


@pytest.mark.parametrize("stage", ["opening", "closing"])
def test_a_fault_in_one_driver_leaves_no_other_instrument_on(stage):
    bench = simulated(TWO_UNITS)
    if stage == "closing":
        bench.open()
    bench.scene.responders["smu1"].receive(b"B7,0,0N1XH0X")
    bench.clock.sleep(1)
    assert not outputs_at_rest(bench)
    bench.rack.instruments["smu2"].make_safe = lambda: 1 / 0
    with pytest.raises(InstrumentError, match=r"smu2.*ZeroDivision"):
        bench.open().close()
    assert outputs_at_rest(bench)


@pytest.mark.parametrize(
    ("smu", "instrument", "left"),
    [
        ("236", "smu1", b"L1E-3,0B7,0,0N1G15,4,2Y4K3Z1P5R0M63,1XU3X*IDN?"),
        ("236", "smu2", b"F1,1O1XL1,0Q1,0,1E-6,1E-8,0,900N1XH0X"),
        ("4200", "analyzer", b"US;DV1,0,7,0.01;DV3,0,1,0.01;RS 3;IT3;RG 2,0.1;EM 0,0;ID;BAD"),
        ("4200-ethernet", "analyzer", b"DE CH1,'V','I',1,1;SS VR1,0,9,.01,.01;DT 5;MD ME1\0ID\0"),
        ("2400", "smu1", b"SOUR:VOLT 7;:OUTP ON;:FORM:ELEM TIME;:FORM REAL;:TRIG:COUN 9;:READ?"),
        (
            "2400",
            "smu2",
            b"ROUT:TERM REAR;:SOUR:FUNC CURR;CLE:AUTO 1;:ARM:SOUR BUS;:INIT;*IDN?;BAD",
        ),
        ("2400", "smu2", b"CURR:RANG 1E-6;PROT 2E-9;:AVER ON;:SOUR:VOLT:MODE SWE;STOP 9;:OUTP 1"),
        ("2600", "analyzer", b"localnode.prompts=1 localnode.showerrors=1\nbad(\nprint(1)"),
        (
            "2600",
            "analyzer",
            b"smub.source.func=0 smub.measure.rangei=1e-9 format.asciiprecision=1",
        ),
        ("2600", "analyzer", b"smua.source.output=1 while 1 do smua.source.levelv=7 delay(1) end"),
        ("2600", "analyzer", b"semibench_part=1 semibench_text=''\nloadscript\nprint(1)"),
    ],
)
def test_a_run_does_not_depend_on_what_another_program_left(tmp_path, smu, instrument, left):
    curves = []
    for name, message in (("clean", b""), ("odd", left)):
        bench = simulated(SMU_BENCHES[smu], {"simulation.noise": 0})
        bench.scene.responders[instrument].receive(message)
        keys = {"gate": [0, 1, 2, 3, 4], "drain": 0.05}
        curves += semibench.run_sequence(bench, "transfer", out=tmp_path / f"{name}.h5", **keys)
        assert outputs_at_rest(bench)
    assert curves[1]["id"] == pytest.approx(curves[0]["id"], rel=1e-4, abs=2e-14)


def test_a_grounded_terminal_cannot_be_swept_even_at_zero(tmp_path):
    keys = {"terminal": "source", "voltage": 0, "out": tmp_path / "run.h5"}
    with pytest.raises(InputError, match="wires it to ground"):
        semibench.run_sequence(simulated(TWO_UNITS), "iv", **keys)


@every_smu
def test_a_script_leaves_no_gate_floating_under_bias(text):
    with simulated(text) as bench:
        bench.apply(drain=5)
        assert bench.measure("gate").voltage == pytest.approx(0, abs=0.01)
        bench.apply(gate=3)
        assert bench.measure("drain").voltage == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("wiring", ['["smu", "meter"]', '["meter", "smu"]'])
def test_a_script_keeps_its_compliance_after_a_step_on_the_meter(wiring, tmp_path):
    with simulated(example_text("schottky").replace('["smu", "meter"]', wiring)) as bench:
        for name in ("first.h5", "second.h5"):
            bench.apply(anode=2)
            assert bench.measure("anode").current == pytest.approx(0.02, rel=0.01)
            semibench.run_sequence(bench, "cv", bias=[-1, -2], out=tmp_path / name)


def test_a_script_is_told_of_a_limit_that_cannot_be_enforced(caplog):
    with simulated(example_text("schottky").replace('["smu", "meter"]', '"meter"')) as bench:
        bench.apply(anode=-1)
        bench.apply(anode=-2)
    assert caplog.text.count("limits.anode.current cannot be enforced") == 1


def test_a_script_with_senseless_arguments():
    with simulated(RESISTOR) as bench, pytest.raises(InputError, match="negative"):
        bench.wait(-1)
    with pytest.raises(InputError, match="overrides are a dict"):
        parse_bench(RESISTOR, "bench.toml", ["a=1"])


def test_a_script_forces_volts_with_two_wires_whatever_a_sequence_did(tmp_path):
    with simulated(RESISTOR) as bench:
        keys = {"current": [1e-3, 2e-3], "four_wire": ["anode"]}
        semibench.run_sequence(bench, "iv", out=tmp_path / "iv.h5", **keys)
        bench.apply(anode=0.02)
        voltage, current, _ = bench.measure("anode")
    assert voltage == pytest.approx(0.02, rel=0.05)
    assert voltage / current > 21


def test_a_terminal_that_is_held_keeps_the_compliance_it_was_given():
    with simulated(TWO_UNITS) as bench:
        bench.prepare({"drain": SmuSetup("voltage", 1e-7)})
        bench.apply(gate=20)
        bench.apply(drain=5)
        assert bench.measure("drain").current == pytest.approx(1e-7, rel=0.01)
