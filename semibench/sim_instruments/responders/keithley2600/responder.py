"""The bus side of a 2600: lines of Lua, scripts, common commands, printing and errors."""

import struct
from collections import ChainMap, deque
from collections.abc import Iterator
from typing import Any, Literal

from semibench.config.fields import Model
from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.responders.keithley2600.buffer import Buffer, Column
from semibench.sim_instruments.responders.keithley2600.channel import INVALID, Channel
from semibench.sim_instruments.responders.keithley2600.events import BUS_EVENT, Events
from semibench.sim_instruments.responders.keithley2600.lua import (
    Attributes,
    Interpreter,
    Running,
    Table,
    as_number,
    runtime_error,
    stored,
)
from semibench.sim_instruments.responders.keithley2600.lua_library import library, text_of
from semibench.sim_instruments.responders.keithley2600.lua_syntax import TspError, parse
from semibench.sim_instruments.responders.keithley2600.sweeps import factory_scripts

_FORMATS = {
    "ASCII": 1, "SREAL": 2, "REAL32": 2, "REAL": 3, "REAL64": 3, "DREAL": 3,
    "NORMAL": 0, "BIGENDIAN": 0, "NETWORK": 0, "SWAPPED": 1, "LITTLEENDIAN": 1,
}  # fmt: skip
_DISPLAY = {
    "SMUA": 0, "SMUB": 1, "SMUA_SMUB": 2, "USER": 3,
    "MEASURE_DCAMPS": 0, "MEASURE_DCVOLTS": 1, "MEASURE_OHMS": 2, "MEASURE_WATTS": 3,
}  # fmt: skip
_FORMAT_DEFAULTS = {"data": 1.0, "byteorder": 1.0, "asciiprecision": 6.0}
_SERIAL, _REVISION = "0000001", "3.2.2"
_QUEUE_SIZE, _LONGEST_LINE, _MOST_PRINTED = 64, 1024, 10**6
_BETWEEN_POLLS = 0.25
"""Seconds. A program that waits for a sweep in real time would never see the virtual clock move."""
_FAULTY_SCRIPT = (
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
)
"""What Python raises where Lua would complain of an operand or an argument."""


class UnitOptions(Model):
    variant: Literal[
        "2601B", "2602A", "2602B", "2604B", "2611B", "2612B", "2614B", "2634B", "2635B", "2636B"
    ] = "2636B"
    """Which member of the series it is."""
    line_frequency: Literal[50, 60] = 50
    """Of the mains, in Hz."""
    interlock_open: bool = False
    """Whether the interlock is open, which bars the 200 V range."""


class Keithley2600(Responder):
    Options = UnitOptions
    first_channel = "smua"

    def power_on(self) -> None:
        self._errors: deque[TspError] = deque()
        self._lines: deque[str] = deque()
        self._stream, self._events = "", 128
        self._masks = {"*ESE": 0, "*SRE": 0}
        self._script: tuple[str, list[str]] | None = None
        """The line that began it, and those that have come since."""
        self._format = dict(_FORMAT_DEFAULTS)
        self._node = {"prompts": 0.0, "showerrors": 0.0, "linefreq": self.options.line_frequency}
        self._timer = self.clock.now()
        self.events, self._was_polled = Events(self.clock), False
        has_two = self.options.variant[:4] not in ("2601", "2611", "2635")
        self._channels = {name: Channel(self, name) for name in ("smua", "smub")[: 1 + has_two]}
        self._globals = Table(library() | factory_scripts() | self._instrument_library())
        self._globals.put("_G", self._globals)
        self._globals.put("node", Table({1.0: self._globals}))
        self._lua = Interpreter(self._globals)

    @property
    def line_frequency(self) -> float:
        return float(self._node["linefreq"])

    def receive(self, data: bytes) -> None:
        text = self._stream + data.decode("latin-1") + "\n" * self.sends_end
        *lines, self._stream = text.split("\n")
        for line in filter(None, map(str.strip, lines)):
            if line == "abort":
                self.abort()
                self._lines.clear()
                self._script = None
            else:
                self._lines.append(line)
        if not self.busy:
            self.start(self._work())

    def talk(self, timeout: float) -> None:
        if self.sends_end and not self.busy:
            self.report(TspError(-420, "Query UNTERMINATED"))

    def trigger(self) -> None:
        self.events.fire(BUS_EVENT)

    def power_cycle(self) -> None:
        self._reset()  # Sweeps run apart from the background work, and must end too.
        super().power_cycle()

    def serial_poll(self) -> int:
        byte = 4 * bool(self._errors) | 16 * bool(self.replies)
        byte |= 32 * bool(self._events & self._masks["*ESE"])
        return byte | 64 * bool(byte & self._masks["*SRE"])

    def device_clear(self) -> None:
        super().device_clear()
        self.abort()
        self._lines.clear()
        self._stream = ""

    def report(self, error: TspError) -> None:
        if len(self._errors) < _QUEUE_SIZE:
            self._errors.append(error)

    def _work(self) -> Iterator[float]:
        while self._lines:
            try:
                yield from self._take(self._lines.popleft())
            except TspError as error:
                self.report(error)
            except _FAULTY_SCRIPT:
                self.report(runtime_error("bad operand or argument"))
            while self._node["showerrors"] and self._errors:
                shown = self._errors.popleft()
                self._send(f"{shown.code}, {shown.message}")
            if self._node["prompts"]:
                self._send(">>>>" if self._script else "TSP?" if self._errors else "TSP>")
            if self._was_polled:
                self._was_polled = False
                yield from self.events.completion(_BETWEEN_POLLS)

    def _take(self, line: str) -> Running[None]:
        if len(line) > _LONGEST_LINE:
            raise TspError(-363, "Input buffer overrun")
        if self._script is None and line.split()[0] in ("loadscript", "loadandrunscript"):
            self._script = (line, [])
        elif self._script is None and line.startswith("*"):
            for command in line.upper().split(";"):
                if command.strip() in ("*OPC", "*OPC?", "*WAI"):
                    yield from self.events.completion()
                self._common(command.strip())
        elif self._script is None:
            yield from self._compiled(line)()
        elif line != "endscript":
            self._script[1].append(line)
        else:
            (opening, lines), self._script = self._script, None
            word, *name = opening.split()
            run = self._compiled("\n".join(lines))
            script = Table({"run": run, "save": _nothing})
            if name:
                self._globals.put(name[0], script)
            else:
                self._globals.put("run", run)
                self._globals.put("script", Table({"run": run, "anonymous": script}))
            if word == "loadandrunscript":
                yield from run()

    def _compiled(self, source: str) -> Any:
        return self._lua.function((), parse(source), ChainMap())

    def _common(self, command: str) -> None:
        identity = (
            f"Keithley Instruments Inc., Model {self.options.variant}, {_SERIAL}, {_REVISION}"
        )
        replies = {"*IDN?": identity, "*OPC?": 1, "*TST?": 0, "*ESR?": self._events}
        replies |= {f"{name}?": mask for name, mask in self._masks.items()}
        if command[:4] in self._masks and command[4:].strip().isdecimal():
            self._masks[command[:4]] = int(command[4:]) % 256
        elif command in replies or command == "*STB?":
            self._send(str(replies.get(command, self.serial_poll())))
            self._events *= command != "*ESR?"
        elif command == "*RST":
            self._reset()
        elif command == "*CLS":
            self._errors.clear()
            self._events = 0
        elif command == "*OPC":
            self._events |= 1
        elif command == "*TRG":
            self.trigger()
        elif command not in ("*WAI", ""):
            raise TspError(-113, "Undefined header")

    def _instrument_library(self) -> dict[str, Any]:
        channels = self._channels.items()
        conditions = {name: Attributes({}, {"condition": c.condition}) for name, c in channels}
        shown = {name: Table({"measure": Table({"func": 0.0})}) for name in self._channels}
        status = {
            "measurement": Table({"instrument": Table(conditions)}),
            "operation": Attributes({"sweeping": Attributes({}, {"condition": self._sweeping})}),
            "reset": _nothing,
        }
        silent = dict.fromkeys(("clear", "settext", "setcursor", "sendkey"), _nothing)
        return {
            **{name: channel.table for name, channel in channels},
            "beeper": Table({"beep": _nothing, "enable": 1.0, "OFF": 0.0, "ON": 1.0}),
            "collectgarbage": _nothing,
            "delay": _delay,
            "display": Table({k: float(v) for k, v in _DISPLAY.items()} | shown | silent),
            "errorqueue": Attributes(
                {"clear": self._errors.clear, "next": self._next_error},
                {"count": self._errors.__len__},
            ),
            "format": stored(self._format, _FORMATS),
            "localnode": stored(
                self._node,
                {"model": self.options.variant, "serialno": _SERIAL, "revision": _REVISION},
            ),
            "opc": self._signal_completion,
            "print": self._print,
            "printbuffer": self._print_buffer,
            "printnumber": self._print_numbers,
            "reset": self._reset,
            "status": Attributes(status, {"condition": self.serial_poll}),
            "timer": Table(
                {
                    "reset": lambda: setattr(self, "_timer", self.clock.now()),
                    "measure": Table({"t": lambda: round(self.clock.now() - self._timer, 6)}),
                }
            ),
            "trigger": self.events.table,
            "waitcomplete": lambda group=0: self.events.completion(),
        }

    def _sweeping(self) -> int:
        self._was_polled = True
        return sum({"smua": 2, "smub": 4}[name] for name in self.events.sweeping)

    def _reset(self) -> None:
        self.events.reset()
        self._format.update(_FORMAT_DEFAULTS)
        for channel in self._channels.values():
            channel.reset()

    def _signal_completion(self) -> Running[None]:
        yield from self.events.completion()
        self._common("*OPC")

    def _next_error(self) -> tuple[int, str, int, int]:
        if not self._errors:
            return 0, "Queue Is Empty", 0, 1
        error = self._errors.popleft()
        return error.code, error.message, 20, 1

    def _number(self, value: float) -> str:
        digits = min(max(int(self._format["asciiprecision"]), 1), 16)
        return f"{value + 0.0:.{digits - 1}e}"

    def _print(self, *values: Any) -> None:
        self._send("\t".join(self._number(v) if type(v) is float else text_of(v) for v in values))

    def _print_buffer(self, first: float, last: float, *columns: Any) -> None:
        if not all(isinstance(c, Buffer | Column) for c in columns) or last - first > _MOST_PRINTED:
            raise runtime_error("a range of a reading buffer was expected")
        places = range(int(first), int(last) + 1)
        values = [column.get(float(place)) for place in places for column in columns]
        if None in values:
            self.report(TspError(-222, "Parameter data out of range"))
        self._print_numbers(*(INVALID if value is None else value for value in values))

    def _print_numbers(self, *given: Any) -> None:
        values = list(map(as_number, given))
        if self._format["data"] == _FORMATS["ASCII"]:
            self._send(", ".join(map(self._number, values)))
            return
        order = "<" if self._format["byteorder"] else ">"
        size = "f" if self._format["data"] == _FORMATS["REAL32"] else "d"
        self.replies.append(b"#0" + struct.pack(f"{order}{len(values)}{size}", *values) + b"\n")

    def _send(self, text: str) -> None:
        self.replies.append(text.encode("latin-1") + b"\n")


def _delay(seconds: Any) -> Running[None]:
    if not 0 <= as_number(seconds) <= 1e5:
        raise TspError(1101, "Parameter too big")
    yield as_number(seconds)


def _nothing(*arguments: Any) -> None:
    """For what only sounds, shows on the front panel, or is done already."""
