"""The numbers of a page, each with the warnings that concern it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from semibench.analysis.display import describe_conditions, format_parameter
from semibench.analysis.result import Result
from semibench.report.grouping import curve_of, distinguish, grouped, thinned
from semibench.report.names import headline_parameters, in_words, leading_method

_MOST_ROWS = 120
_MOST_DEVICE_ROWS = 5000


@dataclass(frozen=True)
class Cell:
    text: str
    warnings: tuple[str, ...] = ()
    label: str = ""
    """Where the number comes from, such as its method."""
    value: float | None = None
    """In SI, for sorting."""
    link: str = ""

    @property
    def pieces(self) -> list[str]:
        """The value, its uncertainty and what follows, for setting in different type."""
        match = re.fullmatch(r"(\(?[-\d.]+)( ± [\d.]+)(.*)", self.text)
        return list(match.groups()) if match else [self.text, "", ""]


@dataclass(frozen=True)
class Row:
    head: Cell
    cells: list[Cell]


@dataclass(frozen=True)
class Table:
    """Without ``heads``, each row is one parameter and its cells are the methods, side by side."""

    title: str
    rows: list[Row]
    heads: list[Cell] = field(default_factory=list)
    remark: str = ""

    @property
    def notes(self) -> dict[str, int]:
        """Each warning once, with its number."""
        cells = (cell for row in self.rows for cell in (row.head, *row.cells))
        texts = dict.fromkeys(text for cell in cells for text in cell.warnings)
        return {text: number for number, text in enumerate(texts, 1)}


def cell_of(result: Result | None, name: str, label: str = "") -> Cell:
    if result is None or name not in result.parameters:
        return Cell("")
    parameter = result[name]
    warnings = (*parameter.warnings, *result.general_warnings)
    return Cell(format_parameter(name, parameter), warnings, label, parameter.value)


def tables_of(results: Sequence[Result]) -> list[Table]:
    """A few curves get a table each; a family gets one for each method."""
    curves = list(grouped(results, curve_of).values())
    repeats = any(len({result.method for result in curve}) < len(curve) for curve in curves)
    if len(curves) <= 2 and not repeats:
        return [_methods_side_by_side(curve) for curve in curves]
    return [
        _methods_side_by_side(group, method) if len(group) == 1 else _family(method, group)
        for method, group in grouped(results, lambda result: result.method).items()
    ]


def _methods_side_by_side(results: Sequence[Result], method: str = "") -> Table:
    first = results[0]
    everything = [name for result in results for name in result.parameters]
    rows = [
        Row(
            Cell(in_words(name), label=name),
            [
                cell_of(result, name, result.method)
                for result in results
                if name in result.parameters
            ],
        )
        for name in dict.fromkeys([*headline_parameters(results, len(everything)), *everything])
    ]
    # A series over several devices has no name, and goes by the size that they share.
    known = first.conditions if first.device else {**first.geometry, **first.conditions}
    title = [method, describe_conditions(known), first.direction]
    return Table(", ".join(filter(None, title)), rows)


def _family(method: str, results: Sequence[Result]) -> Table:
    shown = thinned(results, _MOST_ROWS)
    names = list(dict.fromkeys(name for result in shown for name in result.parameters))
    rows = [
        Row(Cell(label or f"curve {number}"), [cell_of(result, name) for name in names])
        for number, (result, label) in enumerate(zip(shown, distinguish(shown), strict=True), 1)
    ]
    heads = [Cell(in_words(name), label=name) for name in names]
    return Table(method, rows, heads, _left_out(len(shown), len(results)))


def device_table(kind: str, results: Sequence[Result]) -> Table:
    """One row for each curve, with each main parameter by one method throughout."""
    columns = {name: leading_method(results, name) for name in headline_parameters(results, 6)}
    wanted = set(columns.values())
    curves = list(grouped((r for r in results if r.method in wanted), curve_of).values())
    shown = curves[:_MOST_DEVICE_ROWS]
    labels = distinguish([curve[0] for curve in shown], name_always=True)
    rows = []
    for curve, label in zip(shown, labels, strict=True):
        by_method = {result.method: result for result in curve}
        cells = [cell_of(by_method.get(method), name) for name, method in columns.items()]
        rows.append(Row(Cell(label, link=place_of(curve[0])), cells))
    heads = [Cell(in_words(name), label=method) for name, method in columns.items()]
    return Table(kind, rows, heads, _left_out(len(shown), len(curves)))


def place_of(result: Result) -> str:
    """The key of the section that shows the measurement behind a result."""
    return place(result.source, result.measurement)


def place(source: str, measurement: str) -> str:
    return f"{source}\0{measurement}"


def _left_out(shown: int, total: int) -> str:
    if shown == total:
        return ""
    return f"{shown:,} of {total:,} rows are shown; semibench extract --csv gives them all."
