"""The work on one file: read it, cut it into curves, and run the methods."""

import traceback
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from semibench.analysis.bare_settings import doubts_about
from semibench.analysis.devices import DeviceTable
from semibench.analysis.draft import Undetermined
from semibench.analysis.faults import describe_fault
from semibench.analysis.method import CurveMethod, GroupMethod, Method, Window, labelled
from semibench.analysis.registry import all_methods
from semibench.analysis.result import Result
from semibench.analysis.sources import why_no_file
from semibench.errors import InputError, SemibenchError
from semibench.storage.kinds import MODEL_VALUES
from semibench.storage.measurement import Measurement, Run
from semibench.storage.readers.overrides import overridden
from semibench.storage.readers.settings import parse_settings
from semibench.storage.reading import read
from semibench.units import parse_quantity


@dataclass(frozen=True)
class Failure:
    """Why a file, or one method on it, gave no result."""

    source: str
    message: str
    traceback: str = field(default="", repr=False)
    """Only where the fault is the program's and not the file's."""

    def __str__(self) -> str:
        named = self.message.startswith(self.source)
        return self.message if named else f"{self.source}: {self.message}"

    def to_dict(self) -> dict[str, str]:
        return {"source": self.source, "message": self.message}


@dataclass(frozen=True)
class Request:
    """What is asked of every file. It travels to the workers, so it holds only plain data."""

    methods: tuple[str, ...] = ()
    kind: str | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    window: tuple[object, object] | None = None
    devices: DeviceTable = field(default_factory=DeviceTable)
    keep_data: bool = True

    def chosen(self) -> list[Method]:
        return [m for m in all_methods() if not self.methods or m.name in self.methods]

    def window_on(self, curve: Measurement) -> Window:
        """The window in the unit of what this curve sweeps."""
        if self.window is None:
            return None
        unit = curve.units[curve.swept] if curve.swept else ""
        try:
            low, high = sorted(parse_quantity(end, unit) for end in self.window)
        except InputError as error:
            raise InputError(f"window: {error}") from error
        if low == high:
            raise InputError("window: its two ends are the same. Write LOW:HIGH.")
        return low, high


@dataclass
class Outcome:
    source: str
    run: Run | None = None
    results: list[Result] = field(default_factory=list)
    errors: list[Failure] = field(default_factory=list)
    series_curves: list[Measurement] = field(default_factory=list)
    """What the methods that span several files may need."""
    if_unused: str = ""
    """The error to give if those methods make no use of the file either."""

    def attempt(self, place: str, work: Callable[[], list[Result]]) -> None:
        try:
            self.results += work()
        except Exception as error:  # One fault must not cost the rest of a batch.
            self.errors.append(failure(self.source, place, error))


def failure(source: str, place: str, error: Exception) -> Failure:
    if isinstance(error, SemibenchError | Undetermined):
        return Failure(source, f"{place}{error}")
    if isinstance(error, OSError) and error.strerror:
        return Failure(source, f"{place}{error.strerror}.")
    message = f"{place}{describe_fault(error)}"
    return Failure(source, message, "".join(traceback.format_exception(error)))


def load(source: str | Run, request: Request, copy: str | None = None) -> Run:
    """A file or a run, with the settings applied. A ``copy`` is read in the file's place."""
    name = source if isinstance(source, str) else source.source
    settings = {**request.settings, **request.devices.for_file(name)}
    if isinstance(source, Run):
        given = replace(parse_settings(settings), kind=request.kind)
        run = overridden(source, given)
    elif copy is None and (reason := why_no_file(source)):
        raise InputError(reason)
    else:
        run = read(copy or source, settings, request.kind)
    if doubts := doubts_about(settings):
        run = replace(run, warnings=(*run.warnings, *doubts.values()))
    if run.source != name:
        run = replace(run, source=name, measurements=[replace(m, source=name) for m in run])
    return request.devices.applied_to(run)


def analyse(source: str | Run, request: Request, copy: str | None = None) -> Outcome:
    name = source if isinstance(source, str) else source.source
    try:
        run = load(source, request, copy)
    except Exception as error:  # One file must not cost the rest of a batch.
        return Outcome(name, errors=[failure(name, "", error)])
    return analyse_run(run, request)


def analyse_run(run: Run, request: Request) -> Outcome:
    outcome = Outcome(run.source, run if request.keep_data else replace(run, measurements=()))
    methods = request.chosen()
    everything: list[Measurement] = []
    for measurement in run:
        place = f"{measurement.name}: "
        outcome.attempt(place, partial(_analyse, measurement, run, request, outcome, everything))
    for method in methods:
        if isinstance(method, GroupMethod) and method.scope == "file":
            outcome.attempt(f"{method.name}: ", partial(run_group, method, everything, request))
    series = [m for m in methods if isinstance(m, GroupMethod) and m.scope == "series"]
    kinds = {kind for method in series for kind in method.kinds}
    outcome.series_curves = [curve for curve in everything if curve.kind in kinds]
    if not (outcome.results or outcome.errors):
        outcome.if_unused = _why_nothing(run, request)
    if not request.keep_data:
        outcome.results = [replace(result, panels=()) for result in outcome.results]
    return outcome


def run_group(method: GroupMethod, curves: Sequence[Measurement], request: Request) -> list[Result]:
    mine = [curve for curve in curves if curve.kind in method.kinds]
    if not mine or not (request.methods or method.suits(mine)):
        return []
    leading = next((curve for curve in mine if curve.kind == method.kinds[0]), mine[0])
    return list(method.run(mine, request.window_on(leading)))


def _analyse(
    measurement: Measurement,
    run: Run,
    request: Request,
    outcome: Outcome,
    everything: list[Measurement],
) -> list[Result]:
    """Adds to ``outcome`` and ``everything`` as it goes, so that a fault loses only its part."""
    if measurement.kind in (None, MODEL_VALUES) or not len(measurement):
        return []
    notes = (*measurement.warnings, *run.warnings)
    if not measurement.complete:
        notes += (f"'{measurement.name}' is unfinished: it broke off, or is still being taken",)
    curves = _numbered(replace(measurement, source=run.source, warnings=notes).curves())
    everything += curves
    role = measurement.attributes.get("role")
    # Transfer readouts are summed up by drift; any other kind is evaluated curve by curve.
    if role == "readout" and measurement.kind == "transfer" and not request.methods:
        return []
    methods = [method for method in request.chosen() if measurement.kind in method.kinds]
    if methods and curves:
        request.window_on(curves[0])  # A wrong one is then told once, not by every method.
    for curve in curves if role != "fixture" else ():
        for method in methods:
            if isinstance(method, CurveMethod):
                place = f"{method.name} on '{measurement.name}': "
                outcome.attempt(place, partial(_run_curve, method, curve, request))
    for method in methods:
        if isinstance(method, GroupMethod) and method.scope == "measurement":
            place = f"{method.name} on '{measurement.name}': "
            outcome.attempt(place, partial(run_group, method, curves, request))
    return []


def _numbered(curves: Sequence[Measurement]) -> Sequence[Measurement]:
    """Curves that nothing else tells apart get the attribute ``repeat``."""
    keys = [(c.attributes.get("direction"), frozenset(c.conditions.items())) for c in curves]
    if len(set(keys)) == len(keys):
        return curves
    seen: Counter[object] = Counter()
    numbered = []
    for curve, key in zip(curves, keys, strict=True):
        seen[key] += 1
        numbered.append(replace(curve, attributes={**curve.attributes, "repeat": seen[key]}))
    return numbered


def _run_curve(method: CurveMethod, curve: Measurement, request: Request) -> list[Result]:
    if not (request.methods or method.suits(curve)):
        return []
    return [labelled(method.run(curve, request.window_on(curve)), curve)]


def _why_nothing(run: Run, request: Request) -> str:
    filled = [measurement for measurement in run if len(measurement)]
    filled = [measurement for measurement in filled if measurement.kind != MODEL_VALUES]
    kinds = list(dict.fromkeys(m.kind for m in filled if m.kind))
    if not filled:
        return f"it holds no readings{' yet' if run.status == 'running' else ''}."
    if not kinds:
        # The reader's own warning says what the table lacks.
        return " ".join(filled[0].warnings) or (
            f"the kind of measurement is not clear from its columns "
            f"({', '.join(list(filled[0].columns)[:12])}). Say what it is with --as KIND, and "
            f"name its columns as in --set column.vg=NAME."
        )
    held = " and ".join(kinds)
    others = dict.fromkeys(m.name for m in all_methods() if set(m.kinds) & set(kinds))
    if not others:
        return f"no method takes {held} data. It can still be shown, exported and reported."
    advice = f"Its methods are: {', '.join(others)}."
    if not request.methods:
        return f"no method suits this {held} data unasked. {advice} Choose one with --method."
    asked = ", ".join(request.methods)
    needed = dict.fromkeys(kind for method in request.chosen() for kind in method.kinds)
    if needed.keys() & set(kinds):
        return f"{asked} found nothing to work on in this {held} data. {advice}"
    return (
        f"{asked} needs {' or '.join(needed)} data, and this is {held} data. {advice} "
        "If the kind is wrong, give it with --as."
    )
