"""Whatever can put a voltage on a terminal. The bench ramps it, limits it and turns it off."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from semibench.drivers.instrument import Instrument, Port
from semibench.errors import InputError, InstrumentError

Guard = Callable[[float, float], None]
_NOTHING = (1.0, -1.0)


class Source(Port, ABC):
    """A role's public methods `claim` their voltages first; drivers fill in the private ones."""

    role = "a source"
    has_compliance = False

    def __init__(self, instrument: Instrument, channel: str = "") -> None:
        super().__init__(instrument, channel)
        self.level = 0.0
        """The steady level at the device, or the one at which a halted output comes to rest."""
        self.span = (0.0, 0.0)
        """The lowest and highest voltage that the terminal may be at just now."""
        self.is_on = False
        self.forces_current = False
        self.guard: Guard = self._refuse
        self._cleared = _NOTHING

    @abstractmethod
    def check_level(self, level: float) -> None:
        """Raise `LimitError` if the instrument cannot make this steady level. No I/O."""

    @abstractmethod
    def _turn_on(self) -> None:
        """With the output at zero, and never passing through an earlier level."""

    @abstractmethod
    def _set_level(self, level: float) -> None:
        """Must be harmless to repeat."""

    @abstractmethod
    def _turn_off(self) -> None:
        """Go to zero, go off, and confirm it where the instrument can say."""

    def halt(self) -> None:
        """Stop a sweep or waveform, if one is running, and bring `level` up to date."""

    def span_at(self, level: float) -> tuple[float, float]:
        """The voltages that the terminal may take at a steady level."""
        return level, level

    def disarm(self) -> None:
        """Refuse every level from now on, as a source that is on no terminal must."""
        self.guard = self._refuse

    def claim(self, low: float, high: float) -> None:
        """Announce the voltages to come. Raises `LimitError` if the bench forbids them."""
        self.guard(low, high)
        self.span = (low, high)

    @contextmanager
    def ranging(self, low: float, high: float) -> Iterator[None]:
        """Claim every level from ``low`` to ``high`` at once, as a sweep must."""
        self._require_on()
        for level in (low, high):
            self.check_level(level)
            self._claim_level(level)
        self.claim(self.span_at(low)[0], self.span_at(high)[1])
        self._cleared = (low, high)
        try:
            yield
        finally:
            self._cleared = _NOTHING
            if self.is_on:
                self.span = self.span_at(self.level)

    def turn_on(self) -> None:
        if not self.is_on:
            self._claim_level(0.0)
            # Counted as on from here, so that a failure half-way still ends in turning off.
            self.is_on, self.level = True, 0.0
            self._turn_on()

    def set_level(self, level: float) -> None:
        """One jump, within the limits. To ramp, use the bench's ``apply``."""
        self._approach(level)
        self.instrument.repeatable(self._set_level, level)

    def turn_off(self) -> None:
        self.instrument.repeatable(self._turn_off)
        self.note_off()

    def note_off(self) -> None:
        self.is_on, self.level, self.span = False, 0.0, (0.0, 0.0)
        self._cleared = _NOTHING

    def _approach(self, level: float) -> None:
        if not self._cleared[0] <= level <= self._cleared[1]:
            self._require_on()
            self.check_level(level)
            self._claim_level(level)
            self._cleared = _NOTHING
        self.level = level

    def _require_on(self) -> None:
        if not self.is_on:
            raise InstrumentError(f"{self.name} is off. Bring it up with the bench's apply first.")

    def _claim_level(self, level: float) -> None:
        self.claim(*self.span_at(level))

    def _refuse(self, low: float, high: float) -> None:
        raise InputError(f"{self.name} is not connected to a terminal just now, so it stays off.")
