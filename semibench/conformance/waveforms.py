"""What a generator, an oscilloscope and an amplifier must do. Each is the others' witness."""

import numpy as np

from semibench.conformance.fixture import Fixture, NotApplicable, require, require_near
from semibench.drivers.roles.oscilloscope import Window
from semibench.drivers.roles.pulser import Pulser, Signal, Sine, Trapezoid
from semibench.errors import InputError
from semibench.sequences.capture import CaptureSettings, Record, Recorder

_PERIOD = 1e-3
_WINDOW = Window(-_PERIOD / 4, 3 * _PERIOD / 4)


def starts_and_stops_a_pulse_train(fixture: Fixture) -> None:
    pulser = fixture.bench.use(fixture.terminal, Pulser)
    edge = pulser.fastest_edge(0.0, fixture.volts)
    fixture.apply(0.0)
    pulser.play(Trapezoid.train(0.0, fixture.volts, 1 / _PERIOD, 0.5, edge))
    pulser.confirm()
    fixture.apply(fixture.volts / 2)
    require(pulser.signal is None, "it goes on playing at a steady level.")
    pulser.confirm()


def shows_a_trapezoid_as_it_was_asked_for(fixture: Fixture) -> None:
    signal = Trapezoid(-fixture.volts / 2, fixture.volts, 1e-4, 2e-4, _PERIOD / 2, _PERIOD)
    _require_shown(fixture, signal, CaptureSettings(averages=2))


def averages_a_downward_pulse_in_the_scope(fixture: Fixture) -> None:
    signal = Trapezoid(0.0, -fixture.volts, 5e-5, 5e-5, _PERIOD / 4, _PERIOD)
    _require_shown(fixture, signal, CaptureSettings(averages=4, averaging="scope"))


def shows_a_sine_on_its_offset(fixture: Fixture) -> None:
    signal = Sine(fixture.volts / 2, fixture.volts / 2, 1 / _PERIOD)
    try:
        fixture.bench.port(fixture.terminal, Pulser).check(signal)
    except InputError:
        raise NotApplicable("it makes no sine") from None
    _require_shown(fixture, signal, CaptureSettings(averages=2))


def _require_shown(fixture: Fixture, signal: Signal, settings: CaptureSettings) -> None:
    if fixture.terminal not in fixture.bench.file.tables.probes:
        raise NotApplicable("no oscilloscope watches it")
    recorder = Recorder(fixture.bench, fixture.terminal, settings)
    recorder.check(signal, _WINDOW)
    recorder.connect()
    fixture.apply(signal.rest)
    recorder.play(signal)
    record = recorder.take(_WINDOW)
    volts = record.volts[fixture.terminal]
    divided = signal.at(record.t) / (1 + recorder.pulser.resistance / fixture.resistance)
    error = float(np.sqrt(np.mean((volts - divided) ** 2)))
    require_near("the rms error of the trace", error, 0.0, "V", 0.05 * fixture.volts)
    if np.isfinite(fixture.resistance) and not record.status.any():
        _require_current(fixture, record)


def _require_current(fixture: Fixture, record: Record) -> None:
    for terminal, amps in record.amps.items():
        across = record.volts[fixture.terminal] - record.volts.get(terminal, 0.0)
        slope = float(np.polyfit(across, -amps, 1)[0])
        require_near(f"the conductance to the {terminal}", slope, 1 / fixture.resistance, "S")


CHECKS = (
    starts_and_stops_a_pulse_train,
    shows_a_trapezoid_as_it_was_asked_for,
    averages_a_downward_pulse_in_the_scope,
    shows_a_sine_on_its_offset,
)
