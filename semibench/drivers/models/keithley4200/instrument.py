"""The 4200 as a whole: its two ways of talking, its cards, its errors, and its way off."""

import re
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.models.keithley4200.pulse_card import PulseChannel
from semibench.drivers.models.keithley4200.smu import Card, Smu
from semibench.drivers.models.keithley4200.wording import BUSY, SYNTAX_ERROR
from semibench.drivers.roles.pulser import PulserOptions
from semibench.errors import BusTimeoutError, InstrumentError

_FIRST_WITH_ERROR_TEXT = (1, 13)
_ABORT_TIME = 10.0
_WINDING_DOWN = 1.0


class Keithley4200Options(PulserOptions):
    four_wire: tuple[Annotated[str, Field(pattern="^smu[1-8]$")], ...] = ()
    """The channels whose SENSE leads are cabled to the device. No command switches them."""


class Keithley4200(Instrument):
    Options = Keithley4200Options
    first_channel = "smu1"

    def make_ports(self) -> dict[str, Port]:
        self.write_end, self.read_end = ("\0", "\0") if self.is_socket else ("\r\n", "")
        self.smus = [Smu(self, number) for number in range(1, 9)]
        self.pulsers = [PulseChannel(self, number) for number in range(1, 5)]
        self.cards: list[str] | None = None
        """As the instrument lists them, once it is connected."""
        self._has_error_text = False
        self._error_bit_sticks = False
        self._refused = False
        smus: dict[str, Port] = {f"smu{smu.number}": smu for smu in self.smus}
        return smus | {f"pulse{pulser.number}": pulser for pulser in self.pulsers}

    def identify(self) -> str:
        if self.is_socket:
            self.link.discard_replies(0.05)
        else:
            self.link.clear()
        reply = self._name_after_any_test()
        if "4145" in reply:
            self.send("EM 1,0")
            reply = self.link.query("ID")
        match = re.match(r"KI4200(A?) V(\d+)\.(\d+)", reply)
        if not match:
            raise self.wrong_instrument(reply)
        version = (int(match[2]), int(match[3]))
        self._has_error_text = bool(match[1]) and version >= _FIRST_WITH_ERROR_TEXT
        self.send("EM 1,0")
        listed = self.link.query("*OPT?")
        self.cards = [card.strip() for card in listed.split(",") if card.strip()]
        if not all(re.fullmatch(r"[A-Z]+\d[A-Z\d-]*", card) for card in self.cards):
            raise self.link.garbled(listed, "its list of cards")
        return f"{reply} ({','.join(self.cards)})"

    def _name_after_any_test(self) -> str:
        """It does not answer during a test, and each kind of test has its own abort."""
        for abort in ("ME4", ":PMU:ABORT", ":CVU:TEST:ABORT"):
            with suppress(BusTimeoutError):
                if (reply := self.link.query("ID")) not in ("", "ACK"):
                    return reply
            self.send(abort)
            self.clock.sleep(_WINDING_DOWN)
        return self.link.query("ID")

    def card(self, number: int) -> Card | None:
        """Before it is connected, the most able card is assumed; plans are checked again after."""
        if self.cards is None:
            return Card(high_power=True, preamplifier=True)
        for name in self.cards:
            if match := re.fullmatch(rf"(HP)?SMU(PA)?{number}", name):
                return Card(bool(match[1]), bool(match[2]))
        return None

    def make_safe(self) -> None:
        self.abort()
        # Software that does not know these commands must not keep the rest from going off.
        for pulser in self.pulsers:
            if pulser.card:
                pulser.switch_off()
        if any(name.startswith("CVU") for name in self.cards or ()):
            self.send(":CVU:DCV 0")
        self._forget_errors()
        self.send("US")
        for smu in reversed(self.smus):
            if self.card(smu.number):
                self.send(f"DV{smu.number}")
        for name in self.cards or ():
            if name.startswith("VS"):
                self.send(f"DS{name[2:]}")
        self.raise_errors()

    def recover(self) -> None:
        self.link.discard_replies()
        # After a restart it is out of user mode, and has refused the command that went unanswered.
        if not self.status() & BUSY:
            self.raise_errors()

    def send(self, command: str) -> None:
        if not self.is_socket:
            self.link.write(command)
        elif (reply := self.link.query(command)) != "ACK":
            raise self.link.garbled(reply, "ACK")

    def status(self) -> int:
        """Reading the status byte clears its error bit, which is therefore kept here."""
        if self.is_socket:
            reply = self.link.query("SP")
            if not reply.isdecimal():
                raise self.link.garbled(reply, "its status byte")
            byte = int(reply)
        else:
            byte = self.link.poll()
        self._refused |= bool(byte & SYNTAX_ERROR) and not self._error_bit_sticks
        return byte

    def abort(self) -> None:
        """End a test, if one is running."""
        if not self.status() & BUSY:
            return
        self.send("ME4")
        if self._has_error_text and self.status() & BUSY:
            self.send(":PMU:ABORT")
        deadline = self.clock.now() + _ABORT_TIME
        while self.status() & BUSY:
            if self.clock.now() > deadline:
                raise InstrumentError(f"{self.label} does not abort its test. Stop it by hand.")
            self.clock.sleep(0.05)

    def raise_errors(self) -> None:
        """An ACK means only that a command arrived, and a bad argument sets no status bit."""
        self.status()
        text = self.link.query(":ERROR:LAST:GET") if self._has_error_text else ""
        if text and not re.fullmatch(r"[ -~]*\(-?\d+\)", text):
            raise self.link.garbled(text, "its last error")
        if self._refused or (text and not text.endswith("(0)")):
            self._forget_errors()
            raise InstrumentError(
                f"{self.label} refused a command: {text or 'the KXCI window says why'}. If it has "
                "been restarted, it has lost its settings."
            )

    def _forget_errors(self) -> None:
        if self._has_error_text:
            self.send(":ERROR:LAST:CLEAR")
        # It is not known whether SP clears the bit as a serial poll does.
        self._error_bit_sticks = all(self.status() & SYNTAX_ERROR for _ in range(2))
        self._refused = False
