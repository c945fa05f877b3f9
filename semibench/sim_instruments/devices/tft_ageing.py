"""The age of a simulated TFT, from the voltages and the temperature that it has seen."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from semibench.config.fields import Model, Number, PositiveSeconds, quantity
from semibench.physics.ageing import TrapKinetics
from semibench.sim_instruments.waveform import Waveform

_LEVELS = 8


class AgeingParameters(Model):
    """The stretched exponential that the threshold follows under a gate stress."""

    tau: PositiveSeconds = TrapKinetics.tau
    """At 300 K."""
    beta: Annotated[Number, Field(ge=0.1, le=1)] = TrapKinetics.beta
    """The stretching exponent."""
    activation_energy: Annotated[float, Field(ge=0), quantity("eV")] = (
        TrapKinetics.activation_energy
    )
    """Of tau."""

    @property
    def kinetics(self) -> TrapKinetics:
        return TrapKinetics(self.tau, self.beta, self.activation_energy)


def bias_cycle(
    volts: Mapping[str, float], waveforms: Mapping[str, Waveform], sign: float
) -> list[tuple[float, float, float]]:
    """Each share of the time, with its VGS and VDS on the n-channel twin. A burst is too short."""
    endless = {name: each for name, each in waveforms.items() if each.cycles == np.inf}
    if not endless:
        gate, drain, source = (sign * volts[name] for name in ("gate", "drain", "source"))
        return [(1.0, gate - source, drain - source)]
    leading = next(iter(endless.values()))
    edges = np.union1d(leading.times, np.linspace(0, leading.period, 8 * _LEVELS + 1))
    times, shares = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / leading.period
    vg, vd, vs = (
        sign * (endless[name].at(times) if name in endless else np.full(len(times), volts[name]))
        for name in ("gate", "drain", "source")
    )
    level = leading.at(times)
    bins = np.digitize(level, np.linspace(level.min(), level.max(), _LEVELS + 1)[1:-1])
    share, vgs, vds = (np.bincount(bins, shares * each) for each in (1.0, vg - vs, vd - vs))
    return [
        (float(part), float(gate / part), float(drain / part))
        for part, gate, drain in zip(share, vgs, vds, strict=True)
        if part > 0
    ]
