"""Keysight and Agilent InfiniiVision oscilloscopes."""

import math
import re

import numpy as np

from semibench.drivers.roles.oscilloscope import Oscilloscope, ScopeSetup, Trace
from semibench.drivers.scpi import ScpiInstrument, number
from semibench.errors import BusTimeoutError

_POINTS = 1000
"""The most that the guides allow in the normal points mode, and for an average."""
_SHORTEST_SCALE = 5e-9
_RUNNING = 8
_WORD = 1
_CLIPPED_LOW, _CLIPPED_HIGH = 0x0100, 0xFF00
_SLOW_REPLY = 20.0


class KeysightInfiniiVision(ScpiInstrument, Oscilloscope):
    identity_pattern = r"^(KEYSIGHT|AGILENT) TECHNOLOGIES,((DSO|MSO|EDU)[- ]*X|[DM]SO ?[567])"
    average_counts = tuple(2**n for n in range(1, 17))
    scales = tuple(m * 10.0**e for e in range(-3, 1) for m in (1, 1.5, 2, 3, 4, 5, 7))[2:-1]
    longest_trace = 500.0
    transfer_time = 0.05

    def identify(self) -> str:
        identity = super().identify()
        self.channel_count = 4 if re.match(r"\D*\d+4\D", identity) else 2
        return identity

    def confirm(self) -> None:
        self.events()

    def offset_reach(self, scale: float) -> float:
        return 2.0 if scale < 0.5 else 20.0

    def configure(self, setup: ScopeSetup) -> None:
        self._setup = setup
        self._preambles: dict[int, list[float]] = {}
        if self.needs_reset:
            self.link.write("*RST;*CLS")
            self.ask_flag("*OPC?", _SLOW_REPLY)
            self.needs_reset = False
        commands = [":STOP"]
        for channel, screen in setup.screens.items():
            commands += [
                f":CHAN{channel}:DISP 1",
                f":CHAN{channel}:PROB {number(self.attenuation(channel))}",
                f":CHAN{channel}:COUP DC",
                f":CHAN{channel}:SCAL {screen.scale:.3g}",
                f":CHAN{channel}:OFFS {number(screen.middle)}",
            ]
        start, stop = setup.window
        channel, level, rising = setup.trigger
        averaging = [":ACQ:TYPE AVER", f":ACQ:COUN {setup.averages}"]
        self.send(
            *commands,
            f":TIM:SCAL {number(_rounded_up(max((stop - start) / 10, _SHORTEST_SCALE)))}",
            ":TIM:REF CENT",
            f":TIM:POS {number((start + stop) / 2)}",
            f":TRIG:SOUR CHAN{channel}",
            f":TRIG:EDGE:SLOP {'POS' if rising else 'NEG'}",
            f":TRIG:LEV {number(setup.screens[channel].middle if level is None else level)}",
            f":TRIG:SWE {'AUTO' if level is None else 'NORM'}",
            *(averaging if setup.averages > 1 else [":ACQ:TYPE NORM"]),
            ":WAV:FORM WORD",
            ":WAV:UNS 1",
            ":WAV:BYT MSBF",
            ":WAV:POIN:MODE NORM",
            f":WAV:POIN {_POINTS}",
        )

    def acquire(self, timeout: float) -> bool:
        if self._setup.averages == 1 and self._setup.trigger.level is not None:
            return self._single(timeout)
        # Only this command completes an average, but it blocks the instrument until it has.
        channels = ",".join(f"CHAN{channel}" for channel in self._setup.screens)
        try:
            return self.ask_flag(f":DIG {channels};*OPC?", timeout)
        except BusTimeoutError:
            self.clear()
            if self.is_socket or not self._single(timeout):
                return False
            raise

    def read(self, channel: int) -> Trace:
        self.link.write(f":WAV:SOUR CHAN{channel}")
        if channel not in self._preambles:
            self._preambles[channel] = self.ask_numbers(":WAV:PRE?", 10)
        form, _, points, _, x_step, x_zero, first, y_step, y_zero, middle = self._preambles[channel]
        data = self.ask_block(":WAV:DATA?", _SLOW_REPLY)
        if form != _WORD or points < 2 or len(data) != 2 * points:
            del self._preambles[channel]
            raise self.link.garbled(f"{len(data)} bytes", f"{points:g} words")
        codes = np.frombuffer(data, ">u2").astype(float)
        t = x_zero + (np.arange(points) - first) * x_step
        clipped = (codes <= _CLIPPED_LOW) | (codes >= _CLIPPED_HIGH)
        return Trace(t, (codes - middle) * y_step + y_zero, clipped)

    def _single(self, timeout: float) -> bool:
        self.link.write(":SING")
        if self.wait_for(lambda: not int(self.ask_number(":OPER:COND?")) & _RUNNING, timeout):
            return True
        self.link.write(":STOP")
        return False


def _rounded_up(scale: float) -> float:
    """To two digits."""
    step = 10.0 ** (math.floor(math.log10(scale)) - 1)
    return math.ceil(scale / step - 1e-6) * step
