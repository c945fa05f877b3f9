"""The 236 as a whole: who it is, its status words, and its way to standby."""

import re
from typing import Literal

from semibench.config.fields import Model
from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.models.keithley236 import replies
from semibench.drivers.models.keithley236.unit import Unit
from semibench.errors import InstrumentError

_MACHINE_WORD = r"MSTG[\d,]{6}K\dM[\d,]{5}N(\d)R\dT[\d,]{7}V\dY\d"
_HARMLESS = {
    "trigger overrun",
    "temporary calibration",
    "overflow or sweep aborted",
    "pending trigger",
}


class Keithley236Options(Model):
    line_frequency: Literal[50, 60] = 50
    """Of the mains, in Hz; a reading integrates over whole cycles of it."""


class Keithley236(Instrument):
    Options = Keithley236Options
    write_end = ""
    read_end = ""

    def make_ports(self) -> dict[str, Port]:
        self._unit = Unit(self)
        return {"": self._unit}

    def identify(self) -> str:
        # The clear drops any half-sent command, which would void the next one.
        self.link.clear()
        reply = self.link.query("Y0U0X")
        if not reply.startswith(self.model[-3:]):
            self.link.clear()
            raise self.wrong_instrument(reply)
        return f"Keithley {reply}"

    def make_safe(self) -> None:
        self._unit.forget()
        self.link.clear()
        self.link.write("N0X")
        self.confirm_output(on=False)

    def recover(self) -> None:
        # A device clear would drop the output to zero in one jump.
        self.link.discard_replies()
        if self._unit.operating:
            self.confirm_output(on=True)

    def word(self, number: int, form: str) -> re.Match[str]:
        reply = self.link.query(f"U{number}X")
        match = re.fullmatch(form, reply)
        if not match:
            raise self.link.garbled(reply, f"its status word U{number}")
        return match

    def confirm_output(self, on: bool) -> None:
        if (self.word(3, _MACHINE_WORD)[1] == "1") == on:
            return
        if not on:
            raise InstrumentError(f"{self.label} stays in operate. Put it in standby by hand.")
        self.raise_errors()
        raise InstrumentError(
            f"{self.label} has dropped to standby. Check its power and its interlock."
        )

    def raise_errors(self) -> None:
        """The unit never complains unasked: it ignores a bad string and clamps a bad value."""
        flags = replies.flags_of(self.word(1, r"ERS[01]{26}")[0], replies.ERRORS)
        self._raise([flag for flag in flags + self._warnings() if flag not in _HARMLESS])

    def drop_old_warnings(self) -> None:
        """Only reading them is known to clear those that another program caused."""
        self._raise([flag for flag in self._warnings() if flag == "uncalibrated"])

    def _warnings(self) -> list[str]:
        return replies.flags_of(self.word(9, r"WRS[01]{10}")[0], replies.WARNINGS)

    def _raise(self, flags: list[str]) -> None:
        if problems := dict.fromkeys(flags):
            raise InstrumentError(
                f"{self.label} reports: {', '.join(problems)}. Check the unit and its fixture."
            )
