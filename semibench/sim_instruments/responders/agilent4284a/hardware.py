"""What the two LCR meters can do, and the twenty ways in which they state an admittance."""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

RANGES = (0.1, 1.0, 10.0, 100.0, 300.0, 1e3, 3e3, 1e4, 3e4, 1e5)
FUNCTIONS = (
    *("CPD", "CPQ", "CPG", "CPRP", "CSD", "CSQ", "CSRS", "LPD", "LPQ", "LPG", "LPRP"),
    *("LSD", "LSQ", "LSRS", "RX", "ZTD", "ZTR", "GB", "YTD", "YTR"),
)


@dataclass(frozen=True)
class Hardware:
    identity: str
    highest_frequency: float
    on_grid: Callable[[float], float]
    """The frequency that it makes when asked for this one."""
    lowest_signal: float
    lowest_range: float
    most_averages: int
    list_points: int
    buffer_points: int
    bias_steps: tuple[tuple[float, float], ...]
    """Each a magnitude, and the step up to it."""
    seconds: Mapping[str, tuple[float, float]]
    """Of a reading at 1 kHz and at 1 MHz, by aperture."""

    def bias(self, volts: float) -> float:
        step = next(step for top, step in self.bias_steps if abs(volts) <= top)
        return round(round(volts / step) * step, 6) + 0.0

    def reading_time(self, aperture: str, frequency: float) -> float:
        """It integrates over whole cycles, so it slows down below 1 kHz."""
        at_1_khz, at_1_mhz = self.seconds[aperture]
        return at_1_mhz + (at_1_khz - at_1_mhz) * 1e3 / frequency


@cache
def _divided(frequency: float) -> float:
    """A stand-in for the 4284A's fixed points: one of three clocks over a whole number."""
    scale = 1 if frequency <= 5e3 else 2 ** min(math.ceil(math.log2(frequency / 5e3)), 2)
    scale = (
        scale if frequency <= 2e4 else 8 if frequency <= 2.5e5 else 16 if frequency <= 5e5 else 32
    )
    clocks = [scale * clock for clock in (60e3, 62.5e3, 75e3)]
    made = [clock / max(round(clock / frequency), 2) for clock in clocks]
    return min(made, key=lambda each: abs(each - frequency))


MODELS = {
    "agilent4284a": Hardware(
        "HEWLETT-PACKARD,4284A,0,REV01.20",
        1e6,
        _divided,
        lowest_signal=5e-3,
        lowest_range=1.0,
        most_averages=128,
        list_points=10,
        buffer_points=128,
        bias_steps=((4, 1e-3), (8, 2e-3), (20, 5e-3), (math.inf, 1e-2)),
        seconds={"SHOR": (0.04, 0.03), "MED": (0.19, 0.18), "LONG": (0.83, 0.82)},
    ),
    "keysighte4980a": Hardware(
        "Keysight Technologies,E4980A,MY00000000,B.07.05",
        2e6,
        lambda frequency: float(f"{frequency:.4g}"),
        lowest_signal=0.0,
        lowest_range=0.1,
        most_averages=256,
        list_points=201,
        buffer_points=201,
        bias_steps=((5, 1e-4), (10, 1e-3), (20, 2e-3), (math.inf, 5e-3)),
        seconds={"SHOR": (0.02, 0.0056), "MED": (0.11, 0.088), "LONG": (0.24, 0.22)},
    ),
}


def pair(function: str, y: complex, frequency: float) -> tuple[float, float]:
    """The primary and the secondary parameter of an admittance."""
    y = complex(y.real or 1e-30, y.imag or 1e-30)
    z, omega = 1 / y, 2 * math.pi * frequency
    if function in ("RX", "GB"):
        value = z if function == "RX" else y
        return value.real, value.imag
    if function[1] == "T":
        size, angle = cmath.polar(z if function[0] == "Z" else y)
        return size, math.degrees(angle) if function[2] == "D" else angle
    primary = {
        "CP": y.imag / omega,
        "CS": -1 / (omega * z.imag),
        "LP": -1 / (omega * y.imag),
        "LS": z.imag / omega,
    }
    loss = y.real / abs(y.imag)
    secondary = {"D": loss, "Q": 1 / loss, "G": y.real, "RP": 1 / y.real, "RS": z.real}
    return primary[function[:2]], secondary[function[2:]]
