"""A pn diode with two exponentials, and the charge that it stores."""

from typing import Annotated

from pydantic import Field

from semibench.config.fields import (
    Amps,
    Farads,
    Kelvin,
    Model,
    Number,
    Ohms,
    PositiveVolts,
    Seconds,
    quantity,
)
from semibench.physics import diode
from semibench.physics.constants import ROOM_TEMPERATURE, SILICON_GAP
from semibench.physics.stored_charge import StoredCharge
from semibench.sim_instruments.devices.charged import ChargedJunction

Ideality = Annotated[Number, Field(ge=0.5, le=50)]
Saturation = Annotated[Amps, Field(ge=0)]
Shunt = Annotated[Ohms, Field(gt=0)]
Electronvolts = Annotated[float, Field(gt=0, le=7), quantity("eV")]


class TwoExponentials(Model):
    i0d: Saturation = 1e-14
    """Saturation current of diffusion, whose ideality is 1."""
    i0r: Saturation = 1e-10
    """Saturation current of recombination."""
    n: Ideality = 1.84
    """Ideality of recombination."""
    rs: Ohms = 2.87
    """Series resistance."""
    rsh: Shunt = 1e11
    """Shunt resistance."""
    gap: Electronvolts = SILICON_GAP
    """Each saturation current goes as T³·exp(−gap/kT), to the power of one over its ideality."""
    reference_temperature: Kelvin = ROOM_TEMPERATURE
    """At which the saturation currents are as given."""

    def at(self, temperature: float) -> diode.Diode:
        def scale(n: float) -> float:
            reference = self.reference_temperature
            return diode.saturation_scale(temperature, reference, n=n, gap=self.gap)

        return diode.Diode(
            i0d=self.i0d * scale(1),
            i0r=self.i0r * scale(self.n),
            n=self.n,
            rs=self.rs,
            rsh=self.rsh,
            temperature=temperature,
        )


class DiodeParameters(TwoExponentials):
    lifetime: Seconds = 10e-6
    """Of the minority carriers: the stored charge is this times the diffusion current."""
    capacitance: Farads = 20e-12
    """Of the depletion layer at zero bias."""
    vbi: PositiveVolts = 0.8
    """Built-in voltage."""
    grading: Annotated[Number, Field(gt=0, lt=1)] = 0.5
    """The exponent m of C = C(0)/(1 − V/Vbi)^m."""

    def charged(self, steady: diode.Diode) -> StoredCharge:
        vbi = self.vbi * steady.cells
        return StoredCharge(steady, self.lifetime, self.capacitance, vbi, self.grading)


class Diode(ChargedJunction):
    Parameters = DiodeParameters
    parameters: DiodeParameters

    def model(self) -> StoredCharge:
        return self.parameters.charged(self.parameters.at(self.environment.temperature))
