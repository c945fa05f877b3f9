"""The current-voltage curve of a junction, dark or lit."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from semibench.config.fields import quantity
from semibench.config.points import AmpPoints, VoltPoints
from semibench.drivers.bench import Bench
from semibench.errors import InputError
from semibench.sequences.model_values import store_components
from semibench.sequences.sequence import Outline
from semibench.sequences.session import Session
from semibench.sequences.sweep import Biases, Sweep
from semibench.storage.measurement import Measurement


class CurrentVoltage(Sweep):
    """Sweeps one side of a junction by voltage or by current, once for each gate voltage."""

    voltage: VoltPoints | None = None
    """The voltages that are swept."""
    current: AmpPoints | None = None
    """Or the currents; the compliance is then a voltage."""
    terminal: Literal["anode", "cathode", "drain", "source", "bulk"] = "anode"
    """The terminal that is swept. Its readings are the columns v and i."""
    gate: VoltPoints | None = None
    """One voltage, or several for a curve at each. Every other terminal stays at 0 V."""
    irradiance: Annotated[float, Field(ge=0), quantity("W/m^2")] | None = None
    """The light that the operator is asked to set, 0 for dark. It holds for later steps too."""

    @model_validator(mode="after")
    def _check_what_is_swept(self) -> Self:
        if (self.voltage is None) == (self.current is None):
            raise InputError("give either voltage or current, as the points that are swept.")
        return self

    def biases(self) -> Biases:
        by_current = self.current is not None
        return Biases(
            "solar" if self.irradiance else "diode",
            self.terminal,
            {self.terminal: self.current if by_current else self.voltage, "gate": self.gate},
            {self.terminal} if by_current else set(),
            {"anode": ("v_anode", "i_anode"), self.terminal: ("v", "i")},
        )

    def check(self, bench: Bench) -> Outline:
        outline = super().check(bench)
        if self.irradiance is None:
            return outline
        if bench.device.get("irradiance", self.irradiance) != self.irradiance:
            raise InputError(
                f"irradiance: {bench.file.source} states another one for the device, as a light "
                "that never changes. Give it in one place only."
            )
        if "irradiance" in bench.device:
            return outline
        return replace(outline, requests=(_request(self.irradiance),))

    def run(self, session: Session) -> None:
        bench = session.bench
        light = bench.device.get("irradiance", session.standing.get("irradiance"))
        if self.irradiance not in (None, light):
            light = session.standing["irradiance"] = self.irradiance
            bench.off()
            bench.request(_request(light), irradiance=light)
            session.event("light", irradiance=light)
        sweep = self.model_copy(update={"irradiance": light})
        if not bench.simulated or self.gate is not None or session.is_nested:
            Sweep.run(sweep, session)
            return
        curves: list[Measurement] = []
        Sweep.run(sweep, replace(session, measurements=curves))
        store_components(session, self.terminal, curves[-1])


def _request(irradiance: float) -> str:
    return f"Light the device with {irradiance:g} W/m²." if irradiance else "Darken the device."
