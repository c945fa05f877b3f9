"""Lay ``--set`` and ``--as`` over measurements that are already in standard form."""

import re
from dataclasses import replace

import numpy as np

from semibench.errors import InputError, suggest
from semibench.status import COMPLIANCE
from semibench.storage.kinds import KINDS, MODEL_VALUES
from semibench.storage.measurement import Measurement, Run
from semibench.storage.readers.settings import Settings
from semibench.storage.readers.tables.compliance import at_limit
from semibench.storage.readers.tables.interpret import interpret, with_settings
from semibench.storage.readers.tables.quantities import read_unit
from semibench.storage.readers.tables.scaling import AS_WRITTEN
from semibench.storage.readers.tables.table import Column, Table

__all__ = ["overridden", "with_settings"]

_NAMING = re.compile(r"--set \"?(?:column|unit)\.|--as ")


def overridden(run: Run, settings: Settings) -> Run:
    if settings == Settings():
        return run
    named = settings.columns or settings.units or settings.kind
    if named and all(each.kind is None and each.columns and len(each) for each in run):
        again = [new for each in run for new in _interpreted_again(each, settings)]
        return replace(run, measurements=again)
    present = {name for measurement in run for name in measurement.columns}
    for quantity, name in settings.columns.items():
        if name not in present:
            raise InputError(
                f"--set column.{quantity}: there is no column '{name}'. {suggest(name, present)}"
            )
    measurements = [
        each if each.kind == MODEL_VALUES else _of_kind(_remapped(each, settings), settings)
        for each in run
    ]
    if settings.kind and measurements and all(m.kind != settings.kind for m in measurements):
        kind = KINDS[settings.kind]
        raise InputError(
            f"--as {settings.kind} needs the columns {kind.swept} and {kind.signal}, but "
            f"{run.source} has {', '.join(sorted(present))}. Name them with --set column.NAME=."
        )
    return replace(run, measurements=[with_settings(each, settings) for each in measurements])


def _interpreted_again(measurement: Measurement, settings: Settings) -> list[Measurement]:
    """A table that was exported before anyone had named its columns."""
    columns = [
        Column(name.removesuffix(AS_WRITTEN), values, measurement.units[name] or None, position=at)
        for at, (name, values) in enumerate(measurement.columns.items(), 1)
    ]
    table = Table(
        measurement.name,
        columns,
        device=dict(measurement.device),
        conditions=dict(measurement.conditions),
        warnings=[text for text in measurement.warnings if not _NAMING.search(text)],
    )
    return [
        replace(each, status=each.status | measurement.status) if len(each) == len(table) else each
        for each in interpret([table], settings, measurement.source)
    ]


def _remapped(measurement: Measurement, settings: Settings) -> Measurement:
    renamed = {new: old for new, old in settings.columns.items() if old in measurement}
    columns = {n: v for n, v in measurement.columns.items() if n not in renamed.values()}
    columns |= {new: measurement[old] for new, old in renamed.items()}
    for name, written in settings.units.items():
        if name in columns:
            columns[name] = read_unit(written, name).applied_to(columns[name])
    status = measurement.status
    signal = KINDS[measurement.kind].signal if measurement.kind in KINDS else ""
    if settings.compliance and signal in columns and signal.startswith("i"):
        status = status | at_limit(columns[signal], settings.compliance) * np.uint8(COMPLIANCE)
    units = {name: unit for name, unit in measurement.units.items() if name not in renamed}
    return replace(measurement, columns=columns, units=units, status=status)


def _of_kind(measurement: Measurement, settings: Settings) -> Measurement:
    """In a run of several kinds, ``--as`` names those that have the same axes."""
    if settings.kind is None or settings.kind == measurement.kind:
        return measurement
    kind = KINDS[settings.kind]
    if kind.swept not in measurement or kind.signal not in measurement:
        return measurement
    if len(np.unique(measurement[kind.swept])) < 3:
        return measurement
    attributes = dict(measurement.attributes)
    if attributes.get("swept") not in (kind.swept, kind.signal):
        attributes.pop("swept", None)
    return replace(measurement, kind=settings.kind, attributes=attributes)
