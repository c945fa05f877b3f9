"""The bus side of a 4200: framing on GPIB and Ethernet, pages, status byte and errors."""

from functools import partial
from typing import Annotated

from pydantic import Field

from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.responders.generator_output import CableOptions
from semibench.sim_instruments.responders.keithley4200 import language
from semibench.sim_instruments.responders.keithley4200.language import Arguments, Command, Refused
from semibench.sim_instruments.responders.keithley4200.pulse_cards import PulseCards
from semibench.sim_instruments.responders.keithley4200.smus import Smus
from semibench.sim_instruments.responders.keithley4200.system_mode import SystemMode

_DATA_READY, _SYNTAX_ERROR, _BUSY, _SERVICE = 1, 2, 16, 64


class Keithley4200Options(CableOptions):
    cards: tuple[str, ...] = ("SMUPA1", "SMUPA2", "SMU3", "SMU4", "PMU1")
    """As *OPT? lists them."""
    version: Annotated[str, Field(pattern=r"^\d+\.\d+(-SP\d)?$")] = "1.14"
    """Of Clarius on a 4200A. From 5.0 on, of the software of the older 4200-SCS."""
    four_wire: tuple[str, ...] = ()
    """The channels whose SENSE leads are cabled."""
    emulation: bool = False
    """Whether KCon has it start with the command set of the HP 4145B."""
    sp_clears: bool = True
    """Whether SP clears the status byte as a serial poll does. Not known of the real one."""
    error_ends_message: bool = False
    """Whether a bad command cancels the rest of its message. Not known either."""
    user_mode_resets: bool = False
    """Whether US turns the outputs off. Not known either."""


class Keithley4200(Responder):
    Options = Keithley4200Options
    first_channel = "smu1"

    def power_on(self) -> None:
        major, minor = (int(part) for part in self.options.version.split("-")[0].split("."))
        self._name = "KI4200A" if major < 5 else "KI4200"
        self._has_error_text = major < 5 and (major, minor) >= (1, 13)
        self._stream = b""
        self._error: int | None = None
        self._error_bit = False
        self._reset()

    def receive(self, data: bytes) -> None:
        messages = [data]
        if self.is_socket:
            *messages, self._stream = (self._stream + data).split(b"\0")
        for message in messages:
            reply = self._answer(message.decode("latin-1").strip("\0"))
            if self.is_socket:
                self.replies.append(b"ACK\0" if reply is None else reply.encode() + b"\0")
            elif reply is not None:
                self.replies.append(reply.encode() + b"\r\n")

    def serial_poll(self) -> int:
        byte = self._status()
        self._error_bit = self.smus.data_ready = False
        return byte

    def device_clear(self) -> None:
        super().device_clear()
        self._error_bit = False

    def _reset(self, arguments: Arguments | None = None) -> None:
        self.abort()
        self._page = ""
        self._requests_service = False
        self.smus = Smus(self)
        self._commands = {
            **{page: Command(partial(self._select, page)) for page in language.PAGES},
            "ID": Command(self._identity),
            "*IDN?": Command(self._long_identity),
            "*OPT?": Command(self._cards),
            "*RST": Command(self._reset),
            "DR": Command(self._service_on_data),
            "SP": Command(self._status_text, during_test=True),
            **self.smus.commands(),
            **PulseCards(self).commands(),
            **SystemMode(self, self.smus, self._name == "KI4200A").commands(),
        }
        if self._has_error_text:
            self._commands[":ERROR:LAST:GET"] = Command(self._error_text)
            self._commands[":ERROR:LAST:CLEAR"] = Command(self._clear_error)

    def _answer(self, message: str) -> str | None:
        reply = None
        for name, text in language.commands_of(message):
            try:
                answer = self._run(name, Arguments(text))
                reply = reply if answer is None else answer
            except Refused as refusal:
                self._error = refusal.args[0]
                self._error_bit |= self._error != language.BAD_ARGUMENT
                if self.options.error_ends_message:
                    break
        return reply

    def _run(self, name: str, arguments: Arguments) -> str | None:
        command = self._commands.get(name)
        if command is None:
            raise Refused(language.UNKNOWN)
        if self.busy and not command.during_test:
            raise Refused(language.TEST_RUNNING)
        if command.page not in (None, self._page):
            raise Refused(language.WRONG_PAGE)
        return command.run(arguments)

    def _select(self, page: str, arguments: Arguments) -> None:
        self._page = page
        if page == "US" and self.options.user_mode_resets:
            self.smus.all_off()

    def _identity(self, arguments: Arguments) -> str:
        native = f"{self._name} V{self.options.version}"
        return native if self.smus.native else "ID HP4145B 1.1,1.0"

    def _long_identity(self, arguments: Arguments) -> str:
        return f"KEITHLEY INSTRUMENTS,{self._name},0000001,V{self.options.version}"

    def _cards(self, arguments: Arguments) -> str:
        if not self.smus.native:
            raise Refused(language.UNKNOWN)
        return ",".join(self.options.cards)

    def _service_on_data(self, arguments: Arguments) -> None:
        self._requests_service = bool(arguments.choice((0, 1)))

    def _status(self) -> int:
        ready = self.smus.data_ready
        byte = _DATA_READY * ready | _SYNTAX_ERROR * self._error_bit | _BUSY * self.busy
        return byte | _SERVICE * (self._error_bit or (ready and self._requests_service))

    def _status_text(self, arguments: Arguments) -> str:
        return str(self.serial_poll() if self.options.sp_clears else self._status())

    def _error_text(self, arguments: Arguments) -> str:
        return "" if self._error is None else f"{language.ERROR_TEXTS[self._error]} ({self._error})"

    def _clear_error(self, arguments: Arguments) -> None:
        self._error = None
