"""An oscilloscope's automatic measurements, made on the record that it shows."""

from itertools import pairwise

import numpy as np

from semibench.physics.constants import Array

_FEWEST_CODES = 16
"""From peak to peak: the edges of a smaller signal are lost in its noise."""
_FLAT_SHARE = 0.05
"""Of the points, which must share one code to count as a flat top or base."""


def measurements(volts: Array, code: float, interval: float) -> dict[str, float]:
    """Those that can be made, each on the first edge, pulse or cycle of the record."""
    lowest, highest = volts.min(), volts.max()
    middle = (lowest + highest) / 2
    top = _flat_level(volts[volts >= middle], code, len(volts), highest)
    base = _flat_level(volts[volts <= middle], code, len(volts), lowest)
    found = {"max": highest, "min": lowest, "swing": highest - lowest, **_averages(volts)}
    found |= {"top": top, "base": base, "amplitude": top - base}
    if top - base >= _FEWEST_CODES * code:
        shares = (volts - base) / (top - base)
        for rises, start, end in reversed(_edges(shares, 0.1)):
            found["rise" if rises else "fall"] = (end - start) * interval
        edges = [(rises, (start + end) / 2) for rises, start, end in _edges(shares, 0.3)]
        for (rises, start), (_, end) in pairwise(edges[:3]):
            found["high time" if rises else "low time"] = (end - start) * interval
        if len(edges) > 2:
            period = found["high time"] + found["low time"]
            found |= {"period": period, "frequency": 1 / period}
            found["duty"] = 100 * found["high time"] / period
            found |= _averages(volts[round(edges[0][1]) : round(edges[2][1])], "cycle ")
    return {name: float(value) for name, value in found.items()}


def _averages(volts: Array, over: str = "") -> dict[str, float]:
    rms = np.sqrt(np.mean(volts**2))
    return {f"{over}mean": volts.mean(), f"{over}rms": rms, f"{over}ac rms": volts.std()}


def _flat_level(volts: Array, code: float, points: int, extreme: float) -> float:
    steps, counts = np.unique(np.rint((volts - extreme) / code), return_counts=True)
    is_flat = counts.max() >= _FLAT_SHARE * points
    return float(extreme + is_flat * code * steps[counts.argmax()])


def _edges(shares: Array, margin: float) -> list[tuple[bool, float, float]]:
    """Whether each rises, and where it leaves one margin and enters the other, in samples."""
    outside = np.flatnonzero(np.abs(shares - 0.5) >= 0.5 - margin)
    edges = []
    for place in np.flatnonzero(np.diff(shares[outside] > 0.5)):
        first, last = outside[place], outside[place + 1]
        rises = bool(shares[last] > 0.5)
        rising = shares if rises else 1 - shares
        start = first + np.interp(margin, rising[first : first + 2], (0, 1))
        end = last + np.interp(1 - margin, rising[last - 1 : last + 1], (-1, 0))
        edges.append((rises, start, end))
    return edges
