"""The log of the stress current, and the reasons it gives to stop."""

import math
from collections.abc import Iterable, Mapping

from semibench.drivers.bench import Bench
from semibench.drivers.roles.source_measure import Reading
from semibench.errors import MeasurementError
from semibench.sequences.preview import thermostat_of
from semibench.sequences.session import Session, Table
from semibench.sequences.smu_settings import COLUMNS
from semibench.sequences.stress.biasing import Biasing
from semibench.sequences.stress.keys import Stop
from semibench.sequences.stress.schedule import Stage
from semibench.status import COMPLIANCE
from semibench.units import format_duration, format_quantity

UNITS = {
    **{name: unit for pair in COLUMNS.values() for name, unit in zip(pair, "VA", strict=True)},
    "t_run": "s",
    "interruption": "s",
    "phase": "",
    "readout": "",
}
_THERMOSTAT_TIME = 0.5
_MARGIN = 1.25
_SURELY_CONDUCTING = 1e-9
_COLLAPSE = 1e-3
_STRAY_TOLERANCES = 5


class Finished(Exception):
    """A stop criterion is met."""


def insulated(terminals: list[str]) -> str | None:
    """The terminal whose compliance means a breakdown."""
    return next((terminal for terminal in ("gate", "anode") if terminal in terminals), None)


def row_time(bench: Bench, biasing: Biasing, terminals: Iterable[str]) -> float:
    return _MARGIN * (
        biasing.reading_time(terminals) + _THERMOSTAT_TIME * bool(thermostat_of(bench))
    )


class Monitor:
    def __init__(self, session: Session, biasing: Biasing, stop: Stop) -> None:
        self._session = session
        self._biasing = biasing
        self._stop = stop
        self._thermostat = thermostat_of(session.bench)
        self._last: tuple[int, Mapping[str, Reading]] = (-1, {})
        self._warned: set[str] = set()
        self._took = 0.0

    @property
    def columns(self) -> list[str]:
        pairs = (column for terminal in self._biasing.terminals for column in COLUMNS[terminal])
        heat = ["temperature"] if self._thermostat else []
        return ["t", *pairs, *heat, "phase", "t_run", "interruption"]

    @property
    def seconds(self) -> float:
        """What to allow for one row, so that it never makes a readout late."""
        usual = row_time(self._session.bench, self._biasing, self._biasing.units)
        return max(usual, _MARGIN * self._took)

    def log(self, table: Table, stage: Stage, t: float, interruption: float) -> None:
        began = self._session.now()
        readings = {terminal: unit.measure() for terminal, unit in self._biasing.units.items()}
        self._biasing.confirm()
        heat = self._thermostat
        kelvin = heat.instrument.repeatable(heat.temperature) if heat else math.nan
        self._took = self._session.now() - began
        self._store(table, stage, (t, began, interruption), readings, kelvin)
        self._watch_temperature(table, t, kelvin)
        self._watch_compliance(table, t, readings)
        if not self._biasing.uses_pulser(stage.condition):
            self._watch_contact(stage, t, readings)
        self._watch_currents(stage, readings)

    def note(self, table: Table, stage: Stage, t: float, interruption: float) -> None:
        """An interruption after which there is no time for a reading."""
        self._store(table, stage, (t, self._session.now(), interruption), {}, math.nan)

    def _store(
        self,
        table: Table,
        stage: Stage,
        times: tuple[float, float, float],
        readings: Mapping[str, Reading],
        kelvin: float,
    ) -> None:
        row, status = [times[0]], 0
        for terminal in self._biasing.terminals:
            unread = Reading(stage.condition.levels.get(terminal, 0.0), math.nan, 0)
            voltage, current, flags = readings.get(terminal, unread)
            row += (voltage, current)
            status |= flags
        row += [kelvin] if self._thermostat else []
        table.append([*row, stage.number + 1, *times[1:]], status)

    def warn_once(self, table: Table, about: str, text: str) -> None:
        if about not in self._warned:
            self._warned.add(about)
            table.warn(text)

    def _watch_temperature(self, table: Table, t: float, kelvin: float) -> None:
        wanted = self._session.standing.get("temperature")
        if self._thermostat is None or wanted is None:
            return
        if abs(kelvin - wanted) > _STRAY_TOLERANCES * self._thermostat.instrument.options.tolerance:
            text = f"after {format_duration(t)} the stage was at {kelvin:.1f} K, not {wanted:.1f} K"
            self.warn_once(table, "temperature", text)

    def _watch_compliance(self, table: Table, t: float, readings: Mapping[str, Reading]) -> None:
        for terminal, reading in readings.items():
            if not reading.status & COMPLIANCE:
                continue
            when = f"after {format_duration(t)}"
            if terminal != insulated(self._biasing.terminals) or self._stop.breakdown == "ignore":
                text = f"the {terminal} was in compliance {when}, so it did not see its full stress"
                self.warn_once(table, terminal, text)
            # A second reading tells a breakdown from the charging of the cables.
            elif self._biasing.units[terminal].measure().status & COMPLIANCE:
                self._session.event("breakdown", terminal=terminal, campaign_time=t)
                if self._stop.breakdown == "stop":
                    raise Finished(f"the {terminal} has broken down")
                raise MeasurementError(
                    f"the {terminal} has broken down {when}: it draws its compliance of "
                    f"{format_quantity(abs(reading.current), 'A')}."
                )

    def _watch_contact(self, stage: Stage, t: float, readings: Mapping[str, Reading]) -> None:
        """Ageing is gradual. A channel current that vanishes at once is a probe that has lifted."""
        (number, before), self._last = self._last, (stage.number, readings)
        if number != stage.number or "drain" not in readings or before["drain"].status:
            return
        was, now = abs(before["drain"].current), abs(readings["drain"].current)
        if was > _SURELY_CONDUCTING and now < _COLLAPSE * was:
            raise MeasurementError(
                f"the drain current fell from {format_quantity(was, 'A')} to "
                f"{format_quantity(now, 'A')} after {format_duration(t)}. Check the probes."
            )

    def _watch_currents(self, stage: Stage, readings: Mapping[str, Reading]) -> None:
        condition = stage.condition
        is_steady = not (condition.relaxing or self._biasing.uses_pulser(condition))
        for terminal, reading in readings.items():
            # An overflow is above any limit that its range can show.
            size = math.inf if math.isnan(reading.current) else abs(reading.current)
            if size > (limit := self._stop.current_above.get(terminal, math.inf)):
                raise Finished(f"the {terminal} current is above {format_quantity(limit, 'A')}")
            if is_steady and size < (limit := self._stop.current_below.get(terminal, 0.0)):
                raise Finished(f"the {terminal} current is below {format_quantity(limit, 'A')}")
