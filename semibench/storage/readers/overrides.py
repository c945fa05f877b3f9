"""Lay ``--set`` and ``--as`` over measurements that are already in standard form."""

from dataclasses import replace

import numpy as np

from semibench.errors import InputError, suggest
from semibench.status import COMPLIANCE
from semibench.storage.kinds import KINDS
from semibench.storage.measurement import Measurement, Run
from semibench.storage.readers.settings import Settings
from semibench.storage.readers.tables.compliance import at_limit
from semibench.storage.readers.tables.quantities import read_unit


def overridden(run: Run, settings: Settings) -> Run:
    if settings == Settings():
        return run
    present = {name for measurement in run for name in measurement.columns}
    for quantity, name in settings.columns.items():
        if name not in present:
            raise InputError(
                f"--set column.{quantity}: there is no column '{name}'. {suggest(name, present)}"
            )
    measurements = [_of_kind(_remapped(each, settings), settings) for each in run]
    if settings.kind and measurements and all(m.kind != settings.kind for m in measurements):
        kind = KINDS[settings.kind]
        raise InputError(
            f"--as {settings.kind} needs the columns {kind.swept} and {kind.signal}, but "
            f"{run.source} has {', '.join(sorted(present))}. Name them with --set column.NAME=."
        )
    return replace(run, measurements=[with_settings(each, settings) for each in measurements])


def with_settings(measurement: Measurement, settings: Settings) -> Measurement:
    """The user's device properties and fixed biases, in place of the file's."""
    if not (settings.device or settings.conditions):
        return measurement
    columns, conditions = dict(measurement.columns), dict(measurement.conditions)
    warnings = list(measurement.warnings)
    for name, value in settings.conditions.items():
        values = columns.get(name, np.zeros(0))
        values = values[np.isfinite(values)]
        if len(values) and np.ptp(values) > max(
            0.03 * np.abs(values).max(), 5e-3 * (name[0] == "v")
        ):
            # One setting is often given for a whole folder, and must not flatten a family.
            warnings.append(
                f"--set {name} was not applied, since the file sweeps or steps {name} from "
                f"{values.min():.4g} to {values.max():.4g} {measurement.units[name]}."
            )
            continue
        conditions[name] = value
        if name in columns:
            columns[name] = np.full(len(measurement), value)
    return replace(
        measurement,
        columns=columns,
        conditions=conditions,
        device={**measurement.device, **settings.device},
        warnings=tuple(warnings),
    )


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
