"""Takes an averaged, auto-ranged record of everything in the bench's [probes].

A sequence inherits the keys of `CaptureSettings`, and then::

    recorder = Recorder(bench, "gate", self)
    recorder.check(signal, window, {"drain": 2.0})  # in its check
    recorder.connect()  # before any bias
    recorder.play(signal, drain=2.0)
    record = recorder.take(window)
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from semibench.config.fields import Count, Hertz, Model, quantity
from semibench.drivers.bench import Bench
from semibench.drivers.roles.oscilloscope import ScopeSetup, Screen, Trace, Trigger, Window
from semibench.drivers.roles.pulser import Pulser, Signal, Sine, Trapezoid
from semibench.errors import InstrumentError, LimitError, MeasurementError
from semibench.properties import Value
from semibench.sequences.probes import Probe, find_probes
from semibench.sequences.scope_ranging import better_screen, starting_screen
from semibench.status import OVERFLOW
from semibench.units import format_quantity

_RANGING_ROUNDS = 12
_TRIGGER_PATIENCE = 2.0
_REARM_TIME = 0.02
_AMPLIFIER_HEADROOM = 0.98
_NOISE_SHARE = 0.01
_LEVEL_TOLERANCE = 0.1
_SMALLEST_SWING = 0.05
"""Of the screen's height; noise alone gives less."""
_TRIAL_LEVEL = 1.0
_TRIAL_WINDOW = Window(0.0, 1e-3)


class CaptureSettings(Model):
    averages: Count = 16
    """How many traces are averaged."""
    averaging: Literal["computer", "scope"] = "computer"
    """In the scope it is quicker, but a Tektronix returns its average in only 8 bits."""
    gain: Annotated[float, Field(gt=0), quantity("V/A")] | None = None
    """Of the current amplifier, where this step needs another than the bench file's."""
    bandwidth: Hertz | None = None
    """Of the current amplifier at that gain."""


@dataclass(frozen=True)
class Record:
    t: NDArray[np.float64]
    """From the middle of the edge from base to top, or from a sine's rising crossing."""
    volts: dict[str, NDArray[np.float64]]
    """Against ground, at each terminal that has a probe or a series resistor."""
    amps: dict[str, NDArray[np.float64]]
    """Into each terminal that is on an amplifier or a series resistor."""
    status: NDArray[np.uint8]
    warnings: tuple[str, ...]
    attributes: dict[str, Value]
    """The averages, and the amplifier's gain and bandwidth."""


class Recorder:
    """Made without I/O. Keep one for a series of records: it remembers the vertical ranges."""

    def __init__(self, bench: Bench, terminal: str, settings: CaptureSettings) -> None:
        self._bench = bench
        self._terminal = terminal
        self._settings = settings
        self.pulser = bench.port(terminal, Pulser)
        self.scope, self._probes = find_probes(bench, terminal)
        self.amplifiers = {p.terminal: p.amplifier for p in self._probes.values() if p.amplifier}
        """By the terminal whose current each one shows."""
        self.watched = [p.terminal for p in self._probes.values() if not p.amplifier]
        """The terminals that have a probe on them."""
        self._screens: dict[int, Screen] = {}
        self._driven = next(iter(self._probes))
        in_scope = settings.averaging == "scope"
        self._scope_averages = settings.averages if in_scope else 1
        self._shots = 1 if in_scope else settings.averages
        self.is_rounded = self._scope_averages > 1 and self.scope.rounds_averages
        """Whether a record has the converter's steps, with no noise left to show them."""

    @property
    def requests(self) -> tuple[str, ...]:
        """For the step's outline."""
        texts = (a.request_for(self._settings.gain) for a in self.amplifiers.values())
        return tuple(text for text in texts if text)

    @property
    def cables(self) -> tuple[tuple[str, str], ...]:
        """Likewise."""
        ports = {self._terminal: self.pulser, **self.amplifiers}
        return tuple((terminal, port.name) for terminal, port in ports.items())

    def check(
        self, signal: Signal, window: Window, biases: Mapping[str, ArrayLike] | None = None
    ) -> float:
        """Hold one record to the limits and the instruments. Returns about how long it takes."""
        span = np.reshape(signal.span, (2, 1))
        steady = {terminal: np.ravel(levels) for terminal, levels in (biases or {}).items()}
        self._bench.limits.check_voltages({**steady, self._terminal: span})
        self.pulser.check(signal)
        self.scope.check(list(self._probes), window, self._scope_averages)
        screen = starting_screen(self.scope, self._driven, self._probes[self._driven], signal)
        least = _SMALLEST_SWING * screen.height
        if isinstance(signal, Trapezoid) and not self.pulser.instrument.options.blocking_diode:
            if not screen.low < span.min() <= span.max() < screen.high:
                raise LimitError(
                    f"a pulse from {signal.base:g} to {signal.top:g} V leaves the screen of "
                    f"{self.scope.label}. Put a probe that attenuates on channel {self._driven}, "
                    "and give its attenuation in the bench file."
                )
            if np.ptp(span) < least:
                raise LimitError(
                    f"{self.scope.label} cannot trigger on so small a pulse at these levels. Make "
                    f"it at least {format_quantity(least, 'V')} high, or bring it nearer to 0 V."
                )
        for amplifier in self.amplifiers.values():
            amplifier.check(self._settings.gain, self._settings.bandwidth)
        transfers = (self._shots + 3) * len(self._probes) * self.scope.transfer_time
        return transfers + (self._settings.averages + 3) * _shot_time(signal, window)

    def connect(self) -> None:
        """Give the terminals to the generator and the amplifiers. This may turn all sources off."""
        self._bench.use(self._terminal, Pulser)
        for terminal, amplifier in self.amplifiers.items():
            self._bench.use(terminal, type(amplifier))
            request = amplifier.request_for(self._settings.gain)
            before = amplifier.gain
            amplifier.engage(self._settings.gain, self._settings.bandwidth)
            if request:
                knobs = {"gain": amplifier.gain, "bandwidth": amplifier.bandwidth}
                # The knob has not moved until the operator says so.
                amplifier.assume(before)
                self._bench.off()
                self._bench.request(
                    request, **{f"instruments.{amplifier.name}.{k}": v for k, v in knobs.items()}
                )
                amplifier.assume(knobs["gain"])

    def approach(self, signal: Signal, **biases: float) -> None:
        """Ramp to the signal's resting level and to the other terminals' biases."""
        self.pulser.halt()
        if self.pulser.division < 1 and not self.pulser.is_on:
            self._try_terminator(signal, dict.fromkeys(biases, 0.0))
        self._bench.apply(**{self._terminal: signal.rest}, **biases)

    def play(self, signal: Signal, **biases: float) -> None:
        self.approach(signal, **biases)
        self.pulser.play(signal)

    def take(
        self,
        window: Window,
        *,
        focus: Window | None = None,
        loaded: bool = False,
        progress: Callable[[float], None] = lambda fraction: None,
    ) -> Record:
        """Record what is playing.

        With a ``focus``, currents are ranged on that part and on the level before the trigger; a
        spike elsewhere may be clipped, and is flagged without a warning. ``loaded`` says that the
        device pulls the generator down, so that its levels must be found first, as for any sine.
        """
        signal = self.pulser.signal
        if signal is None:
            raise InstrumentError(f"{self.pulser.name} is playing nothing. Start a signal first.")
        focus = focus or window
        loaded = loaded or isinstance(signal, Sine)
        for channel, probe in self._probes.items():
            if channel not in self._screens or (channel == self._driven and not loaded):
                self._screens[channel] = starting_screen(self.scope, channel, probe, signal)
        level = self._find_level(signal) if loaded else sum(signal.span) / 2
        trigger = Trigger(self._driven, level, isinstance(signal, Sine) or signal.top > signal.base)
        setup = ScopeSetup(self._screens, window, trigger)
        traces = self._auto_range(setup, signal, focus)
        self._hold_to_limit(traces[self._driven])
        for amplifier in self.amplifiers.values():
            amplifier.overloaded()  # What it saw before this signal does not count.
        traces = self._average(setup, signal, traces, progress)
        self.scope.repeatable(self.scope.confirm)
        self.pulser.confirm()
        return self._record(traces, window, focus, None if loaded else signal)

    def _try_terminator(self, signal: Signal, others: Mapping[str, float]) -> None:
        """At a level so low that even an open cable stays within the signal's own reach."""
        farthest, channel = max(signal.span, key=abs), self._driven
        sign = math.copysign(1.0, farthest)
        level = sign * min(abs(farthest) * self.pulser.division, _TRIAL_LEVEL)
        self._bench.apply(**{self._terminal: level}, **others)
        screen = self.scope.screen_for(channel, *sorted((0.0, 2 * sign * _TRIAL_LEVEL)))
        setup = ScopeSetup({channel: screen}, _TRIAL_WINDOW, Trigger(channel, None))
        self.scope.repeatable(self.scope.configure, setup)
        shown = float(np.mean(self._shoot(setup, signal)[channel].volts))
        if sign * (shown - level) > _SMALLEST_SWING * screen.height:
            self._bench.off()
            raise MeasurementError(
                f"the {self._terminal} shows {format_quantity(shown, 'V', 2)} at a trial level of "
                f"{format_quantity(level, 'V', 2)}, so nothing was played. Fit the terminator that "
                f"the load of {self.pulser.name} stands for, or remove that key from the bench "
                "file. Check the probe's attenuation there too."
            )

    def _hold_to_limit(self, trace: Trace) -> None:
        limit = self._bench.limits.voltage(self._terminal)
        peak = float(np.quantile(np.abs(trace.volts), 0.98))
        noise = _NOISE_SHARE * self._screens[self._driven].height
        if limit is not None and peak - noise > limit * (1 + _LEVEL_TOLERANCE):
            self._bench.off()
            raise MeasurementError(
                f"the {self._terminal} shows {format_quantity(peak, 'V', 2)}, past its limit of "
                f"{format_quantity(limit, 'V')}, so everything was turned off. Check the "
                "generator's load and the probe's attenuation in the bench file."
            )

    def _find_level(self, signal: Signal) -> float:
        setup = ScopeSetup(self._screens, Window(0.0, signal.period), Trigger(self._driven, None))
        volts = self._auto_range(setup, signal, None)[self._driven].volts
        low, high = np.quantile(volts, [0.002, 0.998])
        if high - low < _SMALLEST_SWING * self._screens[self._driven].height:
            self.pulser.confirm()
            raise MeasurementError(
                f"{self.scope.label} finds no signal to trigger on at the {self._terminal}, which "
                f"stays near {format_quantity(float(np.mean(volts)), 'V', 2)}. Check the probe on "
                f"channel {self._driven} and the generator's cable, or raise the amplitude."
            )
        return float(low + high) / 2

    def _auto_range(
        self, setup: ScopeSetup, signal: Signal, focus: Window | None
    ) -> dict[int, Trace]:
        """Leaves the scope set up, and returns the last shot."""
        # A triggered window may show only one level, and the trigger needs both on the screen.
        ranged = [c for c in self._probes if focus is None or c != self._driven]
        for rounds_left in reversed(range(_RANGING_ROUNDS)):
            self.scope.repeatable(self.scope.configure, setup)
            traces = self._shoot(setup, signal)
            screens = {
                c: better_screen(self.scope, c, self._screens[c], traces[c], focus) for c in ranged
            }
            if focus and traces[self._driven].clipped.any():
                c = self._driven
                screens[c] = better_screen(self.scope, c, self._screens[c], traces[c], None)
            if not rounds_left or screens.items() <= self._screens.items():
                break
            self._screens.update(screens)
        return traces

    def _average(
        self,
        setup: ScopeSetup,
        signal: Signal,
        first: dict[int, Trace],
        progress: Callable[[float], None],
    ) -> dict[int, Trace]:
        """A point that was clipped in any shot stays flagged, though its average hides it."""
        if self._scope_averages > 1:
            setup = replace(setup, averages=self._scope_averages)
            self.scope.repeatable(self.scope.configure, setup)
        shots = self._shoot(setup, signal)
        sums = {channel: trace.volts.copy() for channel, trace in shots.items()}
        clipped = {
            c: trace.clipped | (np.interp(trace.t, first[c].t, first[c].clipped) > 0)
            for c, trace in shots.items()
        }
        for done in range(1, self._shots):
            progress(done / self._shots)
            for channel, trace in self._shoot(setup, signal).items():
                sums[channel] += trace.volts
                clipped[channel] |= trace.clipped
        return {c: Trace(shots[c].t, sums[c] / self._shots, clipped[c]) for c in shots}

    def _shoot(self, setup: ScopeSetup, signal: Signal) -> dict[int, Trace]:
        scope = self.scope
        # The scope rounds a window up, by as much as 2.5 times.
        timeout = _TRIGGER_PATIENCE + 3 * setup.averages * _shot_time(signal, setup.window)
        if not scope.repeatable(scope.acquire, timeout):
            self.pulser.confirm()
            raise MeasurementError(
                f"{scope.label} saw no trigger within {format_quantity(timeout, 's', 2)}: the "
                f"{self._terminal} did not pass {format_quantity(setup.trigger.level or 0, 'V')} "
                f"on channel {self._driven}. Check that probe, its attenuation in the bench file "
                "and the generator's cable, and that the device is not shorted."
            )
        return {channel: scope.repeatable(scope.read, channel) for channel in setup.screens}

    def _record(
        self, traces: dict[int, Trace], window: Window, focus: Window, expected: Signal | None
    ) -> Record:
        t = traces[self._driven].t
        slack = (t[1] - t[0]) / 2
        kept = (t >= window.start - slack) & (t < window.stop - slack)
        if kept.sum() < 2:
            raise MeasurementError(
                f"{self.scope.label} took no points in the window that was asked for. Make it "
                "longer, or bring it nearer to the trigger."
            )
        t = t[kept]
        in_focus = (t >= focus.start) & (t <= focus.stop)
        volts, amps, flagged, warnings = {}, {}, np.zeros(len(t), bool), []
        attributes: dict[str, Value] = {"averages": self._settings.averages}
        for channel, probe in self._probes.items():
            shown, clipped = traces[channel].volts[kept], traces[channel].clipped[kept]
            flagged |= clipped
            if (clipped & in_focus).any():
                warnings.append(_scope_warning(probe, channel, int(clipped.sum())))
            if (amplifier := probe.amplifier) is None:
                volts[probe.terminal] = shown
                continue
            amps[probe.terminal] = -amplifier.sign * shown / amplifier.gain
            if amplifier.input_resistance:
                volts.setdefault(probe.terminal, shown)
            noise = _NOISE_SHARE * self._screens[channel].height
            railed = np.abs(shown) >= _AMPLIFIER_HEADROOM * amplifier.clip - noise
            flagged |= railed
            if (railed & in_focus).any() or (amplifier.overloaded() and not flagged.any()):
                warnings.append(
                    f"the current of the {probe.terminal} is clipped: {amplifier.name} is "
                    f"overloaded at {amplifier.gain:g} V/A. Lower its gain, or slow the edges"
                )
            attributes["gain"] = amplifier.gain
            if math.isfinite(amplifier.bandwidth):
                attributes["bandwidth"] = amplifier.bandwidth
        if expected is not None:
            warnings += self._level_warnings(expected, t, volts[self._terminal])
        status = np.where(flagged, OVERFLOW, 0).astype(np.uint8)
        return Record(t, volts, amps, status, tuple(warnings), attributes)

    def _level_warnings(
        self, signal: Signal, t: NDArray[np.float64], volts: NDArray[np.float64]
    ) -> list[str]:
        """A missing terminator doubles the voltage, and a forgotten probe hides nine tenths."""
        low, high = signal.span
        tolerance = _LEVEL_TOLERANCE * max(high - low, self._screens[self._driven].height / 4)
        asked = signal.at(t)
        for level in sorted(signal.span, key=abs, reverse=True):
            # A triangle has no flat part.
            errors = (volts - asked)[np.abs(asked - level) <= tolerance / 2]
            if len(errors) > 10 and abs(error := float(np.median(errors))) > tolerance:
                return [
                    f"the {self._terminal} shows {format_quantity(level + error, 'V', 3)} "
                    f"where {format_quantity(level, 'V')} was asked for. Check the generator's "
                    "load and the probe's attenuation in the bench file, and the device for a leak"
                ]
        return []


def _shot_time(signal: Signal, window: Window) -> float:
    return signal.period + max(window.stop, 0) - min(window.start, 0) + _REARM_TIME


def _scope_warning(probe: Probe, channel: int, count: int) -> str:
    what, advice = "voltage", "Use a probe that attenuates more"
    if probe.amplifier:
        what, advice = "current", f"Lower the gain of {probe.amplifier.name}"
    return (
        f"the {what} of the {probe.terminal} is clipped at {count} points: it leaves the screen of "
        f"channel {channel}. {advice}"
    )
