"""A step that asks somebody to do something, and records the answer."""

from typing import Literal

from semibench.config.bare_numbers import doubt_bare_dose, doubt_bare_temperature
from semibench.config.toml_file import located
from semibench.drivers.bench import Bench
from semibench.errors import InputError
from semibench.sequences.sequence import Outline, Sequence
from semibench.sequences.session import Session
from semibench.units import parse_quantity

_UNITS = {"dose": "Gy", "irradiance": "W/m^2", "temperature": "K"}


class OperatorStep(Sequence):
    """Waits, with every source off, until somebody has done what is asked."""

    ask: str
    """What to do."""
    record: Literal["dose", "irradiance", "temperature"] | None = None
    """The answer is this quantity, and a condition of every later measurement."""
    answer: float | str | None = None
    """Given ahead of time, so that nobody needs to be there."""

    def check(self, bench: Bench) -> Outline:
        if self.answer is None:
            return (
                Outline(0, questions=(self.ask,))
                if self.record
                else Outline(0, requests=(self.ask,))
            )
        with located("answer"):
            self._value(self.answer)
        if self.record == "temperature":
            doubt_bare_temperature(self.answer)
        elif self.record == "dose":
            doubt_bare_dose(self.answer)
        return Outline(0)

    def run(self, session: Session) -> None:
        bench = session.bench
        bench.off()
        answer = self._asked(bench) if self.answer is None else self.answer
        value = self._value(answer)
        session.event("operator", ask=self.ask, answer=str(answer), ahead=self.answer is not None)
        if self.record is not None and value is not None:
            session.standing[self.record] = value
            if bench.scene is not None:
                bench.scene.set(self.record, value)

    def _asked(self, bench: Bench) -> str:
        if self.record is None:
            return bench.request(self.ask)
        prompt = f"{self.ask} Then type the {self.record}, with its unit."
        while True:
            answer = bench.ask(prompt)
            try:
                self._value(answer)
            except InputError as error:
                prompt = f"{error} Type the {self.record} again."
            else:
                return answer

    def _value(self, answer: float | str) -> float | None:
        if self.record is None:
            return None
        value = parse_quantity(answer, _UNITS[self.record])
        if value < 0:
            raise InputError(f"a {self.record} cannot be negative.")
        # A dose is as often meant in rad as in Gy, so a bare number could be wrong a hundredfold.
        if value and isinstance(answer, str) and not answer.strip("0123456789.,+-eE "):
            raise InputError(f'"{answer}" needs its unit.')
        return value
