"""The sizes and the oxide that turn a gain factor into a mobility."""

import math
from typing import NamedTuple

from semibench.analysis.display import format_condition
from semibench.analysis.draft import Draft, Undetermined
from semibench.errors import InputError
from semibench.physics.constants import SILICA_PERMITTIVITY, insulator_capacitance
from semibench.properties import parse_property
from semibench.storage.measurement import Measurement

_OFFSETS = {"width": "delta_w", "length": "delta_l"}
_USUAL_OFFSET = 0.15e-6
_SMALL = 2e-6
"""In m. Below this, the usual offset of a tenth of a micron or more spoils a mobility."""


class Channel(NamedTuple):
    width: float | None = None
    length: float | None = None
    delta_w: float | None = None
    delta_l: float | None = None
    insulator_thickness: float | None = None
    insulator_permittivity: float | None = None

    @classmethod
    def of(cls, curve: Measurement) -> "Channel":
        return cls(*map(curve.number, cls._fields))

    def cox(self, draft: Draft, *about: str) -> float:
        """In F/m²."""
        self._require("insulator_thickness")
        if self.insulator_permittivity is None:
            draft.warn(
                f"{' and '.join(about)} assume{'s' * (len(about) == 1)} an SiO2 insulator "
                f"(insulator_permittivity {SILICA_PERMITTIVITY})",
                *about,
            )
        return insulator_capacitance(
            self._value("insulator_thickness"),
            self._value("insulator_permittivity", SILICA_PERMITTIVITY),
        )

    def gain_per_mobility(self, draft: Draft, *sizes: str) -> float:
        """Cox·(W − ΔW)/(L − ΔL), with only the ``sizes`` that are named."""
        self._require(*sizes, "insulator_thickness")
        gain = self.cox(draft, "mobility")
        for size in sizes:
            drawn, offset = self._value(size), _OFFSETS[size]
            electrical = drawn - self._value(offset)
            if electrical <= 0:
                raise InputError(f"{offset} leaves nothing of the {size}. Check both.")
            if drawn < _SMALL and getattr(self, offset) is None:
                draft.warn(
                    f"mobility takes the drawn {size} of {format_condition(size, drawn)} for the "
                    f"electrical one; set {offset}",
                    "mobility",
                )
            gain *= electrical if size == "width" else 1 / electrical
        return gain

    def size_doubt(self, *sizes: str) -> float:
        """The relative error that comes of taking drawn sizes for electrical ones."""
        drawn = (self._value(size) for size in sizes if getattr(self, _OFFSETS[size]) is None)
        return math.hypot(*(min(_USUAL_OFFSET / size, 0.25) for size in drawn))

    def _require(self, *keys: str) -> None:
        if lacking := [key for key in keys if getattr(self, key) is None]:
            them = "them" if len(lacking) > 1 else "it"
            raise Undetermined(f"it needs {', '.join(lacking)} (give {them} with --set)")

    def _value(self, key: str, default: float = 0.0) -> float:
        value = getattr(self, key)
        return default if value is None else float(parse_property(key, value))
