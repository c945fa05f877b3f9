"""The Keithley 428 current amplifier."""

import math
from collections.abc import Hashable

import numpy as np

from semibench.physics.constants import Array
from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.periodic import low_pass
from semibench.sim_instruments.responders.letter_commands import (
    TERMINATORS,
    BadCommand,
    BadOption,
    LetterResponder,
    Options,
    merged,
    parse_letters,
    takes,
)
from semibench.sim_instruments.signal_path import CurrentSensor

_FULL_SCALE = 10.0
_OWN_RISE = (2e-6, 2e-6, 2e-6, 2e-6, 15e-6, 40e-6, 100e-6, 250e-6)
"""From 1e3 to 1e10 V/A."""
_BIAS_STEP = 2.5e-3
_BAD_COMMAND, _BAD_OPTION, _CHECK_IS_ON, _OVERLOAD = 0, 1, 6, 9
_FACTORY = {
    **dict.fromkeys("ABHJKMNPTWY", 0),
    "C": 1,
    "R": 3,
    "Z": 1,
}


def _bias(options: Options) -> bool:
    return len(options) == 1 and abs(options[0] or 0) <= 5


def _suppression(options: Options) -> bool:
    return takes(None, range(11))(options) and abs(options[0] or 0) <= 5e-3


_CHECKS = {
    "L": takes(range(3)),
    **{letter: takes(range(2)) for letter in "BPWZJ"},
    **{letter: takes(range(3)) for letter in "ACN"},
    **{letter: takes(range(4)) for letter in "KY"},
    "H": takes(range(18)),
    "M": takes(range(64)),
    "R": takes(range(11)),
    "T": takes(range(10)),
    "S": _suppression,
    "V": _bias,
    "U": takes(range(5)),
}


class Keithley428(LetterResponder, CurrentSensor):
    _saved, _saved_bias = _FACTORY, 0.0

    def power_on(self) -> None:
        self._state = dict(self._saved)
        self._bias, self._suppressed, self._suppression_range = self._saved_bias, 0.0, 7
        self._flags: set[int] = set()
        self._peak = 0.0
        self._apply()

    @property
    def sends_end(self) -> bool:
        return self._state["K"] in (0, 2)

    @property
    def setting(self) -> Hashable:
        return (*self._state.values(), self._suppressed)

    def output(self, times: Array, amps: Array) -> Array:
        state = self._state
        rise = _OWN_RISE[state["R"] - 3]
        if state["P"]:
            rise = math.hypot(rise, (1, 3)[state["T"] % 2] * 10.0 ** (state["T"] // 2 - 5))
        volts = self._amplified(low_pass(times, amps, 0.35 / rise))
        self._peak = float(np.max(np.abs(volts)))
        return np.clip(volts, -_FULL_SCALE, _FULL_SCALE)

    def execute(self, text: str) -> None:
        if text.lstrip().startswith("D"):
            return  # Text for the display.
        try:
            commands = parse_letters(text, _CHECKS)
        except (BadCommand, BadOption) as error:
            self._flags.add(_BAD_COMMAND if isinstance(error, BadCommand) else _BAD_OPTION)
            return
        for letter, options in commands.items():
            self._run(letter, options)
        self._apply()

    def talk(self, timeout: float) -> None:
        self._answer(f"NDCI{self._suppressed:+.3E}")

    def serial_poll(self) -> int:
        byte = self._is_overloaded() | 16 | (32 if self._flags else 0)
        return byte | (64 if byte & self._state["M"] else 0)

    def device_clear(self) -> None:
        super().device_clear()
        self.power_on()

    def _run(self, letter: str, options: Options) -> None:
        value = options[0] or 0.0
        if letter == "S":
            self._suppressed, span = merged(options, (self._suppressed, self._suppression_range))
            self._suppression_range = int(span)
        elif letter == "V":
            self._bias = round(value / _BIAS_STEP) * _BIAS_STEP
        elif letter == "L" and value == 1:
            self._saved, self._saved_bias = dict(self._state), self._bias
        elif letter == "L":
            self._state = dict(self._saved if value else _FACTORY)
        elif letter == "U":
            self._answer(self._word(int(value)) if options[0] is not None else "")
        elif (letter, value) == ("N", 2) and self._state["C"]:
            self._flags.add(_CHECK_IS_ON)
        elif (letter, value) == ("N", 2):
            self._suppressed, self._state["N"] = self.sense().current, 1
        else:
            self._state[letter] = int(max(value, 3) if letter == "R" else value)

    def _word(self, number: int) -> str:
        if number == 0:
            fields = {**self._state, "S": self._suppression_range}
            widths = {"H": 2, "M": 3, "R": 2, "S": 2}
            return "428" + "".join(f"{k}{fields[k]:0{widths.get(k, 1)}}" for k in sorted(fields))
        if number == 1:
            flags, self._flags = (
                self._flags | ({_OVERLOAD} if self._is_overloaded() else set()),
                set(),
            )
            return "428" + "".join("01"[bit in flags] for bit in range(11))
        return (f"V{self._bias:+.4f}", f"{self._gain:.0E}", "428A01")[number - 2]

    def _answer(self, text: str) -> None:
        self.replies.clear()
        if text:
            self.replies.append(text.encode() + TERMINATORS[self._state["Y"]])

    @property
    def _gain(self) -> float:
        return 10.0 ** (self._state["R"] + self._state["W"])

    def _amplified(self, amps: Array) -> Array:
        passed = amps + (self._suppressed if self._state["N"] else 0.0)
        return passed * (0.0 if self._state["C"] else -self._gain)

    def _is_overloaded(self) -> bool:
        """Under a waveform, as far as an oscilloscope has shown."""
        if not any(drive and drive.waveform for drive in self.circuit.drives.values()):
            self._peak = abs(self._amplified(np.array([-self.sense().current]))[0])
        return bool(self._peak > _FULL_SCALE)

    def _apply(self) -> None:
        self.drive(Drive("voltage", self._bias if self._state["B"] else 0.0))
