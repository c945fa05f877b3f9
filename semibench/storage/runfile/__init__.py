"""The run file: an HDF5 file that changes only by replacement, and a journal beside it."""

from semibench.storage.runfile.convert import write_run
from semibench.storage.runfile.files import check_free
from semibench.storage.runfile.reader import is_run_file, read_checkpoints, read_run
from semibench.storage.runfile.table import Table
from semibench.storage.runfile.writer import RunWriter, merge_journal

__all__ = [
    "RunWriter",
    "Table",
    "check_free",
    "is_run_file",
    "merge_journal",
    "read_checkpoints",
    "read_run",
    "write_run",
]
