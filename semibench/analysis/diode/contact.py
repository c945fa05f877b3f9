"""The barrier of a Schottky contact from its saturation current."""

import math
from dataclasses import dataclass

from semibench.analysis.diode.curve import require_positive
from semibench.analysis.draft import Draft
from semibench.physics.constants import thermal_voltage
from semibench.physics.diode import SILICON_RICHARDSON
from semibench.properties import parse_property

THERMOMETER = 0.1
"""The error in K that is allowed for in every temperature."""


@dataclass(frozen=True)
class Contact:
    area: float | None
    richardson: float | None
    polarity: str

    def __post_init__(self) -> None:
        require_positive(area=self.area, richardson=self.richardson)
        object.__setattr__(self, "polarity", parse_property("polarity", self.polarity))

    def set_barrier(
        self, draft: Draft, log_i0: float, error: float, n: float, temperature: float
    ) -> None:
        """φB = vt·ln(A·A*·T²/Is), from ln Is and its standard error."""
        if self.area is None:
            draft.leave("the area is not given", "barrier")
            return
        richardson = self.richardson or SILICON_RICHARDSON[self.polarity]
        vt = thermal_voltage(temperature)
        barrier = vt * (math.log(self.area * richardson * temperature**2) - log_i0)
        if barrier < 3 * vt:
            draft.leave("the saturation current is too large for a barrier of this area", "barrier")
            return
        draft.set("barrier", barrier, math.hypot(vt * error, barrier * THERMOMETER / temperature))
        if self.richardson is None:
            draft.warn(
                f"the barrier assumes a Schottky contact on {self.polarity}-type silicon, with a "
                f"Richardson constant of {richardson / 1e4:g} A/cm²K²",
                "barrier",
            )
        warn_if_apparent(draft, n)


def warn_if_apparent(draft: Draft, n: float) -> None:
    if n > 1.3:
        draft.warn(
            f"with n = {n:.3g} the current is not thermionic emission alone, so the barrier is "
            "only an apparent one",
            "barrier",
        )
