"""The Agilent 33220A function generator."""

from typing import Any

from semibench.sim_instruments.responders.function_generator import (
    COMMON_SETTINGS,
    FunctionGenerator,
)
from semibench.sim_instruments.responders.scpi import command
from semibench.sim_instruments.responders.scpi_syntax import ScpiError
from semibench.sim_instruments.responders.scpi_values import Call, Choice, Real, Setting, Text

_SETTINGS = {
    **COMMON_SETTINGS,
    "duty": Setting("[SOURce#]:FUNCtion:SQUare:DCYCle", Real(20, 80), 50.0),
    "trigger": Setting("TRIGger#:SOURce", Choice("IMMediate", "EXTernal", "BUS"), "IMM"),
}
_HIGHEST_FREQUENCIES = {"": 20e6, "RAMP": 200e3, "PULS": 5e6, "USER": 6e6}


class Agilent33220a(FunctionGenerator):
    SETTINGS = _SETTINGS
    identity = "Agilent Technologies,33220A,SIMULATED,2.07-2.06-22-2"
    functions = Choice("SINusoid", "SQUare", "RAMP", "PULSe", "NOISe", "DC", "USER")
    highest_frequencies = _HIGHEST_FREQUENCIES
    edges = (5e-9, 100e-9)
    default_edge = 5e-9
    narrowest = 20e-9
    edge_share = 0.625
    smallest_swing = 0.02
    most_cycles = 5e4
    full_scale = 8191
    offset_prevails = True

    @command("[SOURce#]:PULSe:PERiod")
    def _set_period(self, call: Call) -> None:
        self.set_frequency(1, 1 / self.number(call, 200e-9, 2000, "S"))

    @command("[SOURce#]:PULSe:PERiod?", "[SOURce#]:FUNCtion:USER?")
    def _recall_more(self, call: Call) -> Any:
        return self.recall(call)

    @command("[SOURce#]:APPLy:USER")
    def _apply_drawing(self, call: Call) -> None:
        self.apply(call)

    @command("[SOURce#]:DATA", "[SOURce#]:DATA:DAC")
    def _upload(self, call: Call) -> None:
        Choice("VOLATILE").parse(call.arguments[0] if call.arguments else "")
        self.shapes[1].drawings["VOLATILE"] = self.drawing(call, call.pattern.endswith("DAC"), 1)
        self.update(1)

    @command("[SOURce#]:FUNCtion:USER")
    def _select(self, call: Call) -> None:
        name = call.one(Text(bare=True)).upper()
        if name not in self.shapes[1].drawings:
            raise ScpiError(785, "Specified arb waveform does not exist")
        self.shapes[1].selected = name
        self.update(1)
