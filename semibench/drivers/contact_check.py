"""Proves the sense leads before four-wire sensing is trusted with the device."""

import itertools
import logging
import math
from collections.abc import Callable

from semibench.drivers.roles.source_measure import Reading, SmuSetup, SourceMeasure
from semibench.errors import MeasurementError
from semibench.units import format_quantity

_LARGEST_TEST_CURRENT = 1e-4
_RESOLVED_VOLTAGE = 1e-3
_RESOLVED_CHANGE = 3e-5
"""Between two readings, from which the unit's offset drops out."""
_LOW_OHMIC_VOLTAGE = 0.05


def check_sense_leads(
    terminal: str,
    unit: SourceMeasure,
    setup: SmuSetup,
    off: Callable[[], None],
    open_channel: Callable[[], None] | None = None,
    voltage_limit: float | None = None,
) -> None:
    """With a sense lead open, a voltage source runs to its rail; a small current source cannot.

    So the same small current is forced with two wires and with four, and the voltages compared.
    ``open_channel`` biases the gate of a device that does not pass it otherwise.
    """
    by_voltage = setup.force == "voltage"
    amps, volts = (setup.compliance, setup.peak) if by_voltage else (setup.peak, setup.compliance)
    current = min(amps / 100, _LARGEST_TEST_CURRENT)

    def probe(level: float, four_wire: bool, bias: Callable[[], None] | None) -> Reading:
        if bias is not None:
            bias()
        unit.configure(SmuSetup("current", max(volts, 0.1), abs(level), four_wire=four_wire))
        unit.turn_on()
        reading = unit.step(level)
        off()
        return reading

    biases = (None, open_channel) if open_channel else (None,)
    for bias, level in itertools.product(biases, (current, -current)):
        two_wire = probe(level, False, bias)
        if two_wire.status and two_wire.voltage * level < 0 and voltage_limit:
            # A lit cell drives against the current, up to the voltage at which it rests anyway.
            volts = voltage_limit
            two_wire = probe(level, False, bias)
        if not two_wire.status and abs(two_wire.voltage) < _RESOLVED_VOLTAGE:
            # Across so few ohms a good lead senses no more than an open one, without more current.
            factor = _LOW_OHMIC_VOLTAGE / max(abs(two_wire.voltage), _RESOLVED_VOLTAGE / 10)
            level = math.copysign(min(amps, current * factor), level)
            two_wire = probe(level, False, bias)
        if two_wire.status:
            continue
        sensed = probe(level, True, bias).voltage
        if max(abs(two_wire.voltage), abs(sensed)) < _RESOLVED_VOLTAGE and not math.isnan(sensed):
            logging.getLogger("semibench").warning(
                "the %s drops under 1 mV, too little to prove the sense leads of %s",
                terminal,
                unit.name,
            )
            return
        share = sensed / two_wire.voltage if two_wire.voltage else math.inf
        if 0.1 < share < 1.2:
            return
        # The leads may take nearly all of the voltage. What is left must then follow the current.
        if abs(share) <= 0.1:
            change = sensed - probe(level / 2, True, bias).voltage
            if change * math.copysign(1.0, level) >= _RESOLVED_CHANGE:
                return
        raise MeasurementError(
            f"a sense lead of {unit.name} on the {terminal} is open: it senses "
            f"{format_quantity(sensed, 'V')} where the force leads give "
            f"{format_quantity(two_wire.voltage, 'V')}. Mend the contact, or measure two-wire."
        )
    raise MeasurementError(
        f"the {terminal} does not pass {format_quantity(current, 'A')} either way at the step's "
        f"voltages, so the sense leads of {unit.name} cannot be checked. Check the probes, sweep "
        "further, or measure two-wire."
    )
