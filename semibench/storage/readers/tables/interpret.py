"""From tables as their files have them to measurements with standard names, in SI."""

from collections import Counter
from dataclasses import replace

import numpy as np

from semibench.errors import InputError, suggest
from semibench.status import COMPLIANCE
from semibench.storage.kinds import CURVE_NUMBER, KINDS
from semibench.storage.measurement import Measurement
from semibench.storage.readers.settings import Settings, parse_settings
from semibench.storage.readers.tables.channels import name_numbered_channels
from semibench.storage.readers.tables.classify import classify
from semibench.storage.readers.tables.compliance import at_limit, find_plateau
from semibench.storage.readers.tables.derived import derive_columns
from semibench.storage.readers.tables.groups import (
    Named,
    is_called,
    name_columns,
    places_of,
    split_devices,
    split_groups,
    title,
)
from semibench.storage.readers.tables.hints import (
    name_by_order,
    name_by_unit_column,
    units_from_like_columns,
    units_from_remarks,
    units_from_results,
)
from semibench.storage.readers.tables.notes import notes_of_group, understand
from semibench.storage.readers.tables.quantities import QUANTITY_UNITS
from semibench.storage.readers.tables.readouts import as_readout, readout_rows
from semibench.storage.readers.tables.scaling import add_columns
from semibench.storage.readers.tables.sketch import Sketch
from semibench.storage.readers.tables.stacking import stack
from semibench.storage.readers.tables.table import Table, shortened
from semibench.units import format_quantity

_STEADY_KINDS = ("transfer", "output", "diode", "solar", "gummel", "collector")


def interpret(tables: list[Table], settings: Settings, source: str) -> list[Measurement]:
    _check_mapping(tables, settings)
    earlier_units: dict[tuple[str, str], str] = {}
    measurements = [
        with_settings(measurement, settings)
        for table in tables
        for part in split_devices(table)
        for measurement in _measurements(
            part, _with_noted_settings(part, settings), source, earlier_units
        )
    ]
    if settings.kind and not any(measurement.kind for measurement in measurements):
        raise InputError(" ".join(measurements[0].warnings))
    return _named_apart(measurements)


def with_settings(measurement: Measurement, settings: Settings) -> Measurement:
    """The user's device properties and fixed biases, in place of the file's."""
    if not (settings.device or settings.conditions):
        return measurement
    columns, conditions = dict(measurement.columns), dict(measurement.conditions)
    warnings = list(measurement.warnings)
    for name, value in settings.conditions.items():
        values = columns.get(name, np.zeros(0))
        values = values[np.isfinite(values)]
        scatter = max(0.03 * np.abs(values).max(initial=0), 5e-3 * (name[0] == "v"))
        if len(values) and np.ptp(values) > scatter:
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


def _check_mapping(tables: list[Table], settings: Settings) -> None:
    columns = [column for table in tables for column in table.columns]
    for quantity, header in settings.columns.items():
        if not any(is_called(column, header) for column in columns):
            raise InputError(
                f"--set column.{quantity}: there is no column '{header}'. "
                + suggest(header, [shortened(title(column)) for column in columns[:30]])
            )


def _with_noted_settings(table: Table, settings: Settings) -> Settings:
    """A table may map its own headers, in comments such as ``# column.vg = U1``."""
    pairs = {k: v for k, v in table.notes.items() if k.startswith(("column.", "unit."))}
    if not pairs:
        return settings
    noted = parse_settings(pairs)
    return replace(
        settings, columns=noted.columns | settings.columns, units=noted.units | settings.units
    )


def _measurements(
    table: Table, settings: Settings, source: str, earlier_units: dict[tuple[str, str], str]
) -> list[Measurement]:
    name_by_unit_column(table)
    name_numbered_channels(table, settings)
    named = name_columns(table, settings.columns)
    name_by_order(table, named, settings.kind)
    units_from_results(table, named)
    units_from_remarks(table, named, settings.units)
    groups = split_groups(named)
    units_from_like_columns(table, groups, earlier_units, settings.units)
    curves = []
    for place, group in zip(places_of(groups), groups, strict=True):
        notes = notes_of_group(table.notes, place, len(groups))
        curves += _of_group(table, notes, group, settings, source)
    timed = any("t" in curve.conditions for curve in curves)
    return curves if len(curves) == 1 or timed else stack(curves)


def _of_group(
    table: Table, notes: dict[str, str], group: list[Named], settings: Settings, source: str
) -> list[Measurement]:
    known = [each.meaning for each in group if each.meaning.quantity]
    headed = {key: value for meaning in reversed(known) for key, value in meaning.conditions}
    facts = understand(notes | headed)
    noted_limit = facts.conditions.pop("compliance", None)
    sketch = Sketch(
        np.zeros(len(table), np.uint8),
        facts.device | table.device | settings.device,
        facts.conditions | table.conditions | settings.conditions,
    )
    add_columns(sketch, table, group, settings.units)
    # Voltages may yet be referred to another terminal, which their limits know nothing of.
    for name in [name for name in sketch.limits if name.startswith("v")]:
        sketch.status[at_limit(sketch.columns[name], sketch.limits.pop(name))] |= COMPLIANCE
    derive_columns(sketch)
    stated = settings.kind or table.kind or _noted_kind(sketch)
    readouts = readout_rows(sketch) if stated in (None, "stress", "transfer") else []
    if not sketch.problems:
        classify(sketch, "transfer" if readouts else stated)
    if sketch.kind:
        _mark_compliance(sketch, settings.compliance, noted_limit)
    elif not sketch.problems:
        sketch.problems += [*sketch.set_aside, table.advice or _what_is_missing(sketch)]
    given = {*settings.device, *settings.conditions, *sketch.columns}
    doubts = [text for key, text in facts.doubts.items() if key not in given]
    remarks = (*sketch.problems, *table.warnings, *sketch.warnings, *sketch.set_aside, *doubts)
    whole = Measurement(
        table.name,
        sketch.kind,
        sketch.columns | {name: values for name, (values, _) in sketch.others.items()},
        sketch.status,
        units={name: sketch.units.get(name, QUANTITY_UNITS[name]) for name in sketch.columns}
        | {name: unit for name, (_, unit) in sketch.others.items()},
        conditions={k: v for k, v in sketch.conditions.items() if k not in sketch},
        device=sketch.device,
        attributes={"swept": sketch.swept} if sketch.swept else {},
        origins=sketch.origins,
        warnings=tuple(dict.fromkeys((*remarks, *sketch.assumed.values()))),
        source=source,
    )
    return [as_readout(whole, rows) for rows in readouts] or [whole]


def _noted_kind(sketch: Sketch) -> str | None:
    """``# kind = transfer`` speaks of the measurement, ``# kind = tft`` of the device."""
    kind = str(sketch.device.get("kind", ""))
    fits = kind in KINDS and (kind not in {"diode", "solar"} or "i" in sketch)
    return kind if fits else None


def _mark_compliance(sketch: Sketch, given: float | None, noted: float | None) -> None:
    assert sketch.kind is not None
    swept, signal, _ = KINDS[sketch.kind]
    is_current = signal in sketch and signal.startswith("i") and sketch.swept != signal
    if is_current and (given or noted):
        sketch.limits[signal] = given or noted or 0
    for name, limit in sketch.limits.items():
        sketch.status[at_limit(sketch.columns[name], limit)] |= COMPLIANCE
    if given or not is_current or sketch.kind not in _STEADY_KINDS:
        return
    level = find_plateau(sketch.columns[swept], sketch.columns[signal])
    if level is not None:
        flat = at_limit(sketch.columns[signal], level)
        if not sketch.status[flat].all():
            sketch.status[flat] |= COMPLIANCE
            sketch.warnings.append(
                f"The current stops at {format_quantity(level, 'A')} in {flat.sum()} points, which "
                "were taken to be in compliance. If there was no limit, use --set compliance=none."
            )


def _what_is_missing(sketch: Sketch) -> str:
    known = [f"{name} ({origin})" for name, origin in sketch.origins.items()]
    others = [
        f"'{shortened(name)}'" + " (it holds no number)" * bool(np.isnan(values).all())
        for name, (values, _) in sketch.others.items()
        if name != CURVE_NUMBER
    ][:8]
    found = f"Recognised: {', '.join(known)}." if known else "No column was recognised."
    rest = f" Not recognised: {', '.join(others)}." if others else ""
    return (
        f"The kind of measurement cannot be told. {found}{rest} Name the columns by header or "
        "number, as in --set column.vg=1 --set column.id=2, or give the kind with --as."
    )


def _named_apart(measurements: list[Measurement]) -> list[Measurement]:
    counts = Counter(measurement.name for measurement in measurements)
    seen: Counter[str] = Counter()
    for at, measurement in enumerate(measurements):
        if counts[measurement.name] > 1:
            seen[measurement.name] += 1
            name = f"{measurement.name} ({seen[measurement.name]})"
            measurements[at] = replace(measurement, name=name)
    return measurements
