"""The 2400 as a whole: its two buses, who it is, and its way off."""

import re
from typing import Literal

from semibench.drivers.instrument import Port
from semibench.drivers.models.keithley2400.unit import Unit
from semibench.drivers.models.sourcemeter import SourceMeterOptions
from semibench.drivers.scpi import ScpiInstrument
from semibench.errors import InstrumentError


class Keithley2400Options(SourceMeterOptions):
    terminals: Literal["front", "rear"] = "front"
    """The sockets to which the device is cabled."""
    baud: Literal[300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600] = 9600
    """On RS-232, as set on the instrument."""


class Keithley2400(ScpiInstrument):
    Options = Keithley2400Options

    def make_ports(self) -> dict[str, Port]:
        self.is_serial = self.resource.upper().startswith("ASRL")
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
        self.switch_off(":SOUR:VOLT 0;:SOUR:CURR 0")

    def switch_off(self, zero: str) -> None:
        if self.ask_flag(f"{zero};:OUTP OFF;:OUTP?"):
            raise InstrumentError(f"{self.label} keeps its output on. Turn it off by hand.")
