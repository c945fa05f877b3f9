"""The 2600 as a whole: who it is, its channels, its errors, and its way off."""

import re

from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.link import REPLY_TIMEOUT
from semibench.drivers.models.keithley2600.channel import Channel
from semibench.drivers.models.keithley2600.wording import MARK, NUMBER
from semibench.drivers.models.sourcemeter import SourceMeterOptions
from semibench.errors import InstrumentError

_IDENTITY = re.compile(r"Keithley Instruments(?: Inc\.)?, ?Model (26(?:[01][124]|3[456]))[AB]?,")
_ONE_CHANNEL = ("2601", "2611", "2635")
_LONGEST_QUEUE = 64
_MOST_STALE_LINES = 2000
_LONGEST_MESSAGE_TIME = 30.0


class Keithley2600(Instrument):
    Options = SourceMeterOptions
    first_channel = "smua"

    def make_ports(self) -> dict[str, Port]:
        self.number = ""
        """Such as "2636", once it is connected."""
        self.parts = 0
        """How many parts of sweeps it has been sent."""
        self._echoes = 0
        return {channel: Channel(self, channel) for channel in ("smua", "smub")}

    @property
    def channels(self) -> tuple[str, ...]:
        return ("smua",) if self.number in _ONE_CHANNEL else ("smua", "smub")

    def identify(self) -> str:
        self._interrupt()
        self.link.write("localnode.prompts=0 localnode.showerrors=0")
        self.link.discard_replies()
        reply = self.link.query("*IDN?")
        match = _IDENTITY.match(reply)
        if not match:
            raise self.wrong_instrument(reply)
        self.number, self.parts = match[1], 0
        self.link.write(f"{MARK}=0 format.asciiprecision=7")
        return reply

    def make_safe(self) -> None:
        self._interrupt()
        # The first series has no such function, so its failure must not stop what follows.
        self.link.write(" ".join(f"{smu}.abort()" for smu in self.channels))
        self._catch_up()
        self.switch_off(*self.channels)

    def switch_off(self, *channels: str) -> None:
        steps = ("levelv", "leveli", "output")
        zeros = " ".join(f"{smu}.source.{step}=0" for step in steps for smu in channels)
        if any(self.ask(zeros, *(f"{smu}.source.output" for smu in channels))):
            raise InstrumentError(f"{self.label} keeps an output on. Turn it off by hand.")

    def recover(self) -> None:
        # A device clear could end the part of a sweep that is under way.
        if self._catch_up() == "nil":
            raise InstrumentError(
                f"{self.label} was switched off and on, and has lost its settings. Check its power."
            )

    def ask(
        self, statements: str, *expressions: str, timeout: float = REPLY_TIMEOUT
    ) -> list[float]:
        """Run the statements, and give the value of each expression."""
        message = f"{statements} print({','.join(expressions)})".lstrip()
        reply = self.link.query(message, timeout)
        fields = reply.split("\t")
        if len(fields) != len(expressions) or not all(map(NUMBER.fullmatch, fields)):
            raise self.link.garbled(reply, f"the value of {expressions[0]}")
        return [float(field) for field in fields]

    def raise_errors(self) -> None:
        """Query errors are left out: they only echo an exchange that failed."""
        found = []
        for _ in range(_LONGEST_QUEUE):
            reply = self.link.query("print(errorqueue.next())")
            code, *rest = reply.split("\t")
            if not (NUMBER.fullmatch(code) and rest):
                raise self.link.garbled(reply, "an entry of its error queue")
            if float(code) == 0:
                break
            if not -500 < float(code) <= -400:
                found.append(f"{rest[0]} ({float(code):g})")
        if found:
            raise InstrumentError(
                f"{self.label} reports: {'; '.join(dict.fromkeys(found))}. Check its interlock, "
                "and that its model suits the step."
            )

    def _interrupt(self) -> None:
        """End any script that is running. The outputs stay as they are."""
        if not (self.is_socket or self.is_serial):
            self.link.clear()
        self.link.write("abort")

    def _catch_up(self) -> str:
        """Read past all that it still had to say. Returns the mark that a restart would erase."""
        self._echoes += 1
        echo = f"echo {self._echoes}"
        with self.link.shield:
            self.link.write(f'print("{echo}",{MARK})')
            for _ in range(_MOST_STALE_LINES):
                reply = self.link.read(_LONGEST_MESSAGE_TIME)
                _, found, mark = reply.partition(f"{echo}\t")
                if found:
                    return mark
        raise self.link.garbled(reply, "the end of its replies")
