"""What every pulser promises, judged by what reaches the simulated cable."""

import numpy as np
import pytest

from semibench.drivers.roles.pulser import Pulser, Sine, Trapezoid
from semibench.errors import InputError, InstrumentError, LimitError
from tests.waveform_benches import GENERATORS, PULSERS, SLOW, bench_with, cable

every_pulser = pytest.mark.parametrize("model", PULSERS)
PULSES = (
    SLOW,
    Trapezoid(6.0, -7.5, 20e-6, 70e-6, 100e-6, 1e-3),
    Trapezoid(7.0, 8.0, 1e-7, 1e-7, 5e-7, 2e-6),
    Trapezoid.train(0.0, -8.0, 2.0, 0.1, 5e-8),
    Trapezoid(-8.0, 8.0, 2e-7, 9e-7, 1e-5, 1e-4),
    Trapezoid(0.0, 1.0, 1.25e-7, 1.25e-7, 1e-3, 4e-3),
)


def play(bench, signal):
    pulser = bench.use("anode", Pulser)
    bench.apply(anode=signal.rest)
    pulser.play(signal)
    return pulser


def crossings(waveform, level, rising):
    excess = (waveform.volts - level) * (1 if rising else -1)
    (n,) = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    return np.interp(0, excess[n : n + 2], waveform.times[n : n + 2])


def watch(bench):
    """Fills with the lowest and highest voltage on the cable before each exchange."""
    seen = []

    def note(*exchange):
        if drive := cable(bench):
            volts = drive.waveform.volts if drive.waveform else [drive.level]
            seen.extend((min(volts), max(volts)))

    bench.scene.bus.observers.append(note)
    return seen


@every_pulser
@pytest.mark.parametrize("load", [None, 150])
def test_each_pulse_reaches_the_device_as_asked_whatever_played_before(model, load):
    scale = 0.75 if load else 1.0
    with bench_with(model, **({"instruments__gen__load": load} if load else {})) as bench:
        for pulse in PULSES:
            pulse = Trapezoid(
                scale * pulse.base, scale * pulse.top, *list(vars(pulse).values())[2:]
            )
            play(bench, pulse)
            played, swing = cable(bench).waveform, pulse.top - pulse.base
            start = crossings(played, pulse.base + swing / 2, swing > 0)
            t = np.r_[
                np.linspace(-1, 1, 99) * pulse.rise,
                pulse.width + np.linspace(-1, 1, 99) * pulse.fall,
            ]
            assert played.period == pytest.approx(pulse.period)
            assert played.at(start + t) == pytest.approx(pulse.at(t), abs=4e-3 * abs(swing))
            assert len(played.times) <= 10
    assert cable(bench) is None


@every_pulser
def test_the_cable_never_leaves_the_span_of_a_signal(model):
    with bench_with(model) as bench:
        seen = watch(bench)
        for pulse in PULSES:
            bench.apply(anode=pulse.rest)
            seen.clear()
            play(bench, pulse).halt()
            assert pulse.span[0] - 1e-3 <= min(seen) and max(seen) <= pulse.span[1] + 1e-3
            assert cable(bench).waveform is None
            assert cable(bench).level == pytest.approx(pulse.rest, abs=1e-3)


@pytest.mark.parametrize("model", GENERATORS)
def test_a_sine_has_its_offset_and_its_peak_amplitude(model):
    with bench_with(model) as bench:
        play(bench, SLOW)
        play(bench, Sine(7.9, 0.1, 110e3))
        drive = cable(bench)
        assert (drive.level, drive.waveform.volts.max()) == pytest.approx((7.9, 8.0))
        assert drive.waveform.period == pytest.approx(1 / 110e3)


@every_pulser
def test_the_limits_bind_the_top_of_a_pulse(model):
    with bench_with(model) as bench:
        seen = watch(bench)
        with pytest.raises(LimitError, match=r"limits\.anode\.voltage"):
            play(bench, Trapezoid(0, 8.1, 1e-6, 1e-6, 1e-5, 1e-4))
        with pytest.raises(InstrumentError, match="Ramp it there"):
            bench.use("anode", Pulser).play(SLOW)
    assert max(map(abs, seen)) == 0


@every_pulser
def test_an_error_halts_the_pulses_and_ramps_down(model):
    bench = bench_with(model)
    with pytest.raises(ZeroDivisionError), bench:
        play(bench, Trapezoid(-5, 5, 1e-6, 1e-6, 1e-5, 1e-4))
        seen = watch(bench)
        raise ZeroDivisionError
    assert cable(bench) is None
    assert list(dict.fromkeys(np.round(seen[::-1])))[:5] == [0, -1, -2, -3, -4]


@pytest.mark.parametrize(
    ("model", "left"),
    [
        ("agilent33220a", b"APPL:SQU 1e3,4,1;:OUTP:POL INV;:BURS:STAT 1;:VOLT:UNIT VRMS;:FREQ?"),
        ("keysight33500b", b"SOUR2:APPL:DC DEF,DEF,3;:APPL:SIN;:FORM:BORD SWAP;:NONSENSE\n*IDN?"),
        ("keithley4200", b"PD1,50;PV1,4,1,5,0.1;PO1,1,1;PG1,1,1;TS1,3;ID"),
    ],
)
def test_what_another_program_left_does_not_matter(model, left):
    bench = bench_with(model)
    bench.scene.responders["gen"].receive(left)
    assert cable(bench) is not None
    with bench:
        assert not any(bench.scene.circuit.drives.get(port) for port in ("gen.ch2", "gen"))
        assert cable(bench) is None
        play(bench, SLOW)
        assert cable(bench).waveform.at([0, 1e-4, 3e-4]) == pytest.approx([-2, 5, -2], abs=1e-3)


@pytest.mark.parametrize(
    ("model", "signal", "text"),
    [
        ("agilent33220a", Trapezoid(0, 11, 1e-6, 1e-6, 1e-5, 1e-4), "a level of 11 V"),
        ("agilent33220a", Trapezoid(0, 1, 1e-6, 1e-6, 1e-2, 1e-1), "point by point"),
        ("agilent33220a", Sine(0, 0.005, 1e3), "a swing of 10 mV"),
        ("keysight33500b", Trapezoid(0, 1, 5e-9, 5e-9, 1e-5, 1e-4), "an edge of 5 ns"),
        ("keithley4200", Sine(0, 1, 1e3), "makes no sine"),
        ("keithley4200", Trapezoid(0, 1, 5e-3, 5e-3, 0.1, 0.5), "to 2.762 ms"),
        ("keithley4200", Trapezoid(0, 20, 2e-8, 2e-8, 1e-5, 1e-4), "from 50 ns"),
        ("keithley4200", Trapezoid(0, 1, 1e-6, 1e-6, 1, 2), "a period of 2 s"),
    ],
)
def test_what_it_cannot_make_is_refused_before_connecting(model, signal, text):
    with pytest.raises(LimitError, match=text):
        bench_with(model).port("anode", Pulser).check(signal)


@pytest.mark.parametrize(
    "numbers",
    [(1, 1, 1, 1, 2, 4), (0, 1, 3, 3, 2, 9), (0, 1, 1, 1, 3.5, 4), (0, np.nan, 1, 1, 2, 4)],
)
def test_an_impossible_pulse_is_refused(numbers):
    with pytest.raises(InputError):
        Trapezoid(*numbers)


def test_a_missing_pulse_card_is_named():
    with (
        bench_with("keithley4200", wiring__anode="gen.pulse3") as bench,
        pytest.raises(InputError, match=r"no pulse card for gen\.pulse3"),
    ):
        bench.apply(anode=1)


@pytest.mark.parametrize(("model", "port"), [("keysight33500b", "ch2"), ("keithley4200", "pulse2")])
def test_a_second_channel_leaves_the_first_playing(model, port):
    with bench_with(model, wiring__cathode=f"gen.{port}") as bench:
        play(bench, SLOW)
        bench.apply(cathode=-2)
        second = bench.use("cathode", Pulser)
        second.play(SLOW)
        bench.apply(cathode=1)
        assert cable(bench).waveform.period == pytest.approx(SLOW.period)
        assert bench.scene.circuit.drives[f"gen.{port}"].level == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("model", GENERATORS)
def test_a_generator_that_was_restarted_is_noticed(model):
    with bench_with(model) as bench:
        pulser = play(bench, SLOW)
        pulser.confirm()
        bench.scene.responders["gen"].power_cycle()
        with pytest.raises(InstrumentError, match="turned its output off"):
            pulser.confirm()
