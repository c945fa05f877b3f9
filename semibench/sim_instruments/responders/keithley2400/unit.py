"""The analogue side of a 2400: its output, its ranges and its source-delay-measure cycle."""

import math
from collections.abc import Generator
from typing import Literal, NamedTuple

from semibench.config.fields import Model
from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.responders.keithley2400.settings import MODELS, OTHER, SETTINGS
from semibench.sim_instruments.responders.scpi import ScpiResponder
from semibench.sim_instruments.responders.scpi_syntax import ScpiError

NOT_MEASURED, OVERFLOW = 9.91e37, 9.9e37
IN_COMPLIANCE = 1 << 3
_OVER_RANGE, _FILTER, _FRONT, _AUTO_OHMS = 1, 1 << 1, 1 << 2, 1 << 10
_PROTECTED, _RANGE_COMPLIANCE, _FOUR_WIRE = 1 << 4, 1 << 16, 1 << 22
CONDITIONS = {_OVER_RANGE: 1 << 7, _PROTECTED: 1 << 13, IN_COMPLIANCE | _RANGE_COMPLIANCE: 1 << 14}
"""The bits of the measurement register, by those of a reading's status."""
_MEASURING = {"VOLT": 1 << 11, "CURR": 1 << 12, "RES": 1 << 13}
_SOURCING = {"VOLT": 1 << 14, "CURR": 1 << 15}
_FORCE: dict[str, Literal["voltage", "current"]] = {"VOLT": "voltage", "CURR": "current"}
_AUTO_DELAY, _OVERHEAD = 0.001, 0.001
_OHMS_CURRENTS = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)


class Sample(NamedTuple):
    """In the order in which the elements are sent."""

    volts: float
    amps: float
    ohms: float
    time: float
    status: float


class UnitOptions(Model):
    line_frequency: Literal[50, 60] = 50
    """Of the mains, in Hz."""
    terminals: Literal["front", "rear"] = "front"
    """The sockets to which the device is cabled. At the others, nothing is connected."""
    interlock_open: bool = False
    """Whether the output-enable line is open. It starts in use, and so keeps the output off."""
    measure_resets_limit: bool = False
    """Whether MEAS:CURR? or MEAS:VOLT? restores the factory compliance, as reported of one."""


class Unit(ScpiResponder):
    Options = UnitOptions
    SETTINGS = SETTINGS

    def power_on(self) -> None:
        self.ratings = MODELS[self.model[-4:]]
        self.line_frequency: int = self.options.line_frequency
        self.time_origin = self.clock.now()
        super().power_on()
        self.settings["interlock"] = self.options.interlock_open

    @property
    def is_blocked(self) -> bool:
        return bool(self.options.interlock_open and self.settings["interlock"])

    def ends_message(self, error: ScpiError) -> bool:
        return True

    def reset(self) -> None:
        self.settings["VOLT protection"] = self.ratings.ranges["VOLT"][-1]
        self.functions = {"CURR"}
        self.autozero = True
        self.swept_level: float | None = None
        self.tripped = False
        self.refresh_output()

    def changed(self, name: str, suffix: int) -> None:
        quantity, _, setting = name.rpartition(" ")
        settings = self.settings
        if self._is_auto_ohms and setting in ("level", "source_range", "function"):
            raise ScpiError(825, "Invalid with auto-ohms on")
        if setting in ("level", "start", "stop"):
            self.check_level(quantity, settings[name], setting == "level")
        elif setting == "limit":
            self._check_limit(quantity)
        elif setting in ("source_range", "sense_range"):
            self._take_range(quantity, setting)
        elif setting == "protection":
            self._take_protection()
        elif name == "output" and settings[name] and self.is_blocked:
            raise ScpiError(802, "OUTPUT blocked by output enable")
        elif name in ("terminals", "four_wire") or (name == "interlock" and self.is_blocked):
            settings["output"] = False
        elif name == "ohms_range":
            ranges = (2.1 * 10.0**power for power in range(1, 9))
            settings[name] = next(top for top in ranges if settings[name] <= top * (1 + 1e-9))
            settings["ohms_auto"] = False
        elif name == "delay":
            settings["auto_delay"] = False
        elif name == "concurrent" and not settings[name]:
            self.functions = {"VOLT"}
        self.refresh_output()

    def check_level(self, quantity: str, level: float, on_present_range: bool) -> None:
        settings, ratings = self.settings, self.ratings
        top = ratings.ranges[quantity][-1]
        if on_present_range and not settings[f"{quantity} source_auto"]:
            top = settings[f"{quantity} source_range"]
        if abs(level) > top * (1 + 1e-9):
            raise ScpiError(-222, "Parameter data out of range")
        self._check_power(quantity, level)

    def source_range(self, quantity: str) -> float:
        if self.settings[f"{quantity} source_auto"]:
            return self.ratings.range_for(quantity, self.settings[f"{quantity} level"])
        return float(self.settings[f"{quantity} source_range"])

    def refresh_output(self) -> None:
        settings = self.settings
        if settings["terminals"] != self.options.terminals[:4].upper():
            self.drive(None)
        elif settings["output"]:
            forced = settings["function"]
            self._force(forced, self._level(forced), self._limit(OTHER[forced]))
        elif settings["off_state"] == "HIMP":
            self.drive(None)
        elif settings["off_state"] == "GUAR":
            self.drive(Drive("current", 0.0, 0.005 * settings["VOLT source_range"]))
        else:
            weak = 0.005 * settings["CURR source_range"]
            limit = self._limit("CURR") if settings["off_state"] == "ZERO" else weak
            self.drive(Drive("voltage", 0.0, limit))

    def cycle(self) -> Generator[float, None, Sample]:
        """Delay and measure, at the level that is being put out."""
        settings = self.settings
        repeats = settings["filter_count"] if settings["filter"] else 1
        cycles = settings["cycles"] * repeats
        conversions = len(self.functions - {"RES"}) or 1
        is_auto_ohms = self._is_auto_ohms
        if is_auto_ohms:
            self._choose_ohms_current()
        delay = _AUTO_DELAY if settings["auto_delay"] else settings["delay"]
        yield delay + _OVERHEAD + (conversions + 2 * self.autozero) * cycles / self.line_frequency

        sensed = self.sense()
        forced = "CURR" if is_auto_ohms else settings["function"]
        limited = OTHER[forced]
        values = {"VOLT": NOT_MEASURED, "CURR": NOT_MEASURED, forced: self._level(forced)}
        status = self._mode_bits() | _SOURCING[forced]
        for quantity, true in (("VOLT", sensed.voltage), ("CURR", sensed.current)):
            if quantity in self.functions or "RES" in self.functions:
                values[quantity] = self._convert(quantity, true, cycles, quantity == forced)
                status |= _OVER_RANGE * (values[quantity] == OVERFLOW)
        self.tripped = sensed.limited
        if abs(sensed.voltage) >= settings["VOLT protection"] < self.ratings.ranges["VOLT"][-1]:
            status |= _PROTECTED
        elif sensed.limited:
            by_range = self._limit(limited) < abs(settings[f"{limited} limit"])
            status |= _RANGE_COMPLIANCE if by_range else IN_COMPLIANCE
        if is_auto_ohms:
            self.refresh_output()
        volts, amps, ohms = values["VOLT"], values["CURR"], NOT_MEASURED
        if "RES" in self.functions:
            ohms = volts / amps if amps and not status & _OVER_RANGE else OVERFLOW
            if is_auto_ohms and not settings["ohms_auto"] and ohms > settings["ohms_range"]:
                ohms = OVERFLOW
        time = (self.clock.now() - self.time_origin) % 1e5
        return Sample(volts, amps, ohms, time, status)

    @property
    def _is_auto_ohms(self) -> bool:
        return "RES" in self.functions and self.settings["ohms_mode"] == "AUTO"

    def _named_values(self, name: str) -> dict[str, float]:
        quantity, _, setting = name.rpartition(" ")
        if not quantity or setting.endswith(("mode", "auto")):
            return {}
        ranges = self.ratings.ranges[quantity]
        values = {"MINimum": -ranges[-1], "MAXimum": ranges[-1]}
        if setting == "protection":
            values.update(MINimum=self.ratings.protections[0], DEFault=ranges[-1], NONE=ranges[-1])
        elif setting.endswith("range"):
            place = ranges.index(self.ratings.range_for(quantity, self.settings[name]))
            values.update(MINimum=ranges[0], DOWN=ranges[max(place - 1, 0)])
            values["UP"] = ranges[min(place + 1, len(ranges) - 1)]
        return values

    def _take_protection(self) -> None:
        """A value between two steps takes the lower."""
        asked, steps = abs(self.settings["VOLT protection"]), self.ratings.protections
        top = self.ratings.ranges["VOLT"][-1]
        if asked > top:
            raise ScpiError(-222, "Parameter data out of range")
        step = max((step for step in steps if step <= asked), default=steps[0])
        self.settings["VOLT protection"] = top if asked > steps[-1] else float(step)

    def _force(self, quantity: str, level: float, limit: float) -> None:
        rail = self.settings["VOLT protection"]
        if quantity == "VOLT" and abs(level) > rail:
            level = math.copysign(rail, level)
        self.drive(Drive(_FORCE[quantity], level, limit, 0.0, self.settings["four_wire"], rail))

    def _level(self, quantity: str) -> float:
        return self.settings[f"{quantity} level"] if self.swept_level is None else self.swept_level

    def _limit(self, quantity: str) -> float:
        """A fixed measure range below the compliance becomes the limit."""
        limit: float = abs(self.settings[f"{quantity} limit"])
        if self.settings[f"{quantity} sense_auto"]:
            return limit
        return min(limit, float(self.settings[f"{quantity} sense_range"]))

    def _convert(self, quantity: str, value: float, cycles: float, is_forced: bool) -> float:
        settings = self.settings
        if is_forced or settings[f"{quantity} sense_auto"] or "RES" in self.functions:
            size = max(abs(value), settings[f"{quantity} lowest_range"])
            scale = self.ratings.range_for(quantity, size)
        else:
            scale = settings[f"{quantity} sense_range"]
        if abs(value) > 1.005 * scale:
            return OVERFLOW
        # With six and a half digits, its floor is a tenth of that of a five-digit unit.
        return value + self.smu_noise(value, scale / 10, cycles, quantity == "CURR")

    def _choose_ohms_current(self) -> None:
        for amps in _OHMS_CURRENTS:
            self._force("CURR", amps, 21.0)
            if abs(self.sense().voltage) > 0.21:
                return

    def _mode_bits(self) -> int:
        settings = self.settings
        bits = _FILTER * settings["filter"] | _FOUR_WIRE * settings["four_wire"]
        bits |= _FRONT * (settings["terminals"] == "FRON")
        bits |= _AUTO_OHMS * (settings["ohms_mode"] == "AUTO")
        for function in self.functions:
            bits |= _MEASURING[function]
        return int(bits)

    def _check_limit(self, quantity: str) -> None:
        settings, ranges = self.settings, self.ratings.ranges[quantity]
        limit = abs(settings[f"{quantity} limit"])
        if not _least_limit(ranges[0]) <= limit <= ranges[-1] * (1 + 1e-9):
            raise ScpiError(-222, "Parameter data out of range")
        is_fixed = not settings[f"{quantity} sense_auto"]
        if is_fixed and limit < _least_limit(settings[f"{quantity} sense_range"]):
            raise ScpiError(822, "Too small for sense range")
        self._check_power(OTHER[quantity], self.source_range(OTHER[quantity]))

    def _take_range(self, quantity: str, setting: str) -> None:
        settings, name = self.settings, f"{quantity} {setting}"
        if abs(settings[name]) > self.ratings.ranges[quantity][-1] * (1 + 1e-9):
            raise ScpiError(-222, "Parameter data out of range")
        settings[name] = top = self.ratings.range_for(quantity, settings[name])
        if setting == "source_range":
            self._check_power(quantity, top)
            level = settings[f"{quantity} level"]
            settings[f"{quantity} level"] = math.copysign(min(abs(level), top), level)
        elif quantity == settings["function"]:
            if quantity in self.functions:
                raise ScpiError(823, "Invalid with source read-back on")
        elif top > self.ratings.range_for(quantity, settings[f"{quantity} limit"]):
            raise ScpiError(824, "Cannot exceed compliance range")
        settings[name.replace("range", "auto")] = False

    def _check_power(self, quantity: str, level: float) -> None:
        most, other = self.ratings.full_power, OTHER[quantity]
        is_high = abs(level) > most[quantity] * (1 + 1e-9) and quantity == self.settings["function"]
        if is_high and abs(self.settings[f"{other} limit"]) > most[other] * (1 + 1e-9):
            raise ScpiError(826, "Attempt to exceed power limit")


def _least_limit(top: float) -> float:
    """A thousandth of the value by which the range is named."""
    return top / 1.05 * 1e-3 * (1 - 1e-6)
