"""The bus side of a 236: its commands, triggers, status words and status byte."""

import math
import re
from collections.abc import Iterator

from semibench.sim_instruments.responders.keithley236 import hardware as hw
from semibench.sim_instruments.responders.keithley236 import sweeps
from semibench.sim_instruments.responders.keithley236.unit import Unit
from semibench.sim_instruments.responders.letter_commands import (
    TERMINATORS,
    BadCommand,
    BadOption,
    Options,
    merged,
    parse_letters,
    takes,
)

_SWITCH, _RANGE, _PLACE = range(2), range(11), range(1, hw.BUFFER_POINTS + 1)
_COMMANDS = {
    "M": takes(range(256), _SWITCH),
    "F": takes(_SWITCH, _SWITCH),
    "O": takes(_SWITCH),
    "P": takes(range(6)),
    "Z": takes(_SWITCH),
    "S": takes(range(4)),
    "W": takes(_SWITCH),
    "L": takes(None, _RANGE),
    "B": takes(None, _RANGE, range(65001)),
    "Q": sweeps.valid_options,
    "A": takes(None, _RANGE, range(65001), _PLACE, _PLACE),
    "T": takes(range(5), range(9), range(9), _SWITCH),
    "R": takes(_SWITCH),
    "N": takes(_SWITCH),
    "D": takes(range(3)),
    "Y": takes(range(5)),
    "K": takes(range(4)),
    "G": takes(range(16), range(5), range(3)),
    "V": takes(_SWITCH),
    "J": takes(range(3)),
    # The layouts of U7 and U10 are not known.
    "U": lambda options: takes(range(12))(options) and options[0] not in (7, 10),
    "H": takes(range(1)),
}
_REPROGRAMMING = set("ABFJLNOPQSTVW")
_DISPLAYED = re.compile(r"(D[012]),(.*)", re.DOTALL)
_ON_X, _ON_GET, _ON_TALK = range(3)


class Keithley236(Unit):
    _stored_text, _phases = "", 0

    def power_on(self) -> None:
        super().power_on()
        self._word: str | None = None
        self._lines_sent = 0
        self._polled = 0
        self._last_sweeps: dict[int, list[float]] = {}

    @property
    def sends_end(self) -> bool:
        return self.modes["K"][0] in (0, 2)

    def execute(self, text: str) -> None:
        # Text for the display runs to the end of the string.
        shown = _DISPLAYED.search(text)
        try:
            commands = parse_letters(text[: shown.end(1)] if shown else text, _COMMANDS)
        except (BadCommand, BadOption) as error:
            self.errors.add(hw.BAD_COMMAND if isinstance(error, BadCommand) else hw.BAD_OPTION)
            return
        if shown and shown[1] == "D2":
            self._stored_text = shown[2][:18]
        if _REPROGRAMMING & commands.keys():
            self._interrupt()
        # R runs before H, so one string can both enable triggers and trigger.
        ready = not self.busy and self.clock.now() >= self.ready_at
        if self.modes["K"][0] < 2:
            self.clock.sleep(max([hw.HOLD_OFFS.get(c, hw.USUAL_HOLD_OFF) for c in commands] or [0]))
        for letter, options in commands.items():
            try:
                self._run(letter, options)
            except sweeps.Refused as refusal:
                self.errors.add(refusal.args[0])
        if _REPROGRAMMING & commands.keys() and self._free_running:
            self.start(self._follow_bias(0.01 if "N" in commands else 0.0))
        if "H" in commands or self.modes["T"][0] == _ON_X:
            self._on_trigger(ready)

    def talk(self, timeout: float) -> None:
        if self._word is not None:
            word, self._word = self._word, None
            self._send(word)
            return
        if self.modes["T"][0] == _ON_TALK:
            self._on_trigger(self._ready)
        items, style, lines = self.modes["G"]
        if self._free_running and self.reading is None:
            self.start(self.dc_cycle())
        # A talk holds the bus until what it asks for has been measured.
        self.clock.wait_for(lambda: not self.busy or self._has_line(lines), timeout)
        if self._has_line(lines):
            sent = self._take_lines(lines)
        elif not self.operating and lines == 0:
            sent = [self.idle_line()]
        else:
            return
        text = ",".join(line.formatted(items, style) for line in sent)
        # The binary layouts are not known; whatever they are, they are not readable text.
        self._send(text if style < 3 else "#" + "\x80" * 4 * len(sent))

    def trigger(self) -> None:
        if self.modes["T"][0] == _ON_GET:
            self._on_trigger(self._ready)

    def serial_poll(self) -> int:
        byte = self.latched | hw.WARNING * bool(self.warnings) | hw.ERROR * bool(self.errors)
        byte |= hw.READY * self._ready
        requests, self._polled = byte & self.modes["M"][0] & ~self._polled, byte
        self.latched &= ~(hw.TRIGGER_OUT * bool(requests))
        return byte | hw.SERVICE * bool(requests)

    def device_clear(self) -> None:
        super().device_clear()
        self._interrupt()
        self.modes.update(N=[0], G=[1, 0, 0], O=[0], K=[0], M=[0, 0])
        self.errors.clear()
        self._word = None
        self.refresh_output()

    @property
    def _ready(self) -> bool:
        return not self.busy and self.modes["R"] == [1] and self.clock.now() >= self.ready_at

    @property
    def _free_running(self) -> bool:
        continuous = self.modes["T"][1] == 0 and self.modes["R"] == [1]
        return continuous and self.operating and self.modes["F"][1] == 0

    def _follow_bias(self, after: float) -> Iterator[float]:
        if after:
            yield after
        self.put_out_bias()

    def _on_trigger(self, ready: bool) -> None:
        if not self.operating or self.modes["R"] == [0] or self._free_running:
            return
        self._phases += ready
        if not ready:
            self.errors.add(hw.TRIGGER_OVERRUN)
        elif self._phases % (self.modes["T"][1].bit_count() or 1):
            return  # Each phase that waits takes a trigger, and the last runs the whole cycle.
        elif self.modes["F"][1] == 0:
            self.reading = None
            self.start(self.dc_cycle())
        elif not self.source.sweep:
            self.warnings.add(hw.NO_SWEEP_POINTS)
        else:
            if self.latched & hw.SWEEP_DONE or self.modes["T"][1] == 0:
                self.buffer, self._lines_sent = [], 0
            self.latched &= ~hw.SWEEP_DONE
            self.start(self.sweep_cycles(1 if self.modes["T"][1] else hw.BUFFER_POINTS))

    def _interrupt(self) -> None:
        if self.busy and self.modes["F"][1] == 1:
            self.warnings.add(hw.OVERFLOW_OR_ABORT)
            self.put_out_bias()
        self.abort()
        self.reading, self._phases = None, 0
        self.latched &= ~(hw.READING_DONE | hw.TRIGGER_OUT)

    def _run(self, letter: str, options: Options) -> None:
        first = int(options[0] or 0) if letter not in "ABL" else 0
        if letter in self.modes:
            self._set_mode(letter, [int(x) for x in merged(options, self.modes[letter])])
        elif letter == "B":
            self.source.bias = self._ranged(options, self.source.bias, self.forced)
            self._limit_power()
        elif letter == "L":
            level, code = self._ranged(options, self.source.compliance, self.measured)
            lowest = 0.01 * self.full_scale(self.measured, code, 0.0)
            self.source.compliance = [max(abs(level), lowest), code]
            self._limit_power()
        elif letter == "Q":
            self._define_sweep(first, sweeps.completed(first % 6, options[1:], self._last_sweeps))
        elif letter == "A":
            self._modify_sweep(options)
        elif letter == "J" and first == 0:
            warnings = self.warnings
            self.power_on()
            self.warnings = warnings
        elif letter == "U":
            self.replies.clear()
            self._word = self._status_word(first)

    def _set_mode(self, letter: str, values: list[int]) -> None:
        if letter == "V" and self.number == "236" and values == [1]:
            raise sweeps.Refused(hw.UNIT_IS_236)
        if letter == "N" and values == [1] and self.options.interlock_open:
            raise sweeps.Refused(hw.INTERLOCK)
        if letter == "F" and values[0] != self.modes["F"][0]:
            self.modes["N"] = [0]
        elif letter == "M":
            self.latched &= ~(hw.COMPLIANCE | hw.TRIGGER_OUT)
        elif letter == "Z" and values == [1]:
            sensed = self.sense()
            self.suppression = sensed.current if self.measured == "I" else sensed.voltage
        self.modes[letter] = values
        self.refresh_output()

    def _ranged(self, options: Options, present: list[float], quantity: str) -> list[float]:
        """A level past its range is not refused: full scale is taken, and a warning raised."""
        level, code, *rest = merged(options, present)
        if code > len(self.full_scales(quantity)):
            is_source = quantity == self.forced
            raise sweeps.Refused(hw.BAD_SOURCE_RANGE if is_source else hw.BAD_MEASURE_RANGE)
        top = self.full_scale(quantity, code, math.inf)
        if abs(level) > top * (1 + 1e-9):
            self.warnings.add(hw.OUT_OF_RANGE)
            level = math.copysign(top, level)
        return [hw.five_digits(level), code, *rest]

    def _limit_power(self) -> None:
        """The top voltage range and the top current range of a 237 or 238 exclude each other."""
        level, code, _ = self.source.bias
        forced = hw.ranges(self.number, self.forced)
        lower = hw.ranges(self.number, self.measured)[-2]
        on_top = self.full_scale(self.forced, code, level) == forced[-1]
        if self.number != "236" and on_top and self.source.compliance[0] > lower * (1 + 1e-9):
            self.warnings.add(hw.RANGE_CHANGED)
            self.source.compliance = [lower, 0]

    def _define_sweep(self, code: int, options: list[float]) -> None:
        points = sweeps.sweep_points(
            code % 6, options, self.full_scales(self.forced), self.warnings
        )
        kept = self.source.sweep if code >= 6 else []
        if kept and (kept[0].off_ms is None) != (points[0].off_ms is None):
            raise sweeps.Refused(hw.SWEEP_MIX)
        if len(kept) + len(points) > hw.BUFFER_POINTS:
            self.warnings.add(hw.BUFFER_FILLED)
        self.source.sweep = [*kept, *points][: hw.BUFFER_POINTS]
        self.buffer, self._lines_sent = [], 0
        self.latched &= ~hw.SWEEP_DONE

    def _modify_sweep(self, options: Options) -> None:
        sweep, (first, last) = self.source.sweep, merged(options[3:], (0, 0))
        if not 1 <= first <= (last or first) <= len(sweep):
            raise sweeps.Refused(hw.BAD_OPTION)
        for index in range(int(first) - 1, int(last or first)):
            level, code, delay = self._ranged(options, list(sweep[index][:3]), self.forced)
            sweep[index] = hw.SweepPoint(level, int(code), delay, sweep[index].off_ms)

    def _status_word(self, number: int) -> str:
        m = {letter: ",".join(map(str, values)) for letter, values in self.modes.items()}
        level, code = self.source.compliance
        scale = self.full_scale(self.measured, code, level)
        if number in (1, 9):
            flags, prefix, size = (
                (self.errors, "ERS", 26) if number == 1 else (self.warnings, "WRS", 10)
            )
            word = prefix + "".join(str(int(place in flags)) for place in range(size))
            flags.clear()
            return word
        return {
            0: f"{self.number}A10  ",
            2: f"DSP{self._stored_text}",
            3: f"MSTG{m['G']:0>6}K{m['K']}M{m['M']:0>5}" + "".join(c + m[c] for c in "NRTVY"),
            4: f"{self.measured}MPL,{int(code):02d}" + "".join(c + m[c] for c in "FOPSWZ"),
            5: f"{self.measured}CP0{hw.number(level, scale, 5)[1:]}",
            6: f"{self.measured}SP{hw.number(self.suppression, scale, 6)}",
            8: f"DSS{len(self.source.sweep):04d}",
            11: f"SMS{len(self.buffer):04d}",
        }[number]  # fmt: skip

    def _has_line(self, lines: int) -> bool:
        if lines == 0:
            return self.reading is not None
        return (
            len(self.buffer) > self._lines_sent
            if lines == 1
            else bool(self.buffer) and not self.busy
        )

    def _take_lines(self, lines: int) -> list[hw.Line]:
        self.latched &= ~hw.READING_DONE
        if lines == 0 and self.reading is not None:
            reading, self.reading = self.reading, None
            return [reading]
        if lines == 1:
            self._lines_sent += 1
            return [self.buffer[self._lines_sent - 1]]
        return self.buffer

    def _send(self, text: str) -> None:
        self.replies.append(text.encode("latin-1") + TERMINATORS[self.modes["Y"][0]])
