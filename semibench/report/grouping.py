"""Which results belong together: the same curve, the same device, the same conditions."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import TypeVar

from semibench.analysis.display import describe_conditions, unit_of
from semibench.analysis.method import GroupMethod
from semibench.analysis.registry import all_methods
from semibench.analysis.result import Result

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def thinned(items: Sequence[T], most: int) -> list[T]:
    """An even sample that keeps the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(index * (len(items) - 1) / (most - 1))] for index in range(most)]


def split_by_scope(results: Sequence[Result]) -> tuple[list[Result], list[Result]]:
    """The results that rest on several measurements, and those that rest on one."""
    wide = {
        (kind, method.name)
        for method in all_methods()
        if isinstance(method, GroupMethod) and method.scope != "measurement"
        for kind in method.kinds
    }
    groups = grouped(results, lambda result: (result.kind, result.method) in wide)
    return groups.get(True, []), groups.get(False, [])


def curve_of(result: Result) -> Hashable:
    """What holds for a whole loop, such as its hysteresis, goes with the way out."""
    back = result.direction == "reverse"
    return result.source, result.measurement, back, frozenset(result.conditions.items())


def device_of(result: Result) -> str:
    """A device with no name goes by that of its file."""
    return result.device or file_name(result.source)


def file_name(source: str) -> str:
    return PureWindowsPath(source).name or source  # Knows both separators.


def settings_of(results: Sequence[Result]) -> dict[Result, dict[str, float]]:
    """Geometry and conditions, where values that were read back within 1 % count as one."""
    raw = {
        result: {
            k: v for k, v in {**result.geometry, **result.conditions}.items() if math.isfinite(v)
        }
        for result in results
    }
    pairs = sorted({pair for setting in raw.values() for pair in setting.items()})
    level: dict[tuple[str, float], float] = {}
    first = ("", 0.0)
    for key, value in pairs:
        slack = 0.0 if key == "t" else 0.01 * abs(value) + (1e-4 if unit_of(key) == "V" else 0.0)
        if key != first[0] or value - first[1] > slack:
            first = key, value
        level[key, value] = first[1]
    return {result: {k: level[k, v] for k, v in each.items()} for result, each in raw.items()}


def varying_keys(settings: Sequence[Mapping[str, object]]) -> list[str]:
    keys = dict.fromkeys(key for setting in settings for key in setting)
    return [key for key in keys if len({setting.get(key) for setting in settings}) > 1]


def distinguish(results: Sequence[Result], *, name_always: bool = False) -> list[str]:
    """For each result, the words that tell it from the others."""
    settings = [{**result.geometry, **result.conditions} for result in results]
    keys = varying_keys(settings)
    names = [device_of(result) for result in results]
    if len(set(names)) == 1 and not name_always:
        names = [""] * len(results)
    labels = [
        [name, describe_conditions({k: setting[k] for k in keys if k in setting}), result.direction]
        for result, setting, name in zip(results, settings, names, strict=True)
    ]
    for extra in (lambda r: r.measurement, lambda r: r.source):
        if len(set(map(tuple, labels))) < len(labels) and len(set(map(extra, results))) > 1:
            labels = [[*label, extra(r)] for label, r in zip(labels, results, strict=True)]
    return [", ".join(dict.fromkeys(filter(None, label))) for label in labels]
