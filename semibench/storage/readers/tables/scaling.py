"""Turn named columns into SI, doubting any size that a missing unit makes implausible."""

import re
from collections.abc import Callable

import numpy as np

from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.status import COMPLIANCE, OVERFLOW, SUSPECT
from semibench.storage.kinds import CURVE_NUMBER
from semibench.storage.readers.tables.groups import Named, title, varies
from semibench.storage.readers.tables.names import BIPOLAR_NAMES, meaning_of, squeezed
from semibench.storage.readers.tables.quantities import QUANTITY_UNITS, Unit, base_of, read_unit
from semibench.storage.readers.tables.shapes import moves
from semibench.storage.readers.tables.sketch import Sketch
from semibench.storage.readers.tables.table import Column, Table, shortened

AS_WRITTEN = " (as written)"
"""Marks a column that has a standard name, but was not taken for that quantity."""
# Instruments write an overflow as 9.9e37, 7e22, 1e22 or 1.99e101.
_OVERFLOW_MARK = 9.99e21
# Per quantity: the size that is doubted, the size that is refused, and a likelier unit.
_PLAUSIBLE = {
    **dict.fromkeys(("id", "is", "ig", "ib"), (1.0, 200.0, "mA")),
    **dict.fromkeys(("vg", "vd", "vs", "vb", "v"), (210.0, 1e4, "mV")),
    **dict.fromkeys(("c", "cs"), (1e-4, 1e-2, "pF")),
    **dict.fromkeys(("dvt", "vt"), (30.0, 1e3, "mV")),
    "i": (15.0, 200.0, "mA"),
    "g": (1.0, 1e3, "uS"),
}
_MEASURED = {"id", "i", "j", "c", "cs"}
_SPIKE = 1000
_COLDEST = 200.0
_NEEDS_UNIT = {"j": "mA/cm^2", "phase": "deg"}
# A table stays usable without these columns.
_ACCOMPANYING = {
    "temperature",
    "dose",
    "ig",
    "ib",
    "g",
    "b",
    "d",
    "rp",
    "rs",
    "vt",
    "j",
    "phase",
    "t",
}
_UNDONE: dict[str, Callable[[Array], Array]] = {
    "log10": lambda values: 10.0**values,
    "ln": np.exp,
    "1/x^2": lambda values: values**-0.5,
}
_FLAG_HEADERS = {"compliance", "incompliance", "compl", "sourcelimit", "status", "flag", "flags"}
_FLAG_WORDS = {
    **dict.fromkeys(("c", "t", "compliance", "cmpl", "true", "yes"), COMPLIANCE),
    **dict.fromkeys(("v", "overflow", "overrange"), OVERFLOW),
    **dict.fromkeys(("x", "suspect", "oscillation"), SUSPECT),
}
_CURVE_HEADERS = {CURVE_NUMBER, "sweep", "cycle", "run", "scan", "trace"}


def add_columns(sketch: Sketch, table: Table, group: list[Named], units: dict[str, str]) -> None:
    claims: dict[str, list[Named]] = {}
    for each in group:
        if each.meaning.quantity:
            claims.setdefault(each.meaning.quantity, []).append(each)
    taken = {quantity: _choose(sketch, quantity, rivals) for quantity, rivals in claims.items()}
    used = {id(each) for each in taken.values()}
    for quantity, each in taken.items():
        written = units.get(quantity) or each.column.unit or each.meaning.unit
        if not _add_known(sketch, table, quantity, each, written):
            used.discard(id(each))
    for each in group:
        if each.column.clipped is not None:
            sketch.status[each.column.clipped] |= OVERFLOW
        if id(each) not in used:
            _add_other(sketch, each)


def _choose(sketch: Sketch, quantity: str, rivals: list[Named]) -> Named:
    if len(rivals) == 1:
        return rivals[0]
    rivals = [each for each in rivals if each.chosen] or rivals
    # Beside a collector's Vc, Vs is the substrate's.
    rivals = [each for each in rivals if each.meaning.word in BIPOLAR_NAMES] or rivals
    # Of a back gate that is swept and a top gate that is held or stepped, the first is the gate.
    rivals = [each for each in rivals if varies(each.column.values)] or rivals
    if quantity == "vg":
        steps = [moves(each.column.values) for each in rivals]
        rivals = [
            each for each, count in zip(rivals, steps, strict=True) if 3 * count >= max(steps)
        ]
    signed = [each for each in rivals if "abs" not in each.column.header.lower()] or rivals
    best = next((each for each in signed if each.meaning.word == quantity), signed[0])
    reach = 0.01 * np.nanmax(np.abs(best.column.values), initial=0)
    differing = [
        each
        for each in signed
        if each.meaning.unit == best.meaning.unit
        and (np.abs(np.abs(each.column.values) - np.abs(best.column.values)) > reach).any()
    ]
    if differing:
        names = " and ".join(f"'{title(each.column)}'" for each in (best, *differing[:3]))
        doubt = f"{names} could each be {quantity}"
        remedy = f'Choose with --set "column.{quantity}={title(differing[0].column)}".'
        if quantity == "vg" and best.meaning.word != quantity:
            sketch.problems.append(f"{doubt}. {remedy}")
        else:
            sketch.warnings.append(f"{doubt}; the first was taken. {remedy}")
    return best


def _add_known(
    sketch: Sketch, table: Table, quantity: str, each: Named, written: str | None
) -> bool:
    column = each.column
    values = column.values
    if each.meaning.recast:
        with np.errstate(all="ignore"):
            values = _UNDONE[each.meaning.recast](values)
    overflow, size = None, _size(values)
    if size >= _OVERFLOW_MARK:
        overflow = np.abs(values) >= _OVERFLOW_MARK
        values = np.where(overflow, np.nan, values)
        size = _size(values)
    try:
        if written:
            unit = _written_unit(sketch, quantity, title(column), written)
        else:
            unit = _implied_unit(sketch, quantity, title(column), values, size)
    except InputError as error:
        (sketch.set_aside if quantity in _ACCOMPANYING else sketch.problems).append(str(error))
        return False
    if each.meaning.remark and not (written or column.quantity):
        sketch.warnings.append(
            f"In the header '{title(column)}', '{each.meaning.remark}' is not a known unit, so the "
            f"column was taken to be in {QUANTITY_UNITS[quantity] or 'no unit'}. Confirm or change "
            f"this with --set unit.{quantity}=UNIT."
        )
    if overflow is not None and (quantity not in _ACCOMPANYING or quantity == "j"):
        sketch.status[overflow] |= OVERFLOW
    if quantity in _MEASURED:
        _doubt_lone_spike(sketch, table, column, values, size)
    values = _whole_device(sketch, column, unit.applied_to(values), unit)
    values = -values if each.meaning.negated else values
    if column.from_settings and (values == values[0]).all():
        sketch.conditions.setdefault(quantity, float(values[0]))
        return True
    sketch.columns[quantity] = values
    is_renamed = each.chosen and meaning_of(column.header).quantity != quantity
    sketch.words[quantity] = "" if is_renamed else each.meaning.word
    sketch.origins[quantity] = _origin(quantity, each, written, unit)
    if column.limit:
        sketch.limits[quantity] = column.limit
    _report_text(sketch, table, column)
    return True


def _size(values: Array) -> float:
    return float(max(np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0)))


def _origin(quantity: str, each: Named, written: str | None, unit: Unit) -> str:
    name = title(each.column)
    if each.column.from_settings:
        return f"{name}, rebuilt from the test's settings"
    if written:
        return name if written == each.meaning.unit else f"{name}, in {written}"
    taken = QUANTITY_UNITS[quantity] if unit.scale == 1 else "deg"
    return f"{name}, taken as {taken}" if taken else name


def _written_unit(sketch: Sketch, quantity: str, name: str, written: str) -> Unit:
    try:
        unit = read_unit(written, quantity)
        if quantity == "j" and unit.per != 2:
            raise InputError(f"'{written}' is no current density.")
    except InputError as error:
        example = _NEEDS_UNIT.get(quantity, QUANTITY_UNITS[quantity])
        if example == "A" and base_of(written) == "V":
            example = "GAIN, the amplifier's, such as -2uA/V"
        raise InputError(
            f"Column '{name}': {error} Give its unit with --set unit.{quantity}={example}."
        ) from error
    if unit.doubt:
        sketch.warnings.append(
            f"The unit '{written}' of column '{name}' was read as {unit.doubt}. If that is "
            f"wrong, use --set unit.{quantity}=UNIT."
        )
    return unit


def _implied_unit(sketch: Sketch, quantity: str, name: str, values: Array, size: float) -> Unit:
    """SI, as far as the size of the numbers allows."""
    base = QUANTITY_UNITS[quantity]
    lacks, setting = f"Column '{name}' has no unit", f"--set unit.{quantity}"
    if quantity == "phase" and size > 2 * np.pi:
        return read_unit("deg", quantity)
    if quantity in _NEEDS_UNIT:
        raise InputError(f"{lacks}. Give it, as in {setting}={_NEEDS_UNIT[quantity]}.")
    doubted, refused, likelier = _PLAUSIBLE.get(quantity, (np.inf, np.inf, "degC"))
    remedy = f"Give its unit, as in {setting}={likelier} or {setting}={base}."
    if size > refused:
        raise InputError(f"{lacks}, and {size:.4g} is too large to be in {base}. {remedy}")
    least = float(np.fmin.reduce(values, initial=np.inf)) if quantity == "temperature" else np.inf
    cold = least < _COLDEST
    if least <= 0 or (cold and size < _COLDEST and name != quantity):
        raise InputError(f"{lacks} and was not used. {remedy}")
    if cold or size > doubted:
        size = least if cold else size
        sketch.warnings.append(f"{lacks}, and {size:.4g} was taken to be in {base}. {remedy}")
    return Unit()


def _whole_device(sketch: Sketch, column: Column, values: Array, unit: Unit) -> Array:
    """A value per area or per width becomes the device's, or else that of a stated unit size."""
    if not unit.per:
        return values
    key, size, text = ("width", 1e-6, "1 um") if unit.per == 1 else ("area", 1e-4, "1 cm^2")
    if key not in sketch.device:
        sketch.device[key] = size
        sketch.assumed[key] = (
            f"Column '{title(column)}' is normalised to {key}, and the {key} is not known, so all "
            f"values are those of {text}. Give it with --set {key}=VALUE."
        )
    known = float(sketch.device[key])
    return values / known if unit.per < 0 else values * known


def _doubt_lone_spike(
    sketch: Sketch, table: Table, column: Column, values: Array, size: float
) -> None:
    """``1.2e-06`` that has lost its exponent is still a number."""
    level = size / _SPIKE
    large = (values > level) | (values < -level)
    if len(values) >= 10 and np.count_nonzero(large) == 1 and not (large[0] or large[-1]):
        row = int(large.argmax())
        sketch.warnings.append(
            f"Column '{title(column)}' has {values[row]:.4g} in {table.place(row)}, over {_SPIKE} "
            "times any other reading. It was kept; check whether it is damaged."
        )


def _report_text(sketch: Sketch, table: Table, column: Column) -> None:
    if column.labels:
        row = min(column.labels)
        more = f" and {len(column.labels) - 1} more" if len(column.labels) > 1 else ""
        sketch.warnings.append(
            f"Column '{title(column)}' has text in place of a number in {table.place(row)} "
            f"('{shortened(column.labels[row])}'){more}; left blank."
        )


def _add_other(sketch: Sketch, each: Named) -> None:
    column = each.column
    name = title(column)
    if each.meaning.group and each.meaning.group.isdigit():
        name = re.sub(r"\s*\(\d+\)$", "", name)
    word = squeezed(name)
    if word in _FLAG_HEADERS and _add_flags(sketch, column, word):
        return
    if column.from_settings and not column.values.any():
        return
    if column.labels and not np.isfinite(column.values).any():
        return
    if word in _CURVE_HEADERS and 3 * len(np.unique(column.values)) <= len(column.values):
        name = CURVE_NUMBER
    elif name in QUANTITY_UNITS or name in {CURVE_NUMBER, "status", "measurement"}:
        name = name + AS_WRITTEN
    while name in sketch.others:
        name = f"{name} (column {column.position})"
    values = np.where(np.isinf(column.values), np.nan, column.values)
    sketch.others[name] = values, column.unit or each.meaning.unit or ""


def _add_flags(sketch: Sketch, column: Column, word: str) -> bool:
    numbers = np.nan_to_num(column.values, posinf=8)
    if not np.isin(numbers, range(8)).all():
        return False
    flags = (
        numbers.astype(np.uint8)
        if word == "status"
        else (numbers != 0) * np.uint8(COMPLIANCE if "compl" in word else SUSPECT)
    )
    if flags.all():
        return False
    for row, text in column.labels.pairs():
        flags[row] = _FLAG_WORDS.get(text.lower(), 0)
    sketch.status |= flags
    return True
