"""The choice of an oscilloscope channel's vertical range."""

import numpy as np

from semibench.drivers.roles.oscilloscope import Oscilloscope, Screen, Trace, Window
from semibench.drivers.roles.pulser import Signal
from semibench.sequences.probes import Probe

_MARGIN = 0.03
_WIDENING = 2.0
"""Screen heights that are added on a side where the trace is clipped."""
_WORTH_A_CHANGE = 0.7
_SAME = 0.999
_BEYOND_REACH = 1e6
_BASELINE_POINTS = 10


def starting_screen(scope: Oscilloscope, channel: int, probe: Probe, signal: Signal) -> Screen:
    low, high = signal.span
    if probe.amplifier and not probe.amplifier.input_resistance:
        low, high = -1.0, 1.0
    return _holding(scope, channel, low, high)


def better_screen(
    scope: Oscilloscope, channel: int, screen: Screen, trace: Trace, focus: Window | None
) -> Screen:
    """The same screen, if the trace fits it well."""
    volts, clipped = trace.volts, trace.clipped
    if focus and (inside := (trace.t >= focus.start) & (trace.t <= focus.stop)).any():
        inside[:_BASELINE_POINTS] |= trace.t[:_BASELINE_POINTS] < 0
        volts, clipped = volts[inside], clipped[inside]
    low, high = float(np.min(volts)), float(np.max(volts))
    if clipped.any():
        above = volts[clipped] > screen.middle
        down, up = not above.all(), bool(above.any())
        # A trace that is wholly off the screen gives no hint of how far away it is.
        reach = screen.height * (_WIDENING**4 if clipped.all() else _WIDENING)
        wider = scope.screen_for(channel, low - reach * down, high + reach * up)
        coarsest = scope.screen_for(channel, -_BEYOND_REACH, _BEYOND_REACH)
        if wider.height < _SAME * coarsest.height:
            return wider
        if screen.height < _SAME * coarsest.height:
            return coarsest
        # Only moving the screen is left, as far as the other end of the trace allows.
        room = (1 - 2 * _MARGIN) * screen.height / 2
        middle = low + room if up else high - room
        moved = scope.screen_for(channel, middle - _BEYOND_REACH, middle + _BEYOND_REACH)
        gained = (moved.middle - screen.middle) * (up - down)
        return moved if gained > _MARGIN * screen.height else screen
    fitted = _holding(scope, channel, low, high)
    fits = screen.low <= low and high <= screen.high
    return screen if fits and fitted.height > _WORTH_A_CHANGE * screen.height else fitted


def _holding(scope: Oscilloscope, channel: int, low: float, high: float) -> Screen:
    margin = _MARGIN * (high - low)
    return scope.screen_for(channel, low - margin, high + margin)
