"""The decay of a junction's open-circuit voltage after a pulse of forward current."""

import numpy as np

from semibench.config.fields import PositiveSeconds, PositiveVolts
from semibench.drivers.bench import Bench
from semibench.drivers.roles.oscilloscope import Window
from semibench.drivers.roles.pulser import Pulser, Trapezoid
from semibench.errors import InputError, LimitError
from semibench.physics.constants import Array
from semibench.sequences.capture import CaptureSettings, Recorder
from semibench.sequences.sequence import Outline, Sequence
from semibench.sequences.session import Session

_LEAD_IN = 0.1
"""Of the duration: how much of the pulse's end is recorded too."""
_STILL_RISING = 3e-3


class Decay(Sequence, CaptureSettings):
    """Pulses the anode through a blocking diode, and records its voltage once the pulse is over."""

    level: PositiveVolts
    """The top of the pulse at the generator. Less the two diodes' drops, it lies across its
    resistance and so sets the current."""
    duration: PositiveSeconds
    """How long the decay is recorded; some fifteen lifetimes."""
    width: PositiveSeconds | None = None
    """Of the pulse, which must fill the junction with carriers. Without it, half the duration."""

    def check(self, bench: Bench) -> Outline:
        recorder = Recorder(bench, "anode", self)
        pulser = recorder.pulser
        if not pulser.instrument.options.blocking_diode:
            raise InputError(
                f"{pulser.name} would discharge the junction between pulses. Put a fast diode "
                "between its cable and the anode, and say so with blocking_diode = true under "
                f"[instruments.{pulser.instrument.name}] in {bench.file.source}."
            )
        try:
            bench.limits.check_current("anode", self.level / pulser.resistance)
        except LimitError as error:
            raise LimitError(
                f"level: {pulser.name} has no compliance, and up to {error}"
            ) from error
        seconds = recorder.check(*self._timing(pulser))
        return Outline(seconds, requests=recorder.requests, cables=recorder.cables)

    def run(self, session: Session) -> None:
        if session.finished():
            return
        recorder = Recorder(session.bench, "anode", self)
        pulse, window = self._timing(recorder.pulser)
        recorder.connect()
        recorder.play(pulse)
        record = recorder.take(window, loaded=True, progress=session.report)
        t, v = record.t - pulse.width, record.volts["anode"] - record.volts.get("cathode", 0.0)
        attributes = {**record.attributes, "level": self.level, "pulse_width": pulse.width}
        with session.table("decay", ("t", "v"), attributes=attributes) as table:
            table.extend([t, v], record.status)
            for text in record.warnings:
                table.warn(text)
            if _is_rising(t, v):
                table.warn("the voltage still rises at the end of the pulse. Give a longer width")

    def _timing(self, pulser: Pulser) -> tuple[Trapezoid, Window]:
        """The scope triggers where the pulse begins, since its end may hardly show."""
        width, edge = self.width or self.duration / 2, pulser.fastest_edge(0.0, self.level)
        # The long rest lets the voltage fall well below the trigger level.
        pulse = Trapezoid(0.0, self.level, edge, edge, width, width + 4 * self.duration)
        return pulse, Window(
            width - min(_LEAD_IN * self.duration, width / 2), width + self.duration
        )


def _is_rising(t: Array, v: Array) -> bool:
    """Over the last of the pulse, by more than the noise."""
    top = v[t < 0.2 * t[0]]
    if len(top) < 16:
        return False
    early, late = np.array_split(top, 2)
    noise = np.std(np.diff(top)) * np.sqrt(2 / len(top))
    return bool(late.mean() - early.mean() > max(_STILL_RISING, 5 * noise))
