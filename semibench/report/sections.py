"""The body of a report: one section for each measurement, and one for each method over several."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from semibench.analysis.contents import count_flags
from semibench.analysis.display import format_condition
from semibench.analysis.result import Result
from semibench.report.evidence import evidence
from semibench.report.figures import ON_REQUEST, Figure
from semibench.report.grouping import curve_of, file_name, grouped, topics
from semibench.report.ranking import is_model
from semibench.report.raw import raw_panels
from semibench.report.tables import Table, family_table, place, place_of, tables_of
from semibench.storage.kinds import MODEL_VALUES
from semibench.storage.measurement import Measurement, Run

_MOST_SECTIONS = 30
_MOST_ROWS = 120


@dataclass(eq=False)
class Section:
    title: str
    key: str = ""
    leading: bool = False
    """The first of its kind, which stays unfolded however many there are."""
    fixture: bool = False
    facts: list[str] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)


def wide_sections(results: Sequence[Result]) -> list[Section]:
    """Methods that rest on several measurements, such as a length series or the laws of a drift."""
    sections = []
    for kind, group in grouped(results, lambda result: result.kind).items():
        section = Section(f"Across the {kind} measurements")
        for topic in _compared_with_each_other(group):
            if is_model(topic[0]) or len(grouped(topic, curve_of)) == 1:
                titled = len(grouped(topic, curve_of)) > 1
                tables = [
                    table if titled else replace(table, title=topic[0].measurement)
                    for table in tables_of(topic)
                ]
            else:
                tables = [family_table(topic)]
            section.tables += [table.shortened(_MOST_ROWS) for table in tables]
            # A history is drawn among the trends, with its uncertainties.
            section.figures += evidence([r for r in topic if "t" not in r.conditions])
        sections.append(section)
    return sections


def _compared_with_each_other(results: Sequence[Result]) -> list[list[Result]]:
    """Rival models; methods with one result each, on the same curves; or one method's results."""
    counts = Counter(result.method for result in results)

    def key(result: Result) -> object:
        if is_model(result):
            return None
        return result.method if counts[result.method] > 1 else curve_of(result)

    return list(grouped(results, key).values())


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
    # Each topic gets its first section before any gets its second. A fixture is no topic.
    topic = {place_of(r): number for number, each in enumerate(topics(results)) for r in each}
    fixtures = [key for key, (_, members) in parts.items() if any(map(is_fixture, members))]
    parts.update({key: parts.pop(key) for key in fixtures})
    kinds = grouped(parts, lambda key: topic.get(key, tuple(m.kind for m in parts[key][1][:1])))
    turn = {key: index for keys in kinds.values() for index, key in enumerate(keys)}
    turn.update({key: max(turn[key], 2) for key in fixtures})
    urgent = [key for key in first if key in parts][: _MOST_SECTIONS * 2 // 3]
    turn.update({key: index + 1 for index, key in enumerate(urgent)})
    chosen = set(sorted(parts, key=lambda key: (turn[key], key not in urgent))[:_MOST_SECTIONS])
    sections = [
        _section(key, run, members, by_place.get(key, []), turn[key], len(runs) > 1)
        for key, (run, members) in parts.items()
        if key in chosen
    ]
    return sections, len(parts)


def is_fixture(measurement: Measurement) -> bool:
    return measurement.attributes.get("role") == "fixture"


def _overlays(run: Run, with_results: Iterable[str]) -> list[list[Measurement]]:
    """The readouts of a campaign, or its logs of the current, share one section."""

    def key(measurement: Measurement) -> object:
        if measurement.kind is None or place(run.source, measurement.name) in with_results:
            return measurement.name
        return measurement.kind, measurement.attributes.get("role"), measurement.device.get("name")

    return list(grouped((m for m in run if m.kind != MODEL_VALUES), key).values())


def _section(
    key: str,
    run: Run | None,
    members: list[Measurement],
    results: list[Result],
    turn: int,
    name_file: bool,
) -> Section:
    section = Section(results[0].measurement if results else members[0].name, key, not turn)
    if len(members) > 1:
        role = members[0].attributes.get("role")
        section.title = f"{len(members):,} {members[0].kind} {role or 'measurement'}s"
    if run is not None:
        if name_file and section.title not in file_name(run.source):
            section.title = f"{file_name(run.source)}: {section.title}"
        section.fixture = is_fixture(members[0])
        section.facts = _facts(members, results)
        unfinished = not all(member.complete for member in members)
        section.marks = ["simulated"] * run.simulated + ["unfinished"] * unfinished
    section.tables = [table.shortened(_MOST_ROWS) for table in tables_of(results)]
    noted = {text for table in section.tables for text in table.notes}
    texts = dict.fromkeys(text for member in members for text in member.warnings)
    section.warnings = [text for text in texts if text not in noted][:20]
    drawn = evidence(results)
    # A method's panel shows its curve too, but not the family, nor what else was recorded.
    repeated = bool(drawn) and len(grouped(results, curve_of)) == 1
    for index, panel in enumerate(raw_panels(members)):
        minor = index > (0 if drawn else 1) or (repeated and members[0].kind != "transfer")
        rank = 1.5 + 0.3 * index if minor else 0.5 * index
        section.figures.append(Figure(panel, f"{section.title}: readings", rank, minor=minor))
    section.figures += drawn
    # The first of a kind is shown in full, the second nearly so, and the others by one figure.
    leading = min(drawn or section.figures, key=lambda figure: figure.rank, default=None)
    for figure in section.figures:
        if turn > 1:
            figure.rank += 1.7 + 0.002 * turn if figure is leading else ON_REQUEST
        elif turn and figure.rank < ON_REQUEST:
            figure.rank = min(figure.rank + 0.3, 1.6)
    return section


def _facts(members: list[Measurement], results: list[Result]) -> list[str]:
    first = members[0]
    points = sum(map(len, members))
    facts = [first.kind or "a table of unknown kind", f"{points:,} points"]
    if len(members) == 1:
        facts += [f"{count} flagged as {name}" for name, count in count_flags(first).items()]
    conditions = first.conditions if len(members) == 1 else {}
    if len(grouped(results, curve_of)) == 1:
        conditions = {**conditions, **results[0].conditions}
    known = {**conditions, **first.device}
    words = {key: "device" if key == "name" else key.replace("_", " ") for key in known}
    return facts + [f"{words[k]} = {format_condition(k, known[k])}" for k in known if k != "kind"]
