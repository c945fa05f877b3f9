"""From files to parameters: one file, or thousands."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from semibench.analysis.batch import analyse_all
from semibench.analysis.devices import Devices, DeviceTable, read_devices
from semibench.analysis.job import Failure, Outcome, Request, run_group
from semibench.analysis.method import GroupMethod
from semibench.analysis.output import plain, results_csv, results_json
from semibench.analysis.registry import all_methods
from semibench.analysis.result import Result
from semibench.analysis.sources import Sources, expand_sources
from semibench.errors import InputError, suggest
from semibench.properties import PROPERTY_UNITS
from semibench.storage.kinds import COLUMN_UNITS, KINDS
from semibench.storage.measurement import Run
from semibench.storage.reading import check_settings
from semibench.units import parse_quantity

__all__ = ["Extraction", "Failure", "extract"]

_LABELS = ("source", "measurement", "device", "kind", "direction", "repeat")
_UNITS = {**COLUMN_UNITS, **PROPERTY_UNITS}


@dataclass(frozen=True, eq=False)
class Extraction:
    """The results in the order of the files, and what went wrong. Iterate over it for results."""

    results: Sequence[Result]
    errors: Sequence[Failure] = ()
    runs: Sequence[Run] = field(default=(), repr=False)
    """The files that could be read."""

    def __repr__(self) -> str:
        methods = ", ".join(dict.fromkeys(result.method for result in self.results))
        errors = f", errors={list(self.errors[:3])}" if self.errors else ""
        more = f" and {len(self.errors) - 3:,} more" if len(self.errors) > 3 else ""
        return f"<Extraction: results={len(self):,} ({methods or 'none'}){errors}{more}>"

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, index: int) -> Result:
        return self.results[index]

    def select(self, method: str | None = None, **where: str | float) -> list[Result]:
        """The results of a method, narrowed by labels, conditions or geometry.

        For example ``select("elr", measurement="linear", vd="50 mV")``. Numbers match within 0.1 %.
        """
        known = dict.fromkeys([*_LABELS, *_UNITS])
        known.update((key, None) for result in self.results for key in result.conditions)
        for key in where:
            if key not in known:
                raise InputError(f"results have no '{key}' to select by. {suggest(key, known)}")
        return [
            result
            for result in self.results
            if method in (None, result.method)
            and all(_matches(result, key, wanted) for key, wanted in where.items())
        ]

    def one(self, method: str | None = None, **where: str | float) -> Result:
        """As `select`, where exactly one result is expected."""
        found = self.select(method, **where)
        if len(found) == 1:
            return found[0]
        asked = " ".join([method or "any method", *(f"{k}={v!r}" for k, v in where.items())])
        listed = "; ".join(_describe(result) for result in (found or self.results)[:12])
        if found:
            raise InputError(f"{len(found)} results match {asked}: {listed}. Narrow the choice.")
        errors = "".join(f" {error}" for error in self.errors[:3])
        raise InputError(f"no result matches {asked}. There are: {listed or 'none'}.{errors}")

    @property
    def exit_status(self) -> int:
        """0 without errors, 2 if the only file was bad input, and otherwise 1."""
        if not self.errors:
            return 0
        alone = len({error.source for error in self.errors}) == 1 and len(self.runs) <= 1
        bad_input = not self.results and not any(error.traceback for error in self.errors)
        return 2 if alone and bad_input else 1

    def to_dict(self) -> dict[str, Any]:
        """What ``extract --json`` prints."""
        return {
            "results": [plain(result.to_dict()) for result in self.results],
            "errors": [error.to_dict() for error in self.errors],
        }

    def to_json(self) -> str:
        return results_json(self.results, self.errors)

    def to_csv(self) -> str:
        """One row per parameter, in SI."""
        return results_csv(self.results)


def extract(
    sources: Sources,
    *,
    methods: str | Sequence[str] | None = None,
    kind: str | None = None,
    settings: Mapping[str, object] | None = None,
    devices: Devices | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    keep_data: bool = True,
) -> Extraction:
    """Run the methods that suit the data, or those named, on files, folders, wildcards or runs.

    ``kind``, ``settings`` and ``devices`` are ``--as``, ``--set`` and ``--devices``. ``jobs``
    processes share the files, or else the Dask cluster at ``scheduler`` does. ``progress`` is
    called with the files done and their total. Without ``keep_data`` the readings are dropped
    to save memory, and the results cannot be plotted.

    A wrong argument raises `InputError`. A bad file does not: it is listed under ``errors``.
    """
    request = replace(build_request(methods, kind, settings, devices), keep_data=keep_data)
    files = expand_sources(sources, leave_out=devices)
    if not files:
        raise InputError("there is nothing to extract from. Give a file, a folder or a run.")
    outcomes = analyse_all(files, request, jobs, scheduler, progress or (lambda done, total: None))
    runs = [outcome.run for outcome in outcomes if outcome.run is not None]
    series, used_kinds = _across_files(outcomes, request)
    for outcome in outcomes:
        if outcome.if_unused and not any(c.kind in used_kinds for c in outcome.series_curves):
            outcome.errors.append(Failure(outcome.source, outcome.if_unused))
    results = [result for outcome in (*outcomes, series) for result in outcome.results]
    errors = [error for outcome in (*outcomes, series) for error in outcome.errors]
    if not errors:
        idle = set(request.methods) - {result.method for result in results}
        errors = [Failure(series.source, f"{m} applies to none of the data.") for m in sorted(idle)]
    return Extraction(results, list(dict.fromkeys(errors)), runs)


def build_request(
    methods: str | Sequence[str] | None,
    kind: str | None,
    settings: Mapping[str, object] | None,
    devices: Devices | None,
) -> Request:
    """Checks every argument, so that a misspelling stops a batch before it starts."""
    names = (methods,) if isinstance(methods, str) else tuple(dict.fromkeys(methods or ()))
    known = dict.fromkeys(method.name for method in all_methods())
    for name in names:
        if name not in known:
            advice = "Give each method on its own." if "," in name else suggest(name, known)
            raise InputError(f"unknown method '{name}'. {advice}")
    if kind is not None and kind not in KINDS:
        raise InputError(f"unknown kind '{kind}'. {suggest(kind, KINDS)}")
    if settings and not isinstance(settings, Mapping):
        raise InputError('give settings as a dict, such as {"length": "20 um"}.')
    settings = dict(settings or {})
    window = _window(settings.pop("window", None))
    check_settings(settings)
    table = DeviceTable() if devices is None else read_devices(devices)
    return Request(names, kind, settings, window, table)


def _window(value: object) -> tuple[object, object] | None:
    """Its ends stay as written until a curve says which unit they must have."""
    if value is None:
        return None
    ends = value.split(":") if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2 or not all(map(_has_digit, ends)):
        raise InputError(f"window={value}: write LOW:HIGH, such as window=5:15 or window=1us:2ms.")
    return ends[0], ends[1]


def _has_digit(end: object) -> bool:
    return any(map(str.isdigit, str(end)))


def _across_files(outcomes: list[Outcome], request: Request) -> tuple[Outcome, set[str]]:
    """What the series methods find, and the kinds of curve that they took up."""
    names = [outcome.source for outcome in outcomes]
    series = Outcome(names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more")
    curves = [curve for outcome in outcomes for curve in outcome.series_curves]
    used: set[str] = set()
    for method in request.chosen():
        if isinstance(method, GroupMethod) and method.scope == "series":
            before = len(series.results) + len(series.errors)
            series.attempt(f"{method.name}: ", partial(run_group, method, curves, request))
            if len(series.results) + len(series.errors) > before:
                used.update(method.kinds)
    series.results = [replace(r, source=r.source or series.source) for r in series.results]
    return series, used


def _matches(result: Result, key: str, wanted: str | float) -> bool:
    if key in _LABELS:
        return bool(str(getattr(result, key)) == str(wanted))
    value = {**result.geometry, **result.conditions}.get(key)
    number = parse_quantity(wanted, _UNITS.get(key, "")) if isinstance(wanted, str) else wanted
    return value is not None and abs(value - number) <= 1e-3 * abs(value) + 1e-15


def _describe(result: Result) -> str:
    conditions = (f"{key}={value:g}" for key, value in result.conditions.items())
    words = [result.method, f"on '{result.measurement}'", result.sweep, *conditions]
    return " ".join(filter(None, words))
