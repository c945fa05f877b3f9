"""What a file holds, as ``show --json`` prints it."""

from typing import Any

import numpy as np

from semibench.status import NAMES
from semibench.storage.measurement import Measurement, Run


def describe_run(run: Run) -> dict[str, Any]:
    return {
        "source": run.source,
        "format": run.format,
        "status": run.status,
        "simulated": bool(run.simulated),
        "measurements": [_describe(measurement) for measurement in run],
        "metadata": dict(run.metadata),
        "instruments": dict(run.instruments),
        "events": [dict(event) for event in run.events],
        "warnings": list(run.warnings),
    }


def count_flags(measurement: Measurement) -> dict[str, int]:
    """How many points are in compliance, past their range or otherwise suspect."""
    counts = {name: int(np.count_nonzero(measurement.status & bit)) for bit, name in NAMES.items()}
    return {name: count for name, count in counts.items() if count}


def _describe(measurement: Measurement) -> dict[str, Any]:
    return {
        "name": measurement.name,
        "kind": measurement.kind,
        "points": len(measurement),
        "curves": len(measurement.curves()) if len(measurement) else 0,
        "columns": dict(measurement.units),
        "origins": dict(measurement.origins),
        "conditions": dict(measurement.conditions),
        "device": dict(measurement.device),
        "flagged": count_flags(measurement),
        "complete": bool(measurement.complete),
        "warnings": list(measurement.warnings),
    }
