"""Prints what an extraction found, for a person to read."""

from collections.abc import Sequence

from semibench.analysis.display import describe_conditions
from semibench.analysis.extraction import Extraction
from semibench.analysis.result import Result
from semibench.cli import console
from semibench.report import distributions
from semibench.report.grouping import curve_of, grouped, settings_of, split_by_scope, varying_keys
from semibench.report.names import by_preference, in_reading_order
from semibench.report.ranking import ranked, winners
from semibench.report.tables import Cell, Row, Table, cell_of, device_table, family_table

_MOST_CURVES_IN_FULL = 2
_MOST_RESULTS_IN_FULL = 40
_ROWS_OF_A_LONG_TABLE = 12
_MOST_WARNINGS = 40


def print_results(extraction: Extraction, *, in_full: bool = False) -> None:
    """Tables on standard output, each followed by its warnings on standard error.

    Unless ``in_full``, beaten models are only named, and of many curves the main numbers show.
    """
    wide, narrow = split_by_scope(extraction.results)
    printer = _Printer(extraction, in_full)
    for results in grouped(narrow, lambda result: result.kind).values():
        printer.kind(results)
    for results in grouped(wide, lambda result: result.kind).values():
        curves = grouped(results, curve_of).values()
        few = {r for curve in curves if len(ranked(curve)) > 1 for r in curve}
        for method in grouped((r for r in results if r not in few), lambda r: r.method).values():
            printer.kind(method)
        if few:
            printer.kind([result for result in results if result in few])
    spreads = distributions.distributions_of(extraction.results)
    if spreads:
        printer.table("distributions", extraction.results, distributions.statistics_table(spreads))
        outliers = distributions.outlier_table(spreads)
        if outliers.rows:
            rows = [Row(row.head, row.cells[:2]) for row in outliers.rows[:_ROWS_OF_A_LONG_TABLE]]
            more = "These are the farthest; semibench report shows more." * (
                len(rows) < len(outliers.rows)
            )
            printer.table("outliers", extraction.results, Table("", rows), more)


def print_problems(extraction: Extraction, *, warnings: bool = False) -> None:
    """The errors, and if asked the warnings, on standard error."""
    places = grouped(((t, r) for r in extraction if warnings for t in r.warnings), lambda p: p[0])
    for text, pairs in list(places.items())[:_MOST_WARNINGS]:
        methods = ", ".join(dict.fromkeys(result.method for _, result in pairs))
        console.warn(f"{_files([result for _, result in pairs])}: {methods}: {text}")
    if len(places) > _MOST_WARNINGS:
        console.warn(f"and {len(places) - _MOST_WARNINGS:,} more, which the output holds.")
    for failure in extraction.errors:
        if console.debug and failure.traceback:
            console.note(failure.traceback.rstrip())
        console.error(str(failure))


def _files(results: Sequence[Result]) -> str:
    sources = list(dict.fromkeys(result.source for result in results))
    return sources[0] if len(sources) == 1 else f"{sources[0]} and {len(sources) - 1:,} more"


class _Printer:
    def __init__(self, extraction: Extraction, in_full: bool) -> None:
        self._simulated = {run.source for run in extraction.runs if run.simulated}
        self._all_simulated = len(self._simulated) == len(extraction.runs) > 0
        self._in_full = in_full
        self._notes: dict[str, int] = {}

    def kind(self, results: Sequence[Result]) -> None:
        curves = list(grouped(results, curve_of).values())
        quoted = list(results) if self._in_full else winners(results)
        if len(curves) <= _MOST_CURVES_IN_FULL:
            for curve in curves:
                self._curve(curve)
        elif self._in_full or len(quoted) <= _MOST_RESULTS_IN_FULL or _one_method(quoted):
            for group in grouped(by_preference(quoted), lambda result: result.method).values():
                self.table(_title(group[0].method, group), group, family_table(group))
        else:
            title = _title(f"{len(curves):,} {results[0].kind} curves", results)
            advice = "These are the main numbers; --method M lists all that one method gives."
            self.table(title, results, device_table(results), advice)

    def _curve(self, results: Sequence[Result]) -> None:
        first = results[0]
        beaten = [] if self._in_full else ranked(results)[1:]
        rows = []
        for result in (r for r in by_preference(results) if r not in beaten):
            for index, name in enumerate(in_reading_order([result])):
                head = Cell("") if index else Cell(result.method, result.general_warnings)
                rows.append(Row(head, [Cell(name), cell_of(result, name, general=False)]))
        names = ", ".join(result.method for result in beaten)
        remark = f"Ranked lower: {names}. --method M gives their numbers." if beaten else ""
        device = first.device if f"({first.device})" not in first.measurement else ""
        parts = (device, first.measurement, describe_conditions(first.conditions), first.sweep)
        self.table(
            ", ".join(dict.fromkeys(filter(None, parts))),
            results,
            Table("", rows),
            remark,
            whole=True,
        )

    def table(
        self,
        title: str,
        results: Sequence[Result],
        table: Table,
        remark: str = "",
        *,
        whole: bool = False,
    ) -> None:
        if not (self._in_full or whole) and len(table.rows) > _MOST_RESULTS_IN_FULL:
            table = table.shortened(_ROWS_OF_A_LONG_TABLE)
        simulated = [result.source in self._simulated for result in results]
        mark = " (partly simulated)" if any(simulated) else ""
        mark = " (simulated)" if self._all_simulated or all(simulated) else mark
        console.say(f"{_files(results)}{mark}: {title}")
        new = [text for text in table.notes if text not in self._notes]
        self._notes.update({text: n for n, text in enumerate(new, len(self._notes) + 1)})
        console.table(self._lines(table))
        for line in filter(None, (table.remark, remark)):
            console.say(f"  {line}")
        for text in new if self._in_full else new[:_MOST_WARNINGS]:
            console.warn(f"[{self._notes[text]}] {text}")
        if len(new) > _MOST_WARNINGS and not self._in_full:
            console.warn(f"and {len(new) - _MOST_WARNINGS:,} more; --csv has them all.")
        console.say()

    def _lines(self, table: Table) -> list[list[str]]:
        lines = [[self._text(cell) for cell in (row.head, *row.cells)] for row in table.rows]
        if table.heads:
            names = ["", *(cell.key or cell.text for cell in table.heads)]
            methods = ["", *(cell.label * (cell.label != cell.key) for cell in table.heads)]
            lines[:0] = [names, methods] if any(methods) else [names]
        width = max(map(len, lines), default=0)
        named = any(line[0] for line in lines)
        return [(line + [""] * (width - len(line)))[not named :] for line in lines]

    def _text(self, cell: Cell) -> str:
        numbers = ",".join(map(str, sorted(self._notes[text] for text in cell.warnings)))
        text = f"{cell.text} ({cell.label})" if cell.label else cell.text
        return f"{text} [{numbers}]".lstrip() if numbers else text


def _one_method(results: Sequence[Result]) -> bool:
    return len({result.method for result in results}) == 1


def _title(what: str, results: Sequence[Result]) -> str:
    """With all that the table has no column for, because it is the same in every row."""
    varying = varying_keys(list(settings_of(results).values()))
    same = {key: value for key, value in results[0].conditions.items() if key not in varying}
    names = [{result.device for result in results}, {result.measurement for result in results}]
    words = [*(each.pop() for each in names if len(each) == 1), what, describe_conditions(same)]
    return ", ".join(dict.fromkeys(filter(None, words)))
