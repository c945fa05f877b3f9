import itertools
import math

import numpy as np
import pytest

from semibench.drivers.roles.oscilloscope import Window
from semibench.drivers.roles.pulser import Sine, Trapezoid
from semibench.errors import InputError, InstrumentError, LimitError, MeasurementError
from semibench.sequences.capture import CaptureSettings, Recorder
from semibench.status import OVERFLOW
from tests.support import history
from tests.waveform_benches import (
    KEITHLEY_428,
    PULSERS,
    SCOPES,
    SLOW,
    WHOLE,
    bench_with,
    cable,
    record_of,
)

every_scope = pytest.mark.parametrize("scope", SCOPES)
SHUNT = {"model": "resistor", "resistance": 100}


def rms(values):
    return math.sqrt(np.mean(np.square(values)))


def assert_ohms_law(record, signal=SLOW, ohms=1e6, share=0.005):
    asked, swing = signal.at(record.t), np.ptp(signal.span)
    assert rms(record.volts["anode"] - asked) < share * swing
    assert rms(record.amps["cathode"] * ohms + asked) < share * swing
    assert not record.warnings
    assert not record.status.any()


@pytest.mark.parametrize(("gen", "scope"), list(itertools.product(PULSERS, SCOPES)))
def test_every_pulser_and_scope_show_ohms_law(gen, scope):
    record = record_of(bench_with(gen, scope))
    assert_ohms_law(record)
    assert record.t[[0, -1]] == pytest.approx(WHOLE, abs=1.5 * (record.t[1] - record.t[0]))


@every_scope
def test_a_pulse_downward_starts_at_time_zero(scope):
    pulse = Trapezoid(1, -4, 1e-7, 1e-7, 1e-6, 1e-5)
    bench = bench_with(scope=scope, instruments__amp__sign=-1)
    assert_ohms_law(record_of(bench, pulse, Window(-3e-7, 2e-6)), pulse)


@every_scope
@pytest.mark.parametrize("ohms", [6e5, 3e7, 3e8])
def test_the_range_follows_the_current(scope, ohms):
    assert_ohms_law(record_of(bench_with(scope=scope, simulation__resistance=ohms)), ohms=ohms)


@pytest.mark.parametrize(
    ("scope", "averaging", "fine"),
    [(SCOPES[0], "computer", True), (SCOPES[0], "scope", False), (SCOPES[1], "scope", True)],
)
def test_averaging_resolves_less_than_a_code_except_in_a_tektronix(scope, averaging, fine):
    record = record_of(bench_with(scope=scope), averages=64, averaging=averaging)
    edge = np.abs(record.t) < 20e-6
    error = rms((record.volts["anode"] - SLOW.at(record.t))[edge])
    assert (error < 0.005) == fine
    assert error < 0.015


def test_the_fixture_charges_through_the_amplifier_s_bandwidth():
    bench = bench_with(simulation__fixture_capacitance="1 pF", instruments__amp__bandwidth=1e5)
    bench.scene.set("probes", "up")
    record = record_of(bench, averages=32)
    rising = np.abs(record.t) < 25e-6
    expected = 1e-12 * 7 / 50e-6 * np.expm1(-2 * np.pi * 1e5 * (record.t[rising] + 25e-6))
    assert rms(record.amps["cathode"][rising] - expected) < 0.005 * 140e-9
    assert record.attributes == {"averages": 32, "gain": 1e6, "bandwidth": 1e5}


@every_scope
@pytest.mark.parametrize("amplitude", [0.05, 2.0])
def test_a_sine_divides_over_generator_device_and_resistor(scope, amplitude):
    bench = bench_with(scope=scope, instruments__amp=SHUNT, simulation__resistance=50)
    sine = Sine(1.0, amplitude, 2e4)
    record = record_of(bench, sine, Window(0, 1e-4))
    amps = sine.at(record.t) / 200
    assert rms(record.volts["anode"] - 150 * amps) < 0.03 * amplitude
    assert rms(record.volts["cathode"] - 100 * amps) < 0.03 * amplitude
    assert record.amps["cathode"] == pytest.approx(-record.volts["cathode"] / 100)


@pytest.mark.parametrize("amplifier", [{"model": "amplifier", "gain": 1e6}, KEITHLEY_428])
def test_a_clipped_amplifier_is_flagged_and_a_step_can_lower_its_gain(amplifier):
    keys = {"instruments__amp": amplifier, "simulation__resistance": 4e5}
    record = record_of(bench_with(**keys))
    (warning,) = record.warnings
    assert "amp is overloaded at 1e+06 V/A" in warning
    assert np.all(record.status[(record.t > 40e-6) & (record.t < 160e-6)] == OVERFLOW)
    assert not record.status[record.t < 0].any()
    assert_ohms_law(record_of(bench_with(**keys), gain=1e5), ohms=4e5, share=0.02)


def test_a_gain_set_by_hand_is_asked_for_only_when_it_changes():
    bench = bench_with()
    assert Recorder(bench, "anode", CaptureSettings(gain=1e6)).requests == ()
    changed = Recorder(bench, "anode", CaptureSettings(gain="1e5 V/A"))
    assert changed.requests == ("Set the gain of amp to 100000 V/A.",)
    record_of(bench, gain=1e5)
    assert changed.requests == ()
    assert_ohms_law(record_of(bench))


@every_scope
def test_a_trace_off_the_coarsest_screen_is_flagged(scope):
    bench = bench_with(scope=scope, instruments__amp__clip=500, simulation__resistance=5e4)
    record = record_of(bench)
    assert "current of the cathode is clipped" in record.warnings[0]
    wrong = np.abs(record.amps["cathode"] * 5e4 + SLOW.at(record.t)) > 0.1
    assert wrong.any()
    assert record.status[wrong].all()


@every_scope
@pytest.mark.parametrize(("base", "top"), [(-5.0, -4.7), (7.0, 7.5), (0.5, 7.5)])
@pytest.mark.parametrize("ohms", [2e5, 1e6])
def test_a_trace_far_off_the_screen_is_found(scope, base, top, ohms):
    pulse = Trapezoid(base, top, 5e-5, 5e-5, 2e-4, 4e-4)
    bench = bench_with(scope=scope, instruments__amp__clip=50, simulation__resistance=ohms)
    record = record_of(bench, pulse, averages=1)
    assert not record.status.any()
    assert np.mean(record.amps["cathode"] * ohms + pulse.at(record.t)) == pytest.approx(0, abs=0.01)


@every_scope
def test_a_spike_outside_the_focus_is_flagged_without_a_warning(scope):
    pulse = Trapezoid(0, 5, 1e-6, 1e-6, 20e-6, 1e-4)
    keys = {"simulation__fixture_capacitance": "1 pF", "simulation__resistance": 1e8}
    bench = bench_with(scope=scope, **keys)
    record = record_of(bench, pulse, Window(-2e-6, 15e-6), focus=Window(1e-6, 15e-6))
    assert not record.warnings
    assert record.status[np.abs(record.t) < 4e-7].all()
    assert rms(record.amps["cathode"][record.t > 1e-6] + 5e-8) < 2e-10
    assert not record.status[record.t < -1e-6].any()


@every_scope
def test_a_probe_s_attenuation_is_taken_out(scope):
    bench = bench_with(scope=scope, instruments__scope__attenuation={"ch1": 10})
    assert_ohms_law(record_of(bench))


@every_scope
@pytest.mark.parametrize(("load", "top"), [(50, 5), (50, -0.8), (150, 7)])
def test_a_missing_terminator_is_found_before_the_device_sees_too_much(scope, load, top):
    pulse = Trapezoid(0, top, 1e-5, 1e-5, 2e-4, 4e-4)
    keys = {"scope": scope, "instruments__gen__load": load}
    assert_ohms_law(record_of(bench_with(**keys), pulse), pulse)
    bench = bench_with(**keys, simulation__instruments__gen__load=1e9)
    states = history(bench)
    with pytest.raises(MeasurementError, match="Fit the terminator"):
        record_of(bench, pulse)
    assert max(abs(volts["anode"]) for volts, _ in states) <= min(abs(top), 2)


def test_a_wrong_level_is_named():
    keys = {
        "instruments__scope__attenuation": {"ch1": 20},
        "simulation__instruments__scope__attenuation": {"ch1": 10},
    }
    (warning,) = record_of(bench_with(**keys), Trapezoid(0, 2, 1e-5, 1e-5, 2e-4, 4e-4)).warnings
    assert "anode shows 4 V where 2 V was asked for" in warning
    triangle = Trapezoid(-2, 2, 2e-4, 2e-4, 2e-4, 4e-4)
    assert "V was asked for" in record_of(bench_with(**keys), triangle).warnings[0]
    with pytest.raises(MeasurementError, match="past its limit of 8 V"):
        record_of(bench_with(**keys), Trapezoid(0, 5, 1e-5, 1e-5, 2e-4, 4e-4))


@every_scope
@pytest.mark.parametrize(
    ("signal", "text"), [(SLOW, "saw no trigger within 2.1 s"), (Sine(0, 1, 1e4), "no signal")]
)
def test_a_missing_trigger_is_a_clear_time_out(scope, signal, text):
    bench = bench_with(scope=scope, simulation__instruments__scope__attenuation={"ch1": 1e9})
    with pytest.raises(MeasurementError, match=text):
        record_of(bench, signal)
    assert cable(bench) is None
    assert bench.clock.now() < 4


@pytest.mark.parametrize(
    ("name", "keys", "left"),
    [
        (
            "scope",
            {},
            b"DAT:ENC SRP;WID 2;STAR 9;STOP 99;:CH2:INV 1;COUP AC;:SEL:CH1 0;:CURV?;*IDN?",
        ),
        ("scope", {"scope": SCOPES[1]}, b":WAV:FORM ASC;UNS 0;POIN 100;:TRIG:SWE NORM;LEV 9;:DIG"),
        ("scope", {"scope": SCOPES[1]}, b":TIM:MODE XY;:CHAN2:INV 1;:WAV:BYT LSBF;DATA?"),
        ("amp", {"instruments__amp": KEITHLEY_428}, b"Y2K3V2B1W1P1T9S1E-6,0N1L1XU0XR"),
    ],
)
def test_what_another_program_left_does_not_change_the_record(name, keys, left):
    fresh = record_of(bench_with(simulation__noise=0, **keys))
    bench = bench_with(simulation__noise=0, **keys)
    bench.scene.responders[name].receive(left)
    record = record_of(bench)
    assert record.t == pytest.approx(fresh.t)
    assert record.amps["cathode"] == pytest.approx(fresh.amps["cathode"])


def test_a_bias_saved_in_the_428_stays_off():
    bench = bench_with(instruments__amp=KEITHLEY_428)
    bench.scene.responders["amp"].receive(b"V5B1XL1XB0X")
    states = history(bench)
    record_of(bench)
    assert not any(volts["cathode"] for volts, _ in states)


@every_scope
def test_it_works_over_sockets(scope):
    keys = {
        "instruments__gen__resource": "TCPIP0::127.0.0.1::5025::SOCKET",
        "instruments__scope__resource": "TCPIP0::127.0.0.1::5026::SOCKET",
    }
    bench = bench_with("keysight33500b", scope, **keys)
    bench.scene.responders["scope"].receive(b"*IDN?\n" * 20)
    assert_ohms_law(record_of(bench, averaging="scope"))


@pytest.mark.parametrize(
    ("gen", "scope", "kind"),
    [
        (PULSERS[0], SCOPES[0], "timeout"),
        (PULSERS[1], SCOPES[1], "cut"),
        (PULSERS[2], SCOPES[1], "timeout"),
        (PULSERS[0], SCOPES[1], "power_cycle"),
    ],
)
def test_a_fault_gives_the_right_record_or_an_error_and_leaves_the_output_off(gen, scope, kind):
    pulse, window = Trapezoid(0, 1, 1e-7, 1e-7, 1e-3, 2e-3), Window(-5e-4, 1.5e-3)
    clean = bench_with(gen, scope)
    record_of(clean, pulse, window, averaging="scope")
    mended, exchanges = 0, range(1, clean.scene.bus.exchanges, 19)
    for exchange in exchanges:
        bench = bench_with(gen, scope)
        bench.scene.inject(kind, exchange=exchange)
        try:
            assert_ohms_law(record_of(bench, pulse, window, averaging="scope"), pulse, share=0.02)
            mended += 1
        except (InstrumentError, MeasurementError):
            pass
        assert cable(bench) is None
    assert kind == "power_cycle" or mended >= 0.7 * len(exchanges)


@pytest.mark.parametrize(
    ("keys", "settings", "text"),
    [
        ({"probes": {"amp": "scope.ch2"}}, {}, 'Add anode = "scope.ch1" under'),
        ({"probes__amp": "scope.ch1"}, {}, "used twice"),
        ({"probes__amp": "gen"}, {}, "not an oscilloscope channel"),
        ({"probes__gen": "scope.ch3"}, {}, "Name the terminal instead"),
        ({"wiring__cathode": "ground"}, {}, "'amp' is on no terminal"),
        ({}, {"averaging": "scope", "averages": 32}, "4, 16, 64 or 128 traces, not 32"),
        ({"instruments__amp": SHUNT}, {"gain": 10}, "has no gain"),
        ({"instruments__amp": KEITHLEY_428}, {"gain": 3e6}, "power of ten"),
        ({"instruments__scope__attenuation": {"ch1": 3}}, {}, "knows no probe"),
    ],
)
def test_a_bench_that_cannot_do_it_is_refused_before_connecting(keys, settings, text):
    with pytest.raises(InputError, match=text):
        Recorder(bench_with(**keys), "anode", CaptureSettings(**settings)).check(SLOW, WHOLE)


def test_a_pulse_too_small_to_trigger_on_is_refused():
    with pytest.raises(LimitError, match="at least 200 mV high"):
        record_of(bench_with(), Trapezoid(-5.0, -4.9, 5e-5, 5e-5, 2e-4, 4e-4))


def test_a_pulse_taller_than_the_screen_needs_a_probe():
    pulse, keys = Trapezoid(-25, 25, 5e-5, 5e-5, 2e-4, 4e-4), {"limits__anode__voltage": 30}
    with pytest.raises(LimitError, match="leaves the screen"):
        record_of(bench_with("keithley4200", **keys), pulse)
    keys |= {"instruments__scope__attenuation": {"ch1": 10}, "simulation__resistance": 1e7}
    assert_ohms_law(record_of(bench_with("keithley4200", **keys), pulse), pulse, 1e7)


def test_the_limit_between_terminals_binds_the_whole_pulse():
    bench = bench_with(limits={"anode-cathode": {"voltage": 6}})
    with pytest.raises(LimitError, match="7 V between anode and cathode"):
        Recorder(bench, "anode", CaptureSettings()).check(SLOW, WHOLE, {"cathode": [0, -2]})
