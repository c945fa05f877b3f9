"""Which measured curves belong in one fit."""

from collections.abc import Sequence

import numpy as np

from semibench.analysis.compact.points import Curve
from semibench.analysis.transfer.adapters import against_source, drain_current
from semibench.analysis.transistor.grouping import alike, by_device, level, ordinary
from semibench.storage.measurement import Measurement

_BIASES = ("vg", "vd", "vs", "vb")


def states(curves: Sequence[Measurement]) -> list[list[Measurement]]:
    """The curves of each device at each temperature and dose, without the ways back of loops.

    Files that name no device are of one, unless their sizes differ or they repeat a curve.
    """
    groups = []
    for device in by_device(forward_only(ordinary(curves)), unnamed=lambda curve: ""):
        for group in alike(device, _BIASES):
            several = not group[0].device.get("name") and _repeats(group)
            groups += by_device(group) if several else [group]
    return groups


def forward_only(curves: Sequence[Measurement]) -> list[Measurement]:
    return [curve for curve in curves if curve.attributes.get("direction") != "reverse"]


def stated_polarity(curves: Sequence[Measurement]) -> str | None:
    return next((str(c.device["polarity"]) for c in curves if "polarity" in c.device), None)


def as_curve(measured: Measurement) -> Curve:
    source = level(measured, "vs") or 0.0
    bulk = measured.number("vb")

    def voltage(name: str, swept: bool) -> object:
        fixed = level(measured, name)
        return (
            against_source(measured, name) if swept else np.nan if fixed is None else fixed - source
        )

    return Curve(
        np.asarray(voltage("vg", measured.kind == "transfer"), float),
        np.asarray(voltage("vd", measured.kind == "output"), float),
        drain_current(measured),
        0.0 if bulk is None else bulk - source,
        measured.status,
        measured.columns.get("ig"),
    )


def _repeats(curves: Sequence[Measurement]) -> bool:
    """Whether two files hold the same kind of curve at the same biases."""
    files: dict[object, set[str]] = {}
    for curve in curves:
        biases = (level(curve, name) for name in _BIASES)
        key = (curve.kind, *(bias and round(bias, 2) for bias in biases))
        files.setdefault(key, set()).add(curve.source)
    return any(len(sources) > 1 for sources in files.values())
