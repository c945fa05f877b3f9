"""Readers of other programs' files: one module a format, chosen by content.

A format is a `Reader`. Other packages add theirs under the entry-point group
``semibench.readers``.
"""

from semibench.storage.readers.registry import Reader
from semibench.storage.readers.settings import Settings
from semibench.storage.readers.source import Source
from semibench.storage.readers.tables.table import Column, Table

__all__ = ["Column", "Reader", "Settings", "Source", "Table"]
