"""A one-sided junction with any doping profile. Forward bias is a positive anode."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

from pydantic import Field, model_validator

from semibench.config.fields import (
    Metres,
    Model,
    Number,
    Ohms,
    PositiveAmps,
    PositiveVolts,
    quantity,
)
from semibench.errors import InputError
from semibench.physics.constants import SILICON_PERMITTIVITY
from semibench.physics.depletion import profile_capacitance, uniform_capacitance
from semibench.physics.diode import Diode
from semibench.sim_instruments.device import SimulatedDevice

Doping = Annotated[float, Field(gt=0), quantity("m^-3")]


class JunctionParameters(Model):
    doping: Doping = 1e22
    """Of the lightly doped side, at every depth."""
    profile: tuple[tuple[Metres, Doping], ...] = ()
    """In place of that: pairs of depth and doping, joined by straight lines. A depth that is
    given twice makes a step."""
    vbi: PositiveVolts = 0.75
    """The built-in voltage."""
    i0: PositiveAmps = 1e-12
    """The saturation current."""
    n: Annotated[Number, Field(ge=1)] = 1.2
    """The ideality factor."""
    rs: Ohms = 0.0
    """Series resistance."""
    rsh: Annotated[Ohms, Field(gt=0)] = 1e12
    """Shunt resistance."""

    @model_validator(mode="after")
    def _check_depths(self) -> "JunctionParameters":
        depths = [depth for depth, _ in self.profile]
        if depths != sorted(depths):
            raise InputError("profile: the depths must rise. Put the pairs in order.")
        return self


class Junction(SimulatedDevice):
    terminals = ("anode", "cathode")
    Parameters = JunctionParameters
    parameters: JunctionParameters

    @property
    def diode(self) -> Diode:
        given, temperature = self.parameters, self.environment.temperature
        return Diode(i0r=given.i0, n=given.n, rs=given.rs, rsh=given.rsh, temperature=temperature)

    def currents(self, volts: Mapping[str, float]) -> dict[str, float]:
        current = float(self.diode.current(volts["anode"] - volts["cathode"]))
        return {"anode": current, "cathode": -current}

    def admittance(self, terminal: str, volts: Mapping[str, float], frequency: float) -> complex:
        diode = self.diode
        inner_bias = float(diode.junction_voltage(volts["anode"] - volts["cathode"]))
        conductance = float(replace(diode, rs=0.0).conductance(inner_bias))
        inner = complex(conductance, 2 * math.pi * frequency * self._capacitance(inner_bias))
        return inner / (1 + diode.rs * inner)

    def _capacitance(self, bias: float) -> float:
        given = self.parameters
        material = {
            "vbi": given.vbi,
            "permittivity": self.number("permittivity", SILICON_PERMITTIVITY),
            "temperature": self.environment.temperature,
        }
        if given.profile:
            depths, dopings = zip(*given.profile, strict=True)
            per_area = profile_capacitance(bias, depths=depths, dopings=dopings, **material)
        else:
            per_area = uniform_capacitance(bias, doping=given.doping, **material)
        return float(per_area) * self.number("area", 1e-6)
