"""Measurements as pandas and xarray objects. Neither package is needed for anything else."""

from importlib import import_module
from typing import Any

from semibench.errors import SemibenchError
from semibench.storage.kinds import COLUMN_UNITS
from semibench.storage.measurement import Measurement, Run


def measurement_frame(measurement: Measurement) -> Any:
    frame = _optional("pandas").DataFrame(_with_status(measurement))
    frame.attrs = {
        "name": measurement.name,
        "kind": measurement.kind,
        "units": dict(measurement.units),
        "conditions": dict(measurement.conditions),
        "device": dict(measurement.device),
        "warnings": list(measurement.warnings),
    }
    return frame


def run_frame(run: Run) -> Any:
    pandas = _optional("pandas")
    frames = []
    for measurement in run:
        frame = pandas.DataFrame({**measurement.conditions, **_with_status(measurement)})
        frame.insert(0, "measurement", measurement.name, allow_duplicates=True)
        frames.append(frame)
    whole = pandas.concat(frames, ignore_index=True) if frames else pandas.DataFrame()
    units = {name: unit for measurement in run for name, unit in measurement.units.items()}
    whole.attrs = {"source": run.source, "simulated": run.simulated, "units": units}
    return whole


def measurement_dataset(measurement: Measurement) -> Any:
    variables = {
        name: ("point", values.copy(), {"units": measurement.units.get(name, "")})
        for name, values in _with_status(measurement).items()
    }
    coordinates: dict[str, Any] = {
        name: ((), value, {"units": COLUMN_UNITS.get(name, "")})
        for name, value in measurement.conditions.items()
        if name not in variables
    }
    if measurement.swept:
        coordinates[measurement.swept] = variables.pop(measurement.swept)
    about = {f"device_{key}": value for key, value in measurement.device.items()}
    about |= {"name": measurement.name, "kind": measurement.kind or ""}
    return _optional("xarray").Dataset(variables, coordinates, about)


def _with_status(measurement: Measurement) -> dict[str, Any]:
    return {**measurement.columns, "status": measurement.status}


def _optional(package: str) -> Any:
    try:
        return import_module(package)
    except ImportError as error:
        raise SemibenchError(f"{package} is not installed. Run: pip install {package}") from error
