"""An impedance from an oscilloscope's record of a sine across a device and a series resistor."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from semibench.analysis.fitting import fit_linear
from semibench.physics.constants import Array

_HARMONICS = 3


class Tone(NamedTuple):
    mean: float
    """Without the digits that are noise."""
    phasor: complex
    """Of the fundamental; its magnitude is the peak."""
    noise: float
    """The phasor's standard error, relative to its magnitude."""
    distortion: float
    """How much of the higher harmonics surely is there, relative to the fundamental."""


@dataclass(frozen=True)
class Response:
    voltage: Tone
    current: Tone

    @property
    def impedance(self) -> complex:
        return self.voltage.phasor / self.current.phasor if self.current.phasor else complex("nan")

    @property
    def noise(self) -> float:
        return float(np.hypot(self.voltage.noise, self.current.noise))

    @property
    def distortion(self) -> float:
        return max(self.voltage.distortion, self.current.distortion)


def tone_of(t: Array, trace: Array, frequency: float) -> Tone:
    """By least squares, so that the record need not hold a whole number of periods."""
    angles = 2 * np.pi * frequency * np.outer(t, np.arange(1, _HARMONICS + 1))
    fit = fit_linear(np.column_stack([np.cos(angles), -np.sin(angles), np.ones(len(t))]), trace)
    phasors = fit.values[:_HARMONICS] + 1j * fit.values[_HARMONICS:-1]
    size, error = float(abs(phasors[0])), float(fit.stderr[0])
    mean = round(float(fit.values[-1]), -math.ceil(math.log10(3 * error + 1e-30))) + 0.0
    if size <= 1e-9 * np.abs(trace).max():
        return Tone(mean, 0j, np.inf, 0.0)
    beyond_noise = float(np.linalg.norm(phasors[1:])) - 5 * error
    return Tone(mean, complex(phasors[0]), error / size, beyond_noise / size)
