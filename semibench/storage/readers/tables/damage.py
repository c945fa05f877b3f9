"""Signs that a file was cut short or garbled, and the warnings that say what was lost."""

import re
from collections import Counter

import numpy as np

from semibench.storage.readers.tables.blocks import Block
from semibench.storage.readers.tables.rows import Rows, TextRows
from semibench.storage.readers.tables.table import Table, shortened

_PARTS = re.compile(r"[+-]?\d*(?:[.,](\d*))?(?:[eE]([+-]?\d*))?\s*(\S*)")


def describe_skipped(rows: Rows, indices: list[int]) -> list[str]:
    skipped = [index for index in indices if not rows[index].comment]
    if not skipped:
        return []
    more = f", nor are {len(skipped) - 1} more like it" if len(skipped) > 1 else ""
    text = shortened(rows.line(skipped[0]))
    return [f"Line {rows.number(skipped[0])} ('{text}') is not a row of readings{more}; left out."]


def drop_loose_results(block: Block) -> list[int]:
    """Numbers under an empty row, with no first cell, sum the table up. Returns their rows."""
    count = len(block.rows)
    kept = next(
        (at for at in range(count - 1, max(count - 7, 2), -1) if _follows_gap(block, at)), 0
    )
    if not kept or _follows_gap(block, kept - 1):
        return []
    first = np.isnan(block.values[kept - 1]).argmin()
    labelled = any(row in texts for texts in block.texts.values() for row in range(kept, count))
    if labelled or not np.isnan(block.values[kept:, : first + 1]).all():
        return []
    loose: list[int] = block.rows[kept:].tolist()
    block.values, block.rows = block.values[:kept], block.rows[:kept]
    block.widths = {row: width for row, width in block.widths.items() if row < kept}
    return loose


def _follows_gap(block: Block, row: int) -> bool:
    return bool(block.rows[row] - block.rows[row - 1] > 1)


def ragged_rows(rows: Rows, block: Block, names: list[str]) -> list[str]:
    """Blank out rows with too many cells, since nothing tells which of them has moved."""
    if len(set(block.widths.values())) < 2:
        return []
    counts = Counter(block.widths.values())
    in_bulk = next(width for row, width in block.widths.items() if row + 1 not in block.widths)
    counts[in_bulk] += len(block.rows) - len(block.widths)
    usual = counts.most_common(1)[0][0]
    named = max((column + 1 for column, name in enumerate(names) if name), default=0)
    edge = max(usual, named)
    long = [
        row
        for row, width in block.widths.items()
        if width > edge
        and not np.isnan(block.values[row, edge:]).all()
        and not any(row in block.texts.get(column, ()) for column in range(edge, width))
    ]
    short = [row for row, width in block.widths.items() if width < min(usual, named or usual)]
    block.values[long] = np.nan
    return [
        f"Line {rows.number(block.rows[odd[0]])} has {block.widths[odd[0]]} cells where the others "
        f"have {usual}{f' ({len(odd)} such lines)' * (len(odd) > 1)}; {effect}."
        for odd, effect in ((long, "its readings are left blank"), (short, "the rest are blank"))
        if odd
    ]


def check_last_row(rows: TextRows, table: Table) -> None:
    """``1.25e-09`` cut to ``1.25`` is still a number, but no longer shaped like those above it."""
    if table.lines is None or len(table) < 2 or table.lines[-1] != rows.number(len(rows) - 1):
        return
    last = rows.cells(len(rows) - 1)
    column = next((each for each in table.columns if each.position == len(last)), None)
    if column is None or not np.isfinite(column.values[-1]):
        return
    above = [
        rows.cells(int(line) - rows.number(0))[len(last) - 1 : len(last)]
        for line in table.lines[-7:-1]
    ]
    shapes = [_shape(cell) for cells in above for cell in cells]
    shape = _shape(last[-1])
    if not shapes or not any(
        now < min(each[part] for each in shapes) for part, now in enumerate(shape)
    ):
        return
    earlier = column.values[-7:-1]
    step = np.abs(np.diff(earlier)).max(initial=0)
    if not abs(column.values[-1] - earlier[-1]) <= 4 * step:
        column.values[-1] = np.nan
        table.warnings.append(
            f"The file seems cut short in line {table.lines[-1]}: "
            f"'{shortened(last[-1])}' is left blank."
        )


def _shape(cell: str) -> tuple[int, ...]:
    match = _PARTS.fullmatch(cell)
    return tuple(len(part or "") for part in match.groups()) if match else (0, 0, 0)
