"""Takes a plan's tasks in turn, and sees to it that a run always ends safe and stored."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from semibench.drivers.bench import Bench
from semibench.drivers.interrupts import current_shield
from semibench.drivers.roles.amplifier import Amplifier
from semibench.drivers.roles.thermostat import Thermostat
from semibench.errors import InputError, InstrumentError, MeasurementError, StorageError
from semibench.sequences.plan import Plan, Task
from semibench.sequences.preview import Preview, preview, sets_temperature, thermostat_of
from semibench.sequences.progress import Progress, ProgressCallback
from semibench.sequences.resuming import Place, gap_of, measurements_by_task, refuse_changes
from semibench.sequences.session import Session, log
from semibench.storage.measurement import Measurement, Run
from semibench.storage.runfile import RunWriter, check_free, merge_journal, read_run
from semibench.units import format_duration

_WORTH_STAYING_AWAKE = 300.0
_NOTABLE_DRIFT = 1.0


def run_plan(
    plan: Plan,
    bench: Bench,
    out: Path,
    *,
    resume: bool = False,
    on_progress: ProgressCallback | None = None,
) -> None:
    """Opens the bench if it is not open, and then closes it again."""
    with ExitStack() as stack:
        earlier = _earlier_run(out, bench) if resume else None
        if earlier is not None and earlier.status == "complete":
            for warning in (f"{out} is complete already", *merge_journal(out)):
                log.warning("%s", warning)
            return
        if earlier is None:
            _refuse_absent_operator(preview(plan, bench), bench, 0)
            check_free(out)
        if not bench.is_open:
            stack.enter_context(bench)
        bench.doubt_contacts()
        bench.hold_on_crash(plan.tables.hold_on_crash)
        stack.callback(bench.hold_on_crash, False)
        if earlier is not None:
            refuse_changes(earlier, plan, bench.file)
        # Now that the instruments have said what they are, they may rule out more.
        outlook = preview(plan, bench)
        for caution in outlook.cautions:
            log.warning("%s", caution)
        if not bench.simulated and outlook.seconds > _WORTH_STAYING_AWAKE:
            stack.enter_context(_awake())
        writer = RunWriter.resume(out) if resume else _new_file(out, plan, bench)
        try:
            # Closing a bench that has lost an instrument fails too, and that error is shown.
            with stack.pop_all(), bench.running():
                _Runner(bench, outlook, writer, on_progress).run(earlier)
        except BaseException as error:
            if "replay_of" not in bench.provenance:
                error.add_note(f"What was measured is in {out}; --resume continues the run.")
            raise


def check_resumable(plan: Plan, bench: Bench, out: Path) -> str:
    """Refuses what a resume would refuse, and touches neither the bench nor the file."""
    earlier = _earlier_run(out, bench)
    if earlier.status == "complete":
        return f"{out} is complete already."
    refuse_changes(earlier, plan, bench.file)
    return f"{out} can be resumed. The times below are those of the whole plan."


class _Runner:
    def __init__(
        self, bench: Bench, outlook: Preview, writer: RunWriter, callback: ProgressCallback | None
    ) -> None:
        self._bench = bench
        self._outlook = outlook
        self._writer = writer
        self._progress = Progress(outlook.seconds, bench.clock, writer, callback)
        self._place = Place(**writer.checkpoints.get("place", {}))
        self._stored: Mapping[int, list[Measurement]] = {}
        self._temperature: float | None = None
        self._simulation: tuple[tuple[str, Any], ...] = ()
        self._failures: dict[str, str] = {}

    def run(self, earlier: Run | None) -> None:
        try:
            if earlier is not None:
                # Cut short, this would leave a fresh bench to be saved as the run's place.
                with current_shield():
                    self._take_up(earlier)
            self._run_tasks()
        except BaseException as error:
            self._end(error)
            raise
        self._end(None)

    def _run_tasks(self) -> None:
        place, before = self._place, 0.0
        for index, task in enumerate(self._outlook.tasks):
            seconds = self._outlook.outlines[index].seconds
            if index >= place.next_task or index in place.skipped:
                self._progress.begin(task.name, before, seconds)
                done = self._attempt(index, task)
                place.skipped = [other for other in place.skipped if other != index]
                if done:
                    place.steps.pop(str(index), None)
                else:
                    place.skipped.append(index)
                place.next_task = max(place.next_task, index + 1)
                self._save()
            before += seconds
        self._progress.begin("", before, 0.0)
        if self._failures:
            raise MeasurementError(" ".join(self._failures.values()))

    def _attempt(self, index: int, task: Task) -> bool:
        """Whether the task was done. A device that fails is left out from then on."""
        bench = self._bench
        if task.device in self._failures:
            return False
        session = Session(
            bench,
            task.name,
            index,
            self._writer,
            self._progress,
            checkpoint=partial(self._checkpoint, index),
            standing=self._place.standing,
            resumed=self._place.steps.get(str(index)),
            stored=self._stored.get(index, ()),
        )
        for instrument in bench.rack.instruments.values():
            instrument.on_retry = lambda cause: session.warn(f"{cause} The exchange was repeated.")
        try:
            self._set_the_scene(task, session)
            task.sequence.run(session)
        except MeasurementError as error:
            if task.device is None:
                raise
            self._failures[task.device] = f"{task.device} failed in {task.name}: {error}"
            session.warn(f"{error} The other devices go on.")
        bench.off()
        if sets_temperature(task, bench):
            self._temperature = None
        return task.device not in self._failures

    def _set_the_scene(self, task: Task, session: Session) -> None:
        bench = self._bench
        if task.device not in (None, bench.routing.device):
            bench.select(task.device or "")
            self._save()  # After a kill, a resume must not look for the probes where they were.
        if bench.scene is not None and task.simulation != self._simulation:
            if session.resumed is None:
                bench.scene.set("simulation", dict(task.simulation))
            self._simulation = task.simulation
        if task.temperature is not None and task.temperature != self._temperature:
            self._temperature = reached = task.temperature
            thermostat = thermostat_of(bench)
            if thermostat is None:
                bench.request(f"Bring the device to {reached:g} K.", temperature=reached)
            else:
                reached = round(thermostat.settle(task.temperature), 3)
                bench.doubt_contacts()
            session.standing["temperature"] = reached
            session.event("temperature", set_point=task.temperature, reached=reached)
        elif self._temperature is None:
            self._note_idle_thermostat(session)

    def _note_idle_thermostat(self, session: Session) -> None:
        """Its reading is better than an assumed room temperature, but not than the operator's."""
        thermostats = self._bench.rack.with_role(Thermostat)
        noted = session.standing.get("temperature")
        if len(thermostats) != 1 or noted not in (None, self._place.sensed):
            return
        (thermostat,) = thermostats
        try:
            kelvin = round(thermostat.instrument.repeatable(thermostat.temperature), 2)
        except InstrumentError as error:
            session.standing.pop("temperature", None)
            session.warn(f"{error} No temperature is stored.")
            return
        # Steps at the same temperature are to count as one series.
        if noted is None or abs(kelvin - noted) > _NOTABLE_DRIFT:
            session.standing["temperature"] = self._place.sensed = kelvin

    def _take_up(self, earlier: Run) -> None:
        bench, place = self._bench, self._place
        last, gap = gap_of(earlier, self._writer.checkpoints.get("progress"))
        self._progress.origin = bench.clock.now() - last - gap
        self._stored = measurements_by_task(earlier)
        text = f"resumed after a gap of {format_duration(gap)}, during which the bias is unknown"
        self._writer.event("gap", t=last, seconds=gap, bias="unknown", text=text)
        log.warning("%s", text)
        if bench.scene is not None and place.scene is not None:
            bench.scene.restore(place.scene, gap)
        if place.device is not None:
            bench.routing.assume(place.device, place.ports)
        for amplifier in bench.rack.with_role(Amplifier):
            amplifier.assume(place.gains.get(amplifier.name, amplifier.gain))
        _refuse_absent_operator(self._outlook, bench, place.next_task)

    def _checkpoint(self, index: int, state: Any) -> None:
        self._place.steps[str(index)] = state
        self._save()

    def _save(self) -> None:
        scene = self._bench.scene
        self._place.scene = None if scene is None else scene.state()
        self._place.device = self._bench.routing.device
        self._place.ports = dict(self._bench.routing.ports)
        self._place.gains = {a.name: a.gain for a in self._bench.rack.with_role(Amplifier)}
        with current_shield():
            self._writer.checkpoint("place", self._place.to_json())

    def _end(self, error: BaseException | None) -> None:
        """The device comes first, and the file is closed whatever happens to that."""
        with current_shield():
            message = "" if error is None else str(error) or type(error).__name__
            try:
                self._bench.off()
            except InstrumentError as stuck:
                message = f"{message} {stuck}".strip()
                log.warning("%s", stuck)
            for instrument in self._bench.rack.instruments.values():
                instrument.on_retry = log.warning
            with suppress(StorageError, OSError):
                self._save()
                self._progress.publish()
            stopped = isinstance(error, KeyboardInterrupt)
            for warning in self._writer.close(
                "interrupted" if stopped else "failed" if message else "complete", message
            ):
                log.warning("%s", warning)


def _new_file(out: Path, plan: Plan, bench: Bench) -> RunWriter:
    return RunWriter.create(
        out,
        simulated=bench.simulated,
        metadata={
            "plan": plan.text,
            "bench": bench.file.text,
            "overrides": json.dumps(bench.file.overrides, default=float),
            **bench.provenance,
        },
        instruments={name: each.identity for name, each in bench.rack.instruments.items()},
    )


def _earlier_run(out: Path, bench: Bench) -> Run:
    if "replay_of" in bench.provenance:
        raise InputError("a replay cannot resume a run. Leave out --resume or --replay.")
    run = read_run(out)
    if run.status == "running":
        raise InputError(f"{out} is still being written by another run. Wait for it, or stop it.")
    if "plan" not in run.metadata:
        raise InputError(f"{out} was not made by running a plan, so it cannot be resumed.")
    if run.simulated != bench.simulated:
        advice = "simulated. Add" if run.simulated else "measured on a real bench. Leave out"
        raise InputError(f"{out} was {advice} --simulate to resume it.")
    return run


def _refuse_absent_operator(outlook: Preview, bench: Bench, first: int) -> None:
    """Better now than on Saturday."""
    if bench.operator is not None:
        return
    for task, outline in zip(outlook.tasks[first:], outlook.outlines[first:], strict=True):
        for text in (*outline.questions, *(outline.requests if bench.scene is None else ())):
            raise InputError(
                f'{task.place} needs somebody at the terminal: "{text}" Run the plan from a '
                "console, or give an operator step its answer ahead of time."
            )


@contextmanager
def _awake() -> Iterator[None]:
    from wakepy import keep

    def complain(result: object) -> None:
        log.warning("this computer could not be kept awake; turn its sleep mode off")

    with keep.running(on_fail=complain):
        yield
