"""Offers the transmission-line method to ``extract``."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semibench.analysis.contacts import tlm
from semibench.analysis.draft import Undetermined
from semibench.analysis.method import GroupMethod, Window
from semibench.analysis.result import Result
from semibench.analysis.transfer.adapters import channel_size, regime_of, transfer_arguments
from semibench.analysis.transistor.grouping import (
    distinct,
    of_series,
    ordinary,
    size_series,
    unsized,
)
from semibench.storage.measurement import Measurement

_MOST_CURVES_UNASKED = 200
"""More than this is a batch, and no test structure."""


def _linear_series(curves: Sequence[Measurement]) -> list[list[Measurement]]:
    groups = size_series(ordinary(curves), "length")
    linear = [group for group in groups if any(regime_of(curve) == "linear" for curve in group)]
    if not linear:
        raise Undetermined("no series was measured in the linear regime. Use a lower vd.")
    return linear


def _suits(curves: Sequence[Measurement]) -> bool:
    """A bulk MOSFET has `length-series` instead."""
    if len(curves) > _MOST_CURVES_UNASKED or len(distinct(curves, "length")) < 3:
        return False
    if any(c.device.get("kind") == "mosfet" or "vb" in c.conditions for c in curves):
        return False
    try:
        return any(
            len(distinct(group, "length")) >= 3 and distinct(group, "vd")
            for group in _linear_series(curves)
        )
    except Undetermined:
        return False


def _tlm(curves: Sequence[Measurement], window: Window) -> list[Result]:
    lacking = unsized(ordinary(curves), "length")
    results = []
    for group in _linear_series(curves):
        arguments = [transfer_arguments(curve) for curve in group]
        notes = [f"{lacking}, so the line leaves it out"] if lacking else []
        if any(each["vd"] is None for each in arguments):
            raise Undetermined("the drain voltage is not known. Give it with --set vd=VALUE.")
        if flagged := sum(np.count_nonzero(curve.status) for curve in group):
            notes.append(f"{flagged} flagged points were left out")
        vd = arguments[0]["vd"]
        # Drain voltages that count as one may still differ by a part in a hundred.
        scales = [vd / each["vd"] if each["vd"] else 1.0 for each in arguments]
        found = tlm(
            [channel_size(curve)["length"] or 0.0 for curve in group],
            [
                (each["vg"], np.where(each["status"], np.nan, scale * each["current"]))
                for each, scale in zip(arguments, scales, strict=True)
            ],
            vd=vd,
            width=channel_size(group[0])["width"],
            overlap=group[0].number("overlap"),
            window=window,
            polarity=arguments[0]["polarity"],
        )
        for result in found:
            noted = replace(result, warnings=(*result.warnings, *notes))
            results.append(of_series(noted, group, "length"))
    return results


METHODS = (GroupMethod("tlm", ("transfer",), "series", _tlm, _suits),)
