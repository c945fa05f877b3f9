"""Data as CSV or HDF5, and a fitted model as a SPICE card."""

import os
from collections.abc import Mapping
from pathlib import Path

from semibench.analysis.devices import Devices
from semibench.analysis.extraction import build_request
from semibench.analysis.job import Failure, load
from semibench.analysis.sources import Sources, expand_sources
from semibench.errors import InputError, suggest
from semibench.storage.destination import (
    SPICE_CARD,
    SUFFIXES,
    check_destination,
    check_name,
    write_whole,
)
from semibench.storage.measurement import Run

_FORMATS = ("csv", "hdf5", "spice")


def export(
    sources: Sources,
    out: str | os.PathLike[str],
    to: str | None = None,
    *,
    kind: str | None = None,
    settings: Mapping[str, object] | None = None,
    devices: Devices | None = None,
) -> list[Run]:
    """Write ``out`` in the format ``to``, or in that of its extension. Returns what was read."""
    to = _format(to, Path(out).suffix.lower())
    check_name(out, to)
    request = build_request(None, kind, settings, devices)
    if request.window is not None:
        raise InputError("a window belongs to extract and report. An export takes every reading.")
    files = expand_sources(sources, leave_out=devices)
    if len(files) != 1 and to != "spice":
        raise InputError(f"{len(files)} files were given, and --to {to} converts one at a time.")
    runs = []
    for file in files:
        try:
            runs.append(load(file, request))
        except InputError as error:
            name = file if isinstance(file, str) else file.source
            raise InputError(str(Failure(name, str(error)))) from error
    path = check_destination(out, SPICE_CARD if to == "spice" else None)
    if to == "spice":
        from semibench.analysis.spice import subcircuit

        write_whole(path, subcircuit(runs).encode("utf-8"))
    elif to == "hdf5":
        from semibench.storage.runfile import write_run

        write_run(runs[0], path)
    else:
        from semibench.storage.csv_export import write_csv

        write_csv(runs[0], path)
    return runs


def remarks_on(out: str | os.PathLike[str], to: str | None = None) -> list[str]:
    """What a SPICE card that was just written says of its own error, and its warnings."""
    if _format(to, Path(out).suffix.lower()) != "spice":
        return []
    from semibench.analysis.spice.card import remarks

    return list(remarks(Path(out).read_text(encoding="utf-8")))


def _format(to: str | None, suffix: str) -> str:
    to = to or next((name for name in _FORMATS if suffix in SUFFIXES[name]), None)
    if to is None:
        raise InputError(f"say what to write, with --to {' or '.join(_FORMATS)}.")
    if to not in _FORMATS:
        raise InputError(f"unknown format '{to}'. {suggest(to, _FORMATS)}")
    return to
