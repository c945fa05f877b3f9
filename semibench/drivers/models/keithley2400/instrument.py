"""The 2400 as a whole: its two buses, who it is, and its way off."""

import re
from typing import Literal

from semibench.drivers.instrument import Port
from semibench.drivers.models.keithley2400.unit import Unit
from semibench.drivers.models.sourcemeter import SourceMeterOptions
from semibench.drivers.scpi import ScpiInstrument, number
from semibench.errors import BusTimeoutError, InstrumentError

_UNKNOWN_AFTER = 1.0


class Keithley2400Options(SourceMeterOptions):
    terminals: Literal["front", "rear"] = "front"
    """The sockets to which the device is cabled."""
    baud: Literal[300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600] = 9600
    """On RS-232, as set on the instrument."""


class Keithley2400(ScpiInstrument):
    Options = Keithley2400Options

    def make_ports(self) -> dict[str, Port]:
        self._interlock_names = [":OUTP:ENAB", ":OUTP:INT:STAT"]
        """As later and earlier firmware call it. The one that was answered last comes first."""
        if self.is_serial:
            self.write_end = self.read_end = "\r"
        self._unit = Unit(self)
        return {"": self._unit}

    def identify(self) -> str:
        if self.is_serial:
            self.link.set_serial(self.options.baud, 8, "none")
        return super().identify()

    def is_expected(self, identity: str) -> bool:
        return bool(re.match(rf"KEITHLEY INSTRUMENTS INC\.,MODEL {self.model[-4:]}\b", identity))

    def make_safe(self) -> None:
        self._unit.forget()
        self.clear()
        self.link.write(":ABOR")
        self.switch_off("VOLT", "CURR")
        self.link.write("*CLS")

    def protections(self) -> tuple[float, str]:
        """The over-voltage limit, and the commands that bring it and the interlock back.

        A reset would drop both, though somebody may have set them on the panel and rely on them.
        """
        volts = self.ask_setting("SOUR:VOLT:PROT?")
        try:
            is_used = self.ask_flag(f"{self._interlock_names[0]}?", _UNKNOWN_AFTER)
        except BusTimeoutError:
            self._interlock_names.reverse()
            self.recover()
            self.errors()
            is_used = self.ask_flag(f"{self._interlock_names[0]}?")
        return volts, f":SOUR:VOLT:PROT {number(volts)};{self._interlock_names[0]} {is_used:d}"

    def switch_off(self, *sources: str) -> None:
        """It ignores what follows a refused command in a message, and auto-ohms refuses levels."""
        for source in sources:
            self.link.write(f":SOUR:{source} 0")
        if self.ask_flag(":OUTP OFF;:OUTP?"):
            raise InstrumentError(f"{self.label} keeps its output on. Turn it off by hand.")
