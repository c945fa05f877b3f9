"""Columns of decimal numbers, converted by array arithmetic to exactly what ``float`` gives.

numpy's own parser converts one cell at a time, which takes several times as long. Here, the cells
that differ only in their digits share a shape, such as ``-0.000e-00``, and are converted together.
"""

import re
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array

Words = NDArray[np.uint64]

WIDEST_CELL = 32
_WORD = np.dtype("<u8")
_SHAPE = re.compile(rb" *([+-]?)(?=[.,]?0)(0*)([.,]?)(0*)(?:[eE]([+-]?)(0{1,3}))? *")
_MOST_SHAPES = 100
_MOST_DIGITS = 19
_LARGEST_POWER = 250
# Integers and powers of ten up to these are floats without rounding.
_EXACT_DIGITS, _EXACT_POWER = 15, 22
# Per word of a cell and length of that cell, the bits that belong to it.
_MASKS = np.array(
    [
        [256 ** min(max(length - at, 0), 8) - 1 for length in range(WIDEST_CELL + 1)]
        for at in range(0, WIDEST_CELL, 8)
    ],
    _WORD,
)


def cell_words(padded: bytes, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> Words | None:
    """The cells' bytes: a row for each eight of them. `WIDEST_CELL` bytes must follow the last."""
    lengths = ends - starts
    widest = int(lengths.max())
    if widest > WIDEST_CELL:
        return None
    count = max(-(-widest // 8), 1)
    cells = np.ndarray(len(padded) - 8 * count + 1, f"V{8 * count}", padded, strides=(1,))
    words = np.ascontiguousarray(cells[starts].view(_WORD).reshape(-1, count).T)
    for at in range(int(lengths.min()) // 8, count):
        words[at] &= _MASKS[at].take(lengths)
    return words


def numbers_in(words: Words, point: bytes) -> Array | None:
    """None unless every cell is a plain number with this decimal sign."""
    digits = words.view(np.uint8) - np.uint8(ord("0"))
    digits *= digits < 10
    shapes = words - digits.view(_WORD)
    values = np.empty(words.shape[1])
    left = np.ones(len(values), bool)
    for _ in range(_MOST_SHAPES):
        shape = shapes[:, left.argmax()]
        match = _SHAPE.fullmatch(shape.astype(_WORD).tobytes().rstrip(b"\0"))
        if not match or match[3] not in (b"", point):
            return None
        alike = (shapes == shape[:, None]).all(axis=0)
        rows = slice(None) if alike.all() else np.flatnonzero(alike)
        own = digits if isinstance(rows, slice) else digits.view(_WORD).take(rows, axis=1)
        found = _of_one_shape(own.view(np.uint8).reshape(len(words), -1, 8), match)
        if found is None:
            return None
        values[rows] = found
        left ^= alike
        if not left.any():
            break
    else:
        return None
    for row in np.flatnonzero(np.isnan(values)):
        values[row] = float(words[:, row].tobytes().rstrip(b"\0").replace(b",", b"."))
    return values


def _of_one_shape(digits: NDArray[np.uint8], shape: re.Match[bytes]) -> Array | None:
    """NaN where the last bit is in doubt."""
    places = [*range(*shape.span(2)), *range(*shape.span(4))]
    # Zeros that lead, as in 0.00012, take no room in the integer.
    while len(places) > _MOST_DIGITS:
        word, byte = divmod(places.pop(0), 8)
        if digits[word, :, byte].any():
            return None
    whole = _integer(digits, places)
    power = np.array(-len(shape[4]))
    if shape[6]:
        written = _integer(digits, list(range(*shape.span(6)))).astype(np.intp)
        power = power - written if shape[5] == b"-" else power + written
    if np.abs(power).max() > _LARGEST_POWER:
        return None
    if len(places) <= _EXACT_DIGITS and -_EXACT_POWER <= power.min() <= power.max() <= 0:
        values: Array = whole / _powers_of_ten()[0].take(_LARGEST_POWER - power)
    else:
        values = _times_power_of_ten(whole, power)
    return -values if shape[1] == b"-" else values


def _integer(digits: NDArray[np.uint8], places: list[int]) -> NDArray[np.unsignedinteger]:
    whole: NDArray[Any] = np.zeros(digits.shape[1], np.uint32 if len(places) < 10 else np.uint64)
    for word, byte in (divmod(place, 8) for place in places):
        whole *= 10
        whole += digits[word, :, byte]
    return whole


def _times_power_of_ten(whole: NDArray[np.unsignedinteger], power: NDArray[np.intp]) -> Array:
    """In twice the precision of a float, by Dekker's product, so that it rounds only once."""
    ten, ten_rest = (part.take(power + _LARGEST_POWER) for part in _powers_of_ten())
    near = whole.astype(float)
    product = near * ten
    (a, b), (c, d) = _halves(near), _halves(ten)
    rest = (a * c - product + a * d + b * c + b * d) + near * ten_rest
    if whole.dtype == np.uint64:
        rest += (whole - near.astype(np.uint64)).view(np.int64) * ten
    doubt = product * 2.0**-95
    low, high = product + (rest - doubt), product + (rest + doubt)
    return np.where(low == high, low, np.nan)


def _halves(values: Array) -> tuple[Array, Array]:
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


@cache
def _powers_of_ten() -> tuple[Array, Array]:
    """The nearest floats, and what each lacks."""
    exact = [Fraction(10) ** power for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1)]
    rests = [float(each - Fraction(float(each))) for each in exact]
    return np.array([float(each) for each in exact]), np.array(rests)
