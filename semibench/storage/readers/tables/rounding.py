"""Long decimal numbers times powers of ten, rounded only once."""

from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array

LARGEST_POWER = 250
# The powers of ten that are floats without rounding.
_EXACT_TENS = np.array([float(10**power) for power in range(23)])


def nearest_floats(
    whole: NDArray[np.int64], fraction: Array | None, powers: NDArray[np.int16]
) -> tuple[Array, NDArray[np.intp]]:
    """``(whole + fraction) * 10**powers``, and the places where its last bit is in doubt."""
    if powers.min() == powers.max():
        powers = powers[:1]
    is_exact = -len(_EXACT_TENS) < powers.min() <= powers.max() <= 0
    if fraction is None and is_exact and whole.max() <= 2**53:
        return whole / _EXACT_TENS.take(-powers), np.empty(0, np.intp)
    # The product of the factors' first 26 bits is exact, and the rest is good to 2**-75 of it.
    places = np.add(powers, LARGEST_POWER, dtype=np.intp)
    ten_start, ten_rest = (part.take(places) for part in _powers_of_ten())
    start = _first_bits(whole.astype(float))
    rest = (whole - start.astype(np.int64)).astype(float)
    doubt = start * 2.0**-72
    if fraction is not None:
        rest += fraction
        doubt += fraction * 2.0**-49
    doubt *= ten_start
    rest *= ten_start + ten_rest
    rest += start * ten_rest
    start *= ten_start
    high = rest + doubt
    high += start
    rest -= doubt
    rest += start
    return rest, np.flatnonzero(rest != high)


def _first_bits(values: Array) -> Array:
    return (values.view(np.int64) & -(2**27)).view(float)


@cache
def _powers_of_ten() -> tuple[Array, Array]:
    """Their first 26 bits, and what these lack."""
    exact = [Fraction(10) ** power for power in range(-LARGEST_POWER, LARGEST_POWER + 1)]
    starts = _first_bits(np.array([float(each) for each in exact]))
    rests = [float(each - Fraction(start)) for each, start in zip(exact, starts, strict=True)]
    return starts, np.array(rests)
