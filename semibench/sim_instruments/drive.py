"""What an instrument does to a terminal, and what it senses there."""

import math
from typing import Literal, NamedTuple

from semibench.sim_instruments.waveform import Waveform


class Drive(NamedTuple):
    force: Literal["voltage", "current"]
    level: float
    limit: float = math.inf
    """The compliance, on the other quantity."""
    resistance: float = 0.0
    """In series with a voltage source."""
    remote_sense: bool = False
    rail: float = 1000.0
    """The voltage to which the output runs when nothing holds it back."""
    waveform: Waveform | None = None
    """Played in place of ``level``, which is then its resting voltage."""


GROUNDED = Drive("voltage", 0.0)


class Sensed(NamedTuple):
    voltage: float
    current: float
    """Into the device."""
    limited: bool = False
