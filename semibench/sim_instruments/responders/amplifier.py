"""A current amplifier that is set by hand."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from semibench.config.fields import Hertz, Model, PositiveVolts, quantity
from semibench.physics.constants import Array
from semibench.sim_instruments.drive import GROUNDED
from semibench.sim_instruments.periodic import low_pass
from semibench.sim_instruments.responder import Responder
from semibench.sim_instruments.signal_path import CurrentSensor


class AmplifierOptions(Model):
    gain: Annotated[float, Field(gt=0), quantity("V/A")]
    """Where its knob really is."""
    sign: Literal[1, -1] = 1
    """-1 if it inverts."""
    bandwidth: Hertz | None = None
    """Of its one pole."""
    clip: PositiveVolts = 10.0
    """Its output goes no further."""


class ManualAmplifier(Responder, CurrentSensor):
    Options = AmplifierOptions

    def power_on(self) -> None:
        self.gain: float = self.options.gain
        self.bandwidth: float = self.options.bandwidth or math.inf
        self.drive(GROUNDED)

    @property
    def setting(self) -> tuple[float, float]:
        return self.gain, self.bandwidth

    def output(self, times: Array, amps: Array) -> Array:
        volts = self.options.sign * self.gain * low_pass(times, amps, self.bandwidth)
        return np.asarray(np.clip(volts, -self.options.clip, self.options.clip))
