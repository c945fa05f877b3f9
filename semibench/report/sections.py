"""The body of a report: one section for each measurement, and one for each method over several."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from semibench.analysis.contents import count_flags
from semibench.analysis.display import describe_conditions, format_parameter, format_value
from semibench.analysis.result import Result
from semibench.report.figures import Figure
from semibench.report.grouping import distinguish, file_name, grouped
from semibench.report.names import by_preference
from semibench.report.raw import raw_panels
from semibench.report.tables import Table, place, place_of, tables_of
from semibench.storage.measurement import Measurement, Run

_MOST_SECTIONS = 30
_MOST_CURVES_DRAWN = 30


@dataclass(eq=False)
class Section:
    title: str
    key: str = ""
    facts: list[str] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)


def wide_sections(results: Sequence[Result]) -> list[Section]:
    """Methods that rest on several measurements, such as a length series or the laws of a drift."""
    sections = []
    for kind, group in grouped(results, lambda result: result.kind).items():
        by_method = grouped(group, lambda result: result.method).values()
        single = [each[0] for each in by_method if len(each) == 1]
        tables = tables_of(single) if single else []
        tables += [table for each in by_method if len(each) > 1 for table in tables_of(each)]
        figures = [figure for each in by_method for figure in _evidence(each, 0.0)]
        sections.append(Section(f"Across the {kind} measurements", tables=tables, figures=figures))
    return sections


def measurement_sections(
    runs: Sequence[Run], results: Sequence[Result], first: Iterable[str]
) -> tuple[list[Section], int]:
    """The sections that fit, and how many there could be. The keys in ``first`` fit first."""
    by_place = grouped(results, place_of)
    parts: dict[str, tuple[Run | None, list[Measurement]]] = {}
    for run in runs:
        for members in _overlays(run, by_place.keys()):
            parts[place(run.source, members[0].name)] = run, members
    parts.update({key: (None, []) for key in by_place if key not in parts})
    # Each kind gets its first section before any gets its second.
    kinds = grouped(parts, lambda key: tuple(m.kind for m in parts[key][1][:1]))
    turn = {key: index for keys in kinds.values() for index, key in enumerate(keys)}
    urgent = [key for key in first if key in parts][: _MOST_SECTIONS * 2 // 3]
    turn.update({key: index + 1 for index, key in enumerate(urgent)})
    chosen = set(sorted(parts, key=lambda key: (turn[key], key not in urgent))[:_MOST_SECTIONS])
    sections = [
        _section(key, run, members, by_place.get(key, []), turn[key], len(runs) > 1)
        for key, (run, members) in parts.items()
        if key in chosen
    ]
    return sections, len(parts)


def _overlays(run: Run, with_results: Iterable[str]) -> list[list[Measurement]]:
    """The readouts of a campaign, or its logs of the current, share one section."""

    def key(measurement: Measurement) -> object:
        if measurement.kind is None or place(run.source, measurement.name) in with_results:
            return measurement.name
        return measurement.kind, measurement.attributes.get("role"), measurement.device.get("name")

    return list(grouped(run, key).values())


def _section(
    key: str,
    run: Run | None,
    members: list[Measurement],
    results: list[Result],
    turn: int,
    name_file: bool,
) -> Section:
    section = Section(results[0].measurement if results else members[0].name, key)
    if len(members) > 1:
        role = members[0].attributes.get("role")
        section.title = f"{len(members):,} {members[0].kind} {role or 'measurement'}s"
    if run is not None:
        if name_file and section.title not in file_name(run.source):
            section.title = f"{file_name(run.source)}: {section.title}"
        section.facts = _facts(members)
        unfinished = not all(member.complete for member in members)
        section.marks = ["simulated"] * run.simulated + ["unfinished"] * unfinished
    section.tables = tables_of(results) if results else []
    noted = {text for table in section.tables for text in table.notes}
    texts = dict.fromkeys(text for member in members for text in member.warnings)
    section.warnings = [text for text in texts if text not in noted][:20]
    delay = 0.4 * turn if turn < 2 else 0.5 + 0.5 * turn
    for index, panel in enumerate(raw_panels(members)):
        rank = 0.0 if index == 0 else 1.5 if results else 0.5
        section.figures.append(Figure(panel, f"{section.title}: readings", delay + rank))
    methods = grouped(by_preference(results), lambda result: result.method)
    for index, group in enumerate(methods.values()):
        section.figures += _evidence(group, delay + 0.1 + 0.03 * index)
    return section


def _facts(members: list[Measurement]) -> list[str]:
    first = members[0]
    points = sum(map(len, members))
    facts = [first.kind or "a table of unknown kind", f"{points:,} points"]
    if len(members) == 1:
        facts += [f"{count} flagged as {name}" for name, count in count_flags(first).items()]
    known = {**first.device, **(first.conditions if len(members) == 1 else {})}
    return facts + [describe_conditions({key: known[key]}) for key in known if key != "kind"]


def _evidence(results: Sequence[Result], rank: float) -> list[Figure]:
    """The panels of one method. Of a family, its two ends come first."""
    drawable = [result for result in results if result.panels]
    if len(drawable) > _MOST_CURVES_DRAWN:
        drawable = [*drawable[: _MOST_CURVES_DRAWN - 1], drawable[-1]]
    shared = len(drawable) > 1 and drawable[0].panels == drawable[1].panels
    labels = distinguish(drawable) if len(drawable) > 1 and not shared else [""] * len(drawable)
    figures = []
    seen = set()
    for index, (result, label) in enumerate(zip(drawable, labels, strict=True)):
        later = 0.0 if index == 0 else 1.2 if index == len(drawable) - 1 else 2.0 + 0.2 * index
        for number, panel in enumerate(result.panels):
            if panel not in seen:
                seen.add(panel)
                caption = ", ".join(filter(None, (result.method, label, _window(result))))
                numbers = _numbers(result) if number == 0 and not shared else ""
                figures.append(Figure(panel, caption, rank + later + min(number, 3) * 0.9, numbers))
    return figures


def _numbers(result: Result) -> str:
    return "; ".join(
        f"{name} = {format_parameter(name, parameter)}{' (!)' * bool(parameter.warnings)}"
        for name, parameter in list(result.parameters.items())[:3]
        if parameter.value is not None
    )


def _window(result: Result) -> str:
    """In words, if a panel says which unit it is in."""
    unit = next((panel.x.unit for panel in result.panels if panel.window == result.window), None)
    if result.window is None or unit is None:
        return ""
    return "window " + " to ".join(format_value(end, unit) for end in result.window)
