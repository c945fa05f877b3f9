"""The time that a fitted law takes to reach a stated shift."""

import math
from collections.abc import Callable

import numpy as np

from semibench.analysis.draft import Draft
from semibench.analysis.fitting import Fit
from semibench.physics.constants import Array
from semibench.units import format_duration

LIFETIME_UNITS = {"lifetime": "s", "lifetime_low": "s", "lifetime_high": "s"}
FAR = 10.0
"""A time this many times past the last readout, or short of the first, gets a warning."""


def set_lifetime(
    draft: Draft,
    fit: Fit,
    log_time: Callable[[Array], float],
    measured: tuple[float, float],
    freedom: int,
) -> tuple[float, float] | None:
    """Set the lifetime and its 95 % interval, which is symmetric in the logarithm of time."""
    from scipy.special import stdtrit

    with np.errstate(all="ignore"):
        logarithm, stderr = fit.derived(log_time)
    if not math.isfinite(logarithm):
        draft.leave("the fitted law levels off before that shift", *LIFETIME_UNITS)
        return None
    reach = stderr * float(stdtrit(freedom, 0.975))
    if not stderr < 1.5 or abs(logarithm) + reach > 200:
        draft.leave("the readouts leave it open by more than a factor of 4", *LIFETIME_UNITS)
        return None
    lifetime, low, high = (math.exp(logarithm + side * reach) for side in (0, -1, 1))
    draft.set("lifetime", lifetime, lifetime * stderr)
    draft.set("lifetime_low", low)
    draft.set("lifetime_high", high)
    if not measured[0] / FAR <= lifetime <= measured[1] * FAR:
        edge = min(max(lifetime, measured[0]), measured[1])
        draft.warn(
            f"the lifetime lies {abs(math.log10(lifetime / edge)):.1f} decades outside the data, "
            f"which reaches {format_duration(edge)}; its interval assumes that the law still holds",
            *LIFETIME_UNITS,
        )
    return low, high
