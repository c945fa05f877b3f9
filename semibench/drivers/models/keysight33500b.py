"""The Keysight 33500B series of waveform generators."""

import re

from semibench.drivers.instrument import Port
from semibench.drivers.models.function_generator import FunctionGenerator, GeneratorOutput
from semibench.drivers.roles.pulser import Trapezoid
from semibench.drivers.scpi import number
from semibench.errors import LimitError

_NAME = "SEMIBENCH"
_TWO_CHANNELS = "^[^,]*,335[12][02]"
_THIRTY_MEGAHERTZ = "^[^,]*,335(19|2)"


class _Output(GeneratorOutput):
    edges = (8.4e-9, 1e-6)
    shortest_pulse = 20e-9
    periods = (50e-9, 1e6)
    smallest_amplitude = 0.002
    sample_rate = 160e6
    full_scale = 32767
    highest_frequency = 30e6

    def __init__(self, instrument: FunctionGenerator, channel: int) -> None:
        super().__init__(instrument, "" if channel == 1 else f"ch{channel}")
        self.source, self.output = f"SOUR{channel}:", f"OUTP{channel}"

    def check_level(self, level: float) -> None:
        if self not in self.instrument.outputs:
            raise LimitError(
                f"{self.instrument.label} has one channel. Write '{self.instrument.name}' in "
                f"place of '{self.name}' under [wiring]."
            )
        super().check_level(level)

    def _is_pulse(self, pulse: Trapezoid) -> bool:
        return self._edge_setting(max(pulse.rise, pulse.fall)) <= self.edges[1]

    def _prepare_pulse(self, pulse: Trapezoid) -> None:
        self._set_period("FUNC:PULS:PER", pulse.period)
        self._write(
            f"FUNC:PULS:WIDT {number(pulse.width)}",
            f"FUNC:PULS:TRAN:LEAD {number(self._edge_setting(pulse.rise))}",
            f"FUNC:PULS:TRAN:TRA {number(self._edge_setting(pulse.fall))}",
        )

    def _prepare_arbitrary(self, block: bytes, points: int, period: float) -> str:
        self._write("DATA:VOL:CLE")
        self._upload(f"DATA:ARB:DAC {_NAME}", block)
        # The usual filter overshoots at a corner.
        self._write(
            f"FUNC:ARB {_NAME}", "FUNC:ARB:FILT STEP", f"FUNC:ARB:SRAT {number(points / period)}"
        )
        return "ARB"


class Keysight33500b(FunctionGenerator):
    identity_pattern = r"^[^,]*,335\d\d[AB],"

    def make_ports(self) -> dict[str, Port]:
        self._outputs: list[GeneratorOutput] = [_Output(self, 1), _Output(self, 2)]
        return dict(zip(("", "ch2"), self._outputs, strict=True))

    def identify(self) -> str:
        identity = super().identify()
        for output in self._outputs:
            output.highest_frequency = 30e6 if re.match(_THIRTY_MEGAHERTZ, identity) else 20e6
        return identity

    @property
    def outputs(self) -> list[GeneratorOutput]:
        has_two = not self.identity or re.match(_TWO_CHANNELS, self.identity)
        return self._outputs[: 2 if has_two else 1]
