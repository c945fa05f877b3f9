"""The Agilent 33220A function generator."""

import math

from semibench.drivers.instrument import Port
from semibench.drivers.models.function_generator import FunctionGenerator, GeneratorOutput
from semibench.drivers.roles.pulser import Trapezoid
from semibench.drivers.scpi import number

_EDGE_SHARE = 0.625
"""The most of a pulse, or of the gap after it, that an edge may take."""


class _Output(GeneratorOutput):
    edges = (5e-9, 100e-9)
    shortest_pulse = 20e-9
    periods = (200e-9, 2000.0)
    smallest_amplitude = 0.02
    sample_rate = 50e6
    full_scale = 8191

    def _is_pulse(self, pulse: Trapezoid) -> bool:
        room = _EDGE_SHARE * min(pulse.width, pulse.period - pulse.width)
        slowest = min(self.edges[1], room)
        return math.isclose(pulse.rise, pulse.fall) and self._edge_setting(pulse.rise) <= slowest

    def _prepare_pulse(self, pulse: Trapezoid) -> None:
        self._set_period("PULS:PER", pulse.period)
        self._write(
            f"FUNC:PULS:WIDT {number(pulse.width)}",
            f"FUNC:PULS:TRAN {number(self._edge_setting(pulse.rise))}",
        )

    def _prepare_arbitrary(self, block: bytes, points: int, period: float) -> str:
        self._upload("DATA:DAC VOLATILE", block)
        self._write("FUNC:USER VOLATILE", f"FREQ {number(1 / period)}")
        return "USER"


class Agilent33220a(FunctionGenerator):
    identity_pattern = "^[^,]*,33220A,"

    def make_ports(self) -> dict[str, Port]:
        self._output = _Output(self)
        return {"": self._output}

    @property
    def outputs(self) -> list[GeneratorOutput]:
        return [self._output]
