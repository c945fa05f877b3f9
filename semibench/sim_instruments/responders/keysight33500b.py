"""A Keysight 33522B: two channels to 30 MHz, with arbitrary waveforms."""

from typing import Any

from semibench.sim_instruments.responders.function_generator import (
    COMMON_SETTINGS,
    FunctionGenerator,
)
from semibench.sim_instruments.responders.scpi import command
from semibench.sim_instruments.responders.scpi_syntax import ScpiError
from semibench.sim_instruments.responders.scpi_values import (
    Call,
    Choice,
    Integer,
    Only,
    Real,
    Setting,
    Text,
)

_ARBITRARY = "[SOURce#]:FUNCtion:ARBitrary"
_EDGES = [f"[SOURce#]:FUNCtion:PULSe:TRANsition:{edge}" for edge in ("LEADing", "TRAiling")]
_SETTINGS = {
    **COMMON_SETTINGS,
    "duty": Setting("[SOURce#]:FUNCtion:SQUare:DCYCle", Real(0.01, 99.99), 50.0),
    "trigger": Setting("TRIGger#:SOURce", Choice("IMMediate", "EXTernal", "TIMer", "BUS"), "IMM"),
    "count": Setting("TRIGger#:COUNt", Integer(1, 1e6), 1),
    "delay": Setting("TRIGger#:DELay", Real(0, 1000, "S"), 0.0),
    "timer": Setting("TRIGger#:TIMer", Real(1e-6, 8000, "S"), 1.0),
    "mode": Setting(
        "[SOURce#]:FREQuency:MODE", Only(Choice("CW", "FIXed", "LIST", "SWEep"), "CW", "FIX"), "CW"
    ),
    "filter": Setting(f"{_ARBITRARY}:FILTer", Choice("NORMal", "STEP", "OFF"), "STEP"),
    "advance": Setting(f"{_ARBITRARY}:ADVance", Only(Choice("TRIGger", "SRATe"), "SRAT"), "SRAT"),
    "sync_source": Setting("OUTPut:SYNC:SOURce", Choice("CH1", "CH2"), "CH1"),
}
_HIGHEST_FREQUENCIES = {"": 30e6, "RAMP": 200e3, "TRI": 200e3}


class Keysight33500b(FunctionGenerator):
    SETTINGS = _SETTINGS
    identity = "Agilent Technologies,33522B,SIMULATED,4.00-1.19-2.00-58-00"
    suffix_count = 2
    functions = Choice(
        "SINusoid", "SQUare", "TRIangle", "RAMP", "PULSe", "PRBS", "NOISe", "ARBitrary", "DC"
    )
    highest_frequencies = _HIGHEST_FREQUENCIES
    edges = (8.4e-9, 1e-6)
    default_edge = 10e-9
    narrowest = 16e-9
    edge_share = 0.8
    smallest_swing = 0.002
    most_cycles = 1e8
    full_scale = 32767

    @command("[SOURce#]:FUNCtion:PULSe:PERiod")
    def _set_period(self, call: Call) -> None:
        self.set_frequency(call.suffix, 1 / self.number(call, 1 / 30e6, 1e6, "S"))

    @command(*_EDGES)
    def _set_edge(self, call: Call) -> None:
        self.set_edges(call)

    @command(
        "[SOURce#]:FUNCtion:PULSe:PERiod?",
        f"{_ARBITRARY}?",
        f"{_ARBITRARY}:SRATe?",
        *(f"{edge}?" for edge in _EDGES),
    )
    def _recall_more(self, call: Call) -> Any:
        return self.recall(call)

    @command("[SOURce#]:DATA:ARBitrary", "[SOURce#]:DATA:ARBitrary:DAC")
    def _upload(self, call: Call) -> None:
        drawing = self.drawing(call, call.pattern.endswith("DAC"), 8)
        name = Text(bare=True).parse(call.arguments[0]).upper()
        if name in self.shapes[call.suffix].drawings:
            raise ScpiError(786, "Specified arb waveform already exists")
        self.shapes[call.suffix].drawings[name] = drawing

    @command("[SOURce#]:DATA:VOLatile:CLEar")
    def _clear_memory(self, call: Call) -> None:
        self.shapes[call.suffix].drawings.clear()
        self.shapes[call.suffix].selected = "EXP_RISE"
        self.update(call.suffix)

    @command(_ARBITRARY)
    def _select(self, call: Call) -> None:
        name = call.one(Text(bare=True)).upper()
        if name not in self.shapes[call.suffix].drawings:
            raise ScpiError(785, "Specified arb waveform does not exist")
        self.shapes[call.suffix].selected = name
        self.update(call.suffix)

    @command(f"{_ARBITRARY}:SRATe")
    def _set_sample_rate(self, call: Call) -> None:
        self.shapes[call.suffix].sample_rate = self.number(call, 1e-6, 250e6, "")
        self.update(call.suffix)

    @command(f"{_ARBITRARY}:PTPeak")
    def _set_peak_to_peak(self, call: Call) -> None:
        self._set_amplitude(call)

    @command("[SOURce#]:PHASe:SYNChronize")
    def _synchronise(self, call: Call) -> None:
        for channel in self.shapes:
            self.update(channel)
