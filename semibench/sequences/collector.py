"""The collector curves of a MOSFET's parasitic bipolar transistor."""

from semibench.config.points import AmpPoints, VoltPoints
from semibench.sequences.sweep import Biases, Sweep


class Collector(Sweep):
    """Sweeps the source, as the collector, once for each current forced into the bulk."""

    source: VoltPoints
    """The voltages that are swept: positive for an n-channel device."""
    bulk_current: AmpPoints
    """The base currents, positive for an n-channel device. The bulk's compliance is a voltage."""
    gate: VoltPoints | None = None
    """One voltage, or several for a family at each. It must keep the channel off throughout."""
    drain: VoltPoints | None = None
    """Likewise, for the emitter. Without it, 0 V."""

    def biases(self) -> Biases:
        levels = {
            "source": self.source,
            "gate": self.gate,
            "drain": self.drain,
            "bulk": self.bulk_current,
        }
        return Biases("collector", "source", levels, {"bulk"})
