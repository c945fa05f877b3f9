"""Transfer curves from other programs that state their time of stress, sorted by device."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PureWindowsPath

from semibench.analysis.transistor.grouping import alike, by_device
from semibench.storage.measurement import Measurement


def is_loose_readout(curve: Measurement) -> bool:
    return curve.kind == "transfer" and "t" in curve.conditions and "role" not in curve.attributes


def loose_series(curves: Sequence[Measurement]) -> list[list[Measurement]]:
    """The curves that differ in time alone. Where a time comes twice, devices are mixed."""
    curves = [curve for curve in curves if is_loose_readout(curve)]
    times = defaultdict(set)
    for curve in curves:
        times[curve.source].add(curve.conditions["t"])

    def home(curve: Measurement) -> str:
        """Without a name, a device is its file; or its folder, if each time has its own file."""
        whole = len(times[curve.source]) > 1
        return curve.source if whole else str(PureWindowsPath(curve.source).parent)

    series: dict[object, list[Measurement]] = defaultdict(list)
    groups = (group for device in by_device(curves, home) for group in alike(device, ()))
    for number, group in enumerate(groups):
        for curve in group:
            series[number, curve.number("overdrive")].append(curve)
    return [
        group
        for group in series.values()
        if len({curve.conditions["t"] for curve in group}) == len(group) > 1
    ]
