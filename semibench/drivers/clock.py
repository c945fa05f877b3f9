"""Time, as drivers and sequences see it: real on a real bench, virtual on a simulated one."""

import time
from typing import Protocol

from semibench.drivers.interrupts import current_shield

_SLICE = 0.05


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from an arbitrary origin; never goes back."""

    def sleep(self, seconds: float) -> None:
        """Returns at once if ``seconds`` is not positive."""


class RealClock:
    # On Windows before Python 3.13, time.monotonic ticks only every 16 ms.
    now = staticmethod(time.perf_counter)

    def sleep(self, seconds: float) -> None:
        """In short slices, so that a request to stop is heard on every system."""
        deadline = self.now() + seconds
        shield = current_shield()
        while (left := deadline - self.now()) > 0:
            time.sleep(min(left, _SLICE))
            shield.check()
