"""A simulated HP 4280A. Provisional: what the real unit does between runs is largely unknown.

A bad code is ignored together with the rest of its message, and listed in ``refused``.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.responders.bridge import admittance, with_noise

_CODE = re.compile(r"([A-Z]{2})(\?| *[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)?[,; ]*")
_SWITCHES = {
    "FN": ("123456", 1),
    "SL": ("12", 2),
    "MS": ("123", 2),
    "RA": ("01", 1),
    "RM": ("123", 3),
    "LE": ("123", 1),
    "CE": ("01", 0),
    "TR": ("123", 1),
    "IB": ("01235", 0),
    "VO": ("01", 0),
    "BL": ("01", 0),
    "MD": ("01", 0),
}
"""The digits that each takes, and its state at power-on."""
_PARAMETERS = {
    **dict.fromkeys(("PV", "PS", "PP", "PU", "PM"), (-100.0, 100.0, 0.0)),
    "PE": (0.0, 200.0, 0.0),
    **dict.fromkeys(("PL", "PD"), (3e-3, 650.0, 3e-3)),
    **dict.fromkeys(("PH", "PT"), (0.01, 32.0, 0.01)),
    "PN": (1.0, 9999.0, 1.0),
}
"""The lowest, the highest and the first value of each."""
_SECONDS = {1: 0.03, 2: 0.1, 3: 0.3}
_FREQUENCY = 1e6
_BUFFER = 680


class _Range(NamedTuple):
    farads: float
    siemens: float
    decimals: int
    """Of the picofarads; the microsiemens have one fewer."""


_RANGES = {
    1: _Range(19e-12, 120e-6, 3),
    2: _Range(190e-12, 1.2e-3, 2),
    3: _Range(1.9e-9, 12e-3, 1),
}


class Hp4280a(Responder):
    def power_on(self) -> None:
        self.switches = {code: first for code, (_, first) in _SWITCHES.items()}
        self.values = {code: first for code, (_, _, first) in _PARAMETERS.items()}
        self.grounded = self.binary = False
        self.refused: list[str] = []
        self._buffer: list[str] = []
        self._stream = ""
        self._ready = self._block_wanted = self._was_sized = False
        self._bias = 0.0
        self._rest()

    def receive(self, data: bytes) -> None:
        ending = "\n" if self.sends_end else ""
        *messages, self._stream = (self._stream + data.decode("latin-1") + ending).split("\n")
        for message in messages:
            rest = message.strip().upper()
            while rest:
                found = _CODE.match(rest)
                if not (found and self._obey(found[1], (found[2] or "").strip())):
                    self.refused.append(rest)
                    break
                rest = rest[found.end() :]

    def talk(self, timeout: float) -> None:
        if self._was_sized and not self.busy:
            self._was_sized = False
            self._say(",".join(self._buffer))
        elif self.switches["TR"] == 1 and not self.busy:
            self.start(self._spot())

    def trigger(self) -> None:
        if not self.busy:
            self.start(self._spot())

    def reply_taken(self) -> None:
        self._ready = False

    def serial_poll(self) -> int:
        return (65 if self.switches["MD"] else 1) if self._ready else 0

    def device_clear(self) -> None:
        super().device_clear()
        self.abort()
        self._stream, self._ready, self._block_wanted = "", False, False

    def _obey(self, code: str, argument: str) -> bool:
        self._was_sized = code == "BS"  # One program then reads the block without asking.
        if code in _SWITCHES:
            if len(argument) != 1 or argument not in _SWITCHES[code][0]:
                return False
            self.switches[code] = int(argument)
        elif code in _PARAMETERS:
            low, high, _ = _PARAMETERS[code]
            if argument in ("", "?") or not low <= float(argument) <= high:
                return False
            self.values[code] = float(argument)
        else:
            return self._act(code + argument)
        if code == "IB":
            self.abort()
        if code == "IB" or (code == "PV" and self.switches["IB"] == 1):
            self._rest()
        elif code == "VO":
            self._apply(self._bias)
        return True

    def _act(self, code: str) -> bool:
        if code in ("FL", "GN"):
            self.grounded = code == "GN"
        elif code in ("AS", "BN"):
            self.binary = code == "BN"
        elif code == "EX":
            self.trigger()
        elif code == "SW1" and self.switches["IB"] > 1:
            self._ready = False
            self.start(self._timed() if self.switches["IB"] == 5 else self._staircase())
        elif code == "SW0":
            self.abort()
            self._block_wanted = False
        elif code == "BC":
            self._buffer.clear()
        elif code == "BD":
            self._block_wanted = True
            if not self.busy:
                self._end_run()
        elif code in ("BS?", "ID?"):
            self._say(str(len(self._buffer)) if code == "BS?" else "HP4280A")
        else:
            return False
        return True

    def _rest(self) -> None:
        """Take the level at which the bias mode waits."""
        code = {1: "PV", 2: "PS", 3: "PS", 5: "PM"}.get(self.switches["IB"])
        level = self.values[code] if code else 0.0
        self._apply(round(level, _decimals(level)))

    def _apply(self, level: float) -> None:
        self._bias = level
        self.drive(Drive("voltage", level) if self._is_on else None)

    @property
    def _is_on(self) -> bool:
        return bool(self.switches["IB"] and self.switches["VO"])

    @property
    def _seconds(self) -> float:
        return _SECONDS[self.switches["MS"]]

    def _spot(self) -> Iterator[float]:
        yield self._seconds / 2
        line = self._line()
        yield self._seconds / 2
        self.replies.clear()
        self._say(line)
        self._ready = True

    def _staircase(self) -> Iterator[float]:
        decimals = _decimals(max(abs(self.values["PS"]), abs(self.values["PP"])))
        start, stop, step = (round(self.values[code], decimals) for code in ("PS", "PP", "PE"))
        count = int(abs(stop - start) / step + 1e-6) + 1 if step else 1
        levels = [start + math.copysign(step, stop - start) * index for index in range(count)]
        if self.switches["IB"] == 3:
            levels += levels[-2::-1]
        for index, level in enumerate(levels):
            self._apply(round(level, decimals))
            yield self.values["PD" if index else "PL"] + self._seconds / 2
            line = self._line(decimals=decimals)
            yield self._seconds / 2
            self._keep(line)
        self._end_run()

    def _timed(self) -> Iterator[float]:
        pulse, level = (round(self.values[c], _decimals(self.values[c])) for c in ("PU", "PM"))
        self._apply(pulse)
        yield self.values["PH"]
        self._apply(level)
        interval = max(self.values["PT"], self._seconds)
        for index in range(int(self.values["PN"])):
            yield interval
            self._keep(self._line(time=(index + 1) * interval))
        self._end_run()

    def _keep(self, line: str) -> None:
        if not self.switches["BL"]:
            self._say(line)
        elif len(self._buffer) < _BUFFER:
            self._buffer.append(line)

    def _end_run(self) -> None:
        self._ready = True
        if self._block_wanted:
            self._block_wanted = False
            self._say(",".join(self._buffer))

    def _line(self, time: float | None = None, decimals: int | None = None) -> str:
        effort = self._seconds / _SECONDS[2] / (9 if self.switches["SL"] == 1 else 1)
        value = with_noise(self, admittance(self, _FREQUENCY), _FREQUENCY, effort)
        farads, siemens = value.imag / (2 * math.pi * _FREQUENCY), value.real
        ranges = list(_RANGES.values()) if self.switches["RA"] else [_RANGES[self.switches["RM"]]]
        fitting = [r for r in ranges if abs(farads) <= r.farads and abs(siemens) <= r.siemens]
        chosen, flag = (fitting[0], "N") if fitting else (ranges[-1], "O")
        if not fitting:
            farads, siemens = chosen.farads, chosen.siemens
        function = (self.switches["FN"] - 1) % 3
        fields = []
        if function != 2:
            fields.append(f"{flag}CM{farads * 1e12:+08.{chosen.decimals}f}E-12")
        if function != 1:
            fields.append(f"{flag}GM{siemens * 1e6:+07.{chosen.decimals - 1}f}E-6")
        if time is not None:
            fields.append(f"T{time:+.4E}")
        elif self.switches["IB"]:
            bias = self._bias if self._is_on else 0.0
            fields.append(f"V{bias + 0.0:+06.{decimals or _decimals(bias)}f}")
        return ",".join(fields)

    def _say(self, text: str) -> None:
        """The binary layout is not known, so it is stood in for by bytes that are not text."""
        data = text.encode("ascii")
        self.replies.append((bytes(byte | 128 for byte in data) if self.binary else data) + b"\r\n")


def _decimals(volts: float) -> int:
    return 3 if abs(volts) < 1.9995 else 2 if abs(volts) < 19.995 else 1
