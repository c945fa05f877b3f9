"""The Lake Shore 331, 335 and 336 temperature controllers."""

import math
import re
from typing import Annotated, Literal

from pydantic import Field

from semibench.config.fields import Kelvin, Number, quantity
from semibench.drivers.instrument import Instrument, Port
from semibench.drivers.roles.thermostat import SettlingOptions, Thermostat
from semibench.errors import InputError, InstrumentError, LimitError

_PAUSE = 0.05
_HIGHEST_SET_POINT = 1500.0
_NUMBER = r"[+-]?\d+\.\d+(?:E[+-]?\d+)?"
_RANGES = {"low": 1, "medium": 2, "high": 3}
_HEATER_FAULTS = {"1": "open", "2": "shorted"}
_SENSOR_FAULTS = {1: "invalid", 16: "under range", 32: "over range", 64: "zero", 128: "overloaded"}
_REFUSED = 16 | 32

_Gain = Annotated[Number, Field(ge=0.1, le=1000)]


class LakeShoreOptions(SettlingOptions):
    input: Literal["A", "B", "C", "D"] = "A"
    """The sensor at the device."""
    output: Literal[1, 2] = 1
    """The heater."""
    heater_range: Literal["low", "medium", "high"] = "medium"
    """Each is ten times the power of the one below."""
    pid: tuple[_Gain, _Gain, Annotated[Number, Field(ge=0, le=200)]] | None = None
    """Without it, the controller keeps the gains that it has."""
    ramp_rate: Annotated[float, Field(ge=0.1 / 60, le=100 / 60), quantity("K/s")] | None = None
    """Of the set point, such as "5 K/min". Without it, the set point jumps."""
    cut_off: Kelvin | None = None
    """Above this the 335 or 336 turns its heaters off by itself, even with the computer dead."""


class LakeShore33x(Instrument):
    Options = LakeShoreOptions
    options: LakeShoreOptions
    write_end = "\r\n"

    def make_ports(self) -> dict[str, Port]:
        options, self.is_331 = self.options, self.model.endswith("331")
        if options.input in "CD" and not self.model.endswith("336"):
            raise InputError("input: this model has only A and B.")
        if self.is_331 and options.output != 1:
            raise InputError("output: only loop 1 of a 331 has a heater that can be switched off.")
        if self.is_331 and options.cut_off is not None:
            raise InputError("cut_off: a 331 has none. Remove the key.")
        self.regulating = False
        self._spoke_at = -math.inf
        return {"": _Loop(self)}

    def identify(self) -> str:
        if self.is_serial:
            self.link.set_serial(9600 if self.is_331 else 57600, data_bits=7, parity="odd")
        # The blank line ends whatever another program left half sent.
        self.send("")
        self.link.discard_replies()
        reply = self.ask("*IDN?", ".*")
        if not reply.startswith(f"LSCI,MODEL{self.model[-3:]}"):
            raise self.wrong_instrument(reply)
        if self.model.endswith("335"):
            # Left emulating a 331, it could take "RANGE 2,0" for the medium range.
            self.ask("EMUL 0;*OPC?", "1")
        return reply

    def make_safe(self) -> None:
        self.regulating = False
        outputs = {"331": (1,), "335": (1, 2), "336": (1, 2, 3, 4)}[self.model[-3:]]
        for output in outputs:
            self.set_range(output, 0)
        for output in outputs:
            if self.range_of(output):
                raise InstrumentError(f"{self.label} keeps heating. Turn its heater off by hand.")

    def set_range(self, output: int, code: int) -> None:
        # A 331 has no output number here, and may take a "1," for the range.
        self.send(f"RANGE {code}" if self.is_331 else f"RANGE {output},{code}")

    def range_of(self, output: int) -> int:
        return int(self.ask("RANGE?" if self.is_331 else f"RANGE? {output}", "[0-3]"))

    def send(self, command: str) -> None:
        self.clock.sleep(self._spoke_at + _PAUSE - self.clock.now())
        try:
            self.link.write(command)
        finally:
            self._spoke_at = self.clock.now()

    def ask(self, query: str, form: str) -> str:
        with self.link.shield:
            self.send(query)
            reply = self.link.read()
            self._spoke_at = self.clock.now()
        if not re.fullmatch(form, reply):
            raise self.link.garbled(reply, f"an answer to {query}")
        return reply


class _Loop(Thermostat):
    instrument: LakeShore33x

    def check(self, kelvin: float) -> None:
        highest = self.instrument.options.cut_off or _HIGHEST_SET_POINT
        if not 0 < kelvin < highest:
            raise LimitError(
                f"{self.instrument.label} cannot regulate at {kelvin:g} K. Ask for less than "
                f"{highest:g} K."
            )

    def ramp_time(self, start: float, stop: float) -> float:
        return abs(stop - start) / (self.instrument.options.ramp_rate or math.inf)

    def regulate(self, kelvin: float) -> None:
        self.check(kelvin)
        unit, options = self.instrument, self.instrument.options
        output = options.output
        if not unit.regulating:
            self._close_the_loop()
        unit.send(f"SETP {output},{kelvin:.3f}")
        # The heater comes on only once the controller has taken every setting.
        if not unit.is_331 and int(unit.ask("*ESR?", r"\d{1,3}")) & _REFUSED:
            raise InstrumentError(f"{unit.label} refused a setting. Check its options.")
        if options.ramp_rate is None:
            held = float(unit.ask(f"SETP? {output}", _NUMBER))
            if abs(held - kelvin) > 0.06:
                raise InstrumentError(
                    f"{unit.label} holds the set point {held:g} K in place of {kelvin:g} K. "
                    "Check the temperature limit of its sensor curve."
                )
        self._read_sensor()
        unit.set_range(output, _RANGES[options.heater_range])
        unit.regulating = True

    def temperature(self) -> float:
        unit, output = self.instrument, self.instrument.options.output
        kelvin = self._read_sensor()
        if unit.regulating:
            fault = unit.ask("HTRST?" if unit.is_331 else f"HTRST? {output}", "[0-2]")
            if fault in _HEATER_FAULTS:
                raise InstrumentError(
                    f"{unit.label} finds its heater {_HEATER_FAULTS[fault]}. Check the wiring."
                )
            if not unit.range_of(output):
                raise InstrumentError(
                    f"{unit.label} has turned its heater off, and reads {kelvin:g} K. Check its "
                    "power and its cut-off."
                )
        return kelvin

    def _read_sensor(self) -> float:
        """A broken sensor reads 0 K, at which the loop would heat with full power."""
        unit, sensor = self.instrument, self.instrument.options.input
        kelvin = float(unit.ask(f"KRDG? {sensor}", _NUMBER))
        status = int(unit.ask(f"RDGST? {sensor}", r"\d{3}"))
        if status or kelvin <= 0:
            faults = " and ".join(text for bit, text in _SENSOR_FAULTS.items() if status & bit)
            raise InstrumentError(
                f"{unit.label} finds the reading of input {sensor} {faults or 'invalid'}. "
                "Check the sensor and its curve."
            )
        return kelvin

    def _close_the_loop(self) -> None:
        """In kelvin, on our sensor, with no manual power, and off after a power cut."""
        unit, options = self.instrument, self.instrument.options
        output, sensor = options.output, options.input
        if unit.is_331:
            unit.send(f"CSET 1,{sensor},1,0,1")
            unit.send("CMODE 1,1")
        else:
            unit.send("*CLS")
            kind, _, units = unit.ask(f"INTYPE? {sensor}", r"(?:\d+,){4}[1-3]").rpartition(",")
            if units != "1":
                unit.send(f"INTYPE {sensor},{kind},1")
            unit.send(f"OUTMODE {output},1,{'ABCD'.index(sensor) + 1},0")
        if options.cut_off is not None:
            unit.send(f"TLIMIT {sensor},{options.cut_off:g}")
        if options.pid is not None:
            unit.send(f"PID {output},{','.join(f'{gain:g}' for gain in options.pid)}")
        unit.send(f"MOUT {output},0")
        unit.send(f"RAMP {output},0,10")
        if options.ramp_rate is not None:
            # A ramp starts from the old set point, which may be far from where the stage is.
            unit.send(f"SETP {output},{self._read_sensor():.3f}")
            unit.send(f"RAMP {output},1,{60 * options.ramp_rate:.1f}")
