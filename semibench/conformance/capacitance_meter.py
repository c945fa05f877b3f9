"""What a capacitance meter must do. Its stored corrections are left as they are."""

from semibench.conformance.fixture import Fixture, NotApplicable, require, require_near
from semibench.drivers.roles.capacitance_meter import (
    BiasStep,
    BiasSweep,
    CapacitanceMeter,
    MeterReading,
    MeterSetup,
)
from semibench.errors import LimitError

_STRAY_CONDUCTANCE = 5e-6
_STRAY_CAPACITANCE = 5e-10


def reads_at_each_speed(fixture: Fixture) -> None:
    meter = _prepared(fixture)
    for setup in (
        MeterSetup(speed="fast"),
        MeterSetup(speed="slow", signal=0.01),
        MeterSetup(average=2, measure_range=1e-9),
    ):
        meter.configure(setup)
        _require_fixture(fixture, 0.0, meter.measure())


def applies_a_bias_of_either_sign(fixture: Fixture) -> None:
    meter, level = _prepared(fixture), _bias(fixture)
    for each in (level, -level):
        fixture.apply(each)
        _require_fixture(fixture, each, meter.measure())


def changes_its_frequency(fixture: Fixture) -> None:
    meter = _prepared(fixture)
    try:
        meter.configure(MeterSetup(frequency=1e4))
    except LimitError:
        raise NotApplicable("it has one frequency") from None
    reading = meter.measure()
    require_near("the frequency", reading.frequency, 1e4, "Hz")
    _require_fixture(fixture, 0.0, reading)


def sweeps_by_itself(fixture: Fixture) -> None:
    level = _bias(fixture)
    sweep = BiasSweep([0.0, level / 2, level], out_and_back=True)
    _require_run(fixture, sweep, [0.0, level / 2, level, level / 2, 0.0])


def follows_a_step_by_itself(fixture: Fixture) -> None:
    level = _bias(fixture)
    _require_run(fixture, BiasStep(0.0, 0.5, level, [0.5, 1.0, 1.5]), [level] * 3)


def _prepared(fixture: Fixture) -> CapacitanceMeter:
    meter = fixture.bench.use(fixture.terminal, CapacitanceMeter)
    meter.configure(MeterSetup())
    fixture.apply(0.0)
    return meter


def _bias(fixture: Fixture) -> float:
    level = round(fixture.volts / 2, 1)
    try:
        fixture.bench.port(fixture.terminal, CapacitanceMeter).check_level(level)
    except LimitError:
        raise NotApplicable("it has no variable bias") from None
    return level


def _require_run(fixture: Fixture, work: BiasSweep | BiasStep, levels: list[float]) -> None:
    meter = _prepared(fixture)
    if obstacle := meter.obstacle(meter.setup, work):
        raise NotApplicable(obstacle)
    readings: list[MeterReading] = []
    meter.run(work, lambda time, reading: readings.append(reading))
    if isinstance(work, BiasSweep) and len(readings) == len(levels) + 1:
        del readings[len(work.levels)]
    require(len(readings) == len(levels), f"{len(readings)} points came of {len(levels)}.")
    for level, reading in zip(levels, readings, strict=True):
        _require_fixture(fixture, level, reading)


def _require_fixture(fixture: Fixture, level: float, reading: MeterReading) -> None:
    require(not reading.status, f"the reading at {level:g} V has the status {reading.status}.")
    require_near("the bias", reading.voltage, level, "V", 0.01)
    conductance = 1 / fixture.resistance
    require_near("the conductance", reading.conductance, conductance, "S", _STRAY_CONDUCTANCE)
    require_near("the capacitance", reading.capacitance, 0.0, "F", _STRAY_CAPACITANCE)


CHECKS = (
    reads_at_each_speed,
    applies_a_bias_of_either_sign,
    changes_its_frequency,
    sweeps_by_itself,
    follows_a_step_by_itself,
)
