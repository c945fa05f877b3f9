"""The numbers of a page or of the terminal, each with the warnings that concern it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from semibench.analysis.display import describe_conditions, format_condition, format_parameter
from semibench.analysis.result import Result
from semibench.report.grouping import (
    curve_of,
    grouped,
    names_of,
    settings_of,
    thinned,
    varying_keys,
)
from semibench.report.names import (
    BOOKKEEPING,
    by_preference,
    headline_parameters,
    in_reading_order,
    in_words,
    leading_method,
)
from semibench.report.ranking import is_model, ranked, winners

_FULLEST_SPARSE = 0.45


@dataclass(frozen=True)
class Cell:
    text: str
    warnings: tuple[str, ...] = ()
    label: str = ""
    """Where the number comes from, such as its method."""
    value: float | None = None
    """In SI, for sorting."""
    link: str = ""
    key: str = ""
    """Of a heading: the name that ``--json`` has for it."""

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
    """Without ``heads``, each cell carries its own label."""

    title: str
    rows: list[Row]
    heads: list[Cell] = field(default_factory=list)
    remark: str = ""

    @property
    def notes(self) -> dict[str, int]:
        """Each warning once, with its number."""
        cells = [*self.heads, *(cell for row in self.rows for cell in (row.head, *row.cells))]
        texts = dict.fromkeys(text for cell in cells for text in cell.warnings)
        return {text: number for number, text in enumerate(texts, 1)}

    def shortened(self, most: int) -> "Table":
        if len(self.rows) <= most:
            return self
        remark = f"An even sample of {most:,} of {len(self.rows):,} rows; extract --csv has all."
        return replace(self, rows=thinned(self.rows, most), remark=remark)


def cell_of(result: Result | None, name: str, label: str = "", *, general: bool = True) -> Cell:
    """Without ``general``, the warnings on the result as a whole are left for a heading."""
    if result is None or name not in result.parameters:
        return Cell("")
    parameter = result[name]
    warnings = (*parameter.warnings, *(result.general_warnings if general else ()))
    return Cell(format_parameter(name, parameter), warnings, label, parameter.value)


def tables_of(results: Sequence[Result]) -> list[Table]:
    """A few curves get a table each; a family gets one for each method."""
    curves = list(grouped(results, curve_of).values())
    repeats = any(len({result.method for result in curve}) < len(curve) for curve in curves)
    methods = grouped(by_preference(results), lambda result: result.method)
    if repeats or len(curves) > min(len(methods), 2):
        return [family_table(group) for group in methods.values()]
    titled = len(curves) > 1
    return [_side_by_side(part, titled=titled) for curve in curves for part in _parts(curve)]


def _parts(curve: Sequence[Result]) -> list[Sequence[Result]]:
    """Rival models stand apart from methods with which they share no parameter."""
    models = ranked(curve)
    others = [result for result in curve if result not in models]
    fitted = {name for model in models for name in model.parameters}
    apart = len(models) > 1 and others and not any(fitted & set(r.parameters) for r in others)
    return [others, models] if apart else [curve]


def _heading(name: str, label: str = "") -> Cell:
    words = in_words(name)
    return Cell(words, label=label or name * (words != name.replace("_", " ")), key=name)


def _side_by_side(results: Sequence[Result], *, titled: bool) -> Table:
    """The methods of one curve. Where they share few parameters, columns would be mostly empty."""
    results, models = by_preference(results), ranked(results)
    names = in_reading_order(results)
    first = results[0]
    title = ", ".join(filter(None, (describe_conditions(first.conditions), first.sweep)))
    filled = [name in r.parameters for r in results for name in names if name not in BOOKKEEPING]
    if len(models) > 1 or sum(filled) > _FULLEST_SPARSE * len(filled):
        best = models[:1] if len(models) > 1 else []
        heads = [Cell(r.method, r.general_warnings, "best model" * (r in best)) for r in results]
        rows = [Row(_heading(n), [cell_of(r, n, general=False) for r in results]) for n in names]
        return Table(title * titled, rows, heads)
    rows = [
        Row(_heading(name), [cell_of(r, name, r.method) for r in results if name in r.parameters])
        for name in names
    ]
    return Table(title * titled, rows)


def family_table(results: Sequence[Result]) -> Table:
    """One method on several curves, a row for each."""
    names = in_reading_order(results)
    heads, rows = _told_apart(results, name_always=False)
    rows = [
        Row(
            replace(row.head, warnings=result.general_warnings),
            [*row.cells, *(cell_of(result, name, general=False) for name in names)],
        )
        for row, result in zip(rows, results, strict=True)
    ]
    return Table(results[0].method, rows, [*heads, *map(_heading, names)])


def device_table(results: Sequence[Result]) -> Table:
    """One row for each curve, with each main parameter by one method, or by its best model."""
    quoted = winners(results)
    names = headline_parameters(quoted, 6, undetermined=True)
    columns = {name: leading_method(quoted, name) for name in names}
    curves = list(grouped(quoted, curve_of).values())
    heads, rows = _told_apart([curve[0] for curve in curves], name_always=True)
    models = {result.method for result in quoted if is_model(result)}
    for row, curve in zip(rows, curves, strict=True):
        best = next(filter(is_model, curve), None)
        if len(models) > 1:
            row.cells.append(Cell(best.method if best else ""))
        row.cells.extend(_quoted(curve, name, method, models) for name, method in columns.items())
    if len(models) > 1:
        heads.append(Cell("best model"))
        columns = {name: "best model" if m in models else m for name, m in columns.items()}
    heads += [_heading(name, method) for name, method in columns.items()]
    return Table(results[0].kind, rows, heads)


def _quoted(curve: Sequence[Result], name: str, method: str, models: set[str]) -> Cell:
    """Where the column's method did not run, another stands in, and says so."""
    having = {result.method: result for result in curve if name in result.parameters}
    if method in having or not having:
        return cell_of(having.get(method), name)
    other = leading_method(curve, name)
    return cell_of(having[other], name, "" if {method, other} <= models else other)


def _told_apart(results: Sequence[Result], *, name_always: bool) -> tuple[list[Cell], list[Row]]:
    """The start of a table: a name for each row, and a column for each setting that varies."""
    settings = [{**result.geometry, **result.conditions} for result in results]
    keys = varying_keys(list(settings_of(results).values()))
    rows = [
        Row(
            Cell(name, link=place_of(result)),
            [
                Cell(format_condition(k, own[k]), value=own[k]) if k in own else Cell("")
                for k in keys
            ],
        )
        for result, own, name in zip(
            results, settings, names_of(results, keys, name_always=name_always), strict=True
        )
    ]
    return [Cell(in_words(key), key=key) for key in keys], rows


def place_of(result: Result) -> str:
    """The key of the section that shows the measurement behind a result."""
    return place(result.source, result.measurement)


def place(source: str, measurement: str) -> str:
    return f"{source}\0{measurement}"
