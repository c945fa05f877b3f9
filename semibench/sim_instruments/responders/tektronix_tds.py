"""A Tektronix TDS 2024B: four channels, 2500 points, 8 bits."""

import math
from typing import Any

import numpy as np

from semibench.sim_instruments.responders.oscilloscope import Acquired, Edge, ScopeResponder
from semibench.sim_instruments.responders.scpi import command
from semibench.sim_instruments.responders.scpi_syntax import (
    ScpiError,
    block,
    long_header,
    short_form,
)
from semibench.sim_instruments.responders.scpi_values import (
    INFINITY,
    Boolean,
    Call,
    Choice,
    Integer,
    Only,
    Real,
    Setting,
)

_POINTS = 2500
_TIME_SCALES = [m * 10.0**e for e in range(-9, 2) for m in (1, 2.5, 5)][1:]
_CHANNELS = ("CH1", "CH2", "CH3", "CH4")
_KEPT_BY_RESET = ("header", "verbose", "source", "encoding", "width", "first", "last")
_OF_THE_FORMAT = ("BYT_Nr", "BIT_Nr", "ENCdg", "BN_Fmt", "BYT_Or")
_OF_THE_RECORD = (
    "NR_Pt", "WFId", "PT_Fmt", "XINcr", "PT_Off", "XZEro", "XUNit",
    "YMUlt", "YZEro", "YOFf", "YUNit",
)  # fmt: skip
_MEASUREMENTS = {
    "FREQuency": ("frequency", "Hz"), "PERIod": ("period", "s"), "MEAN": ("mean", "V"),
    "PK2pk": ("swing", "V"), "CRMs": ("cycle rms", "V"), "MINImum": ("min", "V"),
    "MAXImum": ("max", "V"), "RISe": ("rise", "s"), "FALL": ("fall", "s"),
    "PWIdth": ("high time", "s"), "NWIdth": ("low time", "s"), "NONe": ("", ""),
}  # fmt: skip
_MEASURED = {short_form(word): entry for word, entry in _MEASUREMENTS.items()}
_SLOTS = [f"MEASUrement:{slot}" for slot in ("IMMed", *(f"MEAS{n}" for n in range(1, 6)))]


def _choice(*words: str) -> Choice:
    return Choice(*words, partial=True)


_SETTINGS = {
    "header": Setting("HEADer|HDR", Boolean(), True),
    "verbose": Setting("VERBose", Boolean(), True),
    "shown": Setting("SELect:CH#", Boolean(), False),
    "probe": Setting("CH#:PRObe", Real(), 10.0),
    "scale": Setting("CH#:SCAle|CH#:VOLts", Real(), 1.0),
    "height": Setting("CH#:POSition", Real(), 0.0),
    "coupling": Setting("CH#:COUPling", _choice("AC", "DC", "GND"), "DC"),
    "inverted": Setting("CH#:INVert", Boolean(), False),
    "limited": Setting("CH#:BANdwidth", Boolean(), False),
    "time_scale": Setting("HORizontal[:MAIn]:SCAle|HORizontal[:MAIn]:SECdiv", Real(), 5e-4),
    "position": Setting("HORizontal[:MAIn]:POSition", Real(), 0.0),
    "type": Setting("TRIGger:MAIn:TYPe", Only(_choice("EDGE", "VIDeo", "PULse"), "EDGE"), "EDGE"),
    "sweep": Setting("TRIGger:MAIn:MODe", _choice("AUTO", "NORMal"), "AUTO"),
    "level": Setting("TRIGger:MAIn:LEVel", Real(), 0.0),
    "input": Setting("TRIGger:MAIn:EDGE:SOUrce", _choice(*_CHANNELS, "EXT", "LINE"), "CH1"),
    "slope": Setting("TRIGger:MAIn:EDGE:SLOpe", _choice("RISe", "FALL"), "RIS"),
    "filter": Setting(
        "TRIGger:MAIn:EDGE:COUPling", _choice("AC", "DC", "HFRej", "LFRej", "NOISErej"), "DC"
    ),
    "holdoff": Setting("TRIGger:MAIn:HOLDOff:VALue", Real(), 5e-7),
    "mode": Setting("ACQuire:MODe", _choice("SAMple", "PEAKdetect", "AVErage"), "SAM"),
    "averages": Setting("ACQuire:NUMAVg", Integer(), 16),
    "stop_after": Setting("ACQuire:STOPAfter", _choice("RUNSTop", "SEQuence"), "RUNST"),
    "source": Setting("DATa:SOUrce", _choice(*_CHANNELS), "CH1"),
    "encoding": Setting(
        "DATa:ENCdg", _choice("ASCIi", "RIBinary", "RPBinary", "SRIbinary", "SRPbinary"), "RIB"
    ),
    "width": Setting("DATa:WIDth|WFMPre:BYT_Nr", Integer(1, 2), 1),
    "first": Setting("DATa:STARt", Integer(), 1),
    "last": Setting("DATa:STOP", Integer(), _POINTS),
    **{f"{s} source": Setting(f"{s}:SOUrce[1]", _choice(*_CHANNELS), "CH1") for s in _SLOTS},
    **{
        slot: Setting(f"{slot}:TYPe", _choice(*_MEASUREMENTS), "PERI" if "IMM" in slot else "NON")
        for slot in _SLOTS
    },
}
_LONG_WORDS = {
    short: long
    for setting in _SETTINGS.values()
    if isinstance(setting.kind, Choice)
    for short, long in setting.kind.long_forms.items()
}


class TektronixTds(ScopeResponder):
    """It takes the nearest value that it has, and does not complain."""

    SETTINGS = _SETTINGS
    identity = "TEKTRONIX,TDS 2024B,SIMULATED,CF:91.1CT FV:v22.11"
    integer_format = "d"
    partial_keywords = True
    codes_per_division = 25

    def reset(self) -> None:
        super().reset()
        self._probes = dict.fromkeys(range(1, 5), 10.0)

    def middle(self, channel: int) -> float:
        return float(-self.settings["height", channel] * self.settings["scale", channel])

    def centre(self, channel: int, volts: float) -> None:
        self.put("height", -volts / self.settings["scale", channel], channel)

    def edge(self) -> Edge:
        source = self.settings["input"]
        usable = source in _CHANNELS
        rising = self.settings["slope"] == "RIS"
        return Edge(int(source[2]) if usable else None, self.settings["level"], rising)

    def record_length(self) -> int:
        return _POINTS

    def summary_bits(self) -> int:
        return 0

    def changed(self, name: str, suffix: int) -> None:
        settings = self.settings
        if name in ("probe", "scale", "height"):
            probe = _nearest(settings["probe", suffix], [1, 10, 20, 50, 100, 500, 1000])
            scale = min(max(settings["scale", suffix] / self._probes[suffix], 2e-3), 5.0)
            reach = (2.0 if scale <= 0.2 else 50.0) / scale
            height = round(min(max(settings["height", suffix], -reach), reach) * 25) / 25
            self._probes[suffix] = settings["probe", suffix] = probe
            settings["scale", suffix], settings["height", suffix] = scale * probe, height
        elif name == "time_scale":
            settings[name] = _nearest(settings[name], _TIME_SCALES)
        elif name == "averages":
            settings[name] = int(_nearest(settings[name], [4, 16, 64, 128]))
        elif name in ("first", "last"):
            settings[name] = min(max(settings[name], 1), _POINTS)

    def text_of(self, value: Any) -> str:
        if isinstance(value, float):
            mantissa, exponent = f"{value + 0.0:.9E}".split("E")
            return f"{float(mantissa)}E{int(exponent)}"
        if isinstance(value, str) and self.settings["verbose"]:
            return _LONG_WORDS.get(value, value)
        return super().text_of(value)

    def encode(self, call: Call, value: Any) -> bytes:
        reply = super().encode(call, value)
        if not self.settings["header"] or call.pattern.startswith(("*", "WFMPre?", "WAVFrm?")):
            return reply
        return f"{long_header(call.pattern, call.suffixes)} ".encode() + reply

    def next_error(self, call: Call) -> str:
        raise ScpiError(-113)

    def clear_status(self, call: Call) -> None:
        super().clear_status(call)
        self._readable: list[ScpiError] = []

    def read_events(self, call: Call) -> int:
        """Only this makes the events readable."""
        self._readable = list(self.errors)
        self.errors.clear()
        return super().read_events(call)

    def power_on(self) -> None:
        super().power_on()
        self._readable = []

    @command("*RST", "FACtory")
    def _restore(self, call: Call) -> None:
        kept = {name: self.settings[name] for name in _KEPT_BY_RESET if call.pattern == "*RST"}
        self._reset(call)
        self.settings.update(kept)

    @command("ALLEv?", "EVMsg?")
    def _events(self, call: Call) -> str:
        count = 1 if call.pattern == "EVMsg?" else len(self._readable)
        events, self._readable = self._readable[:count], self._readable[count:]
        if events:
            return ",".join(f'{abs(event.code)},"{event.message}; "' for event in events)
        if self.errors:
            return '1,"No events to report - new events pending *ESR?"'
        return '0,"No events to report - queue empty"'

    @command("ACQuire:STATE")
    def _set_state(self, call: Call) -> None:
        word = call.arguments[0].upper() if len(call.arguments) == 1 else ""
        if not (word == "RUN" if word in ("RUN", "STOP") else call.one(Boolean())):
            self.stop()
        elif self.settings["stop_after"] == "SEQ":
            self.arm(self.averages)
        else:
            self.run_freely()

    @command("ACQuire:STATE?", "BUSY?")
    def _state(self, call: Call) -> bool:
        return self.armed or (self.runs_freely and call.pattern != "BUSY?")

    @command("AUTOSet")
    def _autoset(self, call: Call) -> None:
        call.one(_choice("EXECute"))
        self.settings["stop_after"] = "RUNST"
        self.set_itself_up("CH")

    @command(*(f"{slot}:{query}" for slot in _SLOTS for query in ("VALue?", "UNIts?")))
    def _measure(self, call: Call) -> float | str:
        slot, _, query = call.pattern.rpartition(":")
        name, unit = _MEASURED[self.settings[slot]]
        if query == "UNIts?":
            return f'"{unit}"'
        found = self.measured(int(self.settings[f"{slot} source"][2]))
        if name not in found:
            self.events |= 16
            code = 2231 if not name else 2200 if found else 2225
            self.report(ScpiError(code, "Measurement error"))
        return found.get(name, INFINITY)

    @command("TRIGger")
    def _force(self, call: Call) -> None:
        call.one(_choice("FORCe"))
        self.forced = True

    @command("TRIGger:STATE?")
    def _trigger_state(self, call: Call) -> str:
        return "READY" if self.armed else "AUTO" if self.runs_freely else "SAVE"

    @command("HORizontal:RECOrdlength?")
    def _record_length(self, call: Call) -> int:
        return _POINTS

    @command("LOCk", "UNLock")
    def _front_panel(self, call: Call) -> None:
        call.one(_choice("ALL", "NONe"))

    @command("SELect?")
    def _selected(self, call: Call) -> str:
        return ";".join(str(int(self.settings["shown", n])) for n in range(1, 5)) + ";0;0;0;0;0"

    @command(*(f"WFMPre:{field}?" for field in (*_OF_THE_FORMAT[1:], *_OF_THE_RECORD)))
    def _field(self, call: Call) -> Any:
        return self._fields(self._record())[call.pattern[7:-1]]

    @command("WFMPre?", "WAVFrm?")
    def _preamble(self, call: Call) -> bytes:
        record, header = self._record(), bool(self.settings["header"])
        text = ";".join(
            f"{name.upper()} " * header + self.text_of(value)
            for name, value in self._fields(record).items()
        )
        reply = (":WFMPRE:" * header + text).encode()
        if call.pattern == "WAVFrm?":
            reply += b";" + b":CURVE " * header + self._curve_of(record)
        return reply

    @command("CURVe?")
    def _curve(self, call: Call) -> bytes:
        return self._curve_of(self._record())

    def _record(self) -> Acquired:
        channel = int(self.settings["source"][2])
        self.refresh()
        if not self.settings["shown", channel] or channel not in self.records:
            self.events |= 16
            raise ScpiError(2244, "Source waveform is not active")
        return self.records[channel]

    def _window(self) -> slice:
        first, last = sorted((self.settings["first"], self.settings["last"]))
        return slice(first - 1, last)

    def _fields(self, record: Acquired) -> dict[str, Any]:
        encoding, width, window = self.settings["encoding"], self.settings["width"], self._window()
        finer, step = 256 ** (width - 1), record.duration / _POINTS
        y_step = record.scale / self.codes_per_division
        description = (
            f'"Ch{self.settings["source"][2]}, DC coupling, {self.text_of(record.scale)} V/div, '
            f"{self.text_of(record.duration / 10)} s/div, {_POINTS} points, "
            f'{"Average" if record.averages > 1 else "Sample"} mode"'
        )
        values = (
            *(width, 8 * width, "ASC" if encoding == "ASCI" else "BIN"),
            *("RP" if "RP" in encoding else "RI", "LSB" if encoding[0] == "S" else "MSB"),
            *(window.stop - window.start, description, "Y"),
            *(step, 0, record.start + window.start * step, '"s"', y_step / finer, 0.0),
            *((128 * ("RP" in encoding) - record.middle / y_step) * finer, '"Volts"'),
        )
        return dict(zip((*_OF_THE_FORMAT, *_OF_THE_RECORD), values, strict=True))

    def _curve_of(self, record: Acquired) -> bytes:
        """An average too comes in 8 bits."""
        encoding, width = self.settings["encoding"], self.settings["width"]
        codes = (np.rint(record.codes[self._window()]) + 128 * ("RP" in encoding)) * 256 ** (
            width - 1
        )
        if encoding == "ASCI":
            return ",".join(map(str, codes.astype(int))).encode()
        kind = f"{'<' if encoding[0] == 'S' else '>'}{'u' if 'RP' in encoding else 'i'}{width}"
        return block(codes.astype(kind).tobytes())


def _nearest(value: float, choices: list[float]) -> float:
    return float(min(choices, key=lambda choice: abs(math.log(choice / max(value, 1e-30)))))
