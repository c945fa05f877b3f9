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
    wide: dict[str, bool] = {}
    for method in all_methods():
        spans = isinstance(method, GroupMethod) and method.scope == "series"
        wide[method.name] = spans and wide.get(method.name, True)
    groups = grouped(results, lambda result: wide.get(result.method, False))
    return groups.get(True, []), groups.get(False, [])


def curve_of(result: Result) -> Hashable:
    """What holds for a whole loop, such as its hysteresis, goes with the way out."""
    back = result.direction == "reverse"
    conditions = frozenset(result.conditions.items())
    return result.source, result.measurement, result.device, result.repeat, back, conditions


def topics(results: Sequence[Result]) -> list[list[Result]]:
    """The results of a kind, parted where two sets of curves have no method in common."""
    found = []
    for kind in grouped(results, lambda result: result.kind).values():
        linked: list[set[str]] = []
        curves = grouped(kind, curve_of).values()
        for methods in dict.fromkeys(frozenset(r.method for r in curve) for curve in curves):
            joined = set(methods).union(*(each for each in linked if each & methods))
            linked = [*(each for each in linked if not each & methods), joined]
        found += [[result for result in kind if result.method in each] for each in linked]
    return found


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
    keys = varying_keys(list(settings_of(results).values()))
    labels = []
    for result, name in zip(results, names_of(results, keys, name_always=name_always), strict=True):
        own = {**result.geometry, **result.conditions}
        setting = describe_conditions({key: own[key] for key in keys if key in own})
        labels.append(", ".join(filter(None, (name, setting))))
    return labels


def names_of(results: Sequence[Result], keys: Sequence[str], *, name_always: bool) -> list[str]:
    """What must be said of each result, beside its settings in ``keys``, to tell it apart."""
    named = name_always or len(set(map(device_of, results))) > 1
    settings = [tuple({**r.geometry, **r.conditions}.get(key) for key in keys) for r in results]
    labels = [(device_of(result) * named, result.sweep) for result in results]
    words: list[tuple[str, ...]] = list(labels)
    for extra in ([r.measurement for r in results], [r.source for r in results]):
        before = len(set(zip(words, settings, strict=True)))
        if before < len(set(zip(words, settings, extra, strict=True))):
            words = [(*label, word) for label, word in zip(words, extra, strict=True)]
    # A measurement in a loop over devices has the name of its device in brackets.
    words = [label[any(f"({label[0]})" in word for word in label[1:]) :] for label in words]
    return [", ".join(dict.fromkeys(filter(None, label))) for label in words]
