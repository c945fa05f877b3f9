"""What two-terminal junctions share: one model for steady, small-signal and pulsed currents."""

import math
from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from semibench.physics.constants import Array
from semibench.physics.stored_charge import StoredCharge
from semibench.sim_instruments.device import SimulatedDevice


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
        # A first period brings the stored charge to where the second one starts.
        twice = np.r_[times, times + np.ptp(times)]
        across = np.tile(volts["anode"] - volts["cathode"], 2)
        current = self.model().follow(twice, across)[1][len(times) :]
        return {"anode": current, "cathode": -current}
