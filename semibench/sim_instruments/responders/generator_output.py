"""One output of a simulated generator: its shape, and what it puts on the cable."""

import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from semibench.config.fields import Model, Ohms
from semibench.physics.constants import Array
from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.periodic import corners_of
from semibench.sim_instruments.waveform import SineWave, Waveform

SOURCE_RESISTANCE = 50.0
_SINE_CORNERS = 1025
_SQUARE_EDGE = 15e-9


class CableOptions(Model):
    load: Annotated[Ohms, Field(gt=0)] | None = None
    """The terminator that is really across the cable."""
    blocking_diode: bool = False
    """Whether a diode really lies between the cable and the device. It acts on pulses only."""


def share_at(load: float | None) -> float:
    """Of the open output's voltage, across a load."""
    return 1 / (1 + SOURCE_RESISTANCE / (load or math.inf))


def cable_drive(output: Waveform | float, load: float | None) -> Drive:
    """The open output as it is felt at the cable's end."""
    share = share_at(load)
    if not isinstance(output, Waveform):
        return Drive("voltage", share * output, resistance=share * SOURCE_RESISTANCE)
    felt = type(output)(output.times, share * output.volts, output.start, output.cycles)
    is_sine = isinstance(output, SineWave)
    level = float(np.mean(felt.volts[:-1]) if is_sine else felt.volts[0])
    return Drive("voltage", level, resistance=share * SOURCE_RESISTANCE, waveform=felt)


def pulse_corners(period: float, width: float, rise: float, fall: float) -> tuple[Array, Array]:
    """From -1 to 1 and back, with edges from 0 to 100 % and the width at half height."""
    middle = rise / 2 + width
    times = np.minimum([0, rise, middle - fall / 2, middle + fall / 2, period], period)
    distinct = np.append(np.diff(times) > 1e-12 * period, True)
    return times[distinct], np.array([-1.0, 1, 1, -1, -1])[distinct]


@dataclass(frozen=True)
class Drawing:
    """An arbitrary waveform, with straight lines in place of the converter's steps."""

    points: int
    phases: Array
    values: Array

    @classmethod
    def of(cls, samples: Array, step: float) -> "Drawing":
        closed = np.append(samples, samples[0])
        kept = corners_of(closed, 1.01 * step)
        return cls(len(samples), np.array(kept) / len(samples), closed[kept])


@dataclass
class Shape:
    """Voltages are those of the open output."""

    lead: float
    """From 10 to 90 %."""
    trail: float
    function: str = "SIN"
    frequency: float = 1e3
    swing: float = 0.2
    offset: float = 0.0
    width: float = 100e-6
    sample_rate: float = 40e3
    drawings: dict[str, Drawing] = field(default_factory=dict)
    selected: str = "EXP_RISE"

    def corners(self, duty: float, symmetry: float, phase: float) -> tuple[Array, Array] | None:
        """Of one period, between -1 and 1. Noise and the built-in drawings are not modelled."""
        period = 1 / self.frequency
        if self.function == "SIN":
            turns = np.linspace(0, 1, _SINE_CORNERS)
            return turns * period, np.sin(2 * np.pi * turns + math.radians(phase))
        if self.function == "PULS":
            return pulse_corners(period, self.width, self.lead / 0.8, self.trail / 0.8)
        if self.function == "SQU":
            edge = min(_SQUARE_EDGE, period * min(duty, 1 - duty))
            return pulse_corners(period, duty * period, edge, edge)
        if self.function in ("RAMP", "TRI"):
            up = min(max(symmetry, 1e-4), 1 - 1e-4) if self.function == "RAMP" else 0.5
            return np.array([0, up / 2, 1 - up / 2, 1]) * period, np.array([0.0, 1, -1, 0])
        if self.function in ("USER", "ARB") and self.selected in self.drawings:
            drawing = self.drawings[self.selected]
            period = drawing.points / self.sample_rate if self.function == "ARB" else period
            return drawing.phases * period, drawing.values
        return None
