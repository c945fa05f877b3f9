"""The LCR meters' readings: triggers, lists, corrections and the data buffer."""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

from semibench.sim_instruments.responders.agilent4284a.hardware import pair
from semibench.sim_instruments.responders.agilent4284a.settings import LcrSettings
from semibench.sim_instruments.responders.bridge import admittance, with_noise
from semibench.sim_instruments.responders.scpi import command
from semibench.sim_instruments.responders.scpi_syntax import ScpiError, block
from semibench.sim_instruments.responders.scpi_values import INFINITY, Call, Choice, Integer

_LISTS = {
    "LIST:FREQuency": "frequency",
    "LIST:VOLTage": "signal",
    "LIST:CURRent": "signal_current",
    "LIST:BIAS:VOLTage": "bias",
    "LIST:BIAS:CURRent": "bias_current",
}
_CORRECTED, _LIST_DONE, _MEASURED = 1, 8, 16
_NO_DATA, _OVERLOAD, _SOURCE_OVERLOAD = -1, 1, 3
_CORRECTION_TIME = 60.0
_STANDARD_FREQUENCY = 1e6


class _Point(NamedTuple):
    first: float = INFINITY
    second: float = INFINITY
    status: int = _NO_DATA
    impedance: complex = complex(INFINITY, INFINITY)


class Agilent4284a(LcrSettings):
    def power_on(self) -> None:
        self._standards: dict[tuple[str, int], complex] = {}
        """The admittance of each at 1 MHz, by spot or 0; they outlast ``*RST``."""
        self._operations = self._operation_mask = 0
        super().power_on()
        self.settings["continuous"] = True

    def reset(self) -> None:
        super().reset()
        self._points: list[_Point] = []
        self._listed: tuple[str, list[float]] = ("", [])
        self._buffer: list[_Point] = []
        self._buffer_size, self._filling = self.hardware.buffer_points, False
        self._next_step = 0

    def abort(self) -> None:
        if self.busy:
            self.restore_bias()
        super().abort()

    def summary_bits(self) -> int:
        return 128 if self._operations & self._operation_mask else 0

    def trigger(self) -> None:
        if self.settings["trigger"] == "BUS" and not self.busy:
            self.start(self._cycle(answers=True))
        else:
            self.report(ScpiError(-211))

    @command("*TRG", waits=True)
    def bus_trigger(self, call: Call) -> None:
        self.trigger()
        self.hold()

    @command("TRIGger[:IMMediate]", waits=True)
    def _trigger_now(self, call: Call) -> None:
        self.start(self._cycle())

    @command("INITiate[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        if self.settings["trigger"] == "INT" and not self.busy:
            self.start(self._cycle())

    @command("ABORt")
    def _abort(self, call: Call) -> None:
        self._points, self._next_step = [], 0
        self.abort()

    @command("FETCh[:IMPedance][:FORMatted]?", "FETCh:IMPedance:CORRected?", waits=True)
    def _fetch(self, call: Call) -> str | bytes:
        corrected = "CORR" in call.pattern
        if corrected and self.is_4284a:
            raise ScpiError(-113)
        if self.settings["trigger"] == "INT" and self.settings["page"] != "LIST":
            self._points = [self._point({})]
        elif self.settings["trigger"] == "INT" and self.settings["continuous"]:
            list(self._cycle())  # A list that repeats is only worked out when somebody looks.
            self.restore_bias()
        if not self._points:
            self.report(ScpiError(-230))
        if corrected:
            impedance = (self._points or [_Point()])[-1].impedance
            return self._data([impedance.real, impedance.imag])
        return self._results()

    @command("STATus:OPERation[:EVENt]?", waits=False)
    def _operation_events(self, call: Call) -> int:
        """A program that waits for a list in real time would never see the virtual clock move."""
        if self.busy and not self._operations & (_LIST_DONE | _CORRECTED):
            self.clock.wait_for(lambda: not self.busy, 1.0)
        events, self._operations = self._operations, 0
        return events

    @command("STATus:OPERation:ENABle")
    def _enable_operations(self, call: Call) -> None:
        self._operation_mask = call.one(Integer(0, 32767))

    @command("STATus:OPERation:ENABle?")
    def _enabled_operations(self, call: Call) -> int:
        return self._operation_mask

    def clear_status(self, call: Call) -> None:
        super().clear_status(call)
        self._operations = 0

    @command(*_LISTS)
    def _set_list(self, call: Call) -> None:
        name = _LISTS[call.pattern]
        values = call.many(self.SETTINGS[name].kind, self.hardware.list_points)
        self._listed, self._next_step = (name, [self.accepted(name, v) for v in values]), 0

    @command("LIST:CLEar:ALL")
    def _clear_list(self, call: Call) -> None:
        if self.is_4284a:
            raise ScpiError(-113)
        self._listed, self._next_step = ("", []), 0

    @command(*(f"{pattern}?" for pattern in _LISTS))
    def _list(self, call: Call) -> list[float]:
        if self._listed[0] != _LISTS[call.pattern[:-1]]:
            raise ScpiError(-221)
        return self._listed[1]

    @command(
        "CORRection:OPEN[:EXECute]",
        "CORRection:SHORt[:EXECute]",
        "CORRection:SPOT#:OPEN[:EXECute]",
        "CORRection:SPOT#:SHORt[:EXECute]",
        waits=True,
    )
    def _measure_standard(self, call: Call) -> None:
        spot = call.suffix if "SPOT" in call.pattern else 0
        self.start(self._standard("open" if "OPEN" in call.pattern else "short", spot))

    @command("MEMory:DIM")
    def _size_buffer(self, call: Call) -> None:
        self._buffer_size = call.take(Choice("DBUF"), Integer(1, self.hardware.buffer_points))[1]
        self._buffer = []

    @command("MEMory:FILL", "MEMory:CLEar")
    def _fill_buffer(self, call: Call) -> None:
        call.one(Choice("DBUF"))
        self._filling = call.pattern == "MEMory:FILL"
        if not self._filling:
            self._buffer = []

    @command("MEMory:READ?")
    def _read_buffer(self, call: Call) -> str | bytes:
        call.one(Choice("DBUF"))
        points = self._buffer + [_Point()] * (self._buffer_size - len(self._buffer))
        return self._data([field for point in points for field in (*point[:3], 0)])

    def _standard(self, name: str, spot: int) -> Iterator[float]:
        yield _CORRECTION_TIME
        self._standards[name, spot] = admittance(self, _STANDARD_FREQUENCY)
        self._operations |= _CORRECTED

    def _cycle(self, answers: bool = False) -> Iterator[float]:
        name, values = self._listed
        on_list = self.settings["page"] == "LIST" and bool(values)
        steps = [{name: value} for value in values] if on_list else [{}]
        last = len(steps) - 1
        if on_list and self.settings["list_mode"] == "STEP":
            last, self._next_step = self._next_step, (self._next_step + 1) % len(steps)
            steps = [steps[last]]
        points = []
        yield self.settings["trigger_delay"]
        for step in steps:
            if step and name.startswith("bias"):
                self.apply(name, step[name])
            half = self._seconds(step.get("frequency", self.settings["frequency"])) / 2
            yield self.settings["delay"] + half
            points.append(self._point(step))
            yield half
        self._points = points
        if self._filling:
            self._buffer = (self._buffer + points)[: self._buffer_size]
        self._operations |= _MEASURED | (_LIST_DONE if on_list and last == len(values) - 1 else 0)
        if answers:
            results = self._results()
            self.replies.append((results.encode() if isinstance(results, str) else results) + b"\n")

    def _seconds(self, frequency: float) -> float:
        return self.averages * self.hardware.reading_time(self.aperture, frequency)

    def _point(self, step: dict[str, float]) -> _Point:
        settings = self.settings
        frequency = step.get("frequency", settings["frequency"])
        value = admittance(self, frequency)
        if (
            not settings["autorange"]
            and settings["range"] > 10
            and abs(value) * settings["range"] > 2
        ):
            return _Point(status=_OVERLOAD)
        effort = self._seconds(frequency) / self.hardware.reading_time("MED", frequency)
        value = self._corrected(with_noise(self, value, frequency, effort), frequency)
        status = _SOURCE_OVERLOAD if self.sense().limited else 0
        impedance = 1 / value if value else complex(INFINITY)
        first, second = pair(settings["function"], value, frequency)
        return _Point(self._shown(1, first), self._shown(2, second), status, impedance)

    def _shown(self, place: int, value: float) -> float:
        mode, reference = self.settings["deviation", place], self.settings["reference", place]
        if mode == "PERC":
            return float(100 * (value / reference - 1)) if reference else INFINITY
        return float(value - reference) if mode == "ABS" else value

    def _corrected(self, value: complex, frequency: float) -> complex:
        """The open is taken to lie across the terminals, and the short in series behind it."""

        def scaled(quantity: complex) -> complex:
            return complex(quantity.real, quantity.imag * frequency / _STANDARD_FREQUENCY)

        settings = self.settings
        own = (n for _, n in self._standards if n and settings["spot", n])
        spot = next((n for n in own if settings["spot_frequency", n] == frequency), 0)
        stray = self._standards.get(("open", spot), 0j) if settings["open"] else 0j
        value -= scaled(stray)
        short = self._standards.get(("short", spot), math.inf) - stray
        if settings["short"] and short:
            value /= (1 - value * scaled(1 / short)) or 1e-30
        return value

    def _results(self) -> str | bytes:
        extra = (0,) if self.settings["page"] == "LIST" or self.settings["comparator"] else ()
        points = self._points or [_Point()]
        return self._data([field for point in points for field in (*point[:3], *extra)])

    def _data(self, fields: list[float]) -> str | bytes:
        if self.binary:
            return block(struct.pack(f">{len(fields)}d", *fields))
        digits = "+.9E" if self.settings["long"] else self.number_format
        return ",".join(
            format(field, "+d") if isinstance(field, int) else format(_bounded(field), digits)
            for field in fields
        )


def _bounded(value: float) -> float:
    return min(max(value, -INFINITY), INFINITY)
