"""What every driver is: made without I/O, so that plans can be checked; connected later."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

from semibench.config.fields import Model
from semibench.drivers.clock import Clock
from semibench.drivers.link import Link
from semibench.drivers.transport import Opener
from semibench.errors import BusError, InputError, InstrumentError, suggest

T = TypeVar("T")
_ATTEMPTS = 3


class Port:
    """One connection of an instrument. Each role is a subclass."""

    role: ClassVar[str]
    """For messages, such as "a source-measure unit"."""

    def __init__(self, instrument: "Instrument", channel: str = "") -> None:
        self.instrument = instrument
        self.name = f"{instrument.name}.{channel}" if channel else instrument.name


class Instrument(ABC):
    Options: ClassVar[type[Model]] = Model
    """The further keys of its table in the bench file."""
    has_bus: ClassVar[bool] = True
    first_channel: ClassVar[str] = ""
    """Of a mainframe: the channel that its bare name stands for."""
    write_end = "\n"
    read_end = "\n"
    """One character, or none to read up to the END signal of the bus."""

    def __init__(self, name: str, model: str, resource: str, options: Any, clock: Clock) -> None:
        self.name = name
        self.model = model
        self.resource = resource
        self.options = options
        self.clock = clock
        self.label = f"{name} ({model} at {resource})" if resource else f"{name} ({model})"
        self.identity = ""
        self.on_retry: Callable[[str], None] = lambda message: None
        self._link: Link | None = None
        self._spellings: set[str] = set()
        self.ports = self.make_ports()

    @abstractmethod
    def make_ports(self) -> Mapping[str, Port]:
        """By channel name; ``""`` is the one meant when the wiring names no channel."""

    @abstractmethod
    def identify(self) -> str:
        """Ask who answers, whatever state it was left in, and refuse with `wrong_instrument`."""

    @abstractmethod
    def make_safe(self) -> None:
        """Turn every output off at once, whatever state it is in, and confirm that it is."""

    def recover(self) -> None:
        """Get back in step after a lost or garbled message, leaving the outputs alone.

        Raises `InstrumentError` if the instrument turns out to have lost its settings.
        """
        self.link.discard_replies()

    @property
    def link(self) -> Link:
        if self._link is None:
            raise InstrumentError(f"{self.label} is not connected. Open the bench first.")
        return self._link

    @property
    def is_socket(self) -> bool:
        """A raw socket has no serial poll, trigger, device clear or END signal."""
        return self.resource.upper().endswith("::SOCKET")

    @property
    def is_serial(self) -> bool:
        """Nor has a serial port."""
        return self.resource.upper().startswith("ASRL")

    def port(self, channel: str) -> Port:
        if self.first_channel and channel in ("", self.first_channel):
            return self._first_port(channel)
        if channel not in self.ports:
            names = [port.name for port in self.ports.values()]
            wanted = f"{self.name}.{channel}".rstrip(".")
            # Numbered channels are all spelt alike, and the nearest would be only a guess.
            advice = f"Choose from: {', '.join(names)}." if names[1:] else suggest(wanted, names)
            raise InputError(f"{self.label} has no connection '{wanted}'. {advice}")
        return self.ports[channel]

    def _first_port(self, spelling: str) -> Port:
        """It goes by whichever of its two names the bench file uses."""
        self._spellings.add(spelling)
        if len(self._spellings) > 1:
            raise InputError(
                f"'{self.name}' and '{self.name}.{self.first_channel}' are the same channel. "
                "Use one of the two names."
            )
        port = self.ports[self.first_channel]
        port.name = f"{self.name}.{spelling}".rstrip(".")
        return port

    def connect(self, opener: Opener) -> None:
        if self.has_bus:
            try:
                transport = opener(self.resource)
            except InstrumentError as error:
                raise type(error)(f"{self.label}: {error}") from error
            self._link = Link(transport, self.label, self.write_end, self.read_end)
        try:
            self.identity = self.identify()
        except BusError as error:
            # What stands there may be a 236, in which a foreign query would void the next command.
            with suppress(InstrumentError):
                self.link.clear()
            self.disconnect()
            raise InstrumentError(
                f"{error} Check too that the address belongs to a {self.model}."
            ) from error
        except BaseException:
            self.disconnect()
            raise

    def disconnect(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            with suppress(BusError):
                link.close()

    def wrong_instrument(self, reply: str) -> InstrumentError:
        return InstrumentError(
            f"{self.label} is something else: asked who it is, it answered {reply[:60]!r}. "
            f"Correct its model or resource under [instruments.{self.name}]."
        )

    def repeatable(self, exchange: Callable[..., T], *arguments: Any) -> T:
        """Do something that is harmless to do twice, again if the bus garbles it."""
        try:
            return exchange(*arguments)
        except BusError as error:
            return self.again(error, exchange, *arguments)

    def again(self, error: BusError, exchange: Callable[..., T], *arguments: Any) -> T:
        """The further attempts of `repeatable`, for loops that make the first one themselves."""
        for _ in range(_ATTEMPTS - 1):
            self.recover()
            self.on_retry(str(error))
            try:
                return exchange(*arguments)
            except BusError as another:
                error = another
        raise error
