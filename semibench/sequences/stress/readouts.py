"""Takes the readouts of a campaign, each exactly once, and follows the shift that they show."""

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from semibench.drivers.interrupts import current_shield
from semibench.errors import MeasurementError
from semibench.properties import Value
from semibench.sequences.session import Session, Table
from semibench.sequences.smu_settings import COLUMNS
from semibench.sequences.stress.biasing import Biasing
from semibench.sequences.stress.keys import StressKeys
from semibench.sequences.stress.monitor import UNITS, Finished
from semibench.sequences.stress.schedule import Stage
from semibench.storage.measurement import Measurement
from semibench.units import format_duration, format_quantity

_MOST_BLIND_READOUTS = 2
_FINAL = -1


def spot_terminal(measurable: list[str]) -> str | None:
    return next((t for t in ("drain", "anode", *measurable) if t in measurable), None)


class Readouts:
    def __init__(self, keys: StressKeys, session: Session, biasing: Biasing) -> None:
        self._keys = keys
        self._session = session
        self._biasing = biasing
        self.attributes: dict[str, Value] = {"campaign": session.name}
        """What every readout from now on is marked with."""
        if keys.vt_method:
            self.attributes["vt_method"] = keys.vt_method
        self.spot_tables = ExitStack()
        """Closed at the end of each phase, so that each has a table of its own."""
        self._spot_table: Table | None = None
        self._fresh: list[Measurement] = []
        self._blind = 0
        self._earlier_sweeps: dict[int, list[Measurement]] = defaultdict(list)
        self._earlier_spots: dict[int, Measurement] = {}
        for stored in session.stored:
            if "readout" in stored.attributes:
                self._earlier_sweeps[int(stored.attributes["readout"])].append(stored)
            elif "readout" in stored and len(stored):
                # Only the first and the last can be asked for again.
                for row in (0, len(stored) - 1):
                    number = int(stored["readout"][row])
                    self._earlier_spots[number] = stored.select(slice(row, row + 1))

    def take_fresh(self, stage: Stage) -> None:
        self._fresh = self._sweep(0, "fresh", 0.0, self._marks(stage, 0.0))
        if self._keys.spot:
            self._fresh += self._spot(stage, 0, 0.0, 0.0)
        if self._keys.stop.shift is not None and math.isnan(self._shift([])):
            raise MeasurementError(
                "the fresh device shows no threshold, so stop.shift could never be met. Check the "
                "probes, and that the readout sweeps from off to well on."
            )

    def take(self, stage: Stage, number: int, planned: float, t: float, began: float) -> None:
        """``began`` is the campaign time at which the phase really began."""
        if self._keys.spot:
            latest = self._spot(stage, number, t, began)
        else:
            marks = {**self._marks(stage, began), "planned_t": planned}
            latest = self._sweep(number, f"{number} at {format_duration(planned)}", t, marks)
        if self._keys.stop.shift is not None:
            self._judge(self._shift(latest), abs(self._keys.stop.shift))

    def take_final(self, t: float) -> None:
        if self._keys.spot:
            self._sweep(_FINAL, "final", t, self.attributes)

    def _marks(self, stage: Stage, began: float) -> dict[str, Value]:
        place = {"cycle": stage.cycle, "phase": stage.phase, "phase_start": began}
        return {**self.attributes, **stage.condition.attributes, **place, "role": "readout"}

    def _sweep(
        self, number: int, label: str, t: float, marks: Mapping[str, Value]
    ) -> list[Measurement]:
        session, taken = self._session, []
        for name, sequence in self._keys.readout.items():
            own = {**marks, "readout": number}
            # Beside spot readings, the sweeps before and after are curves in their own right.
            if self._keys.spot:
                own["role"] = label
            else:
                own["campaign"] = f"{session.name} {name}".strip()
            inner = session.nested(f"{session.name} {label} {name}".strip(), {"t": t}, own)
            earlier = self._earlier_sweeps.get(number, [])
            self._biasing.remove()
            sequence.run(replace(inner, stored=earlier))
            taken += inner.measurements or []
        return taken

    def _spot(self, stage: Stage, number: int, t: float, began: float) -> list[Measurement]:
        if number in self._earlier_spots:
            return [self._earlier_spots[number]]
        session, biasing, spot = self._session, self._biasing, self._keys.spot
        assert spot is not None
        biasing.connect(stage.condition)
        terminal = spot_terminal(list(biasing.units))
        assert terminal is not None
        row = {
            "t": t,
            **{COLUMNS[name][0]: biasing.spot.get(name, 0.0) for name in biasing.terminals},
        }
        row |= {COLUMNS[terminal][1]: math.nan, "t_run": math.nan, "readout": number}
        marks = self._marks(stage, began)
        if self._spot_table is None:
            label = f"spots {stage.number + 1}"
            opened = session.table("stress", list(row), label=label, units=UNITS, attributes=marks)
            self._spot_table = self.spot_tables.enter_context(opened)
            self.spot_tables.callback(setattr, self, "_spot_table", None)
        biasing.move_to(biasing.spot)
        session.wait(spot.delay)
        with current_shield():
            _, current, status = biasing.units[terminal].measure()
            row |= {COLUMNS[terminal][1]: current, "t_run": session.now()}
            self._spot_table.append(list(row.values()), status)
        if self._keys.stop.shift is None:
            return []
        columns = {name: np.array([value]) for name, value in row.items()}
        flags = np.array([status], np.uint8)
        return [Measurement(self._spot_table.name, "stress", columns, flags, attributes=marks)]

    def _shift(self, latest: list[Measurement]) -> float:
        """As `extract` would find it, from the first readout sequence that gives one."""
        from semibench.analysis.stress.campaigns import find_campaigns

        measurements = (replace(each, source="") for each in (*self._fresh, *latest))
        campaigns = find_campaigns([curve for each in measurements for curve in each.curves()])
        shifts = (campaign.readouts[-1].dvt for campaign in campaigns)
        return next((shift for shift in shifts if math.isfinite(shift)), math.nan)

    def _judge(self, shift: float, limit: float) -> None:
        self._blind = self._blind + 1 if math.isnan(shift) else 0
        if abs(shift) >= limit:
            raise Finished(f"the threshold has moved by {format_quantity(shift, 'V', 3)}")
        if self._blind >= _MOST_BLIND_READOUTS:
            raise MeasurementError(
                f"{self._blind} readouts in a row gave no shift, so stop.shift cannot protect the "
                "device. Check the probes, and that the threshold has not left the readout's range."
            )
