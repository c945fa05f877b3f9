"""Transfer curves: drain current against gate voltage."""

from semibench.config.points import VoltPoints
from semibench.sequences.sweep import Biases, Sweep


class Transfer(Sweep):
    """Sweeps the gate, once for each drain voltage."""

    gate: VoltPoints
    """The voltages that are swept."""
    drain: VoltPoints
    """One voltage, or several for a curve at each."""
    source: VoltPoints | None = None
    """Likewise, if the source is on a source-measure unit."""
    bulk: VoltPoints | None = None
    """Likewise."""

    def biases(self) -> Biases:
        levels = {"gate": self.gate, "source": self.source, "bulk": self.bulk, "drain": self.drain}
        return Biases("transfer", "gate", levels)
