"""The names in a column of devices, which may look like numbers."""

import re
from itertools import pairwise

import numpy as np

from semibench.storage.readers.tables.blocks import Block
from semibench.storage.readers.tables.labels import NO_LABELS, Labels
from semibench.storage.readers.tables.rows import Rows, cell_text

_ROWS_AT_ONCE = 65536
_FORMATTED_NUMBER = re.compile(r"\d+[.,]0+|\d[.,]\d+[eE][-+]\d{1,3}")


def names_as_written(rows: Rows, block: Block, column: int) -> Labels:
    """The device 8A is not eight amperes, 1E2 is not 100, and 1.10 is not 1.1."""
    block.units.pop(column, None)
    values = block.values[:, column]
    if 2 * np.count_nonzero(np.abs(np.diff(values)) > 0) > len(values):
        # It counts the readings.
        return block.texts.get(column, NO_LABELS)
    gaps = np.flatnonzero(np.diff(block.rows) > 1) + 1
    edges = sorted({*gaps.tolist(), *range(0, len(values), _ROWS_AT_ONCE), len(values)})
    cells = Labels.joined(
        (start, rows.column(column, range(block.rows[start], block.rows[stop - 1] + 1)))
        for start, stop in pairwise(edges)
    )
    names = np.array([_name(text) for text in cells.texts], object)
    named = names != ""
    return Labels(cells.starts[named], cells.counts[named], names[named])


def _name(cell: str) -> str:
    """A program that writes every cell as a float makes 2.0 or 2.000E+00 of the device 2."""
    cell = cell.strip()
    return cell_text(float(cell.replace(",", "."))) if _FORMATTED_NUMBER.fullmatch(cell) else cell
