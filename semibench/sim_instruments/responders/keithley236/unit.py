"""The analogue side of a 236: its output, its source-delay-measure cycle, and its sweeps."""

import math
from collections.abc import Generator, Iterator

from semibench.config.fields import Model
from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.responders.keithley236 import hardware as hw
from semibench.sim_instruments.responders.keithley236.hardware import Line, SweepPoint
from semibench.sim_instruments.responders.letter_commands import LetterResponder

_FACTORY = {
    "F": [0, 0], "G": [1, 0, 0], "K": [0], "M": [0, 0], "N": [0], "O": [0], "P": [0], "R": [1],
    "S": [0], "T": [4, 0, 0, 0], "V": [1], "W": [1], "Y": [0], "Z": [0],
}  # fmt: skip


class UnitOptions(Model):
    interlock_open: bool = False
    """Whether the lid of the fixture is open, which keeps the unit in standby."""


class Unit(LetterResponder):
    Options = UnitOptions

    def power_on(self) -> None:
        self.number = self.model[-3:]
        self.modes = {letter: list(options) for letter, options in _FACTORY.items()}
        self.sources = (hw.SourceSettings([1e-2, 8]), hw.SourceSettings([1.1, 0]))
        self.errors: set[int] = set()
        self.warnings: set[int] = set()
        self.latched = 0
        self.reading: Line | None = None
        self.buffer: list[Line] = []
        self.suppression = 0.0
        self.ready_at = 0.0
        self.refresh_output()

    @property
    def source(self) -> hw.SourceSettings:
        return self.sources[self.modes["F"][0]]

    @property
    def forced(self) -> str:
        return "VI"[self.modes["F"][0]]

    @property
    def measured(self) -> str:
        return "IV"[self.modes["F"][0]]

    @property
    def operating(self) -> bool:
        return self.modes["N"] == [1]

    def full_scales(self, quantity: str) -> list[float]:
        usable = 3 if quantity == "V" and self.modes["V"] == [0] else None
        return hw.ranges(self.number, quantity)[:usable]

    def full_scale(self, quantity: str, code: float, value: float) -> float:
        scales = self.full_scales(quantity)
        return scales[min(int(code), len(scales)) - 1] if code else hw.autorange(value, scales)

    def put_out(self, level: float, range_code: float) -> None:
        """Only here does a programmed level or compliance reach the output."""
        scale = self.full_scale(self.forced, range_code, level)
        self.source.output = (hw.quantised(level, scale), self.source.compliance[0])
        self.refresh_output()

    def put_out_bias(self) -> None:
        self.put_out(*self.source.bias[:2])

    def refresh_output(self) -> None:
        if not self.operating:
            self.drive(Drive("voltage", 0.0, self.sources[0].compliance[0]))
            return
        level, limit = self.source.output or (0.0, self.source.compliance[0])
        self.drive(
            Drive(
                "voltage" if self.forced == "V" else "current",
                level,
                limit,
                remote_sense=self.modes["O"] == [1],
                rail=1.1 * self.full_scales("V")[-1],
            )
        )

    def dc_cycle(self) -> Iterator[float]:
        self.reading = yield from self._cycle(SweepPoint(*self._bias()), hw.DC_OVERHEAD, 0.0, 0)
        self.latched |= hw.READING_DONE
        slow = self.random.random() < 0.01
        self.ready_at = self.clock.now() + (0.065 if slow else self.random.uniform(0.005, 0.014))

    def sweep_cycles(self, count: int) -> Iterator[float]:
        """The next points of the sweep. After the last, the output returns to the bias."""
        if not self.buffer:
            self._sweep_began = self.clock.now()
        for point in self.source.sweep[len(self.buffer) :][:count]:
            place = len(self.buffer) + 1
            line = yield from self._cycle(point, hw.SWEEP_OVERHEAD, self._sweep_began, place)
            self.buffer.append(line)
            self.latched |= hw.READING_DONE
            if point.off_ms is not None:
                self.put_out_bias()
                yield point.off_ms / 1000
        if len(self.buffer) == len(self.source.sweep):
            self.put_out_bias()
            self.latched |= hw.SWEEP_DONE | hw.TRIGGER_OUT * self.modes["T"][3]

    def idle_line(self) -> Line:
        """What a talk gives in standby, where nothing is measured."""
        return self._line(SweepPoint(*self._bias()), 0.0, 1.0, "NN", 0.0, 0)

    def _bias(self) -> tuple[float, int, float]:
        level, code, delay = self.source.bias
        return level, int(code), delay

    def _cycle(
        self, point: SweepPoint, overhead: float, origin: float, place: int
    ) -> Generator[float, None, Line]:
        self.put_out(point.level, point.range_code)
        code = self.source.compliance[1]
        current_code = code if self.measured == "I" else point.range_code
        settling = 0.0
        if (self.modes["W"] == [1] or not code) and point.off_ms is None:
            current_scale = self.full_scale("I", current_code, self.sense().current)
            settling = hw.DEFAULT_DELAYS.get(current_scale, 0.0)
        if not (code or place):
            overhead += hw.AUTORANGE_OVERHEAD
        integration = hw.INTEGRATION_TIMES[self.modes["S"][0]] * 2 ** self.modes["P"][0]
        yield point.delay_ms / 1000 + settling + overhead + integration

        self.latched |= hw.TRIGGER_OUT * bool(self.modes["T"][2])
        sensed = self.sense()
        value = sensed.current if self.measured == "I" else sensed.voltage
        scale = self.full_scale(self.measured, code, value)
        value += self.smu_noise(value, scale, integration * 60, self.measured == "I")
        value = hw.quantised(value, scale, 4 if self.modes["S"] == [0] else 5)
        flags = "NN"
        if sensed.limited:
            flags = "OO"
            self.latched |= hw.COMPLIANCE
        elif abs(value) > hw.OVERFLOW_RATIO * scale:
            flags, value = "NO", math.copysign(hw.OVERFLOW_RATIO * scale, value)
            self.warnings.add(hw.OVERFLOW_OR_ABORT)
        elif self.modes["Z"] == [1]:
            flags, value = "NZ", value - self.suppression
        return self._line(point, value, scale, flags, self.clock.now() - origin, place)

    def _line(
        self, point: SweepPoint, value: float, scale: float, flags: str, time: float, place: int
    ) -> Line:
        mode = "DC" if not place else "SW" if point.off_ms is None else "PL"
        source_scale = self.full_scale(self.forced, point.range_code, point.level)
        sourced = hw.quantised(point.level, source_scale)
        return Line(
            (f"{flags[0]}S{mode}{self.forced}", hw.number(sourced, source_scale, 5)),
            ("D", hw.number(point.delay_ms / 1000, 10, 5)),
            (f"{flags[1]}M{mode}{self.measured}", hw.number(value, scale, 6)),
            ("T", hw.number(time, 100, 6)),
            place,
        )
