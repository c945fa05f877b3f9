"""Takes a device through its schedule, and keeps the time."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from semibench.drivers.interrupts import current_shield
from semibench.errors import StorageError
from semibench.sequences.session import Session, Table
from semibench.sequences.stress.biasing import Biasing
from semibench.sequences.stress.keys import StressKeys
from semibench.sequences.stress.monitor import UNITS, Finished, Monitor
from semibench.sequences.stress.readouts import Readouts
from semibench.sequences.stress.schedule import SAME_TIME, Schedule, Stage
from semibench.units import format_duration

_LOGS_PER_PHASE = 100
_LOG_INTERVALS = (1.0, 60.0)
_HELD_UP = 2.0
_LATE_SECONDS, _LATE_SHARE = 0.2, 0.1
"""A phase that begins later than both is put off, and otherwise is that much shorter."""


@dataclass
class _Place:
    """Stored before every row and readout, so that a resumed campaign never goes back in time."""

    t: float = 0.0
    """Campaign time. It runs only while a phase's voltages are on the device."""
    t_run: float | None = None
    """The run's own time when `t` last ran."""
    stage: int = 0
    stage_began: float = 0.0
    delay: float = 0.0
    """By how much the schedule has been put off."""
    readout: int = 1
    """The number of the next."""
    stopped: bool = False


class Campaign:
    def __init__(self, keys: StressKeys, session: Session) -> None:
        self._keys = keys
        self._session = session
        self._schedule = Schedule(keys, session.bench)
        self._biasing = Biasing(keys, self._schedule.conditions, session.bench)
        self._monitor = Monitor(session, self._biasing, keys.stop)
        self._readouts = Readouts(keys, session, self._biasing)
        self._place = _Place(**(session.resumed or {}))
        self._origin: float | None = None
        """While campaign time runs, the run time at which it would have been zero."""
        self._next_log = 0.0
        self._interruption: float | None = None
        """The length of one that is over and not yet in the log."""

    def run(self) -> None:
        session, place = self._session, self._place
        marks = {"role": "log", "campaign": session.name}
        if place.t > 0:
            self._readouts.attributes["after_gap"] = place.t
        if not place.stopped:
            columns = self._monitor.columns
            with (
                session.table("stress", columns, label="log", units=UNITS, attributes=marks) as log,
                self._readouts.spot_tables,
            ):
                try:
                    self._go_through(log)
                except Finished as reason:
                    self._stop_clock()
                    log.attributes["stopped"] = text = f"after {format_duration(place.t)} {reason}"
                    session.warn(f"the campaign is stopped: {text}")
                except BaseException:
                    with current_shield(), suppress(StorageError):
                        self._stop_clock()
                    raise
            place.stopped = True
            self._save()
        self._readouts.take_final(place.t)

    def _go_through(self, log: Table) -> None:
        place, readouts = self._place, self._readouts
        readouts.take_fresh(next(iter(self._schedule)))
        for stage in self._schedule:
            if stage.number < place.stage:
                continue
            if stage.number > place.stage:
                readouts.spot_tables.close()
                self._begin(log, stage)
            stage = replace(stage, start=stage.start + place.delay, end=stage.end + place.delay)
            for number, planned in enumerate(map(float, stage.readouts), stage.first_readout):
                if number >= place.readout:
                    self._hold(log, stage, planned + place.delay, reads=True)
                    if not self._reads_under_stress(stage):
                        self._stop_clock()
                    self._save()
                    readouts.take(stage, number, planned, place.t, place.stage_began)
                    place.readout = number + 1
            self._hold(log, stage, stage.end, reads=False)
            self._stop_clock()

    def _begin(self, log: Table, stage: Stage) -> None:
        place = self._place
        place.stage, place.stage_began = stage.number, place.t
        late = place.t - stage.start - place.delay
        if late > max(_LATE_SECONDS, _LATE_SHARE * (stage.end - stage.start)):
            place.delay += late
            self._monitor.warn_once(
                log,
                "overrun",
                f"a phase lasted {format_duration(late)} too long, until {format_duration(place.t)}"
                ". The later phases keep their lengths, and so come that much later",
            )

    def _hold(self, log: Table, stage: Stage, until: float, reads: bool) -> None:
        """Deadlines are absolute, so a delay is never carried on to the next."""
        if self._t >= until - SAME_TIME:
            return
        if self._origin is None:
            self._start(stage)
        assert self._origin is not None
        self._session.progress.next_readout = self._origin + until if reads else None
        condition, biasing = stage.condition, self._biasing
        edge_time = biasing.ramp_time(condition.between_pulses, condition.levels)
        high, edge = self._pulse_at(stage, self._place.t)
        while edge < until - edge_time:
            self._log_until(log, stage, edge, high)
            high, edge = self._pulse_at(stage, edge)
            biasing.move_to(condition.levels if high else condition.between_pulses)
        self._log_until(log, stage, until, high)

    def _start(self, stage: Stage) -> None:
        place = self._place
        self._biasing.start(stage.condition, self._pulse_at(stage, place.t)[0])
        now = self._session.now()
        self._origin, self._next_log = now - place.t, place.t
        self._interruption = 0.0 if place.t_run is None else now - place.t_run

    def _log_until(self, log: Table, stage: Stage, until: float, read: bool) -> None:
        monitor = self._monitor
        share = (stage.end - stage.start) / _LOGS_PER_PHASE
        interval = self._keys.log_interval or min(max(share, _LOG_INTERVALS[0]), _LOG_INTERVALS[1])
        while read and max(self._next_log, self._t) + monitor.seconds <= until:
            self._wait_until(log, self._next_log)
            self._save()
            interruption, self._interruption = self._interruption or 0.0, None
            monitor.log(log, stage, self._place.t, interruption)
            self._next_log += interval * (math.floor((self._t - self._next_log) / interval) + 1)
        if self._interruption is not None:
            self._save()
            monitor.note(log, stage, self._place.t, self._interruption)
            self._interruption = None
        self._wait_until(log, until)

    def _pulse_at(self, stage: Stage, t: float) -> tuple[bool, float]:
        """Whether a source-measure unit's pulse is high, and the time of its next edge."""
        pulse = stage.condition.pulse
        if pulse is None or self._biasing.uses_pulser(stage.condition):
            return True, math.inf
        periods, share = divmod((t + SAME_TIME - stage.start) / pulse.seconds, 1)
        high = share < pulse.duty
        return high, stage.start + (periods + (pulse.duty if high else 1)) * pulse.seconds

    def _reads_under_stress(self, stage: Stage) -> bool:
        """A spot reading at the voltages of the phase interrupts nothing."""
        spot, levels = self._biasing.spot, stage.condition.levels
        same = all(spot.get(name, 0.0) == levels.get(name, 0.0) for name in (*spot, *levels))
        return same and self._keys.spot is not None and stage.condition.pulse is None

    @property
    def _t(self) -> float:
        return self._place.t if self._origin is None else self._session.now() - self._origin

    def _wait_until(self, log: Table, t: float) -> None:
        assert self._origin is not None
        due = max(t, self._t)
        self._session.wait_until(self._origin + t)
        if (late := self._t - due) > _HELD_UP:
            log.warn(
                f"after {format_duration(due)} the program was suspended, or the computer asleep, "
                f"for {format_duration(late)}. The voltages stayed as they were, and that time "
                "counts; readouts that fell due in it were taken afterwards"
            )

    def _stop_clock(self) -> None:
        if self._origin is not None:
            try:
                self._save()
            finally:
                self._origin = None

    def _save(self) -> None:
        place = self._place
        if self._origin is not None:
            place.t_run = self._session.now()
            place.t = place.t_run - self._origin
        self._session.checkpoint(dict(vars(place)))
        self._session.report(place.t / self._schedule.duration)
