"""The Keithley 428 current amplifier. Its bias and its suppression stay off."""

import math
import re
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Hertz, Model, quantity
from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.roles.amplifier import Amplifier
from semibench.errors import BusError, InstrumentError, LimitError

_OWN_RISE_TIMES = {3: 2e-6, 4: 2e-6, 5: 2e-6, 6: 2e-6, 7: 15e-6, 8: 40e-6, 9: 100e-6, 10: 250e-6}
_FILTER_RISE_TIMES = (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3)
_RISE_TIMES_BANDWIDTH = 0.35
_ERRORS = (
    "a bad command",
    "a bad option",
    "not in remote",
    "a failed self-test",
    "a conflict of suppression range and value",
    "a current too large to suppress",
    "suppression with zero check on",
    "a failed zero correction",
    "a bad memory checksum",
    "overload",
    "a conflict of gain and rise time",
)


class Keithley428Options(Model):
    gain: Annotated[float, Field(gt=0), quantity("V/A")]
    """A power of ten from 1e3 to 1e10."""
    bandwidth: Hertz | None = None
    """The slowest filter that passes at least this is used. Without it, no filter."""


class _Input(Amplifier):
    instrument: "Keithley428"
    sign = -1
    clip = 10.0

    def __init__(self, instrument: "Keithley428") -> None:
        super().__init__(instrument)
        self.gain = instrument.options.gain
        self.check(None, None)

    def check(self, gain: float | None, bandwidth: float | None) -> None:
        gain = gain or self.instrument.options.gain
        if not any(math.isclose(gain, 10.0**power) for power in _OWN_RISE_TIMES):
            raise LimitError(
                f"{self.instrument.label} has no gain of {gain:g} V/A. Choose a power of ten from "
                "1e3 to 1e10."
            )

    def engage(self, gain: float | None, bandwidth: float | None) -> None:
        self.check(gain, bandwidth)
        options = self.instrument.options
        power = round(math.log10(gain or options.gain))
        own = _OWN_RISE_TIMES[power]
        slowest = _RISE_TIMES_BANDWIDTH / (bandwidth or options.bandwidth or math.inf) * 1.001
        usable = [n for n, rise in enumerate(_FILTER_RISE_TIMES) if own < rise <= slowest]
        filtering = f"P1T{usable[-1]}" if usable else "P0"
        self.instrument.repeatable(self.instrument.set_up, power, filtering)
        rise = math.hypot(own, _FILTER_RISE_TIMES[usable[-1]] if usable else 0.0)
        self.gain, self.bandwidth = 10.0**power, _RISE_TIMES_BANDWIDTH / rise

    def overloaded(self) -> bool:
        unit = self.instrument
        unit.repeatable(unit.confirm, "C0", f"R{round(math.log10(self.gain)):02}")
        return "overload" in unit.repeatable(unit.flags)


class Keithley428(Instrument):
    Options = Keithley428Options
    write_end = ""
    read_end = ""

    def make_ports(self) -> dict[str, Port]:
        return {"": _Input(self)}

    def identify(self) -> str:
        """A device clear may load a saved setup with its bias on, so it is the second resort."""
        with suppress(BusError):
            if (reply := self.link.query("K0Y0U4X")).startswith("428"):
                return f"Keithley {reply}"
        self.link.clear()
        reply = self.link.query("K0Y0U4X")
        if not reply.startswith("428"):
            self.link.clear()
            raise self.wrong_instrument(reply)
        return f"Keithley {reply}"

    def make_safe(self) -> None:
        self.link.write("C1B0N0X")
        self.confirm("B0", "C1")

    def recover(self) -> None:
        """It answers whenever it is asked to talk, and a new query replaces an unread reply."""

    def set_up(self, power: int, filtering: str) -> None:
        self.flags()
        self.link.write(f"B0N0W0Z0R{power}{filtering}X")
        self.link.write("C0X")
        # With the filter off, the rise time that is still stored for it does not matter.
        harmless = {"overload", _ERRORS[-1]} if filtering == "P0" else {"overload"}
        if problems := [flag for flag in self.flags() if flag not in harmless]:
            raise InstrumentError(
                f"{self.label} reports: {', '.join(problems)}. Check its gain and bandwidth."
            )
        self.confirm("B0", "C0", f"R{power:02}", "W0")

    def confirm(self, *fields: str) -> None:
        word = self.link.query("U0X")
        if not re.fullmatch(r"(428)?([A-Z]\d+){12,}", word):
            raise self.link.garbled(word, "its status word U0")
        if not all(field in word for field in fields):
            raise InstrumentError(
                f"{self.label} shows the settings {word}, where {' '.join(fields)} were sent. "
                "Check its power, and leave its panel alone during a run."
            )

    def flags(self) -> list[str]:
        word = self.link.query("U1X")
        if not re.fullmatch("428[01]{11}", word):
            raise self.link.garbled(word, "its status word U1")
        return [name for name, flag in zip(_ERRORS, word[3:], strict=True) if flag == "1"]
