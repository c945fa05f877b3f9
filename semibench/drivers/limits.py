"""The bench's limits, against ground and between terminals."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from semibench.config.bench_file import BenchFile
from semibench.errors import InputError, LimitError
from semibench.units import format_quantity

Span = tuple[float, float]
_ROUNDING = 1 + 1e-9


class Limits:
    def __init__(self, bench: BenchFile) -> None:
        self._source = bench.source
        self._table = bench.tables.limits
        self._pairs: dict[str, list[tuple[str, float, str]]] = {t: [] for t in bench.order}
        self._voltage = dict.fromkeys(bench.order, math.inf)
        for key, limit in self._table.items():
            first, _, second = key.partition("-")
            if limit.voltage is not None and second:
                self._pairs[first].append((second, limit.voltage, key))
                self._pairs[second].append((first, limit.voltage, key))
            elif limit.voltage is not None:
                self._voltage[first] = limit.voltage

    def voltage(self, terminal: str) -> float | None:
        return self._table[terminal].voltage if terminal in self._table else None

    def current(self, terminal: str) -> float | None:
        return self._table[terminal].current if terminal in self._table else None

    def compliance(self, terminal: str, force: str, asked: float | None) -> float:
        """What was asked for or, failing that, the terminal's limit."""
        limited = "current" if force == "voltage" else "voltage"
        limit = self.current(terminal) if force == "voltage" else self.voltage(terminal)
        compliance = limit if asked is None else asked
        if compliance is None:
            raise InputError(
                f"nothing limits the {limited} of the {terminal}. Add limits.{terminal}.{limited} "
                f"to {self._source}, or give the step a compliance."
            )
        return compliance

    def check_current(self, terminal: str, amps: float) -> None:
        limit = self.current(terminal)
        if limit is not None and not abs(amps) <= limit * _ROUNDING:
            raise self._passed(f"at the {terminal}", amps, limit, "A", f"{terminal}.current")

    def check_span(
        self, terminal: str, low: float, high: float, others: Mapping[str, Span]
    ) -> None:
        """``others`` holds the terminals that are not at 0 V."""
        self._check(terminal, terminal, high if high > -low else low, self._voltage[terminal])
        for other, limit, key in self._pairs[terminal]:
            other_low, other_high = others.get(other, (0.0, 0.0))
            self._check(terminal, key, max(high - other_low, other_high - low), limit)

    def check_voltages(self, levels: Mapping[str, ArrayLike]) -> None:
        """Arrays that broadcast to every combination that will occur; the rest is at 0 V."""
        for terminal, values in levels.items():
            volts = np.ravel(values)
            peak = float(volts[np.argmax(np.abs(volts))])
            self._check(terminal, terminal, peak, self._voltage[terminal])
        for terminal, values in levels.items():
            for other, limit, key in self._pairs[terminal]:
                widest = np.max(np.abs(np.subtract(values, levels.get(other, 0.0))))
                self._check(terminal, key, float(widest), limit)

    def room(self, terminal: str, others: Mapping[str, Span]) -> Span:
        """How far a terminal may move while the others stay where they are."""
        low, high = -self._voltage[terminal], self._voltage[terminal]
        for other, limit, _ in self._pairs[terminal]:
            other_low, other_high = others.get(other, (0.0, 0.0))
            low, high = max(low, other_high - limit), min(high, other_low + limit)
        return low, high

    def _check(self, terminal: str, key: str, volts: float, limit: float) -> None:
        if not abs(volts) <= limit * _ROUNDING:
            where = f"at the {key}" if key == terminal else f"between {key.replace('-', ' and ')}"
            raise self._passed(where, volts, limit, "V", f"{key}.voltage")

    def _passed(self, where: str, value: float, limit: float, unit: str, key: str) -> LimitError:
        return LimitError(
            f"{format_quantity(value, unit, 6)} {where} is past the limit of "
            f"{format_quantity(limit, unit, 6)}. Ask for less or, if the device can take it, "
            f"raise limits.{key} in {self._source}."
        )


def unenforced_current(terminal: str, port: str) -> str:
    return (
        f"limits.{terminal}.current cannot be enforced while the {terminal} is on {port}, which "
        "has no compliance"
    )
