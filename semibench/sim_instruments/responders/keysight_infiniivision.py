"""A Keysight InfiniiVision DSO-X 3024T."""

from typing import Any

import numpy as np

from semibench.sim_instruments.responders.oscilloscope import Acquired, Edge, ScopeResponder
from semibench.sim_instruments.responders.scpi import command
from semibench.sim_instruments.responders.scpi_syntax import ScpiError, block
from semibench.sim_instruments.responders.scpi_values import (
    INFINITY,
    OFF_ONLY,
    Boolean,
    Call,
    Choice,
    Integer,
    Only,
    Real,
    Setting,
    Text,
)

_MOST_POINTS = 62500
_SHORTEST_RECORD = 2000
_CHANNELS = tuple(f"CHANnel{number}" for number in range(1, 5))
_FORMATS = {"BYTE": 0, "WORD": 1, "ASC": 4}
_TYPES = ("NORM", "PEAK", "AVER", "HRES")
_DIVISIONS_FROM_LEFT = {"LEFT": 1, "CENT": 5, "RIGH": 9}
_SETTINGS = {
    "shown": Setting("CHANnel#:DISPlay", Boolean(), False),
    "probe": Setting("CHANnel#:PROBe", Real(0.1, 10000), 1.0),
    "scale": Setting("CHANnel#:SCALe", Real(unit="V"), 5.0),
    "offset": Setting("CHANnel#:OFFSet", Real(unit="V"), 0.0),
    "coupling": Setting("CHANnel#:COUPling", Choice("AC", "DC"), "DC"),
    "inverted": Setting("CHANnel#:INVert", Boolean(), False),
    "limited": Setting("CHANnel#:BWLimit", Boolean(), False),
    "impedance": Setting("CHANnel#:IMPedance", Only(Choice("ONEMeg", "FIFTy"), "ONEM"), "ONEM"),
    "label": Setting("CHANnel#:LABel", Text(), ""),
    "time_scale": Setting("TIMebase:SCALe", Real(2e-9, 50, "S"), 1e-4),
    "position": Setting("TIMebase:POSition|TIMebase:DELay", Real(-500, 500, "S"), 0.0),
    "reference": Setting("TIMebase:REFerence", Choice("LEFT", "CENTer", "RIGHt"), "CENT"),
    "time_mode": Setting("TIMebase:MODE", Choice("MAIN", "WINDow", "XY", "ROLL"), "MAIN"),
    "type": Setting(
        "TRIGger:MODE", Only(Choice("EDGE", "GLITch", "PATTern", "TV"), "EDGE"), "EDGE"
    ),
    "sweep": Setting("TRIGger:SWEep", Choice("AUTO", "NORMal"), "AUTO"),
    "input": Setting("TRIGger[:EDGE]:SOURce", Choice(*_CHANNELS, "EXTernal", "LINE"), "CHAN1"),
    "level": Setting("TRIGger[:EDGE]:LEVel", Real(unit="V"), 0.0),
    "slope": Setting("TRIGger[:EDGE]:SLOPe", Choice("POSitive", "NEGative", "EITHer"), "POS"),
    "filter": Setting("TRIGger[:EDGE]:COUPling", Choice("AC", "DC", "LFReject"), "DC"),
    "holdoff": Setting("TRIGger:HOLDoff", Real(4e-8, 10, "S"), 4e-8),
    "noise_reject": Setting("TRIGger:NREJect", Boolean(), False),
    "high_reject": Setting("TRIGger:HFReject", Boolean(), False),
    "mode": Setting("ACQuire:TYPE", Choice("NORMal", "PEAK", "AVERage", "HRESolution"), "NORM"),
    "averages": Setting("ACQuire:COUNt", Integer(2, 65536), 8),
    "complete": Setting("ACQuire:COMPlete", Integer(100, 100), 100),
    "sampling": Setting("ACQuire:MODE", Only(Choice("RTIMe", "SEGMented"), "RTIM"), "RTIM"),
    "source": Setting("WAVeform:SOURce", Choice(*_CHANNELS), "CHAN1"),
    "format": Setting("WAVeform:FORMat", Choice("BYTE", "WORD", "ASCii"), "BYTE"),
    "unsigned": Setting("WAVeform:UNSigned", Boolean(), True),
    "order": Setting("WAVeform:BYTeorder", Choice("LSBFirst", "MSBFirst"), "MSBF"),
    "points": Setting("WAVeform:POINts", Integer(100, 8e6), 1000),
    "points_mode": Setting("WAVeform:POINts:MODE", Choice("NORMal", "MAXimum", "RAW"), "NORM"),
    "measured": Setting("MEASure:SOURce", Choice(*_CHANNELS), "CHAN1"),
    "generator": Setting("WGEN:OUTPut", OFF_ONLY, False),
}
_MEASUREMENTS = {
    "VPP": "swing", "VMAX": "max", "VMIN": "min", "VAVerage": "mean", "VRMS": "rms",
    "VTOP": "top", "VBASe": "base", "VAMPlitude": "amplitude", "FREQuency": "frequency",
    "PERiod": "period", "PWIDth": "high time", "NWIDth": "low time", "DUTYcycle": "duty",
    "RISetime": "rise", "FALLtime": "fall",
}  # fmt: skip
_OPTIONS = {"mean": ("CYCLe", "DISPlay"), "rms": ("CYCLe", "DISPlay", "AC", "DC")}
_FIELDS = ("XINCrement", "XORigin", "XREFerence", "YINCrement", "YORigin", "YREFerence")


class KeysightInfiniiVision(ScopeResponder):
    SETTINGS = _SETTINGS
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,SIMULATED,07.20.2017102614"
    number_format = "+.8E"
    queue_size = 30
    codes_per_division = 32

    def reset(self) -> None:
        super().reset()
        self._probes = dict.fromkeys(range(1, 5), 1.0)
        self._was_armed = False

    def middle(self, channel: int) -> float:
        return float(self.settings["offset", channel])

    def centre(self, channel: int, volts: float) -> None:
        self.put("offset", volts, channel)

    def edge(self) -> Edge:
        source = self.settings["input"]
        usable = source.startswith("CHAN")
        rising = self.settings["slope"] != "NEG"
        return Edge(int(source[4]) if usable else None, self.settings["level"], rising)

    def record_length(self) -> int:
        return int(min(max(self.settings["points"], _SHORTEST_RECORD), _MOST_POINTS))

    def left_edge(self) -> float:
        divisions = _DIVISIONS_FROM_LEFT[self.settings["reference"]]
        return float(self.settings["position"] - divisions * self.settings["time_scale"])

    def summary_bits(self) -> int:
        return 0

    def device_clear(self) -> None:
        """The only way out of a ``:DIGitize`` that sees no trigger."""
        super().device_clear()
        self.abort()

    def changed(self, name: str, suffix: int) -> None:
        if name in ("probe", "scale", "offset"):
            settings, old = self.settings, self._probes[suffix]
            scale, offset = settings["scale", suffix] / old, settings["offset", suffix] / old
            reach = 2.0 if scale < 0.5 else 50.0
            if not 0.999e-3 <= scale <= 5.001 or (name == "offset" and abs(offset) > reach * 1.001):
                raise ScpiError(-222)
            self._probes[suffix] = probe = settings["probe", suffix]
            settings["scale", suffix] = scale * probe
            settings["offset", suffix] = min(max(offset, -reach), reach) * probe

    @command("CHANnel#:RANGe")
    def _set_range(self, call: Call) -> None:
        self.put("scale", call.one(Real(unit="V")) / 8, call.suffix)

    @command("TIMebase[:MAIN]:RANGe")
    def _set_time_range(self, call: Call) -> None:
        self.settings["time_scale"] = call.one(Real(2e-8, 500, "S")) / 10

    @command("CHANnel#:RANGe?")
    def _range(self, call: Call) -> float:
        return float(8 * self.settings["scale", call.suffix])

    @command("TIMebase[:MAIN]:RANGe?")
    def _time_range(self, call: Call) -> float:
        return float(10 * self.settings["time_scale"])

    @command("CHANnel#?")
    def _channel_setup(self, call: Call) -> str:
        own = {k[0]: self.text_of(v) for k, v in self.settings.items() if k[1:] == (call.suffix,)}
        return (
            f":CHAN{call.suffix}:RANG {self.text_of(self._range(call))};OFFS {own['offset']};"
            f"COUP {own['coupling']};IMP {own['impedance']};DISP {own['shown']};"
            f"BWL {own['limited']};INV {own['inverted']};UNIT VOLT;PROB {own['probe']};"
            "PROB:SKEW +0.00E+00;STYP SING"
        )

    @command("TIMebase?")
    def _time_setup(self, call: Call) -> str:
        settings = self.settings
        return (
            f":TIM:MODE {settings['time_mode']};REF {settings['reference']};"
            f"MAIN:RANG {self.text_of(self._time_range(call))};"
            f"POS {self.text_of(settings['position'])}"
        )

    @command("SYSTem:PRESet")
    def _preset(self, call: Call) -> None:
        self._reset(call)

    @command("AUToscale")
    def _autoscale(self, call: Call) -> None:
        call.take(*[Choice(*_CHANNELS)] * 4, optional=4)
        self.set_itself_up("CHAN")

    @command(*(f"MEASure:{word}{mark}" for word in _MEASUREMENTS for mark in ("", "?")))
    def _measure(self, call: Call) -> float | None:
        """Without the question mark it only shows on the screen. A clipped record has none."""
        name = _MEASUREMENTS[call.pattern[8:].rstrip("?")]
        words = call.many(Choice(*_CHANNELS, *_OPTIONS.get(name, ())), 3) if call.arguments else []
        if words and words[-1].startswith("CHAN"):
            self.settings["measured"] = words[-1]
        if not call.pattern.endswith("?"):
            return None
        found = self.measured(channel := int(self.settings["measured"][4]))
        if not found or np.abs(self.records[channel].codes + 0.5).max() > 127:
            return INFINITY
        return found.get("cycle " * ("CYCL" in words) + "ac " * ("AC" in words) + name, INFINITY)

    @command("MEASure:CLEar")
    def _clear_screen(self, call: Call) -> None:
        call.take()

    @command("RUN")
    def _run(self, call: Call) -> None:
        self.run_freely()

    @command("STOP")
    def _stop(self, call: Call) -> None:
        self.stop()

    @command("SINGle")
    def _single(self, call: Call) -> None:
        """It neither completes an average nor triggers by itself."""
        self._was_armed = True
        self.arm(1, may_auto_trigger=False)

    @command("DIGitize")
    def _digitize(self, call: Call) -> None:
        names = call.many(Choice(*_CHANNELS), 4) if call.arguments else []
        if self.settings["time_mode"] != "MAIN":
            raise ScpiError(-221)
        for channel in range(1, 5) if names else ():
            self.settings["shown", channel] = f"CHAN{channel}" in names
        self._was_armed = True
        self.arm(self.averages)
        self.hold()

    @command("*OPC?")
    def _is_complete(self, call: Call) -> str:
        """Only ``:DIGitize`` is waited for, and that holds every command."""
        return "1"

    @command("TRIGger:FORCe")
    def _force(self, call: Call) -> None:
        self.forced = True

    @command("AER?")
    def _arm_event(self, call: Call) -> int:
        was_armed, self._was_armed = self._was_armed, False
        return int(was_armed)

    @command("OPERegister:CONDition?")
    def _condition(self, call: Call) -> int:
        return (8 if self.armed or self.runs_freely else 0) | (32 if self.armed else 0)

    @command("WAVeform:PREamble?")
    def _preamble(self, call: Call) -> list[Any]:
        record, form = self._record(), self.settings["format"]
        points, finer = len(self._codes(record)), 1 if form == "BYTE" else 256
        kind = _TYPES.index(self.settings["mode"])
        return [
            *(_FORMATS[form], kind, points, record.averages),
            *(record.duration / points, record.start, 0),
            *(record.scale / self.codes_per_division / finer, record.middle),
            128 * finer * self.settings["unsigned"],
        ]

    @command(*(f"WAVeform:{field}?" for field in _FIELDS))
    def _field(self, call: Call) -> Any:
        return self._preamble(call)[4 + _FIELDS.index(call.pattern[9:-1])]

    @command("WAVeform:POINts?")
    def _points(self, call: Call) -> int:
        """Those that would come, and not those that were asked for."""
        self.refresh()
        record = self.records.get(int(self.settings["source"][4]))
        return len(self._codes(record)) if record else int(self.settings["points"])

    @command("WAVeform:TYPE?", "WAVeform:COUNt?")
    def _kind(self, call: Call) -> Any:
        return self.settings["mode"] if "TYPE" in call.pattern else self._record().averages

    @command("ACQuire:POINts?", "ACQuire:SRATe?")
    def _sampling(self, call: Call) -> float:
        points = self.record_length()
        return points if "POIN" in call.pattern else points / self._time_range(call)

    @command("WAVeform:DATA?")
    def _data(self, call: Call) -> bytes:
        record, form = self._record(), self.settings["format"]
        codes = self._codes(record)
        if form == "ASC":
            volts = record.middle + codes * record.scale / self.codes_per_division
            return block(",".join(f"{value: .5e}" for value in volts).encode(), 8)
        size = 1 if form == "BYTE" else 2
        top = 256**size - 1
        # 0 stands for a hole, 1 for clipped low, and the highest code for clipped high.
        words = np.where(
            codes >= 127, top, np.maximum(np.rint((codes + 128) * 256 ** (size - 1)), 1)
        )
        unsigned, order = self.settings["unsigned"], "<>"[self.settings["order"] == "MSBF"]
        words -= 0 if unsigned else (top + 1) // 2
        return block(words.astype(f"{order}{'u' if unsigned else 'i'}{size}").tobytes(), 8)

    def _record(self) -> Acquired:
        self.refresh()
        channel = int(self.settings["source"][4])
        if channel not in self.records:
            raise ScpiError(109, "No Data For Operation")
        return self.records[channel]

    def _codes(self, record: Acquired) -> Any:
        """Every so many of the record, so that fewer may come than were asked for."""
        count = len(record.codes)
        skip = next(
            n
            for n in range(1, count + 1)
            if count % n == 0 and count <= n * self.settings["points"]
        )
        return record.codes[::skip]
