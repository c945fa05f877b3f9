"""The JSON of the ivcurves benchmark: a module's I-V curves, with numbers as text."""

import json
from typing import Any

import numpy as np

from semibench.errors import InputError
from semibench.storage.readers import Column, Reader, Settings, Source, Table, limits


def _read(source: Source, settings: Settings) -> list[Table]:
    try:
        module = json.loads(source.text)
        limits.check_size(len(module["IV Curves"]), limits.TABLES, "curves")
        return [_table(module, curve, at) for at, curve in enumerate(module["IV Curves"], 1)]
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: the JSON is damaged ({error.msg}).") from error
    except InputError:
        raise
    except (
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        raise InputError(
            'this JSON is not a list of "IV Curves" with "Voltages" and "Currents" '
            f"({type(error).__name__}: {str(error)[:60]}). Save the readings as CSV."
        ) from error


def _table(module: dict[str, Any], curve: dict[str, Any], number: int) -> Table:
    voltage, current = (
        np.array([float(x) for x in curve[key]]) for key in ("Voltages", "Currents")
    )
    if len(voltage) != len(current):
        raise InputError(
            f"curve {number} has {len(voltage)} voltages, but {len(current)} currents."
        )
    stated = {
        "cells": module.get("cells_in_series"),
        "temperature": curve.get("Temperature"),
        "irradiance": curve.get("Irradiance"),
    }
    return Table(
        str(curve.get("Index", number)),
        [Column("Voltages", voltage, "V", "v"), Column("Currents", current, "A", "i")],
        notes={key: str(value) for key, value in stated.items() if value is not None},
    )


READER = Reader(lambda source: source.head.startswith("{") and '":' in source.head, _read)
