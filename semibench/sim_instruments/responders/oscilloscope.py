"""What simulated oscilloscopes have in common: the trigger, the noise and the 8-bit converter."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from semibench.config.fields import Model, Number
from semibench.physics.constants import Array
from semibench.sim_instruments.responders.scpi import ScpiResponder
from semibench.sim_instruments.responders.scpi_values import Call
from semibench.sim_instruments.responders.trace_measurements import measurements
from semibench.sim_instruments.signal_path import SignalPath
from semibench.sim_instruments.waveform import Waveform

_NOISE = 0.7
"""In codes, rms."""
_DITHERED = 0.3
"""The noise above which an average no longer shows the converter's steps."""
_REARM_TIME = 1e-3
_AUTO_TRIGGER = 0.04
_HYSTERESIS = 0.3
"""In divisions: a smaller signal does not trigger."""
_SCALES = [step * 10.0**power for power in range(-3, 1) for step in (1, 2, 5)][1:]
_LEAST_SIGNAL = 0.01
"""In volts at the input: the automatic set-up passes over a channel with less."""


class ScopeOptions(Model):
    attenuation: dict[Literal["ch1", "ch2", "ch3", "ch4"], Annotated[Number, Field(gt=0)]] = Field(
        default_factory=dict
    )
    """Of the probe that is really on each channel."""


class Edge(NamedTuple):
    channel: int | None
    """None for an input on which nothing ever comes."""
    level: float
    rising: bool


@dataclass(frozen=True)
class Acquired:
    """One channel's record, with the settings under which it was taken."""

    codes: Array
    """From the middle of the screen; an average has fractions."""
    scale: float
    middle: float
    start: float
    duration: float
    averages: int


class ScopeResponder(ScpiResponder):
    """Uses the settings ``shown``, ``probe``, ``scale``, ``coupling`` and ``inverted`` of each
    channel, ``time_scale``, ``position``, ``sweep``, ``mode`` and ``averages``, and the trigger's
    ``input``, ``level``, ``slope`` and ``filter``."""

    Options = ScopeOptions
    suffix_count = 4
    codes_per_division: ClassVar[int]

    def middle(self, channel: int) -> float:
        """The voltage at the middle of the screen."""
        raise NotImplementedError

    def centre(self, channel: int, volts: float) -> None:
        raise NotImplementedError

    def edge(self) -> Edge:
        raise NotImplementedError

    def record_length(self) -> int:
        raise NotImplementedError

    def left_edge(self) -> float:
        return float(self.settings["position"] - 5 * self.settings["time_scale"])

    def reset(self) -> None:
        self._signals = SignalPath(self.world)
        self.records: dict[int, Acquired] = {}
        self.runs_freely = True
        self.armed = self.forced = False
        self.settings["shown", 1] = True

    def abort(self) -> None:
        self.armed = False
        super().abort()

    @property
    def averages(self) -> int:
        return int(self.settings["averages"]) if self.settings["mode"].startswith("AVE") else 1

    def run_freely(self) -> None:
        self.abort()
        self.runs_freely = True

    def stop(self) -> None:
        self.refresh()
        self.runs_freely = False
        self.abort()

    def arm(self, averages: int, may_auto_trigger: bool = True) -> None:
        """Start one acquisition, which ends by itself."""
        self.runs_freely, self.armed, self.forced = False, True, False
        self.start(self._acquire(averages, may_auto_trigger and self.settings["sweep"] == "AUTO"))

    def refresh(self) -> None:
        """A running scope is only worked out when somebody looks."""
        if self.runs_freely:
            moment = self._next_trigger(self.clock.now())
            if moment is not None or self.settings["sweep"] == "AUTO":
                self._take(moment, self.averages)

    def measured(self, channel: int) -> dict[str, float]:
        """Nothing, if the channel has no record."""
        self.refresh()
        if not self.settings["shown", channel] or channel not in self.records:
            return {}
        record = self.records[channel]
        code = record.scale / self.codes_per_division
        volts = record.middle + code * record.codes
        return measurements(volts, code, record.duration / len(volts))

    def put(self, name: str, value: float | str, channel: int = 1) -> None:
        """As if the setting's command had come."""
        self._store(Call((str(value),), (channel,), ""), name)

    def set_itself_up(self, channel_word: str) -> None:
        """Shows each signal whole, and about four cycles of the first one that varies."""
        for channel in range(self.suffix_count, 0, -1):
            signal, probe = self._signal(channel), self.settings["probe", channel]
            volts = self._displayed(channel, signal, signal.volts) / probe
            swing, middle = float(np.ptp(volts)), float(volts.max() + volts.min()) / 2
            if np.abs(volts).max() >= _LEAST_SIGNAL:
                # The finer scales have little offset.
                least = max(swing / 6, abs(middle) / 10)
                self.put("scale", probe * next((s for s in _SCALES if s >= least), 5), channel)
                self.centre(channel, probe * middle)
                self.settings["shown", channel] = True
            if swing >= _LEAST_SIGNAL:
                self.settings.update(input=f"{channel_word}{channel}", level=probe * middle)
                self.put("time_scale", min(0.4 * signal.period, 50))
        for name in ("position", "sweep", "slope", "filter"):
            self.put(name, self.SETTINGS[name].default)
        self.run_freely()

    def _acquire(self, averages: int, auto: bool) -> Iterator[float]:
        armed_at = self.clock.now()
        while (moment := self._next_trigger(armed_at)) is None:
            waited = self.clock.now() - armed_at
            if self.forced or (auto and waited >= _AUTO_TRIGGER):
                break
            yield max(_REARM_TIME, waited / 10)
        period = 0.0 if moment is None else self._signal(self.edge().channel or 1).period
        sweep = 10 * self.settings["time_scale"] + max(self.left_edge(), 0) + _REARM_TIME
        cycle = math.ceil(sweep / period) * period if period else sweep
        yield sweep + period / 2 + (averages - 1) * cycle
        self._take(moment, averages)

    def _signal(self, channel: int) -> Waveform:
        return self._signals.at(self.port(f"ch{channel}"))

    def _displayed(self, channel: int, signal: Waveform, volts: Array) -> Array:
        """As the scope believes it to be at the probe's tip."""
        coupling = self.settings["coupling", channel]
        if coupling == "AC":
            volts = volts - _mean(signal.times, signal.volts)
        gain = self.settings["probe", channel] / self.options.attenuation.get(f"ch{channel}", 1)
        gain *= 0 if coupling == "GND" else -1 if self.settings["inverted", channel] else 1
        return np.asarray(gain * volts)

    def _next_trigger(self, since: float) -> float | None:
        """Counted from the start of the signal."""
        channel, level, rising = self.edge()
        if channel is None:
            return None
        signal = self._signal(channel)
        volts = self._displayed(channel, signal, signal.volts)
        if self.settings["filter"] in ("AC", "LFR"):
            level += _mean(signal.times, volts)
        excess = (volts - level) * (1 if rising else -1)
        crossings = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
        if not len(crossings) or np.ptp(excess) < _HYSTERESIS * self.settings["scale", channel]:
            return None
        around = slice(crossings[0], crossings[0] + 2)
        phase = float(np.interp(0.0, excess[around], signal.times[around]))
        if math.isinf(signal.cycles):
            return phase
        cycle = max(math.ceil((since - signal.start - phase) / signal.period), 0)
        return phase + cycle * signal.period if cycle < signal.cycles else None

    def _take(self, moment: float | None, averages: int) -> None:
        start, duration, points = (
            self.left_edge(),
            10 * self.settings["time_scale"],
            self.record_length(),
        )
        times = start + np.arange(points) * duration / points
        self.records = {}
        for channel in range(1, self.suffix_count + 1):
            if self.settings["shown", channel]:
                signal, scale = self._signal(channel), self.settings["scale", channel]
                elapsed = times + (self.clock.now() - signal.start if moment is None else moment)
                if math.isfinite(signal.cycles):
                    elapsed = np.clip(elapsed, 0, signal.cycles * signal.period)
                volts = self._displayed(channel, signal, signal.at(elapsed))
                middle = self.middle(channel)
                codes = self._convert((volts - middle) * self.codes_per_division / scale, averages)
                self.records[channel] = Acquired(codes, scale, middle, start, duration, averages)

    def _convert(self, codes: Array, averages: int) -> Array:
        noise = _NOISE * self.world.settings.noise
        draws = self.random.standard_normal(len(codes))
        if averages == 1 or noise < _DITHERED:
            codes = np.rint(codes + draws * noise / math.sqrt(averages))
        else:
            codes = codes + draws * math.sqrt((noise**2 + 1 / 12) / averages)
        return np.clip(codes, -128, 127)


def _mean(times: Array, volts: Array) -> float:
    return float(np.average((volts[1:] + volts[:-1]) / 2, weights=np.diff(times)))
