"""What each model can force and limit, and the codes that select it."""

import math
from typing import NamedTuple

from semibench.drivers.roles.source_measure import SmuSetup

_CURRENT = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
_FULL_SCALES = {
    "keithley236": {"V": (1.1, 11.0, 110.0), "A": _CURRENT},
    "keithley237": {"V": (1.1, 11.0, 110.0, 1100.0), "A": _CURRENT},
    "keithley238": {"V": (1.5, 15.0, 110.0), "A": (*_CURRENT, 1.0)},
}
_SETTLING = {1: 0.36, 2: 0.075, 3: 0.02, 4: 0.005, 5: 0.002}
"""The unit's default delay, by current range."""


class Codes(NamedTuple):
    source_range: int
    measure_range: int
    compliance: float
    integration: int
    filter: int
    high_voltage: bool

    @property
    def integration_time(self) -> float:
        return (416e-6, 4e-3, 1 / 60, 20e-3)[self.integration] * 2.0**self.filter


class Ranges:
    def __init__(self, model: str, line_frequency: int) -> None:
        self._scales = _FULL_SCALES[model]
        self._limits_power = model != "keithley236"
        self._line_cycle = 2 if line_frequency == 60 else 3

    def compliance_span(self, setup: SmuSetup) -> tuple[float, float]:
        """Below 1 % of the lowest range, the unit would raise the compliance unasked."""
        scales = self._scales[setup.measured_unit]
        return 0.01 * scales[0], scales[-1]

    def reach(self, setup: SmuSetup) -> float:
        forced = self._scales[setup.forced_unit]
        if setup.fixed_source_range and setup.peak <= forced[-2]:
            return forced[_code(setup.peak, forced) - 1]
        # A 237 or 238 cannot be on its top voltage range and its top current range at once.
        on_top = setup.compliance > self._scales[setup.measured_unit][-2]
        return forced[-2] if self._limits_power and on_top else forced[-1]

    def codes(self, setup: SmuSetup) -> Codes:
        forced, measured = self._scales[setup.forced_unit], self._scales[setup.measured_unit]
        measure_range, compliance = 0, setup.compliance
        if setup.measure_range is not None:
            # The compliance must lie between 1 % and 100 % of a fixed range.
            measure_range = _code(min(setup.measure_range, compliance), measured)
            compliance = min(compliance, measured[measure_range - 1])
        volts = self.reach(setup) if setup.force == "voltage" else compliance
        return Codes(
            _code(setup.peak, forced) if setup.fixed_source_range else 0,
            measure_range,
            compliance,
            0 if setup.integration < 0.08 else 1 if setup.integration < 0.5 else self._line_cycle,
            min(round(math.log2(setup.average * max(setup.integration, 1))), 5),
            volts > 110,
        )

    def resolution(self, setup: SmuSetup, peak: float) -> float:
        """Of the source, on the range that holds ``peak`` or that the setup fixes."""
        scales = self._scales[setup.forced_unit]
        scale = scales[_code(setup.peak if setup.fixed_source_range else peak, scales) - 1]
        return 10.0 ** math.floor(math.log10(scale) - 4 + 1e-9)

    def settling_time(self, setup: SmuSetup) -> float:
        """When autoranging, the worst case is likely: gates and off states draw under 1 nA."""
        if setup.force == "current":
            return _SETTLING.get(_code(setup.peak, self._scales["A"]), 0.0)
        return _SETTLING.get(self.codes(setup).measure_range or 1, 0.0)


def _code(value: float, full_scales: tuple[float, ...]) -> int:
    fitting = (i for i, scale in enumerate(full_scales, 1) if value <= scale * (1 + 1e-9))
    return next(fitting, len(full_scales))
