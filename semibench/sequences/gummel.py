"""The Gummel plot of a MOSFET's parasitic bipolar transistor."""

from semibench.config.points import VoltPoints
from semibench.drivers.bench import Bench
from semibench.drivers.roles.source_measure import SourceMeasure
from semibench.errors import InputError
from semibench.sequences.sequence import Outline
from semibench.sequences.sweep import Biases, Sweep


class Gummel(Sweep):
    """Sweeps the drain, as the emitter, into forward bias. The source collects."""

    drain: VoltPoints
    """The voltages that are swept: negative for an n-channel device."""
    gate: VoltPoints | None = None
    """One voltage, or several for a curve at each. It must keep the channel off throughout."""
    source: VoltPoints | None = None
    """Likewise, for the collector. Without it, 0 V."""
    bulk: VoltPoints | None = None
    """Likewise, for the base. If it is grounded, its current is what the other two leave."""

    def biases(self) -> Biases:
        levels = {"drain": self.drain, "source": self.source, "bulk": self.bulk, "gate": self.gate}
        return Biases("gummel", "drain", levels)

    def check(self, bench: Bench) -> Outline:
        bench.port("source", SourceMeasure)
        if self.measure is not None and "source" not in self.measure:
            raise InputError(
                'measure: the source is the collector, and must be read. Add "source".'
            )
        return super().check(bench)
