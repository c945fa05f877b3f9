"""The trigger model of a 2400: its sweeps, its counts and its buffer."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from semibench.sim_instruments.responders.keithley2400.settings import (
    KEPT_BY_RESET,
    MOST_POINTS,
    REGISTERS,
    SOURCE,
    WORDS,
)
from semibench.sim_instruments.responders.keithley2400.unit import (
    CONDITIONS,
    IN_COMPLIANCE,
    Sample,
    Unit,
)
from semibench.sim_instruments.responders.scpi import command
from semibench.sim_instruments.responders.scpi_syntax import ScpiError
from semibench.sim_instruments.responders.scpi_values import Call, Real

_TRIGGER_POLL = 0.005
_SWEEPING, _WAITING_FOR_ARM, _IDLE = 8, 64, 1024
_READING_TAKEN, _TWO_IN_BUFFER, _BUFFER_FULL = 64, 256, 512
_ANY_CONDITION = sum(CONDITIONS)
_MOST_IN_A_LIST_COMMAND = 100


def either(pattern: str) -> list[str]:
    """The pattern for voltage and for current, which take the place of its ``{}``."""
    return [pattern.format(WORDS[quantity]) for quantity in ("VOLT", "CURR")]


def quantity_of(call: Call) -> str:
    return next(quantity for quantity, word in WORDS.items() if word in call.pattern)


class Triggered(Unit):
    def power_on(self) -> None:
        self.buffer: list[Sample] = []
        self.latched = dict.fromkeys(REGISTERS, 0)
        super().power_on()

    def reset(self) -> None:
        self.samples: list[Sample] = []
        self._lists = {"VOLT": [0.0], "CURR": [0.0]}
        self._bus_triggered = False
        super().reset()

    def changed(self, name: str, suffix: int) -> None:
        settings = self.settings
        if settings["count"] * settings["arm_count"] > MOST_POINTS:
            raise ScpiError(-221)
        if name == "buffer_control" and settings[name] == "NEXT":
            self.buffer = []
        super().changed(name, suffix)

    def trigger(self) -> None:
        self._bus_triggered = True

    def abort(self) -> None:
        """Back to idle, and to the bias level."""
        self.latched["OPERation"] |= _IDLE * self.busy
        if self.swept_level is not None or (self.busy and self.settings["auto_off"]):
            self.swept_level = None
            self.settings["output"] &= not self.settings["auto_off"]
            self.refresh_output()
        super().abort()

    def condition(self, register: str) -> int:
        """A query is answered only when it is idle."""
        if register != "MEASurement":
            return _IDLE * (register == "OPERation")
        is_full = len(self.buffer) >= self.settings["buffer_points"]
        bits = _TWO_IN_BUFFER * (len(self.buffer) > 1) | _BUFFER_FULL * is_full
        return int(bits) | (_conditions_of(self.samples[-1]) if self.samples else 0)

    def measurements(self) -> Iterator[float]:
        """Raises at once if they cannot begin."""
        settings = self.settings
        if not (settings["output"] or settings["auto_off"]):
            raise ScpiError(803, "Not permitted with OUTPUT off")
        self.samples, self._bus_triggered = [], False
        if settings["auto_time"]:
            self.time_origin = self.clock.now()
        return self._run(itertools.cycle(self._sweep_levels()))

    @command("*RST", "SYSTem:PRESet")
    def _reset(self, call: Call) -> None:
        kept = {name: self.settings[name] for name in KEPT_BY_RESET}
        super()._reset(call)
        self.settings.update(kept)

    @command("ABORt")
    def _abort(self, call: Call) -> None:
        self.abort()

    @command("INITiate[:IMMediate]")
    def _initiate(self, call: Call) -> None:
        self.start(self.measurements())

    @command(*either(f"{SOURCE}:LIST:{{}}"), *either(f"{SOURCE}:LIST:{{}}:APPend"))
    def _take_list(self, call: Call) -> None:
        quantity, levels = quantity_of(call), call.many(Real(), _MOST_IN_A_LIST_COMMAND)
        for level in levels:
            self.check_level(quantity, level, False)
        levels = self._lists[quantity] + levels if "APP" in call.pattern else levels
        if len(levels) > MOST_POINTS:
            raise ScpiError(-223)
        self._lists[quantity] = levels

    @command(*either(f"{SOURCE}:LIST:{{}}?"), *either(f"{SOURCE}:LIST:{{}}:POINts?"))
    def _list(self, call: Call) -> int | list[float]:
        levels = self._lists[quantity_of(call)]
        return len(levels) if "POIN" in call.pattern else levels

    @command(*either(f"{SOURCE}:{{}}:STEP"))
    def _take_step(self, call: Call) -> None:
        step = call.one(Real())
        intervals = abs(self._span(call) / step) if step else math.inf
        if not intervals < MOST_POINTS - 0.5:
            raise ScpiError(-221)
        self.settings["points"] = round(intervals) + 1

    @command(*either(f"{SOURCE}:{{}}:STEP?"))
    def _step(self, call: Call) -> float:
        return self._span(call) / max(int(self.settings["points"]) - 1, 1)

    @command(*either(f"{SOURCE}:{{}}:CENTer"), *either(f"{SOURCE}:{{}}:SPAN"))
    def _take_middle(self, call: Call) -> None:
        quantity, span = quantity_of(call), self._span(call)
        middle = self.settings[f"{quantity} start"] + span / 2
        middle, span = (
            (middle, call.one(Real())) if "SPAN" in call.pattern else (call.one(Real()), span)
        )
        self.check_level(quantity, abs(middle) + abs(span) / 2, False)
        self.settings[f"{quantity} start"] = middle - span / 2
        self.settings[f"{quantity} stop"] = middle + span / 2

    def _span(self, call: Call) -> float:
        quantity = quantity_of(call)
        return float(self.settings[f"{quantity} stop"] - self.settings[f"{quantity} start"])

    def _sweep_levels(self) -> list[float | None]:
        """None is the bias level."""
        settings, forced = self.settings, self.settings["function"]
        if settings[f"{forced} mode"] == "FIX":
            return [None]
        self.latched["OPERation"] |= _SWEEPING
        levels = self._lists[forced]
        if settings[f"{forced} mode"] == "SWE":
            ends = settings[f"{forced} start"], settings[f"{forced} stop"]
            if settings["spacing"] == "LOG" and ends[0] * ends[1] <= 0:
                raise ScpiError(-221)
            spaced = np.geomspace if settings["spacing"] == "LOG" else np.linspace
            levels = spaced(*ends, settings["points"]).tolist()
            levels = levels if settings["direction"] == "UP" else levels[::-1]
        top = self.source_range(forced) if settings["sweep_ranging"] == "FIX" else math.inf
        return [min(max(level, -top), top) for level in levels]

    def _run(self, levels: Iterator[float | None]) -> Iterator[float]:
        settings, due = self.settings, self.clock.now()
        for _ in range(settings["arm_count"]):
            if settings["arm_source"] != "IMM" or settings["trigger_source"] != "IMM":
                yield from self._wait_for_event(due)
                due = self.clock.now() + settings["arm_timer"]
            for level in itertools.islice(levels, settings["count"]):
                if settings["trigger_delay"]:
                    yield settings["trigger_delay"]
                if level is not None or settings["auto_off"]:
                    self.swept_level, settings["output"] = level, not self.is_blocked
                    self.refresh_output()
                sample = yield from self.cycle()
                self._keep(sample)
                stops = level is not None and settings["sweep_abort"] != "NEV"
                if stops and int(sample.status) & IN_COMPLIANCE:
                    return

    def _wait_for_event(self, due: float) -> Iterator[float]:
        """Nothing is cabled to the trigger link, and nobody presses the key."""
        source = self.settings["arm_source"]
        self.latched["OPERation"] |= _WAITING_FOR_ARM * (source != "IMM")
        if source == "TIM":
            yield max(due - self.clock.now(), 0.0)
        while source == "BUS" and not self._bus_triggered:
            yield _TRIGGER_POLL
        self._bus_triggered = False
        while source in ("MAN", "TLIN") or self.settings["trigger_source"] == "TLIN":
            yield 1e3

    def _keep(self, sample: Sample) -> None:
        settings = self.settings
        self.samples.append(sample)
        if settings["auto_off"]:
            settings["output"] = False
            self.refresh_output()
        if settings["buffer_control"] == "NEXT":
            self.buffer.append(sample)
            if len(self.buffer) >= settings["buffer_points"]:
                settings["buffer_control"] = "NEV"
                self.latched["MEASurement"] |= _BUFFER_FULL
            self.latched["MEASurement"] |= _TWO_IN_BUFFER * (len(self.buffer) > 1)
        self.latched["MEASurement"] |= _READING_TAKEN | _conditions_of(sample)


def _conditions_of(sample: Sample) -> int:
    status = int(sample.status) & _ANY_CONDITION
    return status and sum(bit for mask, bit in CONDITIONS.items() if status & mask)
