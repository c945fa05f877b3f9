"""Sorts curves into series, in which one thing varies and all else is alike."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import TypeAlias

from semibench.analysis.display import format_condition
from semibench.analysis.draft import Undetermined
from semibench.analysis.result import Result
from semibench.storage.measurement import Measurement

Curves: TypeAlias = Sequence[Measurement]

# Per quantity, the absolute and relative difference up to which two values count as one.
_SLACK = {
    **dict.fromkeys(("vg", "vd", "vs", "vb"), (2e-3, 0.01)),
    **dict.fromkeys(("width", "length", "insulator_thickness"), (0.0, 1e-3)),
    "temperature": (3.0, 0.0),
    "dose": (0.0, 1e-3),
}
_ZERO_UNLESS_GIVEN = ("vs", "vb", "dose")


def level(curve: Measurement, key: str) -> float | None:
    """A size or a condition. A source, bulk or dose that nobody mentions is at zero."""
    value = curve.number(key)
    if value is None or not math.isfinite(value):
        return 0.0 if key in _ZERO_UNLESS_GIVEN else None
    return value


def same(key: str, first: float | None, second: float | None) -> bool:
    """An unknown value differs from none."""
    if first is None or second is None:
        return True
    absolute, relative = _SLACK[key]
    return math.isclose(first, second, abs_tol=absolute, rel_tol=relative)


def distinct(curves: Curves, key: str) -> list[float]:
    """The different values of a size or a condition, in ascending order."""
    values: list[float] = []
    for value in sorted(v for curve in curves if (v := level(curve, key)) is not None):
        if not values or not same(key, values[-1], value):
            values.append(value)
    return values


def ordinary(curves: Curves) -> list[Measurement]:
    """Without the readouts of a stress campaign and the runs on an empty fixture."""
    return [c for c in curves if c.attributes.get("role") not in ("readout", "fixture")]


def alike(curves: Iterable[Measurement], varying: Collection[str]) -> list[list[Measurement]]:
    """Groups that agree in every size and condition but those named, and in their direction."""
    keys = [key for key in _SLACK if key not in varying]
    groups: dict[object, list[tuple[dict[str, float | None], list[Measurement]]]] = {}
    for curve in curves:
        own = {key: level(curve, key) for key in keys}
        candidates = groups.setdefault(curve.attributes.get("direction") == "reverse", [])
        for shared, members in candidates:
            if all(same(key, own[key], shared[key]) for key in keys) and _one_type(members, curve):
                shared.update({key: own[key] for key in keys if shared[key] is None})
                members.append(curve)
                break
        else:
            candidates.append((own, [curve]))
    return [members for candidates in groups.values() for _, members in candidates]


def size_series(curves: Curves, size: str) -> list[list[Measurement]]:
    """The groups in which only ``size``, "length" or "width", varies, each sorted by it.

    Groups of two sizes count only where there is none of three. If there is no group at all,
    `Undetermined` says why. Curves of unknown size are left out: see `unsized`.
    """
    other = "width" if size == "length" else "length"
    sized = [curve for curve in curves if level(curve, size) is not None]
    groups = [sorted(g, key=lambda c: level(c, size) or 0.0) for g in alike(sized, [size])]
    for fewest in (3, 2):
        if found := [group for group in groups if len(distinct(group, size)) >= fewest]:
            return found
    if lacking := unsized(curves, size):
        raise Undetermined(
            f"{lacking}. Give it in the file, as a comment such as '# {size} = 2 um', or in a "
            "table of devices with --devices."
        )
    values = distinct(sized, size)
    if len(values) == 1:
        raise Undetermined(
            f"every curve is of one {size}, {format_condition(size, values[0])}. Add devices of "
            f"other {size}s: two are needed, and three to check the result."
        )
    raise Undetermined(
        f"no two {size}s were measured with the same {other}, biases, temperature and dose. "
        f"Only the {size} may differ within a series."
    )


def unsized(curves: Curves, size: str) -> str:
    """A clause that names the curves whose ``size`` is not known, or nothing."""
    names = list(dict.fromkeys(name_of(c) for c in curves if level(c, size) is None))
    more = f" and {len(names) - 4} more" if len(names) > 4 else ""
    return f"the {size} of {', '.join(names[:4])}{more} is not known" if names else ""


def by_device(
    curves: Curves, unnamed: Callable[[Measurement], str] = lambda curve: curve.source
) -> list[list[Measurement]]:
    """The curves of each device. One with no name goes by ``unnamed``: its file, as a rule."""
    groups: dict[tuple[str, str], list[Measurement]] = {}
    for curve in curves:
        name = str(curve.device.get("name", ""))
        groups.setdefault((name, "" if name else unnamed(curve)), []).append(curve)
    return list(groups.values())


def name_of(curve: Measurement) -> str:
    """For a message."""
    return f"'{curve.device.get('name') or PureWindowsPath(curve.source).name or curve.name}'"


def of_series(result: Result, curves: Curves, varying: str) -> Result:
    """The result, labelled with what its curves have in common and with their warnings."""
    first = curves[0]

    def shared(keys: Iterable[str]) -> dict[str, float]:
        known = {key: value for key in keys if (value := first.number(key)) is not None}
        return {key: value for key, value in known.items() if key != varying}

    def common(values: Iterable[object]) -> str:
        different = set(map(str, values))
        return different.pop() if len(different) == 1 else ""

    sources = list(dict.fromkeys(curve.source for curve in curves))
    geometry = shared(("width", "length"))
    sizes = (f"{key} {format_condition(key, value)}" for key, value in geometry.items())
    return replace(
        result,
        source=sources[0] + (f" and {len(sources) - 1} more" if len(sources) > 1 else ""),
        measurement=common(c.name for c in curves) or ", ".join([f"{varying} series", *sizes]),
        device=common(curve.device.get("name", "") for curve in curves),
        direction=common(curve.attributes.get("direction", "") for curve in curves),
        geometry=geometry,
        conditions={**shared(first.conditions), **result.conditions},
        warnings=tuple(dict.fromkeys((*result.warnings, *(w for c in curves for w in c.warnings)))),
    )


def _one_type(members: Curves, curve: Measurement) -> bool:
    polarities = {each.device.get("polarity") for each in (members[0], members[-1], curve)}
    return not {"n", "p"} <= polarities
