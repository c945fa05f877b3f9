"""The trigger events of a 2600, and the timers and blenders that pass them on."""

from collections.abc import Callable
from functools import partial

from semibench.sim_instruments.clock import VirtualClock
from semibench.sim_instruments.responders.keithley2600.lua import Attributes, Running, stored

BUS_EVENT = 1.0
_LATENCY = 1e-6
_TIMER = {"delay": 1e-5, "count": 1.0, "passthrough": False, "stimulus": 0.0}


class Events:
    """Only sweeps wait for events, so none is passed on while there is no sweep."""

    def __init__(self, clock: VirtualClock) -> None:
        self._clock, self._last = clock, BUS_EVENT
        self.listeners: list[Callable[[float], None]] = []
        self.sweeping: set[str] = set()
        self._resets: list[Callable[[], None]] = []
        timers = Attributes({n + 1.0: self._timer() for n in range(8)})
        blenders = Attributes({n + 1.0: self._blender() for n in range(6)})
        self.table = Attributes({"EVENT_ID": BUS_EVENT, "timer": timers, "blender": blenders})

    def new(self) -> float:
        self._last += 1
        return self._last

    def fire(self, event: float) -> None:
        if self.sweeping:
            self._clock.schedule(_LATENCY, partial(self._deliver, event))

    def reset(self) -> None:
        for reset in self._resets:
            reset()

    def completion(self, longest: float = float("inf")) -> Running[None]:
        began = self._clock.now()
        while self.sweeping and (waited := self._clock.now() - began) < longest:
            yield max(1e-4, waited / 100)

    def _deliver(self, event: float) -> None:
        for hear in self.listeners:
            hear(event)

    def _timer(self) -> Attributes:
        own, values = self.new(), dict(_TIMER)

        def wait(left: float) -> None:
            """A count of zero never comes down to one, and so has no end."""
            self._clock.schedule(max(_LATENCY, values["delay"]), partial(expire, left))

        def expire(left: float) -> None:
            self.fire(own)
            if left != 1 and self.sweeping:
                wait(left - 1)

        def hear(event: float) -> None:
            if event == values["stimulus"]:
                if values["passthrough"]:
                    self.fire(own)
                wait(values["count"] // 1)

        self.listeners.append(hear)
        self._resets.append(reset := partial(values.update, _TIMER))
        return stored(values, {"EVENT_ID": own, "reset": reset, "clear": lambda: None})

    def _blender(self) -> Attributes:
        own, values = self.new(), {"orenable": False}
        stimuli = dict.fromkeys((1.0, 2.0, 3.0, 4.0), 0.0)
        heard: set[float] = set()

        def hear(event: float) -> None:
            if event in stimuli.values():
                heard.add(event)
                if values["orenable"] or heard >= set(stimuli.values()) - {0}:
                    heard.clear()
                    self.fire(own)

        def reset() -> None:
            values["orenable"] = False
            stimuli.update(dict.fromkeys(stimuli, 0.0))
            heard.clear()

        self.listeners.append(hear)
        self._resets.append(reset)
        parts = {"EVENT_ID": own, "reset": reset, "clear": heard.clear}
        return stored(values, parts | {"stimulus": stored(stimuli, {})})
