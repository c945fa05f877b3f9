"""Time, as drivers and sequences see it: real on a real bench, virtual on a simulated one."""

import sys
import time
from typing import Protocol

from semibench.drivers.interrupts import current_shield

_SLICE = 0.05
_HELD_UP = 1.0
_TIME_TO_HEAR = 0.3


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from an arbitrary origin; never goes back."""

    def sleep(self, seconds: float) -> None:
        """Returns at once if ``seconds`` is not positive."""


class RealClock:
    def __init__(self) -> None:
        # On Windows before Python 3.13, time.monotonic ticks only every 16 ms.
        self.now = time.perf_counter
        self._asleep_before, self._asleep_since = _time_asleep(), 0.0

    def sleep(self, seconds: float) -> None:
        """In short slices, so that a request to stop is heard on every system."""
        deadline = self.now() + seconds
        shield = current_shield()
        while (left := deadline - self.now()) > 0:
            time.sleep(min(left, _SLICE))
            self._count_time_asleep()
            if self.now() > deadline - left + _HELD_UP:
                time.sleep(_TIME_TO_HEAR)  # Of a semibench off that came while it was suspended.
            shield.check()

    def _count_time_asleep(self) -> None:
        """The instruments keep their bias on while the computer sleeps."""
        asleep = _time_asleep() - self._asleep_before
        if asleep > self._asleep_since + _HELD_UP:
            self._asleep_since = asleep
            self.now = lambda: time.perf_counter() + asleep


def _time_asleep() -> float:
    """What `time.perf_counter` has missed, give or take a constant. On Windows it misses none."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME) - time.perf_counter()
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW) - time.perf_counter()
    return 0.0
