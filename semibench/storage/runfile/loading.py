"""Reading the contents of a run back from its HDF5 file."""

import json
from typing import Any
from zlib import crc32

import h5py
import numpy as np

from semibench.errors import InputError
from semibench.storage.runfile.contents import FORMAT_VERSION, Contents, Json, TableContents


def load_header(file: h5py.File, name: str) -> Contents:
    """The run without its tables and events."""
    if "semibench" not in file.attrs:
        raise InputError(
            f"{name} is an HDF5 file, but not a run that semibench wrote. Export its data as a "
            "table with the program that made it."
        )
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, and this semibench reads up to version "
            f"{FORMAT_VERSION}. Upgrade semibench to open it."
        )
    return Contents(_description(file))


def load_open_tables(file: h5py.File) -> Contents:
    """The header, and the descriptions of the tables that may still grow."""
    contents = Contents(_description(file))
    for name in contents.header["open"]:
        about = _description(file["entry"][name])
        contents.tables[about["index"]] = TableContents(about, group=name)
    return contents


def load_tables(file: h5py.File, *, data: bool) -> dict[int, TableContents]:
    entry, tables = file["entry"], {}
    for name in entry:
        group = entry[name]
        if "semibench" in group.attrs:
            table = TableContents(_description(group), group=name)
            if data:
                _load_columns(group, table)
            tables[table.about["index"]] = table
    return dict(sorted(tables.items()))


def load_events(file: h5py.File) -> list[Json]:
    return [json.loads(line) for line in file["entry/log/events"][:].tobytes().splitlines()]


def _load_columns(group: h5py.Group, table: TableContents) -> None:
    about = table.about
    table.stored = [_read(group, name) for name in about["datasets"]]
    names = [*about["units"], "status"]
    for name, values, checksum in zip(names, table.stored, about["crc32"], strict=True):
        if crc32(values) != checksum:
            about["warnings"].append(
                f"Column '{name}' is not as it was measured: the file was edited or is damaged."
            )


def _read(group: h5py.Group, name: str) -> Any:
    # The low-level calls take a third of the time, which tells over thousands of tables.
    dataset = h5py.h5d.open(group.id, name.encode())
    values = np.empty(dataset.shape, "u1" if name == "status" else "<f8")
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    return values


def _description(node: h5py.Group) -> Json:
    description: Json = json.loads(bytes(node.attrs["semibench"]))
    return description
