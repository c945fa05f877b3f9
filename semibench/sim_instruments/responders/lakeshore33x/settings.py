"""What the controller keeps in its memory, and which values each model takes."""

from typing import NamedTuple

Span = tuple[float, float]


class CommandError(Exception):
    """The model has no such command."""


class ExecutionError(Exception):
    """A parameter is out of range."""


class _Setting(NamedTuple):
    per_input: bool
    spans: tuple[Span, ...]
    factory: tuple[float, ...]
    form: str


_SHARED = {
    "SETP": _Setting(False, ((-273.15, 2000),), (0,), ""),
    "RANGE": _Setting(False, ((0, 3),), (0,), "{:.0f}"),
    "RAMP": _Setting(False, ((0, 1), (0, 100)), (0, 10), "{:.0f},{:+06.1f}"),
    "PID": _Setting(
        False, ((0.1, 1000), (0.1, 1000), (0, 200)), (50, 20, 0), "{:+07.1f},{:+07.1f},{:+06.1f}"
    ),
    "MOUT": _Setting(False, ((0, 100),), (0,), "{:+07.2f}"),
    "INCRV": _Setting(True, ((0, 59),), (6,), "{:02.0f}"),
}
_OF_331 = {
    "CMODE": _Setting(False, ((1, 6),), (1,), "{:.0f}"),
    "CSET": _Setting(False, ((1, 2), (1, 3), (0, 1), (1, 2)), (1, 1, 0, 1), ",{:.0f}" * 3),
    "INTYPE": _Setting(True, ((0, 9), (0, 1)), (2, 0), "{:.0f},{:.0f}"),
}
_OF_LATER_MODELS = {
    "OUTMODE": _Setting(False, ((0, 5), (0, 4), (0, 1)), (1, 1, 0), "{:.0f},{:.0f},{:.0f}"),
    "TLIMIT": _Setting(True, ((0, 9999),), (0,), "{:+07.1f}"),
    "INTYPE": _Setting(
        True, ((0, 5), (0, 1), (0, 8), (0, 1), (1, 3)), (2, 1, 3, 1, 1), ",".join(["{:.0f}"] * 5)
    ),
}
_HEATER = _Setting(
    False, ((1, 2), (0, 4), (0, 2), (1, 2)), (1, 2, 0, 1), "{:.0f},{:.0f},{:+.3f},{:.0f}"
)
_HEATER_WITH_TYPE = _Setting(
    False, ((0, 1), *_HEATER.spans), (0, *_HEATER.factory), "{:.0f}," + _HEATER.form
)
_CURVE_HEADER = "PT-100         ,Standard  ,3,+800.000,2"


class Settings:
    def __init__(self, model: str) -> None:
        self.model = model
        self.emulating = False
        """Of a 335. Only its effect on ``RANGE`` is modelled."""
        self.inputs = list("ABCD" if model == "336" else "AB")
        self.outputs = list("1234" if model == "336" else "12")
        heater = {"HTRSET": _HEATER if model == "336" else _HEATER_WITH_TYPE}
        self._known = _SHARED | (_OF_331 if model == "331" else _OF_LATER_MODELS | heater)
        self._values: dict[tuple[str, str], tuple[float, ...]] = {}
        self._names = {name: f"Input {name}" for name in self.inputs}

    def input(self, name: str) -> str:
        if name.upper() not in self.inputs:
            raise ExecutionError
        return name.upper()

    def output(self, name: str) -> str:
        if name not in self.outputs:
            raise ExecutionError
        return name

    def value(self, name: str, channel: str, field: int = 0) -> float:
        if name not in self._known:
            return 0.0
        return self._values.get((name, channel), self._known[name].factory)[field]

    def set_point(self, output: str) -> float:
        """In the units of the loop."""
        return self.value("SETP", output)

    def heater_range(self, output: str) -> int:
        return int(self.value("RANGE", output))

    def control(self, output: str) -> tuple[str, int]:
        """Whether the loop is off, open or closed, and the code of its units."""
        if self.model == "331":
            mode = "open" if self.value("CMODE", output) == 3 else "closed"
            return mode, int(self.value("CSET", output, 1))
        code, sensor = (int(self.value("OUTMODE", output, field)) for field in (0, 1))
        if code in (1, 2) and sensor:
            return "closed", int(self.value("INTYPE", "ABCD"[sensor - 1], 4))
        return "open" if code == 3 else "off", 1

    def heaters_off(self) -> None:
        for output in self.outputs:
            self._values.pop(("RANGE", output), None)

    def lose_power(self) -> None:
        for output in self.outputs:
            if not self.value("CSET" if self.model == "331" else "OUTMODE", output, 2):
                self._values.pop(("RANGE", output), None)

    def read(self, name: str, fields: list[str]) -> str:
        if name == "CRVHDR":
            return _CURVE_HEADER
        if name == "INNAME" and self.model != "331":
            return self._names[self.input(fields[0])]
        setting, channel, _ = self._addressed(name, fields)
        values = self._values.get((name, channel), setting.factory)
        if name == "CSET":
            return "AB"[int(values[0]) - 1] + setting.form.format(*values[1:])
        return setting.form.format(*values)

    def write(self, name: str, fields: list[str]) -> None:
        """A field that is empty or left off keeps its value, and a surplus one is ignored."""
        if name == "EMUL" and self.model == "335":
            self.emulating = fields[0] != "0"
            return
        if name == "INNAME" and self.model != "331":
            self._names[self.input(fields[0])] = ",".join(fields[1:]).strip('"')[:15]
            return
        setting, channel, given = self._addressed(name, fields)
        if name == "CSET" and given and given[0]:
            given[0] = str(self.inputs.index(self.input(given[0])) + 1)
        values = list(self._values.get((name, channel), setting.factory))
        for index, (text, (low, high)) in enumerate(zip(given, setting.spans, strict=False)):
            try:
                values[index] = float(text or values[index])
            except ValueError:
                raise CommandError from None
            if (
                not low
                <= values[index]
                <= (1 if (name, channel > "2") == ("RANGE", True) else high)
            ):
                raise ExecutionError
        self._values[name, channel] = tuple(values)

    def _addressed(self, name: str, fields: list[str]) -> tuple[_Setting, str, list[str]]:
        if name not in self._known:
            raise CommandError
        setting = self._known[name]
        if name == "RANGE" and (self.model == "331" or self.emulating):
            return setting, "1", fields
        channel, *rest = [*fields[0].split(None, 1), *fields[1:]] or [""]
        return setting, (self.input if setting.per_input else self.output)(channel), rest


def number(value: float) -> str:
    """A sign and five digits."""
    return f"{value:+.{max(5 - len(f'{abs(value):.0f}'), 1)}f}"
