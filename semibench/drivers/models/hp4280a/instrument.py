"""The 4280A as a whole: who it is, and how it is made safe."""

from collections.abc import Mapping
from typing import Literal

from semibench.config.fields import Model
from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.models.hp4280a.meter import Hp4280aMeter
from semibench.drivers.models.hp4280a.replies import parse_lines


class Hp4280aOptions(Model):
    connection: Literal["floating", "grounded"] = "floating"
    """Whether the device's low side goes to the LOW terminal alone, or is tied to ground."""
    cable_length: Literal[0, 1] = 1
    """Of the test leads, in metres."""


class Hp4280a(Instrument):
    Options = Hp4280aOptions
    write_end = "\r\n"
    read_end = ""  # A block may have a line feed after each point.

    def make_ports(self) -> Mapping[str, Port]:
        self._meter = Hp4280aMeter(self)
        return {"": self._meter}

    def identify(self) -> str:
        """Its answer to an identity query is not known, so a well-formed reading is the proof."""
        if self.is_socket:
            self.link.discard_replies()
        else:
            self.link.clear()
        reply = self._meter.shut_and_read()
        if len(parse_lines(reply)) != 1:
            raise self.wrong_instrument(reply)
        return f"HP 4280A, known by the form of its reading {reply}"

    def make_safe(self) -> None:
        self._meter.confirm_off()
        self._meter.note_off()
