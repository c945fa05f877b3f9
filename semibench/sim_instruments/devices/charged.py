"""What two-terminal junctions share: one model for steady, small-signal and pulsed currents."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from semibench.physics.constants import Array
from semibench.physics.stored_charge import StoredCharge
from semibench.sim_instruments.device import SimulatedDevice

_PROBE = 10e6
"""The resistance of the oscilloscope's probe, which loads an open junction."""


class ChargedJunction(SimulatedDevice):
    """Forward bias is a positive anode; ``polarity`` is only the type of the semiconductor."""

    terminals = ("anode", "cathode")

    @abstractmethod
    def model(self) -> StoredCharge:
        """In the present environment."""

    def currents(self, volts: Mapping[str, float]) -> dict[str, float]:
        current = float(self.model().diode.current(volts["anode"] - volts["cathode"]))
        return {"anode": current, "cathode": -current}

    def admittance(self, terminal: str, volts: Mapping[str, float], frequency: float) -> complex:
        return self.model().admittance(volts["anode"] - volts["cathode"], 2 * math.pi * frequency)

    def transient(self, times: Array, volts: Mapping[str, Array]) -> dict[str, Array]:
        current = _repeating(self.model(), times, volts["anode"] - volts["cathode"], 0.0, False)[1]
        return {"anode": current, "cathode": -current}

    def behind_diode(self, times: Array, source: Array, resistance: float) -> tuple[Array, Array]:
        model = self.model()
        probed = replace(model.diode, rsh=1 / (1 / model.diode.rsh + 1 / _PROBE))
        return _repeating(replace(model, diode=probed), times, source, resistance, True)


def _repeating(
    model: StoredCharge, times: Array, source: Array, resistance: float, one_way: bool
) -> tuple[Array, Array]:
    """A first period brings the stored charge to where the second one starts."""
    twice = np.r_[times, times + np.ptp(times)]
    volts, amps = model.follow(twice, np.tile(source, 2), resistance, one_way=one_way)
    return volts[len(times) :], amps[len(times) :]
