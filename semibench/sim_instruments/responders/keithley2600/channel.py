"""One source-measure channel of a 2600, as ``smua`` or ``smub`` shows it."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.responders.keithley2600.buffer import Buffer
from semibench.sim_instruments.responders.keithley2600.lua import (
    Attributes,
    Running,
    as_number,
    runtime_error,
)
from semibench.sim_instruments.responders.keithley2600.lua_syntax import TspError
from semibench.sim_instruments.responders.keithley2600.sweeps import READINGS, TriggerModel

if TYPE_CHECKING:
    from semibench.sim_instruments.responders.keithley2600.responder import Keithley2600

INVALID = 9.91e37
_SOURCE_HEADROOM, _MEASURE_HEADROOM = 1.01, 1.02
_OVERHEAD = 2e-4
_NEEDS_INTERLOCK = 200.0
_ONLY_AT_DEFAULT = {
    "source.limitp": 0, "source.sink": 0, "source.offfunc": 1,
    **{f"measure.rel.enable{letter}": 0 for letter in "ivrp"},
}  # fmt: skip
"""Scripts restate these. Another value is refused, since it would have no effect."""
_CONSTANTS = {
    "OUTPUT_DCAMPS": 0, "OUTPUT_DCVOLTS": 1, "OUTPUT_OFF": 0, "OUTPUT_ON": 1, "OUTPUT_NORMAL": 0,
    "OUTPUT_ZERO": 1, "OUTPUT_HIGH_Z": 2, "AUTORANGE_OFF": 0, "AUTORANGE_ON": 1, "SENSE_LOCAL": 0,
    "SENSE_REMOTE": 1, "AUTOZERO_OFF": 0, "AUTOZERO_ONCE": 1, "AUTOZERO_AUTO": 2, "FILTER_OFF": 0,
    "FILTER_ON": 1, "FILTER_MOVING_AVG": 0, "FILTER_REPEAT_AVG": 1, "FILTER_MEDIAN": 2,
    "DELAY_OFF": 0, "DELAY_AUTO": -1, "DISABLE": 0, "ENABLE": 1, "OE_NONE": 0, "OE_OUTPUT_OFF": 1,
    "SETTLE_SMOOTH": 0, "SETTLE_FAST_RANGE": 1, "SETTLE_FAST_POLARITY": 2,
    "SETTLE_DIRECT_IRANGE": 3, "SETTLE_SMOOTH_100NA": 4, "SETTLE_FAST_ALL": 128,
    "SOURCE_IDLE": 0, "SOURCE_HOLD": 1, "LIMIT_AUTO": 0, "ASYNC": 2, "REL_OFF": 0, "REL_ON": 1,
    "FILL_ONCE": 0, "FILL_WINDOW": 1,
}  # fmt: skip


class Quantity(NamedTuple):
    ranges: tuple[float, ...]
    limits: tuple[float, float, float]
    """The least, the most, and the default."""
    full_power: float
    """The highest range on which every range of the other quantity can be used."""

    def range_for(self, value: float, headroom: float = 1.0) -> float:
        fitting = (top for top in self.ranges if abs(value) <= top * headroom * (1 + 1e-9))
        return next(fitting, self.ranges[-1])


def _quantities(model: str) -> dict[str, Quantity]:
    decades = tuple(float(f"1e{power}") for power in range(-9 if model[2] == "3" else -7, 1))
    if model[2] == "0":
        amps = Quantity((*decades, 3.0), (1e-8, 3.0, 1.0), 1.0)
        return {"v": Quantity((0.1, 1.0, 6.0, 40.0), (0.01, 40.0, 40.0), 6.0), "i": amps}
    amps = Quantity(
        (*decades, 1.5), (1e-10, 1.5, 0.1) if model[2] == "3" else (1e-8, 3.0, 0.1), 0.1
    )
    return {"v": Quantity((0.2, 2.0, 20.0, 200.0), (0.02, 200.0, 20.0), 20.0), "i": amps}


def _attributes(quantities: dict[str, Quantity]) -> dict[str, tuple[float, float, float]]:
    """The least, the most and the default of each."""
    table: dict[str, tuple[float, float, float]] = {
        "sense": (0, 1, 0), "source.func": (0, 1, 1), "source.output": (0, 2, 0),
        "source.offmode": (0, 2, 0), "source.offlimiti": (0, 3, 1e-3), "source.highc": (0, 1, 0),
        "source.delay": (-1, 1e4, 0), "measure.delay": (-1, 1e4, 0), "measure.nplc": (1e-3, 25, 1),
        "measure.autozero": (0, 2, 2), "measure.count": (1, 1e6, 1), "measure.interval": (0, 1, 0),
        "measure.filter.enable": (0, 1, 0), "measure.filter.count": (1, 100, 1),
        "measure.filter.type": (0, 2, 1), "source.outputenableaction": (0, 1, 0),
        "source.settling": (0, 128, 0), "measure.analogfilter": (0, 1, 1),
        "measure.delayfactor": (0, 1e4, 1),
    }  # fmt: skip
    table |= {name: (value, value, value) for name, value in _ONLY_AT_DEFAULT.items()}
    for letter, quantity in quantities.items():
        top = quantity.ranges[-1] * _SOURCE_HEADROOM
        table[f"source.level{letter}"] = (-top, top, 0)
        table[f"source.limit{letter}"] = quantity.limits
        for part in ("source", "measure"):
            table[f"{part}.range{letter}"] = (-top, top, quantity.ranges[0])
            table[f"{part}.lowrange{letter}"] = (-top, top, quantity.ranges[0])
            table[f"{part}.autorange{letter}"] = (0, 1, 1)
    return table


class Channel:
    def __init__(self, unit: "Keithley2600", name: str) -> None:
        self._unit, self.name = unit, name
        self._quantities = _quantities(unit.options.variant)
        self._attributes = _attributes(self._quantities)
        self._values: dict[str, float] = {}
        self._swept: dict[str, float] = {}
        """The attributes whose place a sweep has taken."""
        self._trigger = TriggerModel(self, unit.events, unit.clock)
        self.reset()
        readers = {name: partial(self._measure, name) for name in READINGS}
        readers |= {f"overlapped{name}": reader for name, reader in readers.items()}
        parts = {name: self._part(f"measure.{name}.") for name in ("filter", "rel")}
        steppers = {f"measure{n}andstep": partial(self._measure_and_step, n) for n in READINGS}
        self.table = self._part(
            "",
            source=self._part("source.", {"compliance": lambda: bool(self.condition())}),
            measure=self._part("measure.", None, **parts, **readers),
            trigger=self._trigger.table,
            nvbuffer1=Buffer(),
            nvbuffer2=Buffer(),
            makebuffer=Buffer,
            reset=self.reset,
            abort=self._trigger.abort,
            **steppers,
            **_CONSTANTS,
        )

    def reset(self) -> None:
        self._values.update({name: float(row[2]) for name, row in self._attributes.items()})
        self._trigger.reset()
        self.step(None)

    def step(self, level: float | None, limits: Mapping[str, float] | None = None) -> None:
        """To a level of a sweep, under its own limits if it has any; None is the idle level."""
        forced, self._swept = self._forced, {}
        if level is not None and limits:
            self._swept = {f"source.{n}": limits[n] for n in ("limiti", "limitv") if limits[n] > 0}
            self._swept[f"source.level{forced}"] = level
            self._swept[f"source.range{forced}"] = self._range_at(level)
        self._refresh()

    def check_sweep(self, letter: str, levels: list[float]) -> None:
        if letter != self._forced or not levels:
            raise runtime_error("no sweep is set for the source function")
        top = self._range_at(highest := max(map(abs, levels)))
        if not highest <= top * _SOURCE_HEADROOM:
            raise TspError(5005, "Value too big for range")
        if top == _NEEDS_INTERLOCK and self._unit.options.interlock_open:
            raise TspError(802, "OUTPUT blocked by interlock")

    def check_buffers(self, buffers: Sequence[Any]) -> None:
        if not all(isinstance(buffer, Buffer) for buffer in buffers):
            raise runtime_error("a reading buffer was expected")

    def _range_at(self, level: float) -> float:
        if self._values[f"source.autorange{self._forced}"]:
            return self._quantities[self._forced].range_for(level, _SOURCE_HEADROOM)
        return self._values[f"source.range{self._forced}"]

    def condition(self) -> int:
        """Bit 0 is the voltage limit, and bit 1 the current limit."""
        is_limited = self._values["source.output"] and self._unit.sense(self.name).limited
        return 0 if not is_limited else 2 if self._forced == "v" else 1

    @property
    def _forced(self) -> str:
        return "v" if self._values["source.func"] else "i"

    def _part(self, prefix: str, getters: Any = None, **objects: Any) -> Attributes:
        leaves = {name.removeprefix(prefix) for name in self._attributes if name.startswith(prefix)}
        names = sorted(leaf for leaf in leaves if "." not in leaf)
        return Attributes(
            objects,
            {name: partial(self._values.get, prefix + name) for name in names} | (getters or {}),
            {name: partial(self._set, prefix + name) for name in names},
        )

    def _set(self, name: str, given: Any) -> None:
        """A value that is refused leaves the one before in force, and the message goes on."""
        value, (least, most, _), values = as_number(given), self._attributes[name], self._values
        before = dict(values)
        try:
            if not least <= value <= most:
                if name in _ONLY_AT_DEFAULT:
                    raise runtime_error(f"{name} is not simulated")
                size = "small" if value < least else "big"
                raise TspError(1101 + (value < least), f"Parameter too {size}")
            values[name] = value
            self._settle(name)
            if self._swept and name.startswith(("source.level", "source.func", "source.output")):
                self._swept = {}
        except TspError as error:
            values.update(before)
            self._unit.report(error)
        self._refresh()

    def _settle(self, name: str) -> None:
        values, forced = self._values, self._forced
        if name[:-1].endswith((".range", ".lowrange")):
            values[name] = self._quantities[name[-1]].range_for(values[name], _SOURCE_HEADROOM)
            if ".range" in name:
                values[name.replace("range", "autorange")] = 0.0
        elif name == "source.output" and values[name] == _CONSTANTS["OUTPUT_HIGH_Z"]:
            values.update({name: 0.0, "source.offmode": 2.0})
        for letter, quantity in self._quantities.items():
            if values[f"source.autorange{letter}"]:
                level = values[f"source.level{letter}"]
                values[f"source.range{letter}"] = quantity.range_for(level, _SOURCE_HEADROOM)
        top, limited = values[f"source.range{forced}"], "i" if forced == "v" else "v"
        fits = abs(values[f"source.level{forced}"]) <= top * _SOURCE_HEADROOM * (1 + 1e-9)
        if not fits and (name.startswith("source.level") or values["source.output"]):
            raise TspError(5005, "Value too big for range")
        if values["source.output"]:
            needs_interlock = top == _NEEDS_INTERLOCK or values["source.outputenableaction"]
            if needs_interlock and self._unit.options.interlock_open:
                raise TspError(802, "OUTPUT blocked by interlock")
            is_generous = values[f"source.limit{limited}"] > self._quantities[limited].full_power
            if is_generous and top > self._quantities[forced].full_power:
                raise TspError(5007, "Operation would exceed safe operating area")

    def _refresh(self) -> None:
        values, drive = (self._values | self._swept if self._swept else self._values), None
        if values["source.output"]:
            by_voltage = self._forced == "v"
            drive = Drive(
                "voltage" if by_voltage else "current",
                values[f"source.level{self._forced}"],
                values["source.limiti" if by_voltage else "source.limitv"],
                remote_sense=bool(values["sense"]),
                rail=self._quantities["v"].ranges[-1],
            )
        elif values["source.offmode"] != _CONSTANTS["OUTPUT_HIGH_Z"]:
            limit = values["source.limiti" if values["source.offmode"] else "source.offlimiti"]
            drive = Drive("voltage", 0.0, limit)
        self._unit.drive(drive, self.name)

    def _measure(self, what: str, *buffers: Any) -> Running[tuple[float, ...]]:
        self.check_buffers(buffers)
        for buffer in buffers:
            buffer.begin()
        return self.readings(what, *buffers)

    def readings(self, what: str, *buffers: Buffer) -> Running[tuple[float, ...]]:
        values, clock = self._values, self._unit.clock
        repeats = values["measure.filter.count"] if values["measure.filter.enable"] else 1
        cycles = values["measure.nplc"] * repeats
        duration = _OVERHEAD + cycles / self._unit.line_frequency
        wait = max(values["measure.delay"], 0.0) + max(values["source.delay"], 0.0)
        for _ in range(int(values["measure.count"]) if buffers else 1):
            yield wait + duration
            wait = max(values["measure.interval"] - duration, 0.0)
            results = self._results(what, cycles)
            for buffer, result in zip(buffers, results, strict=False):
                level = f"source.level{self._forced}"
                buffer.store(result, clock.now(), self._swept.get(level, values[level]))
        return results

    def _measure_and_step(self, what: str, level: Any) -> Running[tuple[float, ...]]:
        results = yield from self._measure(what)
        self._set(f"source.level{self._forced}", level)
        return results

    def _results(self, what: str, cycles: float) -> tuple[float, ...]:
        sensed = self._unit.sense(self.name)
        true = {"i": sensed.current, "v": sensed.voltage}
        if what not in ("r", "p"):
            return tuple(self._convert(letter, true[letter], cycles) for letter in what)
        amps, volts = self._results("iv", cycles)
        if INVALID in (amps, volts) or (what == "r" and not amps):
            return (INVALID,)
        return (volts / amps if what == "r" else volts * amps,)

    def _convert(self, letter: str, value: float, cycles: float) -> float:
        values, name = self._values, f"measure.range{letter}"
        if letter == self._forced:
            name = f"source.range{letter}"
        elif values[f"measure.autorange{letter}"]:
            size = max(abs(value), values[f"measure.lowrange{letter}"])
            values[name] = self._quantities[letter].range_for(size)
        scale = self._swept.get(name, values[name])
        if abs(value) > scale * _MEASURE_HEADROOM:
            return INVALID
        return value + self._unit.smu_noise(value, scale, cycles, letter == "i")
