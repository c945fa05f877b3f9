"""Columns of decimal numbers, converted by array arithmetic to exactly what ``float`` gives.

numpy's own parser converts one cell at a time, which takes several times as long. Here, each cell
is held in 64-bit words of eight characters, and every step works on a whole column.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from semibench.physics.constants import Array
from semibench.storage.readers.tables.long_text import Codes
from semibench.storage.readers.tables.rounding import LARGEST_POWER, nearest_floats

Words = NDArray[np.uint64]
Places = NDArray[np.intp]
Lengths = NDArray[np.uint8]

WIDEST_CELL = 32
_WORD = np.dtype("<u8")
_ZEROS = int.from_bytes(b"0" * 8)
# Per word of a cell and length of that cell, the bits that belong to it.
_MASKS = np.array(
    [
        [256 ** min(max(length - at, 0), 8) - 1 for length in range(WIDEST_CELL + 1)]
        for at in range(0, WIDEST_CELL, 8)
    ],
    _WORD,
)


def changed_cells(padded: Codes, starts: Places, ends: Places) -> Places | None:
    """The first cell, and each that differs from the one before. None if one is too wide."""
    lengths = ends - starts
    if lengths.max() > WIDEST_CELL:
        return None
    words = _cut(_words(padded, starts, lengths), lengths)
    changed = (words[:, 1:] != words[:, :-1]).any(axis=0) | (lengths[1:] != lengths[:-1])
    return np.flatnonzero(np.append(True, changed))


def numbers_in(padded: Codes, starts: Places, ends: Places, point: str) -> Array | None:
    """None unless every cell is a plain number. `WIDEST_CELL` bytes must follow the last."""
    negative, starts = _signs(padded, starts)
    wide = ends - starts
    if wide.min() < 1 or wide.max() > WIDEST_CELL:
        return None
    lengths = wide.astype(np.uint8)
    words = _words(padded, starts, lengths)
    mantissas = _first(words, "e", lengths)
    powers = _exponents(padded, starts, ends, mantissas, lengths)
    words = words[: (int(mantissas.max()) + 7) // 8]
    points = _first(words, point, mantissas)
    has_point = points < mantissas
    if powers is None or (mantissas <= has_point).any():
        return None
    words ^= _ZEROS
    digits = _without_point(_cut(words, mantissas), (points + 1) * has_point)
    if digits.view(np.uint8).max() > 9:
        return None
    groups = _spelt(digits).view("<i8")
    whole = groups[0] * 10**8 + groups[1] if len(groups) > 1 else groups[0]
    fraction = None
    if len(groups) > 2:
        fraction = (groups[2] if len(groups) == 3 else groups[2] + groups[3] * 1e-8) * 1e-8
    powers += points + has_point
    powers -= 8 * min(len(groups), 2)
    if np.abs(powers).max() > LARGEST_POWER:
        return None
    values, in_doubt = nearest_floats(whole, fraction, powers)
    if len(in_doubt) > 10 + len(values) // 8:
        return None
    for row in in_doubt:
        values[row] = float(padded[starts[row] : ends[row]].tobytes().replace(b",", b"."))
    if negative.any():
        values *= 1 - 2 * negative.view(np.int8)
    return values


def _signs(padded: Codes, starts: Places) -> tuple[NDArray[np.bool_], Places]:
    """Which numbers are negative, and where their digits start."""
    first = padded.take(starts)
    negative = first == ord("-")
    signed = negative | (first == ord("+"))
    return negative, starts + signed if signed.any() else starts


def _words(padded: Codes, starts: Places, lengths: NDArray[Any]) -> Words:
    """A row for each eight bytes of the cells. What follows a short cell is in them too."""
    count = max((int(lengths.max()) + 7) // 8, 1)
    cells = np.ndarray(len(padded) - 8 * count + 1, f"V{8 * count}", padded, strides=(1,))
    return np.ascontiguousarray(cells[starts].view(_WORD).reshape(-1, count).T)


def _masks(word: int, lengths: NDArray[Any]) -> Words:
    masks: Words = _MASKS[word]
    return masks.take(lengths[:1] if lengths.min() == lengths.max() else lengths)


def _cut(words: Words, lengths: NDArray[Any]) -> Words:
    for at in range(int(lengths.min()) // 8, len(words)):
        words[at] &= _masks(at, lengths)
    return words


def _first(words: Words, character: str, lengths: Lengths) -> Lengths:
    """Where each cell first has this character, in either case, or else its length."""
    places = lengths
    for at, word in enumerate(words):
        if places.max() <= 8 * at:
            break
        codes = word.view(np.uint8)
        found = (codes | 32 if character.isalpha() else codes) == ord(character)
        bits = np.packbits(found, bitorder="little")
        if bits.any():
            place = np.bitwise_count((bits - 1) & ~bits)
            # A word without it gives 8, which must count as beyond any cell.
            places = np.minimum(places, place + (place & 8) * 8 + 8 * at)
    return places


def _exponents(
    padded: Codes, starts: Places, ends: Places, mantissas: Lengths, lengths: Lengths
) -> NDArray[np.int16] | None:
    powers = np.zeros(len(starts), np.int16)
    written = mantissas < lengths
    if not written.any():
        return powers
    sign = padded[1:].take(starts + mantissas)
    negative = sign == ord("-")
    counts = (lengths - mantissas - 1 - (negative | (sign == ord("+")))) * written
    if counts.max() > 3 or (counts < written).any():
        return None
    for place in range(counts.max()):
        digits = (padded.take(ends - (place + 1)) - ord("0")) * (counts > place)
        if digits.max() > 9:
            return None
        powers += digits * np.int16(10**place)
    powers *= 1 - 2 * negative.view(np.int8)
    return powers


def _without_point(words: Words, moved: Lengths) -> Words:
    """The digits before the point move up over it, and leave a leading zero."""
    for at in reversed(range((int(moved.max()) + 7) // 8)):
        later = words[at] << 8
        if at:
            later |= words[at - 1] >> 56
        later ^= words[at]
        later &= _masks(at, moved)
        words[at] ^= later
    return words


def _spelt(digits: Words) -> Words:
    """Neighbours merge into numbers of two digits, then of four, then of eight."""
    for size in (1, 2, 4):
        pairs = digits.view(f"<u{2 * size}")
        pairs *= 10**size * 256**size + 1
        pairs >>= 8 * size
    return digits
