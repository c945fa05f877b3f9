"""From a delay to a mobility, by the time that a front takes to cross the channel."""

from typing import NamedTuple

import numpy as np

from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.result import Parameter
from semibench.errors import InputError
from semibench.physics.tft_transient import meeting_time, reversal_time

GAMMA_RANGE = (-0.5, 3.0)
METHOD_ERROR = 0.01
"""Of a delay that earns no warning, from the edge, the amplifier and charge left in the channel."""
_SATURATED = 0.02
"""A drain with less of the source's overdrive than this launches no front that matters."""


class Known(NamedTuple):
    value: float
    stderr: float = 0.0


def known(given: float | Parameter | None) -> Known | None:
    if isinstance(given, Parameter):
        return None if given.value is None else Known(given.value, given.stderr or 0.0)
    return None if given is None else Known(float(given))


def overdrive_of(level: float, vd: float | None, vt: float, on: int) -> float:
    """Against whichever electrode acts as the source; ``on`` is +1 for n and −1 for p."""
    return on * (level - vt) - min(on * (vd or 0.0), 0.0)


def drain_share(draft: Draft, overdrive: float, vd: float | None) -> float:
    """The overdrive at the drain over that at the source."""
    if vd is None:
        draft.warn("the drain bias is not known (set vd), so saturation is assumed", "mobility")
        return 0.0
    share = 1 - abs(vd) / overdrive
    if share > 0.98:
        raise Undetermined("the drain bias is too small; raise it past the overdrive")
    if share < _SATURATED:
        return 0.0
    draft.warn(
        "the device is not saturated, so the delay is the time at which the drain current "
        "reverses, and is read by solving the line; a drain bias past the overdrive is surer",
        "mobility",
        "gamma",
    )
    return share


def scaled_delay(gamma: float, share: float) -> float:
    """The delay in units of ``L²/(µ·Vov)``."""
    if not GAMMA_RANGE[0] <= gamma <= GAMMA_RANGE[1]:
        raise Undetermined(f"a gamma of {gamma:.2f} is not that of a charging channel")
    return reversal_time(gamma, share) if share else meeting_time(gamma)


def set_mobility(
    draft: Draft,
    time: Known,
    overdrive: Known,
    share: float,
    gamma: Known | None,
    length: float | None,
) -> None:
    if length is None:
        raise Undetermined("the channel length is not known (set length)")
    if not length > 0:
        raise InputError(f"the length must be greater than zero, and is {length}.")
    if gamma is None:
        gamma = Known(0.0)
        draft.warn(
            "mobility takes gamma as 0, and is 32 % too low if gamma is 0.4; measure three or "
            "more overdrives, or set gamma",
            "mobility",
        )
    mobility = scaled_delay(gamma.value, share) * length**2 / (time.value * overdrive.value)
    # 1/K² grows by about 1.2/(1+γ) of itself per unit of γ.
    errors = (
        METHOD_ERROR,
        time.stderr / time.value,
        overdrive.stderr / overdrive.value,
        1.15 * gamma.stderr / (1 + gamma.value),
    )
    draft.set("mobility", mobility, mobility * float(np.linalg.norm(errors)))
