"""Tektronix oscilloscopes with 2500 points: TDS200, TDS1000, TDS2000, TPS2000 and TBS1000."""

import re

import numpy as np

from semibench.drivers.roles.oscilloscope import Oscilloscope, ScopeSetup, Trace, Window
from semibench.drivers.scpi import ScpiInstrument, number
from semibench.errors import LimitError

_POINTS = 2500
_TIME_SCALES = [m * 10.0**e for e in range(-9, 2) for m in (1, 2.5, 5)][2:]
_PROBES = (1, 10, 20, 50, 100, 500, 1000)
_PREAMBLE = ";:".join(
    f"WFMPRE:{field}?" for field in ("XZERO", "XINCR", "PT_OFF", "YZERO", "YMULT", "YOFF")
)
_ERROR_BITS = 8 | 16 | 32
_SLOW_REPLY = 20.0


class TektronixTds(ScpiInstrument, Oscilloscope):
    # The TBS1000C and the TBS2000 speak the language of the DPO series.
    identity_pattern = r"^TEKTRONIX[,/](TDS ?2[12]\d|T[DP]S ?[12]\d{3}|TBS ?1\d{3}(?!C))"
    average_counts = (4, 16, 64, 128)
    rounds_averages = True
    scales = tuple(m * 10.0**e for e in range(-3, 1) for m in (1, 2, 5))[1:]
    longest_trace = 500.0
    transfer_time = 0.25

    def identify(self) -> str:
        identity = super().identify()
        self.channel_count = 4 if re.match(r"\D*\d+4\D", identity) else 2
        return identity

    def errors(self) -> list[str]:
        if not self.events() & _ERROR_BITS:
            return []
        events = re.findall(r'(\d+),"((?:[^"]|"")*)"', self.link.query("ALLEV?"))
        found = [
            f"{text.strip('; ')} ({code})" for code, text in events if not 400 <= int(code) < 500
        ]
        return found or ["a command that it refused"]

    def confirm(self) -> None:
        self.raise_errors()

    def offset_reach(self, scale: float) -> float:
        return 1.8 if scale < 0.3 else 45.0

    def check(self, channels: list[int], window: Window, averages: int) -> None:
        super().check(channels, window, averages)
        for channel in channels:
            if self.attenuation(channel) not in _PROBES:
                raise LimitError(
                    f"{self.label} knows no probe that attenuates {self.attenuation(channel):g} "
                    f"times. Use one of {', '.join(map(str, _PROBES))}."
                )

    def configure(self, setup: ScopeSetup) -> None:
        self._preambles: dict[int, list[float]] = {}
        self._forces = setup.trigger.level is None
        if self.needs_reset:
            self.link.write("*RST;*CLS")
            self.ask_flag("*OPC?", _SLOW_REPLY)
            self.needs_reset = False
        commands = ["HEADER 0", "ACQ:STATE 0"]
        for channel, screen in setup.screens.items():
            commands += [
                f"SEL:CH{channel} ON",
                f"CH{channel}:PRO {number(self.attenuation(channel))}",
                f"CH{channel}:COUP DC",
                f"CH{channel}:SCA {screen.scale:.3g}",
                f"CH{channel}:POS {number(round(-screen.middle / screen.scale, 2))}",
            ]
        start, stop = setup.window
        scale = next(s for s in _TIME_SCALES if 10 * s >= (stop - start) * (1 - 1e-9))
        channel, level, rising = setup.trigger
        averaging = ["ACQ:MOD AVE", f"ACQ:NUMAV {setup.averages}"]
        self.send(
            *commands,
            f"HOR:SCA {number(scale)}",
            f"HOR:MAI:POS {number((start + stop) / 2)}",
            f"TRIG:MAI:EDGE:SOU CH{channel}",
            f"TRIG:MAI:EDGE:SLO {'RISE' if rising else 'FALL'}",
            f"TRIG:MAI:LEV {number(setup.screens[channel].middle if level is None else level)}",
            "TRIG:MAI:MOD NORM",
            *(averaging if setup.averages > 1 else ["ACQ:MOD SAM"]),
            "ACQ:STOPA SEQ",
            "DAT:ENC RIB",
            "DAT:WID 1",
            "DAT:STAR 1",
            f"DAT:STOP {_POINTS}",
        )

    def acquire(self, timeout: float) -> bool:
        self.link.write("ACQ:STATE 1")
        if self.wait_for(self._has_stopped, timeout):
            return True
        self.link.write("ACQ:STATE 0")
        return False

    def read(self, channel: int) -> Trace:
        self.link.write(f"DAT:SOU CH{channel}")
        if channel not in self._preambles:
            self._preambles[channel] = self.ask_numbers(_PREAMBLE, 6)
        x_zero, x_step, first, y_zero, y_step, y_offset = self._preambles[channel]
        data = self.ask_block("CURV?", _SLOW_REPLY)
        if len(data) != _POINTS:
            raise self.link.garbled(f"{len(data)} points", str(_POINTS))
        codes = np.frombuffer(data, np.int8).astype(float)
        t = x_zero + (np.arange(_POINTS, dtype=float) - first) * x_step
        return Trace(t, (codes - y_offset) * y_step + y_zero, np.abs(codes) >= 127)

    def _has_stopped(self) -> bool:
        if not self.ask_flag("ACQ:STATE?"):
            return True
        if self._forces:
            self.link.write("TRIG FORCE")
        return False
