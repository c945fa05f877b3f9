"""What the Agilent 33220A and the Keysight 33500B have in common."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from semibench.drivers.roles.pulser import Pulser, PulserOptions, Signal, Sine, Trapezoid
from semibench.drivers.scpi import ScpiInstrument, number
from semibench.errors import InstrumentError, LimitError
from semibench.units import format_quantity

_PEAK = 10.0
"""Of the open output."""
_TEN_TO_NINETY = 0.8
_POINTS = (16384, 65536)
_FEWEST_STEPS, _AMPLE_STEPS = 6, 1000
"""On an edge of an arbitrary waveform."""
_SLOW_COMMAND = 30.0


class FunctionGenerator(ScpiInstrument):
    Options = PulserOptions
    _is_reset = False

    @property
    @abstractmethod
    def outputs(self) -> list["GeneratorOutput"]:
        """Those that this unit has."""

    def make_safe(self) -> None:
        self._is_reset = False
        self.clear()
        for output in self.outputs:
            output.switch_off()

    def reset_once(self) -> None:
        """Ends whatever burst, sweep, modulation or coupling another program left."""
        if not self._is_reset:
            self.link.write("*RST;*CLS")
            self.finish()
            self._is_reset = True

    def finish(self) -> None:
        self.ask_flag("*OPC?", _SLOW_COMMAND)


class GeneratorOutput(Pulser):
    """The load is always declared as infinite, so that the instrument never doubles a level."""

    instrument: FunctionGenerator
    edges: ClassVar[tuple[float, float]]
    """Of its own pulse, from 10 to 90 %."""
    shortest_pulse: ClassVar[float]
    periods: ClassVar[tuple[float, float]]
    smallest_amplitude: ClassVar[float]
    """Peak to peak, of the open output."""
    sample_rate: ClassVar[float]
    full_scale: ClassVar[int]
    highest_frequency = 20e6
    source = ""
    """What its commands begin with."""
    output = "OUTP"

    @abstractmethod
    def _is_pulse(self, pulse: Trapezoid) -> bool:
        """Whether the pulse function can make these edges."""

    @abstractmethod
    def _prepare_pulse(self, pulse: Trapezoid) -> None: ...

    @abstractmethod
    def _prepare_arbitrary(self, block: bytes, points: int, period: float) -> str:
        """Returns the name of the function that plays it."""

    def fastest_edge(self, base: float, top: float) -> float:
        return self.edges[0] / _TEN_TO_NINETY

    def check_level(self, level: float) -> None:
        self.require("a level", level, -_PEAK * self.division, _PEAK * self.division, "V")

    def check(self, signal: Signal) -> None:
        low, high = signal.span
        self.check_level(low)
        self.check_level(high)
        least, most = self.smallest_amplitude * self.division, 2 * _PEAK * self.division
        self.require("a swing", high - low, least, most, "V")
        if isinstance(signal, Sine):
            self.require("a frequency", signal.frequency, 1e-6, self.highest_frequency, "Hz")
            return
        shortest = self.shortest_pulse
        self.require("a period", signal.period, *self.periods, "s")
        self.require("a width", signal.width, shortest, signal.period - shortest, "s")
        edge = min(signal.rise, signal.fall)
        self.require("an edge", edge, self.fastest_edge(low, high), signal.period, "s")
        least = _FEWEST_STEPS * signal.period / self._points(signal)
        if not self._is_pulse(signal) and edge < least:
            raise LimitError(
                f"{self.instrument.label} must draw these edges point by point, and in a period "
                f"of {format_quantity(signal.period, 's')} each then needs at least "
                f"{format_quantity(least, 's', 3)}. Slow the edges, shorten the period, or make "
                f"both edges the same and {format_quantity(self.edges[1] / _TEN_TO_NINETY, 's')} "
                "at most."
            )

    def confirm(self) -> None:
        if not self.instrument.repeatable(self.instrument.ask_flag, f"{self.output}?"):
            raise InstrumentError(
                f"{self.instrument.label} has turned its output off. Check its power, and that "
                "nothing else drives the cable."
            )
        self.instrument.repeatable(self.instrument.events)

    def switch_off(self) -> None:
        self.instrument.link.write(f"{self.output} OFF")
        if self.instrument.ask_flag(f"{self.output}?"):
            raise InstrumentError(f"{self.instrument.label} stays on. Turn its output off by hand.")

    def _turn_on(self) -> None:
        self.instrument.repeatable(self._set_up)
        self.confirm()

    def _set_up(self) -> None:
        self.instrument.reset_once()
        self.instrument.link.write(f"{self.output}:LOAD INF")
        self._rest(0.0)
        self.instrument.send(f"{self.output} ON")

    def _turn_off(self) -> None:
        self._write("FUNC DC", "VOLT:OFFS 0")
        self.switch_off()

    def _set_level(self, level: float) -> None:
        self._write(f"VOLT:OFFS {number(level / self.division)}")
        self.instrument.raise_errors()

    def _rest(self, level: float) -> None:
        # The offset passes through the middle of the signal, and the amplitude must leave it room.
        self._write("FUNC DC", f"VOLT {number(self.smallest_amplitude)}")
        self._set_level(level)

    def _play(self, signal: Signal) -> None:
        self._write("FUNC DC")
        if isinstance(signal, Sine):
            function = "SIN"
            self._write(f"FREQ {number(signal.frequency)}")
        elif self._is_pulse(signal):
            function = "PULS"
            self._prepare_pulse(signal.upright)
        else:
            function = self._prepare_arbitrary(*self._drawing(signal), signal.period)
        # Nothing is played until all of it has been accepted.
        low, high = (level / self.division for level in signal.span)
        self._write(f"VOLT:OFFS {number((low + high) / 2)}", f"VOLT {number(high - low)}")
        self.instrument.raise_errors()
        self._write(f"FUNC {function}")
        self.instrument.finish()
        self.instrument.raise_errors()

    def _write(self, *commands: str) -> None:
        for command in commands:
            self.instrument.link.write(self.source + command)

    def _upload(self, command: str, block: bytes) -> None:
        self.instrument.link.write("FORM:BORD NORM")
        self.instrument.link.write_bytes(f"{self.source}{command}, ".encode() + block)
        self.instrument.finish()

    def _set_period(self, command: str, period: float) -> None:
        """The instrument fits the old width to the new period, and complains of having to."""
        self._write(f"FUNC:PULS:TRAN {number(self.edges[0])}", f"{command} {number(period)}")
        self.instrument.errors()
        if not np.isclose(self.instrument.ask_number(f"{self.source}{command}?"), period, 1e-4, 0):
            raise InstrumentError(
                f"{self.instrument.label} did not take a period of {format_quantity(period, 's')}. "
                "Check that its model suits the step."
            )

    def _edge_setting(self, edge: float) -> float:
        return float(number(edge * _TEN_TO_NINETY))

    def _points(self, pulse: Trapezoid) -> int:
        ample = min(pulse.rise, pulse.fall) / pulse.period * _POINTS[0] >= _AMPLE_STEPS
        return min(_POINTS[0 if ample else 1], int(pulse.period * self.sample_rate))

    def _drawing(self, pulse: Trapezoid) -> tuple[bytes, int]:
        """One period from the foot of the leading edge, over the converter's whole scale."""
        points, (low, high) = self._points(pulse), pulse.span
        volts = pulse.at(np.arange(points) * pulse.period / points - pulse.rise / 2)
        codes = np.rint(np.interp(volts, [low, high], [-self.full_scale, self.full_scale]))
        size = str(2 * points)
        return f"#{len(size)}{size}".encode() + codes.astype(">i2").tobytes(), points
