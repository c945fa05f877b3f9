"""Proves the sense leads before four-wire sensing is trusted with the device."""

import itertools
from collections.abc import Callable
from dataclasses import replace

from semibench.drivers.roles.source_measure import Reading, SmuSetup, SourceMeasure
from semibench.errors import MeasurementError
from semibench.units import format_quantity

_LARGEST_TEST_CURRENT = 1e-4
_RESOLVED_VOLTAGE = 1e-3


def check_sense_leads(
    terminal: str,
    unit: SourceMeasure,
    setup: SmuSetup,
    off: Callable[[], None],
    open_channel: Callable[[], None] | None = None,
) -> None:
    """With a sense lead open, a voltage source runs to its rail; a small current source cannot.

    So the same small current is forced with two wires and with four, and the voltages compared.
    ``open_channel`` biases the gate of a device that does not pass it otherwise.
    """
    by_voltage = setup.force == "voltage"
    amps, volts = (setup.compliance, setup.peak) if by_voltage else (setup.peak, setup.compliance)
    current = min(amps / 100, _LARGEST_TEST_CURRENT)
    test = SmuSetup("current", max(volts, 0.1), current)

    def probe(level: float, four_wire: bool, bias: Callable[[], None] | None) -> Reading:
        if bias is not None:
            bias()
        unit.configure(replace(test, four_wire=four_wire))
        unit.turn_on()
        reading = unit.step(level)
        off()
        return reading

    biases = (None, open_channel) if open_channel else (None,)
    for bias, level in itertools.product(biases, (current, -current)):
        two_wire = probe(level, False, bias)
        if two_wire.status:
            continue
        sensed = probe(level, True, bias).voltage
        if abs(two_wire.voltage) < _RESOLVED_VOLTAGE or 0.1 < sensed / two_wire.voltage < 1.2:
            return
        raise MeasurementError(
            f"a sense lead of {unit.name} on the {terminal} is open: it senses "
            f"{format_quantity(sensed, 'V')} where the force leads give "
            f"{format_quantity(two_wire.voltage, 'V')}. Mend the contact, or measure two-wire."
        )
    raise MeasurementError(
        f"the {terminal} does not pass {format_quantity(current, 'A')} either way, so the sense "
        f"leads of {unit.name} cannot be checked. Check the probes, or measure two-wire."
    )
