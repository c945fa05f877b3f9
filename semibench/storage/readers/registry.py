"""The formats that can be read, in the order in which they are tried."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from semibench.registry import Registry
from semibench.storage.measurement import Run
from semibench.storage.readers.settings import Settings
from semibench.storage.readers.source import Source
from semibench.storage.readers.tables.table import Table


class Reader(NamedTuple):
    recognises: Callable[[Source], bool]
    """A quick look at the content, never at the file's name."""
    read: Callable[[Source, Settings], list[Table] | Run]
    """Tables as the file has them, which are then named, scaled and classified; or a whole run."""


_HERE = "semibench.storage.readers"
_CATCH_ALL = ("excel", "table")
READERS = Registry[Reader](
    "format",
    "semibench.readers",
    {
        "semibench-csv": f"{_HERE}.exported:READER",
        "keithley4200": f"{_HERE}.keithley4200:READER",
        "easyexpert": f"{_HERE}.easyexpert:READER",
        "mdm": f"{_HERE}.mdm:READER",
        "pymeasure": f"{_HERE}.pymeasure:READER",
        "lvm": f"{_HERE}.lvm:READER",
        "zplot": f"{_HERE}.zplot:READER",
        "tektronix-scope": f"{_HERE}.tektronix_scope:READER",
        "keysight-scope": f"{_HERE}.keysight_scope:READER",
        "ivcurves": f"{_HERE}.ivcurves:READER",
        "excel": f"{_HERE}.excel:READER",
        "table": f"{_HERE}.plain:READER",
    },
)


@cache
def readers_in_order() -> dict[str, Reader]:
    """The readers that take any sheet or text come after those of other packages."""
    names = sorted(READERS.names(), key=lambda name: name in _CATCH_ALL)
    return {name: READERS[name] for name in names}
