"""The 4280A's spot readings, staircases and C-t runs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from statistics import fmean

from semibench.drivers.instrument import Instrument
from semibench.drivers.link import REPLY_TIMEOUT
from semibench.drivers.models.hp4280a.replies import Line, parse_lines
from semibench.drivers.roles.capacitance_meter import (
    BiasStep,
    BiasSweep,
    CapacitanceMeter,
    MeterReading,
    MeterSetup,
    MeterSink,
)
from semibench.drivers.staircase import staircases
from semibench.errors import InstrumentError, LimitError
from semibench.status import SUSPECT
from semibench.units import format_quantity

_FREQUENCY = 1e6
_SIGNALS = {0.01: "SL1", 0.03: "SL2"}
_SPEEDS = {"fast": ("MS1", 0.03), "medium": ("MS2", 0.1), "slow": ("MS3", 0.3)}
_RANGES = {19e-12: "RM1", 190e-12: "RM2", 1.9e-9: "RM3"}
"""By the largest reading."""
_LARGEST_BIAS = 100.0
_BUFFER = 680
_SHORTEST_WAIT, _LONGEST_WAIT = 3e-3, 650.0
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 0.01, 32.0
_DATA_READY = 1
_POLL_INTERVAL = 0.1


class Hp4280aMeter(CapacitanceMeter):
    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        self._in_block_mode = False

    def check(self, setup: MeterSetup) -> None:
        label = self.instrument.label
        if not math.isclose(setup.frequency, _FREQUENCY):
            raise LimitError(
                f"{label} measures at 1 MHz only, not at {format_quantity(setup.frequency, 'Hz')}. "
                "Other frequencies need an LCR meter such as the agilent4284a."
            )
        if round(setup.signal, 6) not in _SIGNALS:
            raise LimitError(f"{label} has test signals of 10 mV and 30 mV. Choose one of them.")
        if setup.measure_range is not None and setup.measure_range > max(_RANGES):
            raise LimitError(f"{label} reads at most 1.9 nF. Take a smaller range or device.")
        if setup.corrections:
            raise LimitError(f"{label} has no open or short correction here. Use a probes-up run.")

    def check_level(self, level: float) -> None:
        if not abs(level) <= _LARGEST_BIAS:
            raise LimitError(
                f"{self.instrument.label} cannot bias to {format_quantity(level, 'V')}: it reaches "
                "100 V. Ask for less."
            )

    def reading_time(self, setup: MeterSetup) -> float:
        return _SPEEDS[setup.speed][1] * setup.average

    def resolution(self, level: float) -> float:
        return 1e-3 if abs(level) < 2 else 1e-2 if abs(level) < 20 else 0.1

    def obstacle(self, setup: MeterSetup, work: BiasSweep | BiasStep) -> str | None:
        if self.instrument.is_socket:
            return "a socket has no serial poll"
        if setup.average > 1:
            return "it does not average"
        if isinstance(work, BiasSweep):
            count, levels = len(work.levels) * (1 + work.out_and_back), work.levels
            if not _is_staircase(levels):
                return "the levels are not one even staircase"
            if work.delay > _LONGEST_WAIT:
                return "the delay is longer than 650 s"
        else:
            count, levels = len(work.times), (work.start, work.level)
            shortest = max(_SHORTEST_INTERVAL, self.reading_time(setup))
            if not _is_staircase([0.0, *work.times]):
                return "the times are not the multiples of one interval"
            if not shortest <= work.times[0] <= _LONGEST_INTERVAL or work.hold > _LONGEST_INTERVAL:
                return (
                    f"the interval must lie between {shortest:g} and 32 s, and the hold below 32 s"
                )
        grid = self.resolution(max(map(abs, levels)))
        if any(abs(level / grid - round(level / grid)) > 1e-6 for level in levels):
            return f"the levels are not multiples of {format_quantity(grid, 'V')}"
        return f"its buffer holds {_BUFFER} points" if count > _BUFFER else None

    def shut_and_read(self) -> str:
        """Each code goes alone, in case a unit that refuses one drops the rest of the message."""
        for code in ("SW0", "PV0", "VO0", "IB0"):
            self.instrument.link.write(code)
        self._in_block_mode = False
        self._send("FN1", "TR3", "BL0", "AS")
        return self.instrument.link.query("EX")

    def confirm_off(self) -> None:
        reply = self.shut_and_read()
        lines = parse_lines(reply)
        if len(lines) != 1 or lines[0].position:
            raise self.instrument.link.garbled(reply, "a reading without bias")

    def halt(self) -> None:
        if self._in_block_mode:
            self.instrument.repeatable(self._return_to_spot)

    def _turn_on(self) -> None:
        self.instrument.repeatable(self._configure)
        self.instrument.repeatable(self._send, "PV0", "IB1", "VO1")

    def _turn_off(self) -> None:
        self.confirm_off()

    def _set_level(self, level: float) -> None:
        self._send(f"PV{self._on_grid(level):g}")

    def _configure(self) -> None:
        setup, options = self.setup, self.instrument.options
        ranges = ["RA1"]
        if setup.measure_range is not None:
            ranges = ["RA0", next(c for top, c in _RANGES.items() if setup.measure_range <= top)]
        self._send(
            "FN1",
            "FL" if options.connection == "floating" else "GN",
            f"LE{options.cable_length + 1}",
            "CE0",
            _SIGNALS[round(setup.signal, 6)],
            _SPEEDS[setup.speed][0],
            *ranges,
            "TR3",
        )

    def _measure(self) -> MeterReading:
        lines = [self._spot() for _ in range(self.setup.average)]
        status = 0
        for line in lines:
            status |= line.status
        mean = Line(
            fmean(line.capacitance for line in lines),
            fmean(line.conductance for line in lines),
            status,
            lines[-1].position,
        )
        if not self._agrees(mean, self._on_grid(self.level)):
            raise self._wrong_bias(mean, self.level)
        return _reading(mean, mean.position)

    def _spot(self) -> Line:
        link = self.instrument.link
        reply = link.query("EX")
        lines = parse_lines(reply)
        if len(lines) != 1:
            raise link.garbled(reply, "a reading")
        return lines[0]

    def _agrees(self, line: Line, wanted: float, grid: float = 0.0) -> bool:
        """It has no error queue, so the bias that it returns is the only sign of a refused code."""
        allowed = 1.01 * max(grid, self.resolution(wanted))
        return line.position is not None and abs(line.position - wanted) <= allowed

    def _wrong_bias(self, line: Line, wanted: float) -> InstrumentError:
        found = "no bias" if line.position is None else f"a bias of {line.position:g} V"
        return InstrumentError(
            f"{self.instrument.label} reports {found} in place of {wanted:g} V. Check its power "
            "and its bias output; if both are on, this provisional driver is at fault."
        )

    def _run(self, work: BiasSweep | BiasStep, sink: MeterSink) -> None:
        instrument, clock = self.instrument, self.instrument.clock
        self.measure()  # A C-t run returns no bias, so it is confirmed before and after.
        codes, levels, seconds = self._program(work)
        self._in_block_mode = True
        instrument.repeatable(self._send, *codes)
        instrument.repeatable(self._send, "BC", "BL1", "MD1", "SW1")
        began = clock.now()
        lines: list[Line] = []
        try:
            self._await_block(began + 3 * seconds + REPLY_TIMEOUT)
            with instrument.link.shield:
                # Whether a double staircase reads its turning point twice is not known.
                doubled = isinstance(work, BiasSweep) and work.out_and_back
                counts = (len(levels) - doubled, len(levels))
                lines = instrument.repeatable(self._block, counts, seconds)
                if len(lines) < len(levels):
                    del levels[len(levels) // 2]
        except BaseException:
            with instrument.link.shield, suppress(InstrumentError):
                self.level = levels[
                    int(min((clock.now() - began) / seconds, 1) * (len(levels) - 1))
                ]
                self._send("SW0")
                lines = lines or self._block(range(len(levels) + 1), 0.0)
            raise
        finally:
            with instrument.link.shield:
                self._hand_over(work, lines, levels, began, sink)
        self.halt()
        if isinstance(work, BiasStep):
            self.measure()

    def _program(self, work: BiasSweep | BiasStep) -> tuple[list[str], list[float], float]:
        """The codes, the bias of each reading to come, and their seconds.

        The mode goes last, so that the output never takes the levels of an earlier run.
        """
        if isinstance(work, BiasStep):
            hold, times = max(work.hold, _SHORTEST_INTERVAL), work.times
            codes = [f"PU{_volts(work.start)}", f"PM{_volts(work.level)}", f"PN{len(times)}"]
            codes += [f"PH{hold:g}", f"PT{times[0]:g}", "FN4", "IB5"]
            return codes, [work.level] * len(times), hold + times[-1]
        out, delay = list(work.levels), max(work.delay, _SHORTEST_WAIT)
        levels = out + out[::-1] if work.out_and_back else out
        codes = [f"PS{_volts(out[0])}", f"PP{_volts(out[-1])}", f"PE{_volts(abs(out[1] - out[0]))}"]
        codes += [f"PL{delay:g}", f"PD{delay:g}", "IB3" if work.out_and_back else "IB2"]
        return codes, levels, len(levels) * (delay + self.reading_time(self.setup))

    def _await_block(self, deadline: float) -> None:
        instrument = self.instrument
        while not instrument.repeatable(instrument.link.poll) & _DATA_READY:
            if instrument.clock.now() > deadline:
                raise InstrumentError(
                    f"{instrument.label} did not finish its sweep. Check its power, or give the "
                    'step run_by = "computer".'
                )
            instrument.clock.sleep(_POLL_INTERVAL)

    def _block(self, counts: Sequence[int], seconds: float) -> list[Line]:
        link = self.instrument.link
        reply = link.query("BD", REPLY_TIMEOUT + seconds)
        lines = parse_lines(reply)
        if len(lines) not in counts:
            raise link.garbled(reply, f"a block of {counts[-1]} readings")
        return lines

    def _hand_over(
        self,
        work: BiasSweep | BiasStep,
        lines: list[Line],
        levels: list[float],
        began: float,
        sink: MeterSink,
    ) -> None:
        """A sweep's readings carry no time, so they are spread evenly over its length."""
        elapsed = self.instrument.clock.now() - began
        grid = self.resolution(max(map(abs, levels)))
        if lines:
            self.level = levels[len(lines) - 1]
        error = None
        for index, line in enumerate(lines):
            if isinstance(work, BiasStep):
                moment = work.times[index] if line.position is None else line.position
                sink(moment, _reading(line, work.level))
                continue
            reading = _reading(line, line.position)
            if not self._agrees(line, levels[index], grid):
                error = error or self._wrong_bias(line, levels[index])
                reading = reading._replace(status=reading.status | SUSPECT)
            sink(began + elapsed * (index + 1) / len(lines), reading)
        if error:
            raise error

    def _return_to_spot(self) -> None:
        self._send("SW0")
        self._send(f"PV{self._on_grid(self.level):g}", "IB1", "FN1", "BL0")
        self._in_block_mode = False

    def _on_grid(self, level: float) -> float:
        """Towards zero, so that rounding never passes a limit."""
        grid = self.resolution(level)
        return math.copysign(math.floor(abs(level) / grid + 1e-6) * grid, level) + 0.0

    def _send(self, *codes: str) -> None:
        self.instrument.link.write(", ".join(codes))


def _volts(level: float) -> str:
    """To the millivolt, so that a zero that came from arithmetic is not sent as 5.55112e-17."""
    return f"{round(level, 3) + 0.0:g}"


def _is_staircase(values: Sequence[float]) -> bool:
    return values[0] != values[-1] and next(staircases(values)).points == len(values)


def _reading(line: Line, bias: float | None) -> MeterReading:
    voltage = math.nan if bias is None else bias
    return MeterReading(voltage, _FREQUENCY, line.capacitance, line.conductance, line.status)
