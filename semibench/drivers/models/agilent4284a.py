"""The HP/Agilent 4284A and Keysight E4980A LCR meters, one triggered reading at a time.

``*RST`` is never sent, because it puts a test signal of 1 V on the device.
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from semibench.config.fields import Model
from semibench.drivers.instrument import Port
from semibench.drivers.link import REPLY_TIMEOUT
from semibench.drivers.roles.capacitance_meter import (
    CapacitanceMeter,
    MeterReading,
    MeterSetup,
    Speed,
    Standard,
)
from semibench.drivers.scpi import ScpiInstrument, number
from semibench.errors import InstrumentError, LimitError
from semibench.status import OVERFLOW, SUSPECT
from semibench.units import format_quantity


class _Traits(NamedTuple):
    name: str
    highest_frequency: float
    seconds: Mapping[Speed, float]
    bias_steps: tuple[float, float]
    """Up to 4 V, and at its coarsest."""
    spots: int
    """How many single frequencies can have a correction of their own."""
    bias_source: tuple[str, ...]
    """The commands after which option 001 gives any bias, with the sign that it is sent."""


_4284A = _Traits(
    "4284A", 1e6, {"fast": 0.03, "medium": 0.18, "slow": 0.82}, (1e-3, 1e-2), 3, ("OUTP:HPOW 1",)
)
_E4980A = _Traits(
    "E4980A",
    2e6,
    {"fast": 0.0056, "medium": 0.088, "slow": 0.22},
    (1e-4, 5e-3),
    201,
    ("BIAS:POL:AUTO 0", "BIAS:RANG:AUTO 1"),
)
_APERTURES = {"fast": "SHOR", "medium": "MED", "slow": "LONG"}
_RANGES = (10.0, 100.0, 300.0, 1e3, 3e3, 1e4, 3e4, 1e5)
_FLAGS = {0: 0, 1: OVERFLOW, 2: SUSPECT, 3: SUSPECT, 4: SUSPECT}
_NO_VALUE = 9e37
_SMALLEST_SIGNAL = 5e-3
_FIXED_BIASES = (0.0, 1.5, 2.0)
_LARGEST_BIAS_ON_A_LEAK = 1.0
"""Without isolation, a range of R takes a direct current of about 1 V over R."""
_CYCLES_A_READING = 10
_CORRECTION_TIMEOUT = 300.0


class Agilent4284aOptions(Model):
    cable_length: Literal[0, 1, 2, 4] = 1
    """Of the test leads, in metres."""
    option_001: bool | None = None
    """Whether the ±40 V bias source is fitted. The meter is asked; state it for ``run --check``."""
    dc_isolation: bool = False
    """Keeps a conducting device's direct current from the bridge; needs option 001."""


class Agilent4284a(ScpiInstrument):
    Options = Agilent4284aOptions

    def make_ports(self) -> Mapping[str, Port]:
        self.traits = _4284A if "4284" in self.model else _E4980A
        self.has_option_001: bool = self.options.option_001 is not False
        self._meter = LcrMeter(self)
        return {"": self._meter}

    def is_expected(self, identity: str) -> bool:
        return f",{self.traits.name}" in identity.upper().replace(" ", "")

    def identify(self) -> str:
        identity = super().identify()
        options = self.link.query("*OPT?")
        first = options.split(",")[0].strip()
        self.has_option_001 = "001" in options or (self.traits is _4284A and first != "0")
        return f"{identity}; options {options}"

    def make_safe(self) -> None:
        self._meter.shut()
        self._meter.note_off()


class LcrMeter(CapacitanceMeter):
    instrument: Agilent4284a
    output_resistance = 100.0

    def check(self, setup: MeterSetup) -> None:
        instrument = self.instrument
        if instrument.options.dc_isolation and not instrument.has_option_001:
            raise LimitError(f"{instrument.label} lacks option 001. Remove its dc_isolation.")
        self._require("frequency", setup.frequency, 20.0, instrument.traits.highest_frequency, "Hz")
        largest = 20.0 if instrument.has_option_001 else 2.0
        self._require("test signal", setup.signal, _SMALLEST_SIGNAL, largest, "V")
        self._require("average", setup.average, 1, 128, "")

    def check_level(self, level: float) -> None:
        self._require("bias", level, -40.0, 40.0, "V")
        if not self.instrument.has_option_001 and level not in _FIXED_BIASES:
            raise LimitError(
                f"{self.instrument.label} lacks option 001, so its bias is 0, 1.5 or 2 V and never "
                f"{format_quantity(level, 'V')}. A sweep, or a ramp in smaller steps, needs it."
            )

    def reading_time(self, setup: MeterSetup) -> float:
        usual = self.instrument.traits.seconds[setup.speed]
        return setup.average * (usual + _CYCLES_A_READING / setup.frequency)

    def resolution(self, level: float) -> float:
        return self.instrument.traits.bias_steps[abs(level) > 4]

    def doubt_on_leak(self, level: float) -> str | None:
        if self.instrument.options.dc_isolation or abs(level) <= _LARGEST_BIAS_ON_A_LEAK:
            return None
        return f"its direct current may overload {self.name}: give the meter dc_isolation = true"

    def shut(self) -> None:
        """The test signal has no switch, so it is left at its smallest."""
        instrument = self.instrument
        for command in ("ABOR", "DISP:PAGE MEAS", "BIAS:VOLT 0", "BIAS:STAT 0"):
            instrument.link.write(command)
        instrument.link.write(f"VOLT {number(_SMALLEST_SIGNAL)}")
        if instrument.ask_flag("BIAS:STAT?"):
            raise InstrumentError(f"{instrument.label} did not turn its bias off. Do so by hand.")

    def _turn_on(self) -> None:
        instrument = self.instrument
        isolation = f"OUTP:DC:ISOL {instrument.options.dc_isolation:d}"
        source = (*instrument.traits.bias_source, isolation) if instrument.has_option_001 else ()
        instrument.repeatable(instrument.send, "*CLS", "BIAS:VOLT 0", *source)
        instrument.repeatable(self._configure)
        instrument.repeatable(instrument.send, "BIAS:STAT 1")

    def _turn_off(self) -> None:
        self.shut()

    def _set_level(self, level: float) -> None:
        self.instrument.link.write(f"BIAS:VOLT {number(level)}")

    def _configure(self) -> None:
        setup, instrument = self.setup, self.instrument
        instrument.send(
            "FORM ASC",
            "FUNC:IMP CPG",
            "FUNC:DEV1:MODE OFF",
            "FUNC:DEV2:MODE OFF",
            "TRIG:SOUR BUS",
            "TRIG:DEL 0",
            "INIT:CONT ON",
            "AMPL:ALC 0",
            f"VOLT {number(setup.signal)}",
            f"APER {_APERTURES[setup.speed]},{setup.average}",
            f"CORR:LENG {instrument.options.cable_length}",
            f"CORR:OPEN:STAT {'open' in setup.corrections:d}",
            f"CORR:SHOR:STAT {'short' in setup.corrections:d}",
            "CORR:LOAD:STAT 0",
        )
        self._tune()

    def _tune(self) -> None:
        """The 4284A rounds a frequency to one of its own, so it is read back."""
        setup, instrument = self.setup, self.instrument
        ranging = "FUNC:IMP:RANG:AUTO 1"
        if setup.measure_range is not None:
            impedance = 1 / (2 * math.pi * setup.frequency * setup.measure_range)
            fitting = max((r for r in _RANGES if r <= impedance), default=_RANGES[0])
            ranging = f"FUNC:IMP:RANG {number(fitting)}"
        instrument.send(f"FREQ {number(setup.frequency)}", ranging)
        self.frequency = instrument.ask_setting("FREQ?")

    def _measure(self) -> MeterReading:
        """The bias is read back too, which shows its rounding and a meter that was restarted."""
        instrument, link = self.instrument, self.instrument.link
        timeout = REPLY_TIMEOUT + 4 * self.reading_time(self.setup)
        with link.shield:
            link.write("TRIG:IMM")
            instrument.ask_flag("*OPC?", timeout)
            fields = instrument.ask_numbers("FETC?")
            is_on, bias = instrument.ask_numbers("BIAS:STAT?;:BIAS:VOLT?", 2)
        if len(fields) not in (3, 4) or fields[2] not in _FLAGS:
            raise link.garbled(",".join(map(number, fields)), "a reading")
        if not is_on or abs(bias - self.level) > self.resolution(self.level):
            found = f"a bias of {bias:g} V" if is_on else "that its bias is off"
            causes = "; ".join(instrument.errors()) or "check its power and its front panel"
            raise InstrumentError(
                f"{instrument.label} reports {found}, in place of {self.level:g} V: {causes}."
            )
        status = _FLAGS[int(fields[2])]
        if max(abs(fields[0]), abs(fields[1])) > _NO_VALUE:
            return MeterReading(bias, self.frequency, math.nan, math.nan, status or OVERFLOW)
        return MeterReading(bias, self.frequency, fields[0], fields[1], status)

    def _acquire(self, standard: Standard) -> None:
        instrument = self.instrument
        # At its own frequency, an old spot correction would be used in place of the new one.
        spots = (f"CORR:SPOT{spot + 1}:STAT 0" for spot in range(instrument.traits.spots))
        instrument.send("*CLS", f"CORR:LENG {instrument.options.cable_length}", *spots)
        instrument.link.write("CORR:OPEN" if standard == "open" else "CORR:SHOR")
        instrument.ask_flag("*OPC?", _CORRECTION_TIMEOUT)
        instrument.raise_errors()

    def _require(self, what: str, value: float, low: float, high: float, unit: str) -> None:
        if not low <= value <= high:
            low_text, high_text, asked = (format_quantity(x, unit) for x in (low, high, value))
            raise LimitError(
                f"the {what} of {self.instrument.label} lies between {low_text} and {high_text}. "
                f"Change {asked} to a value in that range."
            )
