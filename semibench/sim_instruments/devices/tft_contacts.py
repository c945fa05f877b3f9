"""The keys that give a simulated TFT its contacts."""

from typing import Annotated, Literal

from pydantic import Field

from semibench.config.fields import Model, quantity
from semibench.errors import InputError
from semibench.physics.contacts import TAIL_THICKNESSES, ContactPair, Coplanar, Staggered


class ContactParameters(Model):
    contacts: Literal["ideal", "staggered", "coplanar"] = "ideal"
    """Staggered and coplanar contacts add a resistance that falls with the gate voltage."""
    contact_resistivity: Annotated[float, Field(gt=0), quantity("ohm*m^2")] = 1e-5
    """Of the vertical path under a staggered contact."""
    tail_resistance: Annotated[float, Field(ge=0), quantity("ohm*m")] = 5.0
    """Of the weak tail at one coplanar contact, times the width, at 10 V of overdrive."""

    def contact_pair(
        self, *, width: float, length: float, overlap: float, thickness: float, conductance: float
    ) -> ContactPair | None:
        """``conductance`` is that of the drawn channel at 10 V of overdrive."""
        if self.contacts == "ideal":
            return None
        if self.contacts == "staggered":
            if overlap == 0:
                raise InputError("simulation.overlap: staggered contacts need one above zero.")
            return ContactPair(Staggered(self.contact_resistivity, overlap), width, length)
        tail = TAIL_THICKNESSES * thickness
        if 2 * tail >= length:
            raise InputError(
                "simulation.contacts: the tails of coplanar contacts take six thicknesses of the "
                "insulator, which leaves no channel. Make device.length larger."
            )
        sheet = width / length / max(conductance, 1e-100)
        return ContactPair(Coplanar(tail, self.tail_resistance, sheet), width, length)
