"""A metal on a tunnel oxide on p-type silicon, in the dark. The silicon is the anode."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Model, quantity
from semibench.errors import InputError
from semibench.physics.constants import SILICA_PERMITTIVITY, SILICON_GAP
from semibench.physics.mis import LOWEST_TEMPERATURE, MisModel, MisState
from semibench.properties import Value
from semibench.sim_instruments.device import Environment, SimulatedDevice

_PARTS = ("diffusion", "recombination", "hole_tunnelling", "interface_holes")


class MisParameters(Model):
    work_function: Annotated[float, Field(ge=2, le=7), quantity("eV")] = 4.17
    """Of the metal."""
    doping: Annotated[float, Field(ge=1e18, le=1e25), quantity("m^-3")] = 2e21
    """Acceptors."""
    dit: Annotated[float, Field(ge=0, le=1e19), quantity("m^-2/eV")] = 5e15
    """Interface states, the same at every energy."""
    thickness: Annotated[float, Field(ge=2e-10, le=1e-8), quantity("m")] | None = None
    """Of the insulator. Without it, the device's insulator_thickness, or else 2 nm."""
    tunnel_barrier: Annotated[float, Field(gt=0, le=5), quantity("eV")] = 0.7
    """The insulator lets through exp(−√barrier·thickness), in eV and Å."""
    substrate_thickness: Annotated[float, Field(ge=1e-6), quantity("m")] = 250e-6
    """From the insulator to the back contact."""
    back_velocity: Annotated[float, Field(gt=0), quantity("m/s")] = 1e5
    """Of recombination at the back contact."""
    neutral_level: Annotated[float, Field(ge=0, le=SILICON_GAP), quantity("eV")] = 0.3
    """Above the valence edge. The interface is neutral when its states are filled up to here."""
    cross_section: Annotated[float, Field(gt=0, le=1e-14), quantity("m^2")] = 1e-19
    """Of an interface state, for either carrier."""
    tunnel_time: Annotated[float, Field(ge=1e-18), quantity("s")] = 1e-13
    """Between an interface state and the metal, were the insulator wholly transparent."""
    fixed_charge: Annotated[float, Field(ge=-1e17, le=1e17), quantity("m^-2")] = 0.0
    """Positive elementary charges at the interface."""


class MisDiode(SimulatedDevice):
    terminals = ("anode", "cathode")
    Parameters = MisParameters

    def __init__(
        self, properties: Mapping[str, Value], parameters: MisParameters, environment: Environment
    ) -> None:
        super().__init__(properties, parameters, environment)
        if properties.get("polarity") == "n":
            raise InputError('device.polarity: the simulated mis is on p-type silicon. Write "p".')
        given = parameters.model_dump()
        if parameters.thickness is None:
            given["thickness"] = self.number("insulator_thickness", 2e-9)
            if not 2e-10 <= given["thickness"] <= 1e-8:
                raise InputError(
                    "device.insulator_thickness: the simulated mis needs a tunnel insulator, of "
                    '0.2 to 10 nm. For a thicker one, write kind = "mos-capacitor".'
                )
        given["permittivity"] = self.number("insulator_permittivity", SILICA_PERMITTIVITY)
        self._given = given
        self._area = self.number("area", 1e-6)
        self._model = self._model_at(environment.temperature)

    def currents(self, volts: Mapping[str, float]) -> dict[str, float]:
        current = self._area * self._state(volts).total
        return {"anode": current, "cathode": -current}

    def components(self, terminal: str, volts: Mapping[str, float]) -> dict[str, float]:
        state, scale = self._state(volts), self._area if terminal == "anode" else -self._area
        return {name: scale * getattr(state, name) for name in _PARTS}

    def _state(self, volts: Mapping[str, float]) -> MisState:
        if self.environment.temperature != self._model.temperature:
            self._model = self._model_at(self.environment.temperature)
        return _solved(self._model, volts["anode"] - volts["cathode"])

    def _model_at(self, temperature: float) -> MisModel:
        if temperature < LOWEST_TEMPERATURE:
            raise InputError(
                f"the simulated mis has no model below {LOWEST_TEMPERATURE:g} K, where its "
                "acceptors freeze out. Choose a higher temperature."
            )
        return MisModel(**self._given, temperature=temperature)


@lru_cache(maxsize=1024)
def _solved(model: MisModel, volts: float) -> MisState:
    return model.solve(volts)
