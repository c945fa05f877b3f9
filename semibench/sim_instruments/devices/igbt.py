"""An IGBT as a junction in series with an access resistance and a MOS channel."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from semibench.config.fields import Ohms, Volts, quantity
from semibench.sim_instruments.device import SimulatedDevice
from semibench.sim_instruments.devices.diode import Ideality, Saturation, TwoExponentials

_SUBTHRESHOLD_SPAN = 0.04
_KNEE = 8
_GATE_LEAKAGE = 1e-13


class IgbtParameters(TwoExponentials):
    i0d: Saturation = 2.3e-14
    """Saturation current of diffusion, whose ideality is 1."""
    i0r: Saturation = 1.1e-6
    """Saturation current of recombination."""
    n: Ideality = 2.8
    """Ideality of recombination."""
    rs: Ohms = 0.425
    """Access resistance: all that is in series apart from the channel."""
    vt: Volts = 4.5
    """Threshold of the gate."""
    r_channel: Ohms = 0.7875
    """Channel resistance at 1 V of overdrive; it falls as one over the overdrive."""
    saturation: Annotated[float, Field(gt=0), quantity("A/V^2")] = 10.0
    """The current at which the channel saturates, over the overdrive squared."""


class Igbt(SimulatedDevice):
    terminals = ("gate", "anode", "cathode")
    Parameters = IgbtParameters
    parameters: IgbtParameters

    def currents(self, volts: Mapping[str, float]) -> dict[str, float]:
        given = self.parameters
        v, gate = volts["anode"] - volts["cathode"], volts["gate"] - volts["cathode"]
        above = np.logaddexp(0, (gate - given.vt) / _SUBTHRESHOLD_SPAN)
        overdrive = max(_SUBTHRESHOLD_SPAN * float(above), 1e-12)
        path = replace(
            given.at(self.environment.temperature),
            rs=given.rs + given.r_channel / overdrive,
            rsh=np.inf,
        )
        free, most = float(path.current(v)), given.saturation * overdrive**2
        low, high = sorted((abs(free), most))
        passed = float(np.sign(free)) * low / (1 + (low / high) ** _KNEE) ** (1 / _KNEE)
        anode, leak = passed + v / given.rsh, _GATE_LEAKAGE * gate
        return {"gate": leak, "anode": anode, "cathode": -anode - leak}
