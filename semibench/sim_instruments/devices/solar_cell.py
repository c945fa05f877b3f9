"""A solar cell, or a module of ``cells`` of them in series."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Amps, Farads, Ohms, quantity
from semibench.physics.stored_charge import StoredCharge
from semibench.sim_instruments.devices.charged import ChargedJunction
from semibench.sim_instruments.devices.diode import DiodeParameters, Ideality, Saturation, Shunt

_ONE_SUN = 1000.0


class SolarCellParameters(DiodeParameters):
    iph: Annotated[Amps, Field(ge=0)] = 0.76
    """Photocurrent at 1000 W/m², to which it is proportional."""
    iph_coefficient: Annotated[float, quantity("1/K")] = 5e-4
    """Its relative rise with temperature."""
    i0d: Saturation = 0.0
    """Saturation current of diffusion, whose ideality is 1."""
    i0r: Saturation = 1.6e-7
    """Saturation current of recombination."""
    n: Ideality = 1.48
    """Ideality of recombination, per cell."""
    rs: Ohms = 0.0365
    """Series resistance of the whole module."""
    rsh: Shunt = 53.0
    """Shunt resistance of the whole module."""
    capacitance: Farads = 1e-6
    """Of the depletion layers at zero bias."""


class SolarCell(ChargedJunction):
    Parameters = SolarCellParameters
    parameters: SolarCellParameters

    def model(self) -> StoredCharge:
        given, temperature = self.parameters, self.environment.temperature
        suns = self.number("irradiance", self.environment.irradiance) / _ONE_SUN
        warming = 1 + given.iph_coefficient * (temperature - given.reference_temperature)
        iph = given.iph * suns * warming
        return given.charged(replace(given.at(temperature), iph=iph, cells=self.number("cells", 1)))
