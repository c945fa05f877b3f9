"""Storing a whole run that came from any reader."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from semibench.properties import Value
from semibench.storage.measurement import Measurement, Run
from semibench.storage.runfile.contents import Contents, TableContents
from semibench.storage.runfile.files import PathLike, RunFiles, WriterLock, check_free


def write_run(run: Run, path: PathLike, metadata: Mapping[str, Value] | None = None) -> None:
    """Store ``run`` in a new file, with the name, format and SHA-256 of its source."""
    from semibench.storage.runfile import snapshot

    check_free(path)
    provenance = {**_provenance(run), **run.metadata, **(metadata or {})}
    contents = Contents.new(run.simulated, provenance, run.instruments)
    if "start_time" not in provenance:
        # The time of conversion must not pass for the time of measurement.
        stored = contents.header["metadata"]
        stored["conversion_time"] = stored.pop("start_time")
    status = "interrupted" if run.status == "running" else run.status
    contents.header.update(status=status, warnings=list(run.warnings))
    contents.tables = {index: _table(index, each) for index, each in enumerate(run)}
    contents.events = [dict(event) for event in run.events]
    files = RunFiles(path)
    lock = WriterLock(files)
    try:
        snapshot.create(files, contents)
    finally:
        lock.release()


def _provenance(run: Run) -> dict[str, Value]:
    source = Path(run.source)
    known: dict[str, Value] = {"source": source.name, "source_format": run.format}
    try:
        with source.open("rb") as file:
            return known | {"source_sha256": hashlib.file_digest(file, "sha256").hexdigest()}
    except (OSError, ValueError):
        # A run that was built in memory has no file to vouch for.
        return known


def _table(index: int, measurement: Measurement) -> TableContents:
    keys = ("name", "kind", "units", "conditions", "device", "attributes", "origins", "warnings")
    about = {key: getattr(measurement, key) for key in keys}
    about.update(index=index, open=False, complete=measurement.complete)
    return TableContents(about, stored=[*measurement.columns.values(), measurement.status])
