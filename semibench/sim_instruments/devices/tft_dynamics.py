"""The simulated thin-film transistor under a gate waveform."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Metres, Model
from semibench.physics.constants import Array
from semibench.physics.tft_transient import TftLine


class DynamicParameters(Model):
    overlap: Metres = 5e-6
    """Of the gate with each of source and drain."""
    line_cells: Annotated[int, Field(ge=4, le=2000)] = 100
    """Into which the channel is cut for a transient."""


def periodic_currents(
    line: TftLine, sign: float, times: Array, volts: Mapping[str, Array]
) -> dict[str, Array]:
    """``line`` is the n-channel twin, which ``sign`` mirrors."""
    terminals = ("gate", "drain", "source")
    vg, vd, vs = (sign * volts[terminal] for terminal in terminals)
    currents = line.currents(times, vg, vd, vs, periodic=True)
    return {terminal: sign * getattr(currents, terminal) for terminal in terminals}
