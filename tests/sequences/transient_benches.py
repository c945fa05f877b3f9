"""The example ``transient`` on other instruments."""

from tests.support import example_text, simulated

PULSERS = {
    "keysight33500b": {},
    "agilent33220a": {"instruments.gen.model": "agilent33220a"},
    "keithley4200": {"instruments.gen.model": "keithley4200", "wiring.gate": "gen.pulse1"},
}
SCOPES = ("tektronixtds", "keysightinfiniivision")


def bench_on(pulser="keysight33500b", scope=SCOPES[0], changes=None):
    keys = {**PULSERS[pulser], "instruments.scope.model": scope, **(changes or {})}
    return simulated(example_text("transient"), keys)
