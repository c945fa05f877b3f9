"""The [simulation] table of a bench file."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from semibench.config.fields import Count, Farads, Kelvin, Model, Number, Ohms, Seconds


class Fault(Model):
    kind: Literal[
        "timeout", "garbled", "cut", "disconnect", "power_cycle",
        "lifted_probe", "open_sense", "gate_breakdown",
    ]  # fmt: skip
    """The first five strike an instrument, the last three a device."""
    instrument: str | None = None
    """Without it, whichever instrument is being spoken to when the fault falls due."""
    device: str | None = None
    """Without it, every device."""
    terminal: str | None = None
    """Without it, every terminal."""
    at: Seconds = 0.0
    """The time on the virtual clock from which it strikes."""
    exchange: Count = 1
    """The bus exchange, counted over all instruments, from which it strikes."""
    count: Count = 1
    """How many exchanges a time-out, garbled or cut reply spoils."""


class SimulationSettings(Model):
    """Further keys are the parameters of the modelled device."""

    model_config = ConfigDict(extra="allow")

    seed: Annotated[int, Field(ge=0)] = 1
    """The same seed gives the same noise."""
    noise: Annotated[Number, Field(ge=0)] = 1.0
    """Scales the noise of every instrument."""
    latency: Seconds = 0.002
    """The time that one bus message takes."""
    temperature: Kelvin = 300.0
    """Of the device, until a controller changes it."""
    lead_resistance: Ohms = 0.0
    """In series with each terminal, unless it is sensed with four wires."""
    fixture_capacitance: Farads = 0.0
    """Of cables and probes; it stays when the probes are lifted."""
    instruments: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """How a simulated instrument differs from the usual one, or which model is really there."""
    faults: tuple[Fault, ...] = ()
    """Faults to inject."""
