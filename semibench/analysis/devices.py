"""The user's table of devices: the geometry and conditions of each file or named device."""

import csv
import io
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from semibench.errors import InputError
from semibench.storage.measurement import Measurement, Run

Devices: TypeAlias = str | os.PathLike[str] | Mapping[str, Mapping[str, object]]


@dataclass(frozen=True)
class DeviceTable:
    rows: Mapping[str, Mapping[str, object]] = field(default_factory=dict)

    def for_file(self, path: str) -> Mapping[str, object]:
        return {}

    def applied_to(self, run: Run) -> Run:
        return run


def read_devices(devices: Devices) -> DeviceTable:
    return DeviceTable()
