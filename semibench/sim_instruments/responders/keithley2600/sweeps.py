"""The sweeps of one channel of a 2600: its trigger model, and the factory scripts."""

import itertools
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from semibench.sim_instruments.clock import VirtualClock
from semibench.sim_instruments.responders.keithley2600.events import Events
from semibench.sim_instruments.responders.keithley2600.lua import (
    Running,
    Table,
    as_number,
    runtime_error,
    stored,
)

if TYPE_CHECKING:
    from semibench.sim_instruments.responders.keithley2600.channel import Channel

READINGS = ("i", "v", "iv", "r", "p")
_SPACINGS = {"linear": "Lin", "log": "Log", "list": "List"}
_STEP_TIME, _MOST_POINTS = 5e-5, 10**6
_EVENTS = (
    "SWEEPING", "ARMED", "SOURCE_COMPLETE", "MEASURE_COMPLETE", "PULSE_COMPLETE",
    "SWEEP_COMPLETE", "IDLE",
)  # fmt: skip
_DEFAULTS = {
    "": {"count": 1.0, "autoclear": 0.0},
    "arm": {"count": 1.0, "stimulus": 0.0},
    "source": {"action": 0.0, "stimulus": 0.0, "limiti": 0.0, "limitv": 0.0},
    "measure": {"action": 0.0, "stimulus": 0.0},
    "endpulse": {"action": 1.0, "stimulus": 0.0},
    "endsweep": {"action": 0.0},
}


class TriggerModel:
    def __init__(self, channel: "Channel", events: Events, clock: VirtualClock) -> None:
        self._channel, self._events, self._clock = channel, events, clock
        self._ids = {name: events.new() for name in _EVENTS}
        self._layers = {name: dict(values) for name, values in _DEFAULTS.items()}
        self._detected: set[str] = set()
        self._awaited = ""
        self._task: Iterator[float | str] | None = None
        self.reset()
        events.listeners.append(self._hear)
        calls: dict[str, dict[str, Any]] = {
            name: {"set": partial(self._detect, name)} for name in _DEFAULTS if name
        }
        calls["measure"] |= {what: partial(self._choose_reading, what) for what in READINGS}
        for spacing, letter in itertools.product(_SPACINGS, "vi"):
            calls["source"][spacing + letter] = partial(self._choose_levels, spacing, letter)
        parts: dict[str, Any] = {name: stored(self._layers[name], calls[name]) for name in calls}
        parts |= {f"{name}_EVENT_ID": event for name, event in self._ids.items()}
        self.table = stored(self._layers[""], parts | {"initiate": self._initiate})

    def reset(self) -> None:
        self.abort()
        for name, values in _DEFAULTS.items():
            self._layers[name].update(values)
        self._levels: tuple[str, list[float]] = ("", [])
        self._reading: tuple[Any, ...] = ()

    def abort(self) -> None:
        if self._task:
            self._channel.step(None)
        self._task, self._awaited = None, ""
        self._events.sweeping.discard(self._channel.name)

    def _choose_levels(self, spacing: str, letter: str, *arguments: Any) -> None:
        self._levels = letter, _levels(spacing, *arguments)

    def _choose_reading(self, what: str, *buffers: Any) -> None:
        self._channel.check_buffers(buffers or [None])
        self._reading = (what, *buffers)

    def _initiate(self) -> None:
        sources, measures = (self._layers[name]["action"] for name in ("source", "measure"))
        if self._task or measures > 1 or (measures and not self._reading):
            raise runtime_error("a sweep is running, or its measurement is not set or is ASYNC")
        if sources:
            self._channel.check_sweep(*self._levels)
        for buffer in self._reading[1:] if measures else ():
            buffer.begin()
        self._detected.clear()
        self._events.sweeping.add(self._channel.name)
        self._task = self._run(self._levels[1] if sources else [], measures and self._reading)
        self._proceed(self._task)

    def _run(self, levels: list[float], reading: Any) -> Iterator[float | str]:
        """Yields seconds, or the name of a detector for which to wait."""
        layers, channel = self._layers, self._channel
        self._fire("SWEEPING")
        for _ in _counted(layers["arm"]["count"]):
            yield "arm"
            if layers[""]["autoclear"]:
                self._detected.clear()
            self._fire("ARMED")
            for index in _counted(layers[""]["count"]):
                yield "source"
                if levels:
                    channel.step(levels[index % len(levels)], layers["source"])
                yield _STEP_TIME
                self._fire("SOURCE_COMPLETE")
                yield "measure"
                if reading:
                    yield from channel.readings(*reading)
                self._fire("MEASURE_COMPLETE")
                yield "endpulse"
                if not layers["endpulse"]["action"]:
                    channel.step(None)
                self._fire("PULSE_COMPLETE")
            if not layers["endsweep"]["action"]:
                channel.step(None)
            self._fire("SWEEP_COMPLETE")
        self._fire("IDLE")
        self._task = None
        self.abort()

    def _proceed(self, task: Iterator[float | str]) -> None:
        for wait in task if task is self._task else ():
            if not isinstance(wait, str):
                self._clock.schedule(wait, partial(self._proceed, task))
                return
            if self._layers[wait]["stimulus"] and wait not in self._detected:
                self._awaited = wait
                return
            self._detected.discard(wait)

    def _fire(self, name: str) -> None:
        self._events.fire(self._ids[name])

    def _hear(self, event: float) -> None:
        for name, values in self._layers.items():
            if values.get("stimulus") == event:
                self._detect(name)

    def _detect(self, name: str) -> None:
        if self._task and name == self._awaited:
            self._awaited = ""
            self._proceed(self._task)
        else:
            self._detected.add(name)


def factory_scripts() -> dict[str, Any]:
    return {
        f"Sweep{forced.upper()}{word}Measure{read.upper()}": partial(_sweep, spacing, forced, read)
        for spacing, word in _SPACINGS.items()
        for forced, read in ("vi", "iv")
    }


def _sweep(spacing: str, forced: str, read: str, smu: Table, *arguments: Any) -> Running[None]:
    """It leaves the output off, and the source as it was set."""
    *shape, settling, points = arguments
    levels = _levels(spacing, *shape) if spacing == "list" else _levels(spacing, *shape, points)
    source, buffer, level = smu.get("source"), smu.get("nvbuffer1"), f"level{forced}"
    names = ("func", level, f"range{forced}", f"autorange{forced}")
    before = [(name, source.get(name)) for name in names]
    buffer.clear()
    for mode in ("appendmode", "collecttimestamps", "collectsourcevalues"):
        buffer.put(mode, 1.0)
    for name, value in ((names[3], 1), (level, levels[0]), ("func", forced == "v"), ("output", 1)):
        source.put(name, float(value))
    for index in range(int(points)):
        source.put(level, levels[index])
        yield max(as_number(settling), 0.0)
        yield from smu.get("measure").get(read)(buffer)
    for name, value in (("output", 0.0), *before):
        source.put(name, value)


def _levels(spacing: str, *arguments: Any) -> list[float]:
    if spacing == "list":
        return [as_number(arguments[0].get(n + 1)) for n in range(arguments[0].length())]
    start, stop, points, asymptote = [*map(as_number, arguments), 0.0][:4]
    ends = start - asymptote, stop - asymptote
    if not 1 <= points <= _MOST_POINTS or (spacing == "log" and ends[0] * ends[1] <= 0):
        raise runtime_error("these points do not make a sweep")
    spaced = np.geomspace if spacing == "log" else np.linspace
    return list((asymptote + spaced(*ends, int(points))).tolist())


def _counted(count: float) -> Iterable[int]:
    return range(int(count)) if 1 <= count < np.inf else itertools.count()
