"""Writing the contents of a run into an HDF5 file, laid out as NeXus."""

import re
from collections.abc import Container
from typing import Any
from zlib import crc32

import h5py
import numpy as np

from semibench.status import NAMES
from semibench.storage.kinds import KINDS
from semibench.storage.runfile.contents import FORMAT_VERSION, Contents, TableContents, to_json

CHUNK_ROWS = 1024

# Names to which NeXus gives a meaning of its own in an entry and in a data group.
_ENTRY_NAMES = frozenset({
    "title", "start_time", "end_time", "duration", "program_name", "definition", "revision",
    "notes", "thumbnail", "features", "run_cycle", "collection_time", "log",
})  # fmt: skip
_DATA_NAMES = frozenset({"status", "title", "errors", "offset", "scaling_factor"})
_SIGNALS = ("id", "i", "ic", "c", "z_real", "dvt", "v")


def lay_out(file: h5py.File, contents: Contents) -> None:
    """Write the parts that never change."""
    metadata = contents.header["metadata"]
    file.attrs.update(
        NX_class="NXroot",
        default="entry",
        creator="semibench",
        creator_version=metadata["software_version"],
        format_version=FORMAT_VERSION,
        simulated=int(contents.header["simulated"]),
        instruments=to_json(contents.header["instruments"]).decode(),
    )
    for key in ("start_time", "plan", "bench"):
        if key in metadata:
            file.attrs[key] = _printable(metadata[key])
    entry = file.create_group("entry", track_order=True)
    entry.attrs["NX_class"] = "NXentry"
    entry["program_name"] = "semibench"
    log = entry.create_group("log")
    log.attrs["NX_class"] = "NXcollection"
    log.create_dataset("events", (0,), "u1", maxshape=(None,), chunks=(4096,), fletcher32=True)


def store_data(file: h5py.File, contents: Contents) -> None:
    """Move the tables' new rows and the events into the file, and forget finished tables."""
    entry = file["entry"]
    for index, table in list(contents.tables.items()):
        _store_table(entry, table)
        if table.about["open"]:
            table.rows = bytearray()
        else:
            del contents.tables[index]
    if contents.events:
        lines = b"".join(to_json(event) + b"\n" for event in contents.events)
        _extend(entry["log/events"], np.frombuffer(lines, np.uint8))
        contents.events.clear()


def store_header(file: h5py.File, contents: Contents) -> None:
    header = contents.header
    header["open"] = [table.group for table in contents.tables.values()]
    _describe(file, header)
    file.attrs.update(status=header["status"], message=_printable(header["metadata"]["message"]))


def _store_table(entry: h5py.Group, table: TableContents) -> None:
    about, arrays = table.about, table.arrays()
    if table.group is None:
        table.group = _link_name(about["name"], about["index"], entry, _ENTRY_NAMES)
        group = entry.create_group(table.group)
        _create_datasets(group, table, arrays)
    else:
        group = entry[table.group]
        for name, values in zip(about["datasets"], arrays, strict=True):
            _extend(group[name], values)
    checksums = about.get("crc32", [0] * len(arrays))
    about["crc32"] = [crc32(new.data, crc) for new, crc in zip(arrays, checksums, strict=True)]
    _describe(group, about)
    if about["units"] and len(arrays[-1]) and "default" not in entry.attrs:
        entry.attrs["default"] = table.group


def _create_datasets(group: h5py.Group, table: TableContents, arrays: list[Any]) -> None:
    about = table.about
    names: dict[str, str] = {}
    for place, column in enumerate(about["units"]):
        names[column] = _link_name(column, place, names.values(), _DATA_NAMES)
    about["datasets"] = [*names.values(), "status"]
    growth = {"maxshape": (None,), "chunks": (CHUNK_ROWS,)} if about["open"] else {}
    for (column, name), values in zip(names.items(), arrays, strict=False):
        dataset = group.create_dataset(name, data=values, **growth)
        dataset.attrs["units"] = _printable(about["units"][column])
        if name != column:
            dataset.attrs["long_name"] = _printable(column)
    status = group.create_dataset("status", data=arrays[-1], **growth)
    status.attrs.update(units="", long_name=", ".join(f"{b} {n}" for b, n in NAMES.items()))
    if table.group != about["name"]:
        group["title"] = _printable(about["name"])
    axis, signal = _default_plot(table)
    group.attrs.update(NX_class="NXdata", signal="status" if signal is None else names[signal])
    if axis is not None:
        group.attrs["axes"] = names[axis]
        group.attrs[f"{names[axis]}_indices"] = 0


def _default_plot(table: TableContents) -> tuple[str | None, str | None]:
    """The columns that a viewer shows first: horizontal, then vertical."""
    columns, kind = list(table.about["units"]), KINDS.get(table.about["kind"])
    if len(columns) < 2:
        return None, next(iter(columns), None)
    swept = (table.about["attributes"].get("swept"), kind and kind.swept, "t", columns[0])
    axis = next(name for name in swept if name in columns)
    columns.remove(axis)
    signals = ("c", *_SIGNALS) if str(table.about["kind"]).endswith("cv") else _SIGNALS
    return axis, next((name for name in signals if name in columns), columns[-1])


def _link_name(text: str, number: int, taken: Container[str], reserved: Container[str]) -> str:
    """A free name of the letters that NeXus allows. The exact text is in the description."""
    name = re.sub(r"[^A-Za-z0-9_]+", "_", text)[:48]
    if not re.match("[A-Za-z_]", name):
        name = f"_{name}"
    while name in taken or name in reserved:
        name = f"{name}_{number}"
    return name


def _printable(value: object) -> str:
    """HDF5 strings can hold neither NUL nor broken Unicode."""
    return str(value).replace("\0", "\\0").encode("utf-8", "backslashreplace").decode("utf-8")


def _describe(node: h5py.Group, description: object) -> None:
    # HDF5's own checksums cover a string of fixed length, but not one of variable length.
    if "semibench" in node.attrs:
        del node.attrs["semibench"]
    node.attrs["semibench"] = np.bytes_(to_json(description))


def _extend(dataset: h5py.Dataset, values: Any) -> None:
    if len(values):
        dataset.resize((len(dataset) + len(values),))
        dataset[-len(values) :] = values
