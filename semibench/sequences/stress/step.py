"""The sequence ``stress``: its check, and the schedule that ``run --check`` prints."""

import itertools
from collections.abc import Iterator

import numpy as np

from semibench.config.toml_file import located
from semibench.drivers.bench import Bench
from semibench.drivers.roles.pulser import Pulser
from semibench.drivers.roles.source_measure import SourceMeasure
from semibench.errors import InputError, suggest
from semibench.sequences.sequence import Outline
from semibench.sequences.session import Session
from semibench.sequences.stress.biasing import Biasing
from semibench.sequences.stress.campaign import Campaign
from semibench.sequences.stress.keys import StressKeys
from semibench.sequences.stress.monitor import insulated, row_time
from semibench.sequences.stress.readouts import spot_terminal
from semibench.sequences.stress.schedule import Condition, Schedule, Stage
from semibench.sequences.sweep import Sweep
from semibench.units import format_duration, format_quantity

_STAGES_SHOWN = 12
_READOUTS_SHOWN = 8


class Stress(StressKeys):
    """Holds the device in phases of stress and relaxation, and reads it out at planned times."""

    def check(self, bench: Bench) -> Outline:
        schedule = Schedule(self, bench)
        biasing = Biasing(self, schedule.conditions, bench)
        self._check_criteria(bench)
        with located("readout"):
            inner = [sequence.check(bench) for sequence in self.readout.values()]
        sweep_time, sweep_points = sum(o.seconds for o in inner), sum(o.points for o in inner)
        pause = {c: self._pause(biasing, c, sweep_time) for c in schedule.conditions}
        seconds, count, previous = schedule.duration, 0, Condition({})
        for stage in schedule:
            count += len(stage.readouts)
            seconds += len(stage.readouts) * pause[stage.condition]
            seconds += biasing.ramp_time(previous.levels, stage.condition.levels)
            previous = stage.condition
        lines = [_described(stage) for stage in itertools.islice(schedule, _STAGES_SHOWN)]
        if left := self.cycles * max(len(self.phase), 1) - len(lines):
            lines.append(f"and {left:,} more phases")
        if count:
            readouts = "readouts after the fresh one, which each interrupt"
            if count == 1:
                readouts = "readout after the fresh one, which interrupts"
            lines.append(
                f"{format_duration(schedule.duration)} of stress and relaxation, and {count:,} "
                f"{readouts} it for about "
                f"{format_duration(max(pause.values()))}"
            )
        return Outline(
            seconds + sweep_time * (2 if self.spot else 1),
            2 * sweep_points + count + 1 if self.spot else (count + 1) * sweep_points,
            tuple(lines),
            (*self._cautions(bench, biasing, schedule), *(t for o in inner for t in o.cautions)),
            (*self._requests(bench, biasing, schedule), *(t for o in inner for t in o.requests)),
            tuple(text for outline in inner for text in outline.questions),
            self._cables(bench, biasing, schedule, inner),
        )

    def run(self, session: Session) -> None:
        Campaign(self, session).run()

    def _pause(self, biasing: Biasing, condition: Condition, sweep_time: float) -> float:
        if self.spot is None:
            return 2 * biasing.ramp_time({}, condition.levels) + sweep_time
        terminal = spot_terminal(biasing.measured(condition))
        if terminal is None:
            raise InputError("spot: no source-measure unit is left on the device to read it.")
        ramps = 2 * biasing.ramp_time(condition.levels, biasing.spot)
        return ramps + self.spot.delay + biasing.reading_time([terminal])

    def _check_criteria(self, bench: Bench) -> None:
        measured = bench.terminals(SourceMeasure)
        for key in ("current_above", "current_below"):
            for terminal in getattr(self.stop, key):
                if terminal not in measured:
                    raise InputError(
                        f"stop.{key}: no source-measure unit is on a terminal '{terminal}'. "
                        f"{suggest(terminal, measured)}"
                    )
        if self.stop.shift is not None and (lack := self._why_no_shift()):
            raise InputError(f"stop.shift: {lack}.")

    def _why_no_shift(self) -> str:
        biases = [each.biases() for each in self.readout.values() if isinstance(each, Sweep)]
        transfers = [each for each in biases if each.kind == "transfer"]
        if not transfers:
            return "a shift is found from transfer curves, so add one as the readout"
        if self.spot is None:
            return ""
        drain = self.spot.given.get("drain", 0.0)
        if not any(drain in each.stepped["drain"].tolist() for each in transfers):
            return "spot currents give a shift only through a readout at the same drain voltage"
        return ""

    def _cautions(self, bench: Bench, biasing: Biasing, schedule: Schedule) -> Iterator[str]:
        if self.spot and "gate" in biasing.terminals and (lack := self._why_no_shift()):
            yield lack
        watched = {*self.stop.current_above, *self.stop.current_below}
        if self.stop.breakdown != "ignore":
            watched.update(filter(None, [insulated(biasing.terminals)]))
        for terminal in sorted(watched):
            if not all(terminal in biasing.measured(each) for each in schedule.conditions):
                yield (
                    f"the {terminal}'s source cannot measure its current in every phase, so a "
                    "breakdown or a stop criterion there may go unnoticed"
                )
        for terminal, limit in self.stop.current_above.items():
            if limit >= (compliance := biasing.setups[terminal].compliance):
                yield (
                    f"stop.current_above.{terminal} can never be met: the compliance holds that "
                    f"current to {format_quantity(compliance, 'A')}"
                )
        for stage in itertools.islice(schedule, _STAGES_SHOWN):
            longest = np.diff([stage.start, *stage.readouts, stage.end]).max()
            if longest < row_time(bench, biasing, biasing.measured(stage.condition)):
                yield (
                    f"phase {stage.phase} leaves no time to log the current between its readouts, "
                    "so a breakdown would go unnoticed; a measure_range makes logging faster"
                )

    def _cables(
        self, bench: Bench, biasing: Biasing, schedule: Schedule, inner: list[Outline]
    ) -> tuple[tuple[str, str], ...]:
        """From the fresh readout, through one round of the phases, to a readout again."""
        cables = reading = tuple(cable for outline in inner for cable in outline.cables)
        for each in schedule.conditions:
            cables += tuple((t, bench.port(t, SourceMeasure).name) for t in biasing.measured(each))
            if biasing.uses_pulser(each):
                cables += ((each.pulsed, bench.port(each.pulsed, Pulser).name),)
        return cables + reading

    def _requests(self, bench: Bench, biasing: Biasing, schedule: Schedule) -> Iterator[str]:
        switched = bench.file.devices[bench.routing.device].columns
        for terminal in dict.fromkeys(
            c.pulsed for c in schedule.conditions if biasing.uses_pulser(c)
        ):
            if len(bench.file.tables.wiring[terminal]) > 1 and terminal not in switched:
                yield f"Move the {terminal} to the pulse generator, and back for each sweep."


def _described(stage: Stage) -> str:
    times = [format_duration(t) for t in stage.readouts[:_READOUTS_SHOWN]]
    if len(stage.readouts) > _READOUTS_SHOWN:
        times[-1] = f"... {format_duration(stage.readouts[-1])} ({len(stage.readouts):,} in all)"
    span = f"{format_duration(stage.start)} to {format_duration(stage.end)}"
    return f"{span}: {stage.condition}" + (f"; readouts at {', '.join(times)}" if times else "")
