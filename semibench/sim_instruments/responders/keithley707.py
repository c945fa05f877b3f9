"""A Keithley 707A switching matrix."""

import re
from typing import Annotated

from pydantic import Field

from semibench.config.fields import Count, Model
from semibench.sim_instruments.responders.letter_commands import (
    TERMINATORS,
    BadCommand,
    BadOption,
    LetterResponder,
)

Setup = frozenset[tuple[str, int]]

_ROWS = "ABCDEFGH"
_MOST_CROSSPOINTS = 25
_STORED_SETUPS = 100
_RELAY_TIME = 0.015
_MATRIX_READY, _READY, _ERROR, _SERVICE = 8, 16, 32, 64
_ORDER = "RLEIQPZVWNCABFGJKMOSTUYD"
_HIGHEST = {
    **dict.fromkeys("EIQPZU", _STORED_SETUPS),
    **dict.fromkeys("ABF", 1),
    **dict.fromkeys("JR", 0),
    "G": 7,
    "K": 5,
    "M": 255,
    "O": 255,
    "S": 65000,
    "T": 9,
    "Y": 3,
}
_COMMAND = re.compile(r"([CN])([A-Z]\d+(?:,[A-Z]\d+)*)|(D)(.*)|([A-Z])([\d,]*)")


class MatrixOptions(Model):
    columns: Annotated[Count, Field(le=360)] = 72
    """How many have a card."""


class Keithley707(LetterResponder):
    Options = MatrixOptions
    _setups: list[Setup] | None = None

    def power_on(self) -> None:
        self._settings = {**dict.fromkeys("ABEFGKMOSY", 0), "T": 7}
        self._errors: set[type[Exception]] = set()
        self._request: list[int] | None = None
        self._step = 0
        self._settled_at = 0.0
        self.setups[0] = frozenset()
        self.circuit.switch(frozenset())

    @property
    def setups(self) -> list[Setup]:
        """The relays, then the stored setups, which outlast a power cut."""
        if self._setups is None:
            self._setups = [frozenset()] * (_STORED_SETUPS + 1)
        return self._setups

    @property
    def sends_end(self) -> bool:
        return self._settings["K"] % 2 == 0

    def execute(self, text: str) -> None:
        try:
            commands = self._parse(re.sub(r"\s", "", text))
        except (BadCommand, BadOption) as error:
            self._errors.add(type(error))
            return
        before = self.setups[0]
        for letter in sorted(commands, key=_ORDER.index):
            self._run(letter, commands[letter])
        self._triggered_by(4)
        self._move_relays(before)

    def talk(self, timeout: float) -> None:
        request, self._request = self._request, None
        body = b"707A03  " if request is None else self._status(*request)
        self.replies.append(body + TERMINATORS[self._settings["Y"]])

    def serial_poll(self) -> int:
        status = _READY | _ERROR * bool(self._errors)
        status |= _MATRIX_READY * (self.clock.now() >= self._settled_at)
        return status | _SERVICE * bool(status & self._settings["M"])

    def device_clear(self) -> None:
        super().device_clear()
        self.power_on()

    def trigger(self) -> None:
        before = self.setups[0]
        self._triggered_by(2)
        self._move_relays(before)

    def _parse(self, text: str) -> dict[str, str]:
        """One bad command voids the whole string."""
        commands, position = {}, 0
        while position < len(text):
            match = _COMMAND.match(text, position)
            if not match:
                raise BadCommand
            letter, options = (part for part in match.groups() if part is not None)
            if letter not in _ORDER:
                raise BadCommand
            if not self._is_valid(letter, options):
                raise BadOption
            commands[letter], position = options, match.end()
        return commands

    def _is_valid(self, letter: str, options: str) -> bool:
        if letter in "CN":
            points = _crosspoints(options)
            return 0 < len(points) <= _MOST_CROSSPOINTS and all(
                row in _ROWS and 1 <= column <= self.options.columns for row, column in points
            )
        if letter in "VW":
            return bool(re.fullmatch("[01]{8}", options))
        if letter not in _HIGHEST:
            return letter == "D"
        numbers = _numbers(options)
        count = 2 if letter == "Z" or (letter == "U" and numbers[0] in (2, 5)) else 1
        lowest, highest = int(letter in "IQ"), 8 if letter == "U" else _HIGHEST[letter]
        in_range = lowest <= numbers[0] <= highest and max(numbers) <= _HIGHEST[letter]
        return len(numbers) == count and in_range

    def _run(self, letter: str, options: str) -> None:
        setups, edited = self.setups, self._settings["E"]
        numbers = [] if letter in "CND" else _numbers(options)
        if letter == "C":
            setups[edited] |= _crosspoints(options)
        elif letter == "N":
            setups[edited] -= _crosspoints(options)
        elif letter == "P":
            setups[numbers[0]] = frozenset()
        elif letter == "Z":
            setups[numbers[1]] = setups[numbers[0]]
        elif letter == "I":
            setups[numbers[0] :] = [frozenset(), *setups[numbers[0] : -1]]
        elif letter == "Q":
            setups[numbers[0] :] = [*setups[numbers[0] + 1 :], frozenset()]
        elif letter == "R":
            self._setups = None
            self.power_on()
        elif letter == "U":
            self._request = numbers
            self.replies.clear()
        elif letter in self._settings:
            self._settings[letter] = numbers[0]

    def _triggered_by(self, source: int) -> None:
        """A trigger puts the next stored setup on the relays."""
        if self._settings["F"] and self._settings["T"] in (source, source + 1):
            self._step = min(self._step + 1, _STORED_SETUPS)
            self.setups[0] = self.setups[self._step]

    def _move_relays(self, before: Setup) -> None:
        if self.setups[0] != before:
            self.circuit.switch(self.setups[0])
            self._settled_at = self.clock.now() + _RELAY_TIME + self._settings["S"] / 1000
            if self._settings["K"] >= 4:
                self.clock.sleep(self._settled_at - self.clock.now())

    def _status(self, word: int, number: int = 0) -> bytes:
        if word == 2:
            return self._formatted(self.setups[number])
        if word == 0:
            text = "707" + "".join(f"{k}{v}" for k, v in sorted(self._settings.items()))
        elif word == 1:
            text = "707" + "".join(f"{kind in self._errors:d}" for kind in (BadCommand, BadOption))
            self._errors.clear()
        else:
            text = f"{({3: self._step, 6: round(1000 * _RELAY_TIME)}).get(word, 0):03d}"
        return text.encode("ascii")

    def _formatted(self, setup: Setup) -> bytes:
        style, columns = self._settings["G"] // 2, range(1, self.options.columns + 1)
        if style == 0:
            grid = (row + " " + "".join("-X"[(row, c) in setup] for c in columns) for row in _ROWS)
            return " ".join(grid).encode("ascii")
        if style == 1:
            return ",".join(f"{row}{column:03d}" for row, column in sorted(setup)).encode("ascii")
        packed = bytes(
            sum(1 << bit for bit, row in enumerate(_ROWS) if (row, column) in setup)
            for column in columns
        )
        packed += sum(packed).to_bytes(4)[2:]
        return packed.hex().upper().encode("ascii") if style == 2 else packed


def _crosspoints(options: str) -> Setup:
    return frozenset((row, int(column)) for row, column in re.findall(r"([A-Z])(\d+)", options))


def _numbers(options: str) -> list[int]:
    return [int(part or 0) for part in options.split(",")]
