"""What the simulated 33220A and 33500B have in common.

A value out of range is replaced by the nearest one that is allowed, and an error is queued.
"""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from semibench.sim_instruments.responders.generator_output import (
    CableOptions,
    Drawing,
    Shape,
    cable_drive,
    share_at,
)
from semibench.sim_instruments.responders.scpi import ScpiResponder, command
from semibench.sim_instruments.responders.scpi_syntax import ScpiError, not_simulated
from semibench.sim_instruments.responders.scpi_values import (
    OFF_ONLY,
    Block,
    Boolean,
    Call,
    Choice,
    Real,
    Setting,
    Text,
)
from semibench.sim_instruments.waveform import SineWave, Waveform

_PEAK = 10.0
_MOST_POINTS = 65536
_LONGEST_BURST = 200
"""Cycles; a longer burst that repeats is modelled as never pausing."""
_RMS_PER_SWING = {"SIN": 8**-0.5, "RAMP": 12**-0.5, "TRI": 12**-0.5}
_UNMODELLED = ("AM", "FM", "PM", "FSKey", "PWM", "SWEep")
"""Scripts switch these off. Switching one on is refused, since it would have no effect."""

COMMON_SETTINGS = {
    **{mode: Setting(f"[SOURce#]:{mode}:STATe", OFF_ONLY, False) for mode in _UNMODELLED},
    "on": Setting("OUTPut#[:STATe]", Boolean(), False),
    "load": Setting("OUTPut#:LOAD", Real(1, math.inf, "OHM"), 50.0),
    "polarity": Setting("OUTPut#:POLarity", Choice("NORMal", "INVerted"), "NORM"),
    "sync": Setting("OUTPut:SYNC", Boolean(), True),
    "trigger_out": Setting("OUTPut:TRIGger", Boolean(), False),
    "unit": Setting("[SOURce#]:VOLTage:UNIT", Choice("VPP", "VRMS", "DBM"), "VPP"),
    "autorange": Setting("[SOURce#]:VOLTage:RANGe:AUTO", Boolean(), True),
    "symmetry": Setting("[SOURce#]:FUNCtion:RAMP:SYMMetry", Real(0, 100), 100.0),
    "hold": Setting("[SOURce#]:FUNCtion:PULSe:HOLD", Choice("WIDTh", "DCYCle"), "WIDT"),
    "phase": Setting("[SOURce#]:PHASe", Real(-360, 360, "DEG"), 0.0),
    "burst": Setting("[SOURce#]:BURSt:STATe", Boolean(), False),
    "burst_mode": Setting("[SOURce#]:BURSt:MODE", Choice("TRIGgered", "GATed"), "TRIG"),
    "cycles": Setting("[SOURce#]:BURSt:NCYCles", Real(1, math.inf), 1.0),
    "burst_period": Setting("[SOURce#]:BURSt:INTernal:PERiod", Real(1e-6, 8000, "S"), 0.01),
    "burst_phase": Setting("[SOURce#]:BURSt:PHASe", Real(-360, 360, "DEG"), 0.0),
    "gate": Setting("[SOURce#]:BURSt:GATE:POLarity", Choice("NORMal", "INVerted"), "NORM"),
    "slope": Setting("TRIGger#:SLOPe", Choice("POSitive", "NEGative"), "POS"),
    "order": Setting("FORMat:BORDer", Choice("NORMal", "SWAPped"), "NORM"),
    "beeper": Setting("SYSTem:BEEPer:STATe", Boolean(), True),
    "display": Setting("DISPlay", Boolean(), True),
    "text": Setting("DISPlay:TEXT", Text(), ""),
}


class FunctionGenerator(ScpiResponder):
    Options = CableOptions
    number_format = "+.13E"
    functions: ClassVar[Choice]
    highest_frequencies: ClassVar[dict[str, float]]
    """By function; ``""`` stands for the others."""
    edges: ClassVar[tuple[float, float]]
    default_edge: ClassVar[float]
    narrowest: ClassVar[float]
    edge_share: ClassVar[float]
    """The most of a pulse's width that its edges may take, on average."""
    smallest_swing: ClassVar[float]
    most_cycles: ClassVar[float]
    full_scale: ClassVar[int]
    offset_prevails: ClassVar[bool] = False
    """Whether an offset that does not fit reduces the amplitude, and is not itself reduced."""

    def reset(self) -> None:
        channels = range(1, self.suffix_count + 1)
        self.shapes = {n: Shape(self.default_edge, self.default_edge) for n in channels}
        for channel in channels:
            self.update(channel)

    def changed(self, name: str, suffix: int) -> None:
        if name != "load" and "#" in self.SETTINGS[name].pattern:
            self.update(suffix)

    def _named_values(self, name: str) -> dict[str, float]:
        """These two also take INFinity."""
        highest = {"load": 1e4, "cycles": self.most_cycles}
        return {"MAXimum": highest[name]} if name in highest else {}

    def _store(self, call: Call, name: str) -> None:
        kind = self.SETTINGS[name].kind
        if isinstance(kind, Real) and not (text := call.one(Text(bare=True))).isalpha():
            value, high = kind.unchecked(text), self._named_values(name).get("MAXimum", kind.high)
            value = self._fitted(value, kind.low, kind.high if value > 1e37 else high, -222)
            call = replace(call, arguments=(repr(value),))
        super()._store(call, name)

    def trigger(self) -> None:
        armed = [n for n in self.shapes if self.settings["trigger", n] == "BUS"]
        bursts = [self.update(n, triggered=True) for n in armed if self.settings["burst", n]]
        if not bursts:
            self.report(ScpiError(-211))
        elif math.isfinite(max(bursts)):
            self.start(iter([max(bursts)]))

    def update(self, channel: int, triggered: bool = False) -> float:
        """Put the output on the cable. Returns how long its burst lasts."""
        self._reconcile(channel)
        output = self._output(channel, triggered) if self.settings["on", channel] else None
        drive = None if output is None else cable_drive(output, self.options.load)
        self.drive(drive, "" if channel == 1 else f"ch{channel}")
        if not isinstance(output, Waveform):
            return 0.0
        return output.start - self.clock.now() + output.period * output.cycles

    def number(self, call: Call, low: float, high: float, unit: str) -> float:
        (text,) = call.take(Text(bare=True))
        return self._fitted(Real(low, high, unit).unchecked(text), low, high, -222)

    def drawing(self, call: Call, as_codes: bool, fewest: int) -> Drawing:
        """From the arguments after the name: numbers, or one block."""
        data = Call(call.arguments[1:], call.suffixes, call.pattern)
        if data.arguments and data.arguments[0].startswith("#"):
            order = ">" if self.settings["order"] == "NORM" else "<"
            kind, block = np.dtype(order + ("i2" if as_codes else "f4")), data.one(Block())
            if len(block) % kind.itemsize:
                raise ScpiError(-161)
            samples = np.frombuffer(block, kind).astype(float)
        else:
            samples = np.array(data.many(Real(), _MOST_POINTS))
        samples /= self.full_scale if as_codes else 1
        if not (fewest <= len(samples) <= _MOST_POINTS and np.all(np.abs(samples) <= 1)):
            raise ScpiError(-222)
        return Drawing.of(samples, 1 / self.full_scale)

    def set_frequency(self, channel: int, frequency: float) -> None:
        shape = self.shapes[channel]
        if self.settings["hold", channel] == "DCYC":
            shape.width *= shape.frequency / frequency
        shape.frequency = frequency
        self.update(channel)

    def _fitted(self, value: float, low: float, high: float, code: int = -221) -> float:
        fitted = float(min(max(value, low), high))
        if not math.isclose(fitted, value, rel_tol=1e-9, abs_tol=1e-15):
            self.report(ScpiError(code))
        return fitted

    def _highest(self, function: str) -> float:
        return self.highest_frequencies.get(function, self.highest_frequencies[""])

    def _reconcile(self, channel: int) -> None:
        shape = self.shapes[channel]
        shape.frequency = self._fitted(shape.frequency, 0, self._highest(shape.function))
        if shape.function != "DC":
            room = _PEAK - shape.swing / 2
            shape.offset = self._fitted(shape.offset, -room, room)
        if shape.function == "PULS":
            period = 1 / shape.frequency
            shape.width = self._fitted(shape.width, self.narrowest, period - self.narrowest)
            room = 2 * self.edge_share * min(shape.width, period - shape.width)
            shrink = self._fitted(1.0, 0, room / (shape.lead + shape.trail))
            shape.lead, shape.trail = shrink * shape.lead, shrink * shape.trail

    def _output(self, channel: int, triggered: bool) -> Waveform | float:
        shape = self.shapes[channel]
        own = {key[0]: value for key, value in self.settings.items() if key[1:] == (channel,)}
        phase = own["burst_phase" if own["burst"] else "phase"]
        corners = shape.corners(own["duty"] / 100, own["symmetry"] / 100, phase)
        if corners is None:
            if shape.function != "DC":
                self.report(not_simulated("noise, PRBS or a built-in waveform"))
            return shape.offset
        times, now = corners[0], self.clock.now()
        volts = shape.offset + corners[1] * shape.swing / (2 if own["polarity"] == "NORM" else -2)
        if own["burst"] and triggered:
            return Waveform(times, volts, now + own.get("delay", 0.0), own["cycles"])
        if own["burst"] and (own["trigger"] in ("EXT", "BUS") or own["burst_mode"] == "GAT"):
            return float(volts[0])
        every = own["timer" if own["trigger"] == "TIM" else "burst_period"]
        pause = every - own["cycles"] * times[-1]
        if own["burst"] and pause > 0 and own["cycles"] <= _LONGEST_BURST:
            count = round(own["cycles"])
            starts = np.add.outer(np.arange(count) * times[-1], times[:-1]).ravel()
            times = np.r_[starts, count * times[-1], count * times[-1] + pause]
            return Waveform(times, np.r_[np.tile(volts[:-1], count), volts[0], volts[0]], now)
        return (SineWave if shape.function == "SIN" else Waveform)(times, volts, now)

    def _share(self, call: Call) -> float:
        """The declared load only rescales the numbers."""
        return share_at(self.settings["load", call.suffix])

    @command("[SOURce#]:FUNCtion[:SHAPe]")
    def _set_function(self, call: Call) -> None:
        self.shapes[call.suffix].function = call.one(self.functions)
        self.update(call.suffix)

    @command("[SOURce#]:FREQuency")
    def _set_frequency(self, call: Call) -> None:
        highest = self._highest(self.shapes[call.suffix].function)
        self.set_frequency(call.suffix, self.number(call, 1e-6, highest, "HZ"))

    @command("[SOURce#]:VOLTage")
    def _set_amplitude(self, call: Call) -> None:
        shape, share = self.shapes[call.suffix], self._share(call)
        text, unit = call.one(Text(bare=True)).upper(), self.settings["unit", call.suffix]
        unit = next((name for name in ("VPP", "VRMS", "DBM") if text.endswith(name)), unit)
        share *= 1 if unit == "VPP" else _RMS_PER_SWING.get(shape.function, 0.5)
        low, high = self.smallest_swing * share, 2 * _PEAK * share
        value = Real(low, high, unit if text.endswith(unit) else "V").unchecked(text)
        if unit == "DBM":
            value = math.sqrt(10 ** min(value / 10 - 3, 9) * self._finite_load(call))
        shape.swing = self._fitted(value, low, high, -222) / share
        self.update(call.suffix)

    @command("[SOURce#]:VOLTage?")
    def _amplitude(self, call: Call) -> float:
        shape, unit = self.shapes[call.suffix], self.settings["unit", call.suffix]
        swing = shape.swing * self._share(call)
        rms = swing * _RMS_PER_SWING.get(shape.function, 0.5)
        if unit == "DBM":
            return 10 * math.log10(rms**2 / self._finite_load(call)) + 30
        return swing if unit == "VPP" else rms

    def _finite_load(self, call: Call) -> float:
        if self.settings["load", call.suffix] > 1e4:
            raise ScpiError(-221)
        return float(self.settings["load", call.suffix])

    @command("[SOURce#]:VOLTage:OFFSet")
    def _set_offset(self, call: Call) -> None:
        shape, share = self.shapes[call.suffix], self._share(call)
        prevails = self.offset_prevails and "APPLy" not in call.pattern
        swing = self.smallest_swing if prevails else shape.swing
        room = share * (_PEAK - (0 if shape.function == "DC" else swing / 2))
        shape.offset = self.number(call, -room, room, "V") / share
        if shape.function != "DC":
            shape.swing = self._fitted(shape.swing, 0, 2 * (_PEAK - abs(shape.offset)))
        self.update(call.suffix)

    @command("[SOURce#]:VOLTage:HIGH", "[SOURce#]:VOLTage:LOW")
    def _set_level(self, call: Call) -> None:
        """One level that passes the other drags it along."""
        shape, share = self.shapes[call.suffix], self._share(call)
        sign = 1 if call.pattern.endswith("HIGH") else -1
        ends = sorted((sign * share * _PEAK, sign * share * (self.smallest_swing - _PEAK)))
        level = self.number(call, ends[0], ends[1], "V") / share
        other = shape.offset - sign * shape.swing / 2
        shape.swing = self._fitted(sign * (level - other), self.smallest_swing, 2 * _PEAK)
        shape.offset = level - sign * shape.swing / 2
        self.update(call.suffix)

    @command("[SOURce#]:FUNCtion:PULSe:WIDTh", "[SOURce#]:FUNCtion:PULSe:DCYCle")
    def _set_width(self, call: Call) -> None:
        shape = self.shapes[call.suffix]
        if call.pattern.endswith("WIDTh"):
            shape.width = self.number(call, self.narrowest, 1e6, "S")
        else:
            shape.width = self.number(call, 0, 100, "") / 100 / shape.frequency
        self.update(call.suffix)

    @command("[SOURce#]:FUNCtion:PULSe:TRANsition[:BOTH]")
    def set_edges(self, call: Call) -> None:
        shape, edge = self.shapes[call.suffix], self.number(call, *self.edges, "S")
        shape.lead = shape.lead if call.pattern.endswith("TRAiling") else edge
        shape.trail = shape.trail if call.pattern.endswith("LEADing") else edge
        self.update(call.suffix)

    @command(
        "[SOURce#]:FUNCtion[:SHAPe]?",
        "[SOURce#]:FREQuency?",
        *(f"[SOURce#]:VOLTage:{word}?" for word in ("OFFSet", "HIGH", "LOW")),
        *(f"[SOURce#]:FUNCtion:PULSe:{word}?" for word in ("WIDTh", "DCYCle", "TRANsition[:BOTH]")),
    )
    def recall(self, call: Call) -> Any:
        call.take()
        shape, share = self.shapes[call.suffix], self._share(call)
        return {
            "SHAPe]?": shape.function,
            "FREQuency?": shape.frequency,
            "PERiod?": 1 / shape.frequency,
            "OFFSet?": share * shape.offset,
            "HIGH?": share * (shape.offset + shape.swing / 2),
            "LOW?": share * (shape.offset - shape.swing / 2),
            "WIDTh?": shape.width,
            "DCYCle?": 100 * shape.width * shape.frequency,
            "BOTH]?": shape.lead,
            "LEADing?": shape.lead,
            "TRAiling?": shape.trail,
            "SRATe?": shape.sample_rate,
            "USER?": shape.selected,
            "ARBitrary?": f'"{shape.selected}"',
        }[call.pattern.rpartition(":")[2]]

    @command(*(f"[SOURce#]:APPLy:{w}" for w in ("SINusoid", "SQUare", "RAMP", "PULSe", "DC")))
    def apply(self, call: Call) -> None:
        """It ends a burst, and turns the output on."""
        values = call.take(*[Text(bare=True)] * 3, optional=3)
        shape = self.shapes[call.suffix]
        shape.function, shape.offset = self.functions.parse(call.pattern.rpartition(":")[2]), 0.0
        setters = (self._set_frequency, self._set_amplitude, self._set_offset)
        for setter, text, default in zip(setters, values, ("1e3", "0.1VPP", "0"), strict=True):
            given = text is not None and not text.upper().startswith("DEF")
            setter(Call((text if given else default,), call.suffixes, call.pattern))
        self.settings["on", call.suffix], self.settings["burst", call.suffix] = True, False
        self.update(call.suffix)

    @command("[SOURce#]:APPLy?")
    def _applied(self, call: Call) -> str:
        shape = self.shapes[call.suffix]
        numbers = [shape.frequency, self._amplitude(call), shape.offset * self._share(call)]
        return f'"{shape.function} {self.text_of(numbers)}"'

    @command("TRIGger#")
    def _trigger_now(self, call: Call) -> None:
        self.update(call.suffix, triggered=True)

    @command("SYSTem:BEEPer[:IMMediate]", "DISPlay:TEXT:CLEar", "SYSTem:COMMunicate:RLSTate")
    def _front_panel(self, call: Call) -> None:
        """Nobody is there to hear or see it."""
