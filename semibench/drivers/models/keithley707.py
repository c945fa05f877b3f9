"""The Keithley 707, 707A, 708 and 708A switching matrices."""

import re
from collections.abc import Set
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Count, Model, Seconds
from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.roles.switch_matrix import Crosspoint, SwitchMatrix
from semibench.errors import BusError, InputError, InstrumentError

_ROWS = "ABCDEFGH"
_PER_COMMAND = 25
_CROSSPOINT = r"([A-H])(\d{1,3})"


class Keithley707Options(Model):
    columns: Annotated[Count, Field(le=360)] = 72
    """How many the frame has: 12 for each card."""
    settling: Seconds = 0.05
    """The wait after relays have been opened, and again after they have been closed."""


class Keithley707(Instrument):
    Options = Keithley707Options
    write_end = ""
    read_end = ""

    def make_ports(self) -> dict[str, Port]:
        return {"": _Relays(self)}

    def identify(self) -> str:
        # With no status word pending, it answers any read with its name.
        self.link.clear()
        reply = self.link.query("K0Y0X")
        if not re.fullmatch(r"70[78][A-Z]\w+", reply):
            raise self.wrong_instrument(reply)
        return f"Keithley {reply}"

    def make_safe(self) -> None:
        # F0: a trigger would load a stored setup. E0: otherwise C and N edit memory, not relays.
        self.link.write("F0E0X")
        self.link.write("P0X")
        # The unit says that it is ready before its relays have settled.
        self.clock.sleep(self.options.settling)
        self.confirm(set())

    def recover(self) -> None:
        """Nothing is left over: a new status request replaces one that was not read."""

    def confirm(self, wanted: Set[Crosspoint]) -> None:
        # A cut list can look like a shorter one, so only a second reading counts as a refusal.
        with suppress(BusError):
            if self._closed() == wanted:
                return
        if (closed := self._closed()) != wanted:
            raise InstrumentError(
                f"{self.label} has closed {_listed(closed) or 'nothing'} in place of "
                f"{_listed(wanted) or 'nothing'}. Check that a card is fitted for each column."
            )

    def _closed(self) -> set[Crosspoint]:
        reply = self.link.query("G2U2,0X")
        if not re.fullmatch(rf"(?:{_CROSSPOINT}[,\s]*)*", reply):
            raise self.link.garbled(reply, "its closed crosspoints")
        return {(row, int(column)) for row, column in re.findall(_CROSSPOINT, reply)}


class _Relays(SwitchMatrix):
    instrument: Keithley707

    def check(self, crosspoints: Set[Crosspoint]) -> None:
        columns = self.instrument.options.columns
        for row, column in sorted(crosspoints):
            if row not in _ROWS or not 1 <= column <= columns:
                raise InputError(
                    f"{self.instrument.label} has no crosspoint {row}{column}. Its rows are A to "
                    f"H, and its columns 1 to {columns}."
                )

    def connect(self, crosspoints: Set[Crosspoint]) -> None:
        self.check(crosspoints)
        ordered = sorted(crosspoints)
        if len({column for _, column in ordered}) < len(ordered):
            raise InputError(f"{_listed(crosspoints)} would join two rows on one column.")
        instrument = self.instrument
        instrument.make_safe()
        if ordered:
            for start in range(0, len(ordered), _PER_COMMAND):
                instrument.link.write(f"C{_listed(set(ordered[start : start + _PER_COMMAND]))}X")
            instrument.clock.sleep(instrument.options.settling)
            instrument.confirm(crosspoints)


def _listed(crosspoints: Set[Crosspoint]) -> str:
    return ",".join(f"{row}{column}" for row, column in sorted(crosspoints))
