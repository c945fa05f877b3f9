"""A MOS capacitor on silicon. Polarity is that of the inversion layer: "n" is a p substrate."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from semibench.config.fields import Model, Number, Ohms, PositiveSeconds, Seconds, Volts, quantity
from semibench.physics import mos
from semibench.physics.constants import (
    SILICA_PERMITTIVITY,
    SILICON_PERMITTIVITY,
    Q,
    insulator_capacitance,
)
from semibench.sim_instruments.device import SimulatedDevice
from semibench.sim_instruments.waveform import Waveform

_ALUMINIUM = 4.1
_THERMAL_VELOCITY = 1e5


class MosCapacitorParameters(Model):
    thickness: Annotated[float, Field(ge=5e-10), quantity("m")] | None = None
    """Of the insulator. Without it, the device's insulator_thickness, or 14 nm."""
    doping: Annotated[float, Field(ge=1e18, le=1e26), quantity("m^-3")] = 2.15e23
    """Of the substrate."""
    vfb: Volts | None = None
    """With its sign. Without it, it follows from the work function and the oxide charge."""
    oxide_charge: Annotated[float, quantity("m^-2")] = 0.0
    """Fixed charges at the interface, with their sign."""
    dit: Annotated[float, Field(ge=0), quantity("m^-2/eV")] = 0.0
    """Interface traps, even across the gap."""
    trap_cross_section: Annotated[float, Field(ge=0), quantity("m^2")] = 0.0
    """For majority carriers. At zero the traps follow the bias but never the test signal."""
    rs: Ohms = 0.0
    """Series resistance."""
    leakage: Annotated[float, Field(ge=0), quantity("S")] = 0.0
    """Conductance of the insulator."""
    lifetime: Seconds = 0.0
    """Generation lifetime. At zero the inversion layer forms at once, without deep depletion."""
    slow_traps: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0
    """Flat band drifts by this share of the bias; a negative share acts like mobile ions."""
    slow_trap_time: PositiveSeconds = 10.0
    """The time constant of that drift."""


class MosCapacitor(SimulatedDevice):
    terminals = ("gate", "bulk")
    Parameters = MosCapacitorParameters
    parameters: MosCapacitorParameters
    _inversion = 0.0
    """Minority charge per area. This and the drift are those of the p-substrate twin."""
    _drift = 0.0
    _made: mos.MosCapacitor | None = None

    @property
    def area(self) -> float:
        sides = self.number("width", 0.0) * self.number("length", 0.0)
        return self.number("area", sides or 1e-7)

    @property
    def model(self) -> mos.MosCapacitor:
        """Of the p-substrate twin; ``sign`` mirrors its voltages."""
        temperature, given = self.environment.temperature, self.parameters
        if self._made is None or self._made.temperature != temperature:
            cox = insulator_capacitance(
                given.thickness or self.number("insulator_thickness", 14e-9),
                self.number("insulator_permittivity", SILICA_PERMITTIVITY),
            )
            permittivity = self.number("permittivity", SILICON_PERMITTIVITY)
            model = mos.MosCapacitor(cox, given.doping, 0.0, given.dit, permittivity, temperature)
            vfb = mos.flat_band_voltage(
                self.number("work_function", _ALUMINIUM),
                self.sign * model.fermi_potential,
                cox,
                given.oxide_charge,
            )
            self._made = replace(model, vfb=self.sign * (vfb if given.vfb is None else given.vfb))
        return self._made

    def currents(self, volts: Mapping[str, float]) -> dict[str, float]:
        given = self.parameters
        current = (volts["gate"] - volts["bulk"]) * given.leakage / (1 + given.rs * given.leakage)
        return {"gate": current, "bulk": -current}

    def advance(
        self, seconds: float, volts: Mapping[str, float], waveforms: Mapping[str, Waveform]
    ) -> None:
        given = self.parameters
        settled = given.slow_traps * self.sign * (volts["gate"] - volts["bulk"])
        self._drift += (self._drift - settled) * math.expm1(-seconds / given.slow_trap_time)
        if given.lifetime:
            self._inversion = self.model.inversion_after(
                seconds, self._bias(volts), self._inversion, given.lifetime
            )

    def admittance(self, terminal: str, volts: Mapping[str, float], frequency: float) -> complex:
        model, given, bias = self.model, self.parameters, self._bias(volts)
        omega = 2 * math.pi * frequency
        inversion = None
        if given.lifetime:
            inversion = model.inversion_after(0.0, bias, self._inversion, given.lifetime)
        layer: complex = model.high_frequency_capacitance(bias, inversion)
        if given.dit and given.trap_cross_section:
            layer += self._traps(model.surface_potential(bias, inversion), omega)
        inner = 1j * omega * self.area / (1 / model.cox + 1 / layer) + given.leakage
        return complex(inner / (1 + given.rs * inner))

    def state(self) -> list[float]:
        return [self._inversion, self._drift]

    def restore(self, state: Any) -> None:
        self._inversion, self._drift = state

    def _bias(self, volts: Mapping[str, float]) -> float:
        return self.sign * (volts["gate"] - volts["bulk"]) - self._drift

    def _traps(self, psi: float, omega: float) -> complex:
        """The complex capacitance of a continuum of traps: q·Dit·ln(1 + jωτ)/(jωτ)."""
        given = self.parameters
        rate = given.trap_cross_section * _THERMAL_VELOCITY * given.doping
        lag = omega / rate * math.exp(min(psi / self.model.thermal, 200))
        return Q * given.dit * complex(math.atan(lag), -math.log1p(lag * lag) / 2) / lag
