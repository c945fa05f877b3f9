"""Every check that a bench's instruments call for."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from semibench.conformance import capacitance_meter, source_measure, waveforms
from semibench.conformance.fixture import Fixture, require, require_near
from semibench.drivers.bench import Bench
from semibench.drivers.instrument import Instrument
from semibench.drivers.roles.capacitance_meter import CapacitanceMeter
from semibench.drivers.roles.pulser import Pulser
from semibench.drivers.roles.source_measure import SourceMeasure
from semibench.drivers.roles.switch_matrix import SwitchMatrix
from semibench.drivers.roles.thermostat import Thermostat

_BY_ROLE = {
    SourceMeasure: source_measure.CHECKS,
    CapacitanceMeter: capacitance_meter.CHECKS,
    Pulser: waveforms.CHECKS,
}


class Check(NamedTuple):
    title: str
    run: Callable[[], None]
    """Raises `NotApplicable` or, if it fails, a `SemibenchError`. It may leave sources on."""


def checks_for(bench: Bench, resistances: Mapping[str, float]) -> Iterator[Check]:
    """A terminal that has no resistance given is open."""
    for name, instrument in bench.rack.instruments.items():
        if instrument.has_bus:
            yield _check(name, gets_back_in_step, instrument)
    for matrix in bench.rack.with_role(SwitchMatrix):
        yield _check(matrix.name, connects_each_device, bench)
    for role, functions in _BY_ROLE.items():
        for terminal in bench.terminals(role):
            fixture = Fixture(bench, terminal, resistances.get(terminal, math.inf))
            yield from (_check(bench.port(terminal, role).name, f, fixture) for f in functions)
    for thermostat in bench.rack.with_role(Thermostat):
        yield _check(thermostat.name, holds_the_present_temperature, thermostat)


def gets_back_in_step(instrument: Instrument) -> None:
    instrument.recover()
    require(instrument.identify(), "it gives no identity.")
    instrument.make_safe()
    instrument.make_safe()


def connects_each_device(bench: Bench) -> None:
    switched = [name for name in bench.file.devices if bench.routing.is_switched(name)]
    for name in (*switched, *switched[:1]):
        bench.select(name)


def holds_the_present_temperature(thermostat: Thermostat) -> None:
    kelvin = thermostat.temperature()
    thermostat.check(kelvin)
    thermostat.regulate(kelvin)
    thermostat.instrument.clock.sleep(2.0)
    found = thermostat.temperature()
    thermostat.instrument.make_safe()
    require_near("the temperature", found, kelvin, "K")


def _check(name: str, function: Callable[..., None], subject: object) -> Check:
    return Check(f"{name} {function.__name__.replace('_', ' ')}", partial(function, subject))
