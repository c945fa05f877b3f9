"""How far a run has come, for the terminal and for whoever watches its file."""

import time
from collections.abc import Callable
from datetime import UTC, datetime

from semibench.drivers.clock import Clock
from semibench.storage.runfile import RunWriter

ProgressCallback = Callable[[float, float, str], None]
"""Takes the seconds of the plan that are done, its total, and the name of the step."""
_INTERVAL = 0.25


class Progress:
    def __init__(
        self, total: float, clock: Clock, writer: RunWriter, callback: ProgressCallback | None
    ) -> None:
        self.origin = clock.now()
        """The clock time at which the run's own time is zero."""
        self.next_readout: float | None = None
        """In the run's own time."""
        self._total = total
        self._clock = clock
        self._writer = writer
        self._callback = callback
        self._step, self._before, self._length, self._began = "", 0.0, 0.0, 0.0
        self._fraction: float | None = None
        self.due = 0.0
        """The real time before which a `tick` shows nothing new."""

    def begin(self, step: str, before: float, length: float) -> None:
        self._step, self._before, self._length = step, before, length
        self._began, self._fraction, self.next_readout = self._clock.now(), None, None
        self.publish()

    def tick(self, fraction: float | None = None) -> None:
        """Cheap enough for every point. Without a fraction of the step, time is the measure."""
        if fraction is not None:
            self._fraction = fraction
        if time.perf_counter() >= self.due:
            self.publish()

    def publish(self) -> None:
        self.due = time.perf_counter() + _INTERVAL
        now = self._clock.now()
        spent = now - self._began if self._fraction is None else self._fraction * self._length
        done, elapsed = self._before + min(spent, self._length), now - self.origin
        self._writer.checkpoint(
            "progress",
            {
                "step": self._step,
                "done": done,
                "total": self._total,
                "elapsed": elapsed,
                "next_readout": None if self.next_readout is None else self.next_readout - elapsed,
                "at": datetime.now(UTC).isoformat(),
            },
        )
        if self._callback is not None:
            self._callback(done, self._total, self._step)
