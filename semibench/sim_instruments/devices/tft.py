"""A thin-film transistor of either polarity."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Number, Ohms, PositiveVolts, Volts, quantity
from semibench.physics.ageing import AgeingTft
from semibench.physics.constants import Array, insulator_capacitance
from semibench.physics.tft import TftModel
from semibench.physics.tft_transient import TftLine
from semibench.sim_instruments.device import SimulatedDevice
from semibench.sim_instruments.devices.tft_ageing import AgeingParameters, bias_cycle
from semibench.sim_instruments.devices.tft_contacts import ContactParameters
from semibench.sim_instruments.devices.tft_dynamics import DynamicParameters, periodic_currents
from semibench.sim_instruments.waveform import Waveform

Siemens = Annotated[float, Field(ge=0), quantity("S")]
_MOBILITY_OVERDRIVE = 10.0


class TftParameters(ContactParameters, DynamicParameters):
    vt: Volts | None = None
    """With its sign. Without it, 1.8 V, or -1.8 V for a p-channel device."""
    gamma: Annotated[Number, Field(gt=-1, le=4)] = 0.182
    """Mobility rises as the overdrive to this power."""
    k: Siemens | None = None
    """Channel conductance at 1 V of overdrive. Without it, it follows from the mobility."""
    mobility: Annotated[float, Field(gt=0), quantity("m^2/Vs")] = 0.5e-4
    """At 10 V of overdrive."""
    r_access: Ohms = 0.0
    """Source and drain resistance together."""
    alpha_sat: Annotated[Number, Field(gt=0)] = TftModel.alpha_sat
    """Saturation voltage over overdrive."""
    knee: Annotated[Number, Field(ge=1, le=20)] = TftModel.knee
    """Sharpness of the passage into saturation."""
    modulation: Annotated[float, Field(ge=0), quantity("1/V")] = TftModel.modulation
    """Channel-length modulation."""
    subthreshold_span: PositiveVolts = TftModel.subthreshold_span
    """From flat band to threshold; the swing grows with it."""
    leakage: Siemens = TftModel.leakage
    """Off-state conductance between drain and source."""
    gate_leakage: Siemens = 1e-14
    """Conductance of the gate insulator."""
    ageing: AgeingParameters | None = None
    """With this table, even an empty one, the threshold drifts under bias and recovers at rest."""


class Tft(SimulatedDevice):
    terminals = ("gate", "drain", "source")
    Parameters = TftParameters
    parameters: TftParameters

    @property
    def width(self) -> float:
        return self.number("width", 100e-6)

    @property
    def length(self) -> float:
        return self.number("length", 20e-6)

    @property
    def overlap(self) -> float:
        return self.number("overlap", self.parameters.overlap)

    @property
    def capacitance_per_area(self) -> float:
        return insulator_capacitance(
            self.number("insulator_thickness", 300e-9), self.number("insulator_permittivity", 7)
        )

    @cached_property
    def model(self) -> TftModel:
        """Of the n-channel twin; ``sign`` mirrors its voltages and currents."""
        given = self.parameters
        from_mobility = (
            given.mobility * self.capacitance_per_area * self.width / self.length
        ) / _MOBILITY_OVERDRIVE**given.gamma
        k = from_mobility if given.k is None else given.k
        contacts = given.contact_pair(
            width=self.width,
            length=self.length,
            overlap=self.overlap,
            thickness=self.number("insulator_thickness", 300e-9),
            conductance=k * _MOBILITY_OVERDRIVE ** (1 + given.gamma),
        )
        return TftModel(
            vt=1.8 if given.vt is None else self.sign * given.vt,
            gamma=given.gamma,
            k=k,
            r_access=given.r_access,
            alpha_sat=given.alpha_sat,
            knee=given.knee,
            modulation=given.modulation,
            subthreshold_span=given.subthreshold_span,
            leakage=given.leakage,
            contacts=contacts,
        )

    @cached_property
    def aged(self) -> AgeingTft | None:
        ageing = self.parameters.ageing
        return None if ageing is None else AgeingTft(self.model, ageing.kinetics)

    @property
    def remembers(self) -> bool:
        return self.aged is not None

    def advance(
        self, seconds: float, volts: Mapping[str, float], waveforms: Mapping[str, Waveform]
    ) -> None:
        if self.aged is not None:
            cycle = bias_cycle(volts, waveforms, self.sign)
            self.aged.advance_pulsed(seconds, cycle, self.environment.temperature)

    def state(self) -> str | None:
        return None if self.aged is None else self.aged.state()

    def restore(self, state: str) -> None:
        if self.aged is not None:
            self.aged.restore(state)

    def currents(self, volts: Mapping[str, float]) -> dict[str, float]:
        vgs, vds = volts["gate"] - volts["source"], volts["drain"] - volts["source"]
        model = self.aged or self.model
        channel = self.sign * float(model.drain_current(self.sign * vgs, self.sign * vds))
        to_source = self.parameters.gate_leakage / 2 * vgs
        to_drain = self.parameters.gate_leakage / 2 * (vgs - vds)
        return {
            "gate": to_source + to_drain,
            "drain": channel - to_drain,
            "source": -channel - to_source,
        }

    def transient(self, times: Array, volts: Mapping[str, Array]) -> dict[str, Array]:
        shift = float(self.aged.shifts.mean()) if self.aged else 0.0
        per_length = self.width * self.capacitance_per_area
        line = TftLine(
            self.model.vt + shift,
            self.model.gamma,
            self.model.k,
            per_length * self.length,
            per_length * self.overlap,
            self.parameters.line_cells,
        )
        return periodic_currents(line, self.sign, times, volts)
