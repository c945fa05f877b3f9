"""Puts the report together: the answer first, then the evidence, then where it came from."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from semibench.analysis.extraction import Extraction
from semibench.analysis.output import plain
from semibench.analysis.result import Result
from semibench.report import distributions as statistics
from semibench.report.figures import Figure, draw_best
from semibench.report.grouping import file_name, split_by_scope, topics
from semibench.report.model_values import model_sections
from semibench.report.names import in_words
from semibench.report.raw import raw_panels
from semibench.report.sections import is_fixture, measurement_sections, wide_sections
from semibench.report.summary import key_figures
from semibench.report.tables import Table, device_table, place, place_of
from semibench.report.templating import render
from semibench.report.trends import trend_figures
from semibench.storage.measurement import Run

_MOST_FILES_LISTED = 200
_MOST_EVENTS = 100
_UNLIKE = {"transient"}  # Each record has its own time scale.
_MOST_DEVICE_ROWS = 5000


def render_report(extraction: Extraction, max_figures: int | None, folder: Path | None) -> str:
    runs = extraction.runs
    wide, narrow = split_by_scope(extraction.results)
    fixtures = {place(run.source, m.name) for run in runs for m in run if is_fixture(m)}
    of_devices = [result for result in narrow if place_of(result) not in fixtures]
    distributions = statistics.distributions_of([*of_devices, *wide])
    outliers = statistics.outlier_table(distributions)
    histograms = [
        Figure(statistics.histogram(each), f"{in_words(each.name)}: distribution", 0.15 * index - 1)
        for index, each in enumerate(distributions)
    ]
    trends = trend_figures(extraction.results)
    compared = _compared(of_devices)
    overlays = _overlays(runs, list(dict.fromkeys(group[0].kind for group in compared)))
    across = [*model_sections(runs), *wide_sections(wide)]
    sections, total = measurement_sections(runs, narrow, (row.head.link for row in outliers.rows))
    figures = [*histograms, *trends, *overlays]
    figures += [figure for section in (*across, *sections) for figure in section.figures]
    left_out = draw_best(figures, max_figures, folder)
    return render(
        "report.html",
        title=title_of(runs),
        runs=runs,
        results=len(extraction),
        errors=extraction.errors,
        key_figures=key_figures(wide, of_devices, distributions),
        statistics=statistics.statistics_table(distributions),
        histograms=histograms,
        outliers=outliers,
        outlier_spreads=statistics.OUTLIER_SPREADS,
        trends=trends,
        compared=_compared_tables(compared),
        overlays=overlays,
        across=across,
        sections=sections,
        sections_left_out=total - len(sections),
        anchors={section.key: f"m{number}" for number, section in enumerate(sections, 1)},
        figures_left_out=left_out,
        provenance=[_provenance(run, len(runs)) for run in runs[:_MOST_FILES_LISTED]],
    )


def title_of(runs: Sequence[Run]) -> str:
    names = {str(measurement.device.get("name", "")) for run in runs for measurement in run}
    if len(names) == 1 and "" not in names:
        return names.pop()
    if len(runs) != 1:
        return f"{len(runs):,} files"
    devices = f": {len(names):,} devices" if len(names) > 1 and "" not in names else ""
    return file_name(runs[0].source) + devices


def _compared(results: Sequence[Result]) -> list[list[Result]]:
    """What was measured on several devices, or many times over."""
    return [
        group
        for group in topics(results)
        if len({(r.source, r.device) for r in group}) > 1 or len(set(map(place_of, group))) > 2
    ]


def _compared_tables(groups: Sequence[Sequence[Result]]) -> list[Table]:
    """Two tables of one kind are told apart by their methods."""
    kinds = [group[0].kind for group in groups]
    tables = []
    for kind, group in zip(kinds, groups, strict=True):
        methods = ", ".join(dict.fromkeys(result.method for result in group))
        title = f"{kind}: {methods}" if kinds.count(kind) > 1 else kind
        tables.append(replace(device_table(group), title=title).shortened(_MOST_DEVICE_ROWS))
    return tables


def _overlays(runs: Sequence[Run], kinds: Sequence[str]) -> list[Figure]:
    return [
        Figure(panel, f"The {kind} readings together", index - 0.5)
        for kind in kinds
        if kind not in _UNLIKE
        for index, panel in enumerate(
            raw_panels([m for run in runs for m in run if m.kind == kind and not is_fixture(m)])[:1]
        )
    ]


def _provenance(run: Run, files: int) -> dict[str, object]:
    """Long texts, such as the plan, only where there are few files."""
    facts = {"format": run.format, "status": run.status, **run.metadata, **run.instruments}
    texts = {key: str(value) for key, value in facts.items() if str(value) not in {"", "{}"}}
    listings = {key: text for key, text in texts.items() if "\n" in text}
    events = [json.dumps(plain(event), ensure_ascii=False) for event in run.events[-_MOST_EVENTS:]]
    if events:
        cut = f" (the last {len(events)} of {len(run.events):,})" * (len(events) < len(run.events))
        listings[f"events{cut}"] = "\n".join(events)
    origins = {
        f"column {name}": origin for m in run.measurements[:1] for name, origin in m.origins.items()
    }
    return {
        "run": run,
        "facts": {**{key: text for key, text in texts.items() if key not in listings}, **origins},
        "listings": listings if files <= 10 else {},
    }
