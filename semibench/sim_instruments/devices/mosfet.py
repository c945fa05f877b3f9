"""A bulk MOSFET of either polarity, with its junctions, parasitic bipolar and response to dose."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from semibench.config.fields import (
    Model,
    Number,
    Ohms,
    PositiveAmps,
    PositiveVolts,
    Volts,
    quantity,
)
from semibench.errors import InputError
from semibench.physics.bipolar import Bipolar
from semibench.physics.constants import ROOM_TEMPERATURE, Q, insulator_capacitance, thermal_voltage
from semibench.physics.diode import Diode, saturation_scale
from semibench.physics.mosfet import MosfetModel, body_factor, fermi_potential
from semibench.properties import Value
from semibench.sim_instruments.device import Environment, SimulatedDevice

_Fraction = Annotated[Number, Field(ge=0)]
_PerVolt = Annotated[float, Field(ge=0), quantity("1/V")]
_Siemens = Annotated[float, Field(ge=0), quantity("S")]
_Grays = Annotated[float, Field(gt=0), quantity("Gy")]
_Offset = Annotated[float, quantity("m")]
_PUBLISHED_RSD_WIDTH = 51.9 * 25e-6
_MICRON = 1e-6
_VT_DRIFT = -1e-3
"""In V/K."""


class Exposure(Model):
    dose: _Grays
    """The total so far."""
    delta_vot: Volts
    """The shift by oxide charge, which is negative for either polarity."""
    delta_vit: Volts
    """The stretch-out by interface traps between midgap and threshold. Its sign is ignored."""


class MosfetParameters(Model):
    vt: Volts | None = None
    """With its sign, at 300 K. Without it, 0.8 V, or -0.8 V for a p-channel device."""
    mobility: Annotated[float, Field(gt=0), quantity("m^2/Vs")] = 418e-4
    """At low field and 300 K."""
    theta: _PerVolt = 0.05
    """Mobility degradation, without the part of the series resistance."""
    r_sd: Ohms | None = None
    """Source and drain resistance together. Without it, 51.9 ohm at a width of 25 um, as 1/W."""
    delta_l: _Offset | None = None
    """Drawn less electrical length. Without it, that of the device, or 0."""
    delta_w: _Offset | None = None
    """Likewise for the width."""
    doping: Annotated[float, Field(ge=1e19), quantity("m^-3")] | None = None
    """Of the bulk. Without it, that of the device, or 1.5e17 cm^-3."""
    dit: Annotated[float, Field(ge=0), quantity("m^-2/eV")] = 0.0
    """Interface states before any dose."""
    dibl: _Fraction | None = None
    """Fall of the threshold per volt on the drain. Without it, 0.003 at 1 um, as 1/L²."""
    saturation_velocity: Annotated[float, Field(gt=0), quantity("m/s")] = 1e5
    """Of the carriers in the channel."""
    modulation: _PerVolt | None = None
    """Channel-length modulation. Without it, 0.02/V at 1 um, as 1/L."""
    gate_leakage: _Siemens = 1e-15
    """Conductance from gate to bulk."""
    i0d: PositiveAmps = 1e-17
    """Diffusion current of each junction at 300 K."""
    i0r: PositiveAmps = 2e-14
    """Its recombination current."""
    n: Annotated[Number, Field(ge=0.5, le=10)] = 1.8
    """The ideality factor of that."""
    rs: Ohms = 5.0
    """In series with each junction."""
    rsh: Annotated[float, Field(gt=0), quantity("ohm")] = 1e14
    """Across each junction."""
    gain: _Fraction | None = None
    """Of the parasitic bipolar, with gate and base alike. Without it, 2 at 1 um, as 1/√L."""
    early_voltage: PositiveVolts = 30.0
    """Of the parasitic bipolar, at a small base current."""
    r_base: Ohms = 0.0
    """Between the bulk terminal and both junctions."""
    gate_scale: PositiveVolts = 6.0
    """The gain goes as 1 + tanh(VGB/gate_scale)."""
    surface_recombination: _Fraction = 0.0
    """The multiple of i0r that the gate adds at most, by the same law."""
    radiation: tuple[Exposure, ...] = (
        Exposure(dose=250.0, delta_vot=-0.040, delta_vit=0.025),
        Exposure(dose=500.0, delta_vot=-0.060, delta_vit=0.037),
    )
    """Shifts at known doses: joined by straight lines, and in proportion beyond the last."""
    mobility_loss: Annotated[float, Field(ge=0), quantity("m^2")] = 1e-17
    """The mobility is divided by 1 + mobility_loss·ΔNit."""
    damage_dose: _Grays = 500.0
    """Each such dose adds the fresh i0r again, 0.05 to n, and a quarter of 1/gain."""
    edge_leakage: _Siemens = 2e-14
    """The conductance between drain and source that each damage_dose opens."""


class _State(NamedTuple):
    channel: MosfetModel
    bipolar: Bipolar
    edge: float


class Mosfet(SimulatedDevice):
    terminals = ("gate", "drain", "source", "bulk")
    Parameters = MosfetParameters
    parameters: MosfetParameters

    def __init__(
        self, properties: Mapping[str, Value], parameters: Any, environment: Environment
    ) -> None:
        super().__init__(properties, parameters, environment)
        self._cox = insulator_capacitance(
            self.number("insulator_thickness", 14e-9), self.number("insulator_permittivity", 3.9)
        )
        self._width = self._electrical("width", 25e-6, "delta_w")
        self._length = self._electrical("length", 2e-6, "delta_l")
        self._states: dict[tuple[float, float], _State] = {}

    def currents(self, volts: Mapping[str, float]) -> dict[str, float]:
        channel, bipolar, edge = self._state()
        vg, vd, vs, vb = (self.sign * volts[terminal] for terminal in self.terminals)
        drain, source, base = bipolar.solve(vb, vd, vs, vg)
        along = float(channel.drain_current(vg - vs, vd - vs, base - vs)) + edge * (vd - vs)
        gate = self.parameters.gate_leakage * (vg - vb)
        amps = (gate, drain + along, source - along, -drain - source - gate)
        return {name: self.sign * each for name, each in zip(self.terminals, amps, strict=True)}

    def _electrical(self, key: str, default: float, offset: str) -> float:
        loss = _or(getattr(self.parameters, offset), self.number(offset, 0.0))
        if loss >= self.number(key, default):
            raise InputError(f"simulation: {offset} leaves nothing of the {key}. Check both.")
        return self.number(key, default) - loss

    def _state(self) -> _State:
        key = temperature, dose = self.environment.temperature, self.environment.dose
        if key not in self._states:
            damage = dose / self.parameters.damage_dose
            channel = self._irradiated(self._fresh(temperature), dose)
            edge = damage * self.parameters.edge_leakage
            self._states = {key: _State(channel, self._bipolar(temperature, damage), edge)}
        return self._states[key]

    def _fresh(self, temperature: float) -> MosfetModel:
        given, microns = self.parameters, self._length / _MICRON
        doping = _or(given.doping, self.number("doping", 1.5e23))
        mobility = given.mobility * (temperature / ROOM_TEMPERATURE) ** -1.5
        vt = 0.8 if given.vt is None else self.sign * given.vt
        return MosfetModel(
            vt=vt + _VT_DRIFT * (temperature - ROOM_TEMPERATURE),
            k=mobility * self._cox * self._width / self._length,
            theta=given.theta,
            r_sd=_or(given.r_sd, _PUBLISHED_RSD_WIDTH / self.number("width", 25e-6)),
            body_factor=body_factor(doping, self._cox),
            inversion_potential=max(2 * fermi_potential(doping, temperature), 0.1),
            trap_ratio=Q * given.dit / self._cox,
            dibl=_or(given.dibl, min(0.003 / microns**2, 0.1)),
            critical_voltage=given.saturation_velocity * self._length / mobility,
            modulation=_or(given.modulation, 0.02 / microns),
            temperature=temperature,
        )

    def _irradiated(self, fresh: MosfetModel, dose: float) -> MosfetModel:
        known = sorted((e.dose, e.delta_vot, abs(e.delta_vit)) for e in self.parameters.radiation)
        if dose == 0 or not known:
            return fresh
        doses, *shifts = np.transpose([(0.0, 0.0, 0.0), *known])
        oxide, traps = (float(np.interp(dose, doses, s) * max(dose / doses[-1], 1)) for s in shifts)
        loss = 1 + self.parameters.mobility_loss * traps * self._cox / Q
        return replace(
            fresh,
            vt=fresh.vt + self.sign * oxide + traps,
            k=fresh.k / loss,
            critical_voltage=fresh.critical_voltage * loss,
            trap_ratio=fresh.trap_ratio + _added_trap_ratio(fresh, traps),
        )

    def _bipolar(self, temperature: float, damage: float) -> Bipolar:
        given = self.parameters
        junction = Diode(
            i0d=given.i0d * saturation_scale(temperature, ROOM_TEMPERATURE),
            i0r=given.i0r * saturation_scale(temperature, ROOM_TEMPERATURE, n=2) * (1 + damage),
            n=given.n + 0.05 * damage,
            rs=given.rs,
            rsh=given.rsh,
            temperature=temperature,
        )
        return Bipolar(
            junction=junction,
            gain=_or(given.gain, 2 * math.sqrt(_MICRON / self._length)) / (1 + damage / 4),
            early_voltage=given.early_voltage,
            r_base=given.r_base,
            gate_scale=given.gate_scale,
            surface_recombination=given.surface_recombination,
        )


def _added_trap_ratio(fresh: MosfetModel, stretch: float) -> float:
    """The Cit/Cox of traps, even in energy, that put ``stretch`` between midgap and threshold."""
    thermal, before = thermal_voltage(fresh.temperature), float(fresh.slope_factor())
    depletion = before - 1 - fresh.trap_ratio

    def bending(factor: float) -> float:
        # The extrapolated threshold lies a few kT/q beyond twice the Fermi potential.
        return fresh.inversion_potential / 2 + thermal * math.log(factor / depletion)

    after = before
    for _ in range(8):
        after = (before * bending(before) + stretch) / bending(after)
    return after - before


def _or(given: float | None, default: float) -> float:
    return default if given is None else given
