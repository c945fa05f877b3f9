"""Output curves: drain current against drain voltage."""

from semibench.config.points import VoltPoints
from semibench.sequences.sweep import Biases, Sweep


class Output(Sweep):
    """Sweeps the drain, once for each gate voltage."""

    drain: VoltPoints
    """The voltages that are swept."""
    gate: VoltPoints
    """One voltage, or several for a curve at each."""
    source: VoltPoints | None = None
    """Likewise, if the source is on a source-measure unit."""
    bulk: VoltPoints | None = None
    """Likewise."""

    def biases(self) -> Biases:
        levels = {"drain": self.drain, "source": self.source, "bulk": self.bulk, "gate": self.gate}
        return Biases("output", "drain", levels)
