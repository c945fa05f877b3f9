"""What a source-measure unit must do."""

import math
from dataclasses import replace

from semibench.conformance.fixture import Fixture, NotApplicable, require, require_near
from semibench.drivers.roles.source_measure import Reading, SmuSetup, SourceMeasure
from semibench.errors import LimitError
from semibench.status import COMPLIANCE

_LEAKAGE = 2e-9


def forces_a_voltage_of_either_sign(fixture: Fixture) -> None:
    unit = _prepared(fixture, SmuSetup("voltage", fixture.amps, fixture.volts))
    for level in (fixture.volts / 2, -fixture.volts / 2, 0.0):
        _require_ohms_law(fixture, level, unit.step(level, 0.01))
        _require_ohms_law(fixture, level, unit.measure())


def takes_fixed_ranges_and_averages(fixture: Fixture) -> None:
    setup = SmuSetup("voltage", fixture.amps, fixture.volts)
    unit = _prepared(fixture, setup, fixture.volts)
    fixed = replace(setup, fixed_source_range=True, measure_range=fixture.amps)
    for changed in (replace(fixed, integration=0.1), replace(fixed, average=2)):
        fixture.bench.prepare({fixture.terminal: changed})
        _require_ohms_law(fixture, fixture.volts, unit.measure(), 1e-3 * fixture.amps)


def forces_a_current(fixture: Fixture) -> None:
    is_open = math.isinf(fixture.resistance)
    amps = min(fixture.amps, 1e-6) if is_open else fixture.volts / fixture.resistance / 2
    reading = _prepared(fixture, SmuSetup("current", fixture.volts, amps), amps).measure()
    require_near("the forced current", reading.current, amps, "A")
    require_near("the voltage", reading.voltage, fixture.volts / (1 if is_open else 2), "V")
    require(reading.status == COMPLIANCE * is_open, f"the status is {reading.status}.")


def holds_and_flags_its_compliance(fixture: Fixture) -> None:
    if math.isinf(fixture.resistance):
        raise NotApplicable("needs a resistor")
    limit = fixture.volts / fixture.resistance / 2
    reading = _prepared(fixture, SmuSetup("voltage", limit, fixture.volts), fixture.volts).measure()
    require(reading.status & COMPLIANCE, "a reading in compliance is not flagged.")
    require_near("the current in compliance", reading.current, limit, "A")


def sweeps_by_itself(fixture: Fixture) -> None:
    unit = _prepared(fixture, SmuSetup("voltage", fixture.amps, fixture.volts))
    if not unit.sweep_capacity([], 0.01):
        raise NotApplicable("it has no sweep of its own")
    points: list[tuple[float, Reading]] = []
    for shares in ((0, 0.25, 0.5), (0, 0.1, 0.5, 0.2)):
        levels = [share * fixture.volts for share in shares]
        fixture.apply(0.0)
        points.clear()
        unit.sweep(levels, 0.01, [], lambda t, readings: points.append((t, readings[0])), 1.0)
        require(len(points) == len(levels), f"{len(points)} points came of {len(levels)}.")
        require(sorted({t for t, _ in points}) == [t for t, _ in points], "times are out of order.")
        for level, (_, reading) in zip(levels, points, strict=True):
            _require_ohms_law(fixture, level, reading)
        _require_ohms_law(fixture, unit.level, unit.measure())


def refuses_what_it_cannot_do(fixture: Fixture) -> None:
    unit = fixture.bench.port(fixture.terminal, SourceMeasure)
    for setup in (SmuSetup("voltage", 1e4), SmuSetup("current", 1e6)):
        try:
            unit.check(setup)
        except LimitError:
            continue
        require(False, f"it takes a compliance of {setup.compliance:g} {setup.measured_unit}.")
    require(unit.reach(SmuSetup("voltage", fixture.amps)) < 1e6, "it claims to reach 1 MV.")


def _prepared(fixture: Fixture, setup: SmuSetup, level: float = 0.0) -> SourceMeasure:
    unit = fixture.bench.prepare({fixture.terminal: setup})[fixture.terminal]
    fixture.apply(level)
    return unit


def _require_ohms_law(fixture: Fixture, level: float, reading: Reading, noise: float = 0) -> None:
    require(not reading.status, f"the reading at {level:g} V has the status {reading.status}.")
    require_near("the voltage", reading.voltage, level, "V", 1e-3)
    floor = _LEAKAGE + noise + 1e-3 / fixture.resistance
    require_near(
        f"the current at {level:g} V", reading.current, level / fixture.resistance, "A", floor
    )


CHECKS = (
    forces_a_voltage_of_either_sign,
    takes_fixed_ranges_and_averages,
    forces_a_current,
    holds_and_flags_its_compliance,
    sweeps_by_itself,
    refuses_what_it_cannot_do,
)
