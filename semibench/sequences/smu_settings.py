"""The keys with which any step sets up its source-measure units."""

from collections.abc import Mapping, Set
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from semibench.config.fields import Count, Number
from semibench.config.toml_file import located
from semibench.drivers.bench import Bench
from semibench.drivers.roles.source_measure import SmuSetup, SourceMeasure
from semibench.errors import InputError, suggest
from semibench.sequences.sequence import Sequence
from semibench.units import parse_quantity

COLUMNS = {
    "gate": ("vg", "ig"),
    "drain": ("vd", "id"),
    "source": ("vs", "is"),
    "bulk": ("vb", "ib"),
    "anode": ("v", "i"),
    "cathode": ("v_cathode", "i_cathode"),
}
"""The voltage and current column of each terminal."""
UNITS = {column: unit for pair in COLUMNS.values() for column, unit in zip(pair, "VA", strict=True)}
_FINEST_ON_A_FIXED_RANGE = 5e-3
"""Of the peak: a range may be ten times the peak, and resolves about 1e-4 of itself."""


class SmuSequence(Sequence):
    compliance: dict[str, float | str] = Field(default_factory=dict)
    """By terminal. Without it, the terminal's limit in the bench file."""
    measure_range: dict[str, float | str] = Field(default_factory=dict)
    """By terminal, the largest reading expected. Faster than autoranging, and noisier."""
    integration: Annotated[Number, Field(gt=0, le=25)] = 1.0
    """In power-line cycles; the instrument's nearest setting is taken."""
    average: Annotated[Count, Field(le=100)] = 1
    """Readings averaged for each point."""
    four_wire: tuple[str, ...] = ()
    """Terminals that are sensed with leads of their own, after a contact check."""

    def setups(
        self, bench: Bench, levels: Mapping[str, ArrayLike], by_current: Set[str] = frozenset()
    ) -> dict[str, SmuSetup]:
        """For every terminal that is on a source-measure unit; one without levels stays at 0 V.

        They are held to the limits and the instruments. ``levels`` are arrays that broadcast
        to every combination that will occur.
        """
        levels = {t: v for t, v in levels.items() if not bench.is_grounded(t) or np.any(v)}
        for terminal in levels:
            bench.port(terminal, SourceMeasure)
        terminals = bench.terminals(SourceMeasure)
        for key in ("compliance", "measure_range", "four_wire"):
            for terminal in getattr(self, key):
                if terminal not in terminals:
                    raise InputError(
                        f"{key}: no source-measure unit is on a terminal '{terminal}'. "
                        f"{suggest(terminal, terminals)}"
                    )
        setups = {
            terminal: self._setup(
                bench, terminal, levels.get(terminal, 0.0), terminal in by_current
            )
            for terminal in terminals
        }
        for sign in (1, -1) if by_current else (1,):
            extremes = {terminal: sign * setups[terminal].compliance for terminal in by_current}
            bench.limits.check_voltages({**levels, **extremes})
        for terminal, setup in setups.items():
            bench.check_setup(terminal, setup)
        return setups

    def _setup(self, bench: Bench, terminal: str, levels: ArrayLike, by_current: bool) -> SmuSetup:
        values = np.ravel(levels)
        peak = float(np.abs(values).max())
        details = np.abs(np.concatenate([values, np.diff(values)]))
        finest = details[details > 1e-9 * peak].min(initial=peak)
        unit = "V" if by_current else "A"
        asked = self._positive("compliance", terminal, unit)
        return SmuSetup(
            "current" if by_current else "voltage",
            bench.limits.compliance(terminal, "current" if by_current else "voltage", asked),
            peak,
            fixed_source_range=bool(not by_current and finest >= _FINEST_ON_A_FIXED_RANGE * peak),
            measure_range=self._positive("measure_range", terminal, unit),
            integration=self.integration,
            average=self.average,
            four_wire=terminal in self.four_wire,
        )

    def _positive(self, key: str, terminal: str, unit: str) -> float | None:
        if terminal not in getattr(self, key):
            return None
        with located(f"{key}.{terminal}"):
            value = parse_quantity(getattr(self, key)[terminal], unit)
            if value <= 0:
                raise InputError("this is a magnitude, and must be greater than zero.")
        return value
