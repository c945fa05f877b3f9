"""What every simulated capacitance meter finds between its terminals."""

import math

from semibench.sim_instruments.responder import Responder

_SHORT = 1e-3
"""Ohms between two probes on one pad."""


def admittance(meter: Responder, frequency: float) -> complex:
    """The device behind its leads, with the fixture beside it, free of noise."""
    circuit, settings = meter.circuit, meter.world.settings
    circuit.catch_up()
    stray = 2j * math.pi * frequency * settings.fixture_capacitance
    if circuit.probes_shorted:
        return stray + 1 / (settings.lead_resistance + _SHORT)
    terminal = circuit.terminal_of(meter.port())
    if terminal is None or len(circuit.ports) < 2:
        return stray
    device = circuit.admittance(terminal, frequency)
    return stray + device / (1 + settings.lead_resistance * device)


def with_noise(meter: Responder, value: complex, frequency: float, effort: float) -> complex:
    """``effort`` is the time spent on the reading, over that of one at medium speed."""
    rms = (2e-4 * abs(value) + 2 * math.pi * frequency * 1e-15) / math.sqrt(effort)
    return value + complex(meter.noise(rms), meter.noise(rms))
