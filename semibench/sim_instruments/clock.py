"""One virtual clock for instruments, device and sequences. It moves only when somebody waits."""

import heapq
import itertools
import time
from collections.abc import Callable

_SLICE = 0.05


class VirtualClock:
    def __init__(self, speed: float | None = None) -> None:
        """With a ``speed``, waiting takes real time: one second for that many virtual ones."""
        self._now = 0.0
        self._speed = speed
        self._due = time.perf_counter()
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self.wait_for(lambda: False, seconds)

    def schedule(self, delay: float, event: Callable[[], None]) -> None:
        heapq.heappush(self._events, (self._now + delay, next(self._order), event))

    def wait_for(self, condition: Callable[[], object], timeout: float) -> bool:
        """Run events in order until the condition holds or the time is up."""
        deadline = self._now + max(timeout, 0.0)
        while not condition():
            if not self._events or self._events[0][0] > deadline:
                self._move_to(deadline)
                return False
            self._move_to(self._events[0][0])
            heapq.heappop(self._events)[2]()
        return True

    def _move_to(self, moment: float) -> None:
        if self._speed is None:
            self._now = max(self._now, moment)
            return
        # Time that the computer took is made up for, but only a little of it.
        self._due = max(self._due, time.perf_counter() - _SLICE)
        while self._now < moment:
            step = min(moment - self._now, _SLICE * self._speed)
            self._due += step / self._speed
            time.sleep(max(self._due - time.perf_counter(), 0.0))
            self._now = moment if step == moment - self._now else self._now + step
