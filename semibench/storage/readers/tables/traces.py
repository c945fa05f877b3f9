"""What the files of all oscilloscopes have in common: a time, and channels of unknown meaning."""

import numpy as np

from semibench.storage.readers.tables.quantities import base_of
from semibench.storage.readers.tables.table import Table


def name_trace(table: Table, names: list[str], units: list[str]) -> Table:
    """``names`` and ``units`` go by a column's place in the file; the first column is the time."""
    for column in table.columns:
        place = slice(column.position - 1, column.position)
        column.header = "".join(names[place])
        column.unit = base_of("".join(units[place]))
    if not table.columns:
        return table
    time, *channels = table.columns
    time.quantity = "f" if time.unit == "Hz" else "t"
    table.columns = [time] + [
        column
        for column in channels
        if column.header != time.header or not np.array_equal(column.values, time.values, True)
    ]
    for column in table.columns[1:]:
        column.quantity = "" if column.header == time.header else None
    table.advice = (
        "An oscilloscope does not record what its channels were connected to. For a transient, "
        "use --set column.vg=ch1 --set column.id=ch2, and give the amplifier's signed gain, as "
        "in --set unit.id=-2uA/V. For a decay, use --set column.v=ch1."
    )
    return table
