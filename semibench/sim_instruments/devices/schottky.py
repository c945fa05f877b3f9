"""A Schottky contact on silicon: thermionic emission, shunts, and its depletion layer."""

import math
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Model, Ohms, PositiveAmps, quantity
from semibench.physics import constants
from semibench.physics.depletion import uniform_capacitance
from semibench.physics.diode import SILICON_RICHARDSON, Diode, thermionic_current
from semibench.physics.stored_charge import StoredCharge
from semibench.sim_instruments.devices.charged import ChargedJunction
from semibench.sim_instruments.devices.diode import Electronvolts, Ideality, Shunt

_BAND_STATES = {"n": constants.SILICON_CONDUCTION_STATES, "p": constants.SILICON_VALENCE_STATES}


class SchottkyParameters(Model):
    barrier: Electronvolts = 0.72
    """It sets both the saturation current and the built-in voltage."""
    i0: PositiveAmps | None = None
    """The saturation current at 300 K. If given, the barrier follows from it."""
    richardson: Annotated[float, Field(gt=0), quantity("A/m^2/K^2")] | None = None
    """Without it, that of silicon of the device's polarity."""
    n: Ideality = 1.06
    """Ideality."""
    rs: Ohms = 40.0
    """Series resistance."""
    rsh: Shunt = 1e10
    """Shunt resistance, apart from the grain boundaries."""
    boundaries: Annotated[int, Field(ge=0)] = 0
    """Grain boundaries under the contact, each a further shunt."""
    boundary_resistance: Shunt = 8e3
    """Of one of them."""
    doping: Annotated[float, Field(gt=0), quantity("m^-3")] = 1e22
    """The same at every depth."""


class Schottky(ChargedJunction):
    Parameters = SchottkyParameters
    parameters: SchottkyParameters

    def model(self) -> StoredCharge:
        given, temperature = self.parameters, self.environment.temperature
        area, polarity = self.number("area", 1e-6), "n" if self.sign > 0 else "p"
        richardson = given.richardson or SILICON_RICHARDSON[polarity]
        barrier, room = given.barrier, constants.ROOM_TEMPERATURE
        if given.i0 is not None:
            barrier = constants.thermal_voltage() * math.log(area * richardson * room**2 / given.i0)
        steady = Diode(
            i0r=thermionic_current(barrier, area, richardson, temperature),
            n=given.n,
            rs=given.rs,
            rsh=1 / (1 / given.rsh + given.boundaries / given.boundary_resistance),
            temperature=temperature,
        )
        vt = constants.thermal_voltage(temperature)
        vbi = barrier - vt * math.log(
            _BAND_STATES[polarity] * (temperature / room) ** 1.5 / given.doping
        )
        per_area = uniform_capacitance(
            0.0,
            doping=given.doping,
            vbi=vbi,
            permittivity=self.number("permittivity", constants.SILICON_PERMITTIVITY),
            temperature=temperature,
        )
        return StoredCharge(steady, 0.0, area * float(per_area), max(vbi - vt, vt / 2))
