"""The bus side of a 2400: what it measures, how it sends it, and its status."""

import re
import struct
from collections.abc import Iterator, Sequence

import numpy as np

from semibench.sim_instruments.responders.keithley2400.settings import (
    OTHER,
    REGISTERS,
    SENSE,
    SETTINGS,
    SOURCE,
    WORDS,
)
from semibench.sim_instruments.responders.keithley2400.triggering import (
    Triggered,
    either,
    quantity_of,
)
from semibench.sim_instruments.responders.keithley2400.unit import NOT_MEASURED, Sample
from semibench.sim_instruments.responders.scpi import command
from semibench.sim_instruments.responders.scpi_syntax import ScpiError
from semibench.sim_instruments.responders.scpi_values import (
    Boolean,
    Call,
    Choice,
    Integer,
    Real,
    Text,
)

_ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
_ELEMENT, _FUNCTION = Choice(*WORDS.values(), "TIME", "STATus"), Choice(*WORDS.values())
_HEARD_WHILE_BUSY = {"ABORt", "*TRG", "*RST", "SYSTem:PRESet", "*OPC"}
_ABORT = re.compile(rb"\s*(:?ABORT?|\*RST)\b", re.IGNORECASE)
_FUNCTIONS = [f"{word}[:DC]" for word in WORDS.values()]


class Keithley2400(Triggered):
    integer_format = "d"
    queue_size = 10

    def power_on(self) -> None:
        self.identity = (
            f"KEITHLEY INSTRUMENTS INC.,MODEL {self.model[-4:]},0000001,"
            "C32   Oct  4 2010 14:20:11/A02  /R/J"
        )
        self._is_serial = self.address.upper().startswith("ASRL")
        self.reply_end = b"\r" if self._is_serial else b"\n"
        super().power_on()

    def reset(self) -> None:
        self._elements = list(range(len(_ELEMENTS)))
        self._is_binary = False
        super().reset()

    @property
    def sends_end(self) -> bool:
        return not (self._is_serial or self.is_socket)

    def receive(self, data: bytes) -> None:
        # These overtake the commands that wait for the measurements to end.
        if self.busy and _ABORT.match(data):
            self.abort()
        super().receive(data.replace(b"\r", b"\n") if self._is_serial else data)

    def must_wait(self, pattern: str) -> bool:
        return pattern not in _HEARD_WHILE_BUSY

    def device_clear(self) -> None:
        super().device_clear()
        if self.busy:
            self.abort()

    def summary_bits(self) -> int:
        enabled = (r for r in REGISTERS if self.latched[r] & self.settings[f"mask_{r}"])
        return super().summary_bits() | sum(REGISTERS[register] for register in enabled)

    def clear_status(self, call: Call) -> None:
        super().clear_status(call)
        self.latched = dict.fromkeys(REGISTERS, 0)

    @command("READ?")
    def _read(self, call: Call) -> None:
        def answered(task: Iterator[float]) -> Iterator[float]:
            yield from task
            self.answer(self._formatted(self.samples))

        task = answered(self.measurements())
        self.hold()
        self.start(task)

    @command("FETCh?", f"{SENSE}:DATA[:LATest]?")
    def _fetch(self, call: Call) -> bytes:
        return self._formatted(self.samples if call.pattern == "FETCh?" else self.samples[-1:])

    @command("MEASure?", *(f"MEASure:{function}?" for function in _FUNCTIONS))
    def _measure(self, call: Call) -> None:
        self._configure(call)
        self._read(call)

    @command(*(f"CONFigure:{function}" for function in _FUNCTIONS))
    def _configure(self, call: Call) -> None:
        """This also turns the output on."""
        if self.is_blocked:
            raise ScpiError(802, "OUTPUT blocked by output enable")
        if call.pattern != "MEASure?":
            self.functions = {quantity_of(call)}
            limit = f"{quantity_of(call)} limit"
            if self.options.measure_resets_limit and limit in SETTINGS:
                self.settings[limit] = SETTINGS[limit].default
        self.settings.update(output=True, count=1, arm_count=1, trigger_delay=0.0)
        self.settings.update(arm_source="IMM", trigger_source="IMM", buffer_control="NEV")
        self.refresh_output()

    @command(f"{SENSE}:FUNCtion[:ON]", f"{SENSE}:FUNCtion:OFF")
    def _choose_functions(self, call: Call) -> None:
        names = (text.upper().removesuffix(":DC") for text in call.many(Text(), 3))
        chosen = set(map(_FUNCTION.parse, names))
        if call.pattern.endswith("OFF"):
            self.functions -= chosen
        elif self.settings["concurrent"]:
            self.functions |= chosen
        elif len(chosen) == 1:
            self.functions = chosen
        else:
            raise ScpiError(-108)

    @command(f"{SENSE}:FUNCtion[:ON]:ALL", f"{SENSE}:FUNCtion:OFF:ALL")
    def _choose_all(self, call: Call) -> None:
        self.functions = set() if "OFF" in call.pattern else set(WORDS)

    @command(f"{SENSE}:FUNCtion[:ON]?", "CONFigure?")
    def _functions(self, call: Call) -> str:
        names = {"VOLT": '"VOLT:DC"', "CURR": '"CURR:DC"', "RES": '"RES"'}
        return ",".join(name for key, name in names.items() if key in self.functions) or '""'

    @command(*either(f"{SOURCE}:{{}}:RANGe?"), *either(f"{SENSE}:{{}}[:DC]:RANGe[:UPPer]?"))
    def _range(self, call: Call) -> float:
        """The source range is also the one on which the forced quantity is measured."""
        quantity = quantity_of(call)
        if call.arguments:
            return float(self._recall(call, f"{quantity} sense_range"))
        if call.pattern.startswith(SOURCE) or quantity == self.settings["function"]:
            return self.source_range(quantity)
        return float(self.settings[f"{quantity} sense_range"])

    @command(*either(f"{SENSE}:{{}}[:DC]:PROTection:TRIPped?"))
    def _tripped(self, call: Call) -> bool:
        return self.tripped and quantity_of(call) == OTHER[self.settings["function"]]

    @command(f"{SOURCE}:CLEar[:IMMediate]")
    def _turn_off(self, call: Call) -> None:
        self.settings["output"] = False
        self.refresh_output()

    @command("OUTPut[1]:ENABle:TRIPped?", "OUTPut[1]:INTerlock:TRIPped?")
    def _line_is_closed(self, call: Call) -> bool:
        return not self.options.interlock_open

    @command("FORMat:ELEMents[:SENSe[1]]")
    def _choose_elements(self, call: Call) -> None:
        self._elements = sorted({_ELEMENTS.index(name) for name in call.many(_ELEMENT, 5)})

    @command("FORMat:ELEMents[:SENSe[1]]?")
    def _chosen_elements(self, call: Call) -> list[str]:
        return [_ELEMENTS[index] for index in self._elements]

    @command("FORMat[:DATA]")
    def _choose_format(self, call: Call) -> None:
        name, _ = call.take(Choice("ASCii", "REAL", "SREal"), Integer(32, 32), optional=1)
        if name != "ASC" and self._is_serial:
            raise ScpiError(701, "ASCII only with RS-232")
        self._is_binary = name != "ASC"

    @command("FORMat[:DATA]?")
    def _format(self, call: Call) -> str:
        return "REAL,32" if self._is_binary else "ASC"

    @command("TRACe:DATA?", "DATA:DATA?")
    def _buffered(self, call: Call) -> bytes:
        times = [sample.time for sample in self.buffer]
        is_delta = self.settings["buffer_time"] == "DELT"
        origins = times[:1] + times[:-1] if is_delta else times[:1] * len(times)
        pairs = zip(self.buffer, origins, strict=True)
        return self._formatted([s._replace(time=(s.time - origin) % 1e5) for s, origin in pairs])

    @command("TRACe:POINts:ACTual?", "DATA:POINts:ACTual?")
    def _buffered_count(self, call: Call) -> int:
        return len(self.buffer)

    @command("TRACe:CLEar", "DATA:CLEar")
    def _clear_buffer(self, call: Call) -> None:
        self.buffer = []

    @command("CALCulate3:DATA?")
    def _statistics(self, call: Call) -> list[float]:
        if len(self.buffer) < 2:
            raise ScpiError(-230)
        columns = np.array(self.buffer)[:, :3]
        values = {
            "MEAN": columns.mean(0), "SDEV": columns.std(0, ddof=1), "MAX": columns.max(0),
            "MIN": columns.min(0), "PKPK": np.ptp(columns, 0),
        }[self.settings["statistic"]]  # fmt: skip
        return list(np.where(columns[0] == NOT_MEASURED, NOT_MEASURED, values).tolist())

    @command(*(f"STATus:{register}[:EVENt]?" for register in REGISTERS))
    def _events(self, call: Call) -> int:
        register = call.pattern.split(":")[1].rstrip("[")
        events, self.latched[register] = self.latched[register], 0
        return events

    @command(*(f"STATus:{register}:CONDition?" for register in REGISTERS))
    def _condition(self, call: Call) -> int:
        return self.condition(call.pattern.split(":")[1])

    @command("STATus:PRESet")
    def _preset_status(self, call: Call) -> None:
        self.settings.update({f"mask_{register}": 0 for register in REGISTERS})

    @command("SYSTem:AZERo[:STATe]")
    def _choose_autozero(self, call: Call) -> None:
        if call.one(Text(bare=True)).upper() != "ONCE":
            self.autozero = call.one(Boolean())

    @command("SYSTem:AZERo[:STATe]?")
    def _autozero(self, call: Call) -> bool:
        return self.autozero

    @command("SYSTem:LFRequency")
    def _choose_line_frequency(self, call: Call) -> None:
        self.line_frequency = int(call.one(Choice("50", "60")))

    @command("SYSTem:LFRequency?")
    def _line_frequency(self, call: Call) -> int:
        return self.line_frequency

    @command("SYSTem:TIME:RESet")
    def _reset_time(self, call: Call) -> None:
        self.time_origin = self.clock.now()

    @command("SYSTem:CLEar", "STATus:QUEue:CLEar")
    def _clear_errors(self, call: Call) -> None:
        self.errors.clear()

    @command("STATus:QUEue[:NEXT]?")
    def _queued_error(self, call: Call) -> str:
        return self.next_error(call)

    @command("SYSTem:ERRor:ALL?")
    def _all_errors(self, call: Call) -> list[str]:
        return [self.next_error(call) for _ in range(len(self.errors) or 1)]

    @command("SYSTem:ERRor:COUNt?")
    def _error_count(self, call: Call) -> int:
        return len(self.errors)

    @command("SYSTem:ERRor:CODE[:NEXT]?")
    def _error_code(self, call: Call) -> int:
        return self.errors.popleft().code if self.errors else 0

    @command("SYSTem:TIME?")
    def _time(self, call: Call) -> float:
        return (self.clock.now() - self.time_origin) % 1e5

    @command("SYSTem:KEY")
    def _press(self, call: Call) -> None:
        """Only LOCAL, with which scripts hand the panel back."""
        call.one(Integer(23, 23))

    @command("SYSTem:BEEPer[:IMMediate]")
    def _beep(self, call: Call) -> None:
        call.take(Real(65, 2e6), Real(0, 7.9))

    @command("TRIGger:CLEar", "SYSTem:LOCal", "SYSTem:REMote", "SYSTem:RWLock")
    def _without_effect(self, call: Call) -> None:
        call.take()

    def _formatted(self, samples: Sequence[Sample]) -> bytes:
        if not samples:
            raise ScpiError(-230)
        values = [sample[index] for sample in samples for index in self._elements]
        if self._is_binary:
            order = ">" if self.settings["byte_order"] == "NORM" else "<"
            return b"#0" + struct.pack(f"{order}{len(values)}f", *values)
        return (b"%+.6E," * len(values) % tuple(values))[:-1]
