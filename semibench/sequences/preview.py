"""Checks a whole plan against a bench, touching nothing, and says what it will do."""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace

from semibench.config.bench_file import GROUND
from semibench.config.toml_file import located
from semibench.drivers.bench import Bench
from semibench.drivers.limits import unenforced_current
from semibench.drivers.roles.source import Source
from semibench.drivers.roles.thermostat import Thermostat
from semibench.errors import InputError, LimitError
from semibench.sequences.operator import OperatorStep
from semibench.sequences.plan import Plan, Task
from semibench.sequences.sequence import Outline
from semibench.units import format_quantity

_USUAL_HEATING_TIME = 300.0

_CENTURY = 100 * 365.25 * 86400


@dataclass(frozen=True)
class Preview:
    tasks: list[Task]
    outlines: list[Outline]
    cautions: tuple[str, ...]

    @property
    def seconds(self) -> float:
        return sum(outline.seconds for outline in self.outlines)


def preview(plan: Plan, bench: Bench) -> Preview:
    tasks = list(_carried_on(plan.tasks(list(bench.file.devices)), bench))
    outlines = []
    device, temperature = bench.routing.device, None
    plugged = dict(bench.routing.ports)
    for task in tasks:
        with located(f"{plan.source}: {task.place}"):
            outline = task.sequence.check(bench)
            if not outline.seconds < _CENTURY:
                raise InputError("it would take more than a century. Check its times.")
            _check_simulation(task, bench)
            if task.device not in (None, device):
                device = task.device or device
                bench.routing.check_device(device)
                if not bench.routing.is_switched(device):
                    outline = _with_request(outline, f"Move the probes to {device}.")
            changes = _changes_by_hand(outline, plugged, bench.file.devices[device].columns)
            outline = replace(outline, requests=(*outline.requests, *dict.fromkeys(changes)))
            if task.temperature not in (None, temperature):
                temperature = task.temperature
                outline = _with_heating(outline, bench, task.temperature or 0.0)
        if sets_temperature(task, bench):
            temperature = None
        outlines.append(outline)
    of_steps = (text for outline in outlines for text in outline.cautions)
    of_bench = (
        *_unenforced_limits(bench),
        *_pairs_passed_by_a_drop(bench),
        *_missing_returns(bench),
    )
    cautions = (*of_bench, *_doses(tasks), *of_steps)
    return Preview(tasks, outlines, tuple(dict.fromkeys(cautions)))


def thermostat_of(bench: Bench) -> Thermostat | None:
    thermostats = bench.rack.with_role(Thermostat)
    if len(thermostats) > 1:
        raise InputError(f"{bench.file.source} has two temperature controllers. Keep one.")
    return thermostats[0] if thermostats else None


def sets_temperature(task: Task, bench: Bench) -> bool:
    """Whether the operator does, so that the last one of a loop holds no longer."""
    recorded = task.sequence.record if isinstance(task.sequence, OperatorStep) else None
    return recorded == "temperature" and thermostat_of(bench) is None


def _carried_on(tasks: list[Task], bench: Bench) -> Iterator[Task]:
    """A step after a loop finds its last device and temperature, and so must a resumed one."""
    device, temperature = None, None
    for task in tasks:
        device = device if task.device is None else task.device
        temperature = temperature if task.temperature is None else task.temperature
        if not isinstance(task.sequence, OperatorStep):
            yield replace(task, device=device, temperature=temperature)
            continue
        if sets_temperature(task, bench):
            temperature = None
        yield task


def _changes_by_hand(
    outline: Outline, plugged: dict[str, str], switched: Container[str]
) -> Iterator[str]:
    """Keeps ``plugged`` up to date."""
    for terminal, port in outline.cables:
        if plugged[terminal] != port and terminal not in switched:
            yield f"Disconnect {plugged[terminal]} from the {terminal}, and connect {port}."
        plugged[terminal] = port


def _check_simulation(task: Task, bench: Bench) -> None:
    for key, value in task.simulation:
        if bench.scene is None:
            raise InputError(f"the loop over {key} changes the modelled device. Add --simulate.")
        bench.scene.check(key, value)


def _with_heating(outline: Outline, bench: Bench, kelvin: float) -> Outline:
    highest = bench.file.tables.safety.max_temperature
    if kelvin <= 0:
        raise InputError(f'{kelvin:g} K is no temperature. Write Celsius as "25 °C".')
    if highest is not None and kelvin > highest:
        raise LimitError(
            f"{kelvin:g} K is past the limit of {highest:g} K. Ask for less or, if the device can "
            f"take it, raise safety.max_temperature in {bench.file.source}."
        )
    thermostat = thermostat_of(bench)
    if thermostat is None:
        return _with_request(outline, f"Bring the device to {kelvin:g} K.")
    thermostat.check(kelvin)
    settling = _USUAL_HEATING_TIME + thermostat.instrument.options.stable_for
    return replace(outline, seconds=outline.seconds + settling)


def _with_request(outline: Outline, text: str) -> Outline:
    return replace(outline, requests=(text, *outline.requests))


def _doses(tasks: list[Task]) -> Iterator[str]:
    dosed = None
    for task in tasks:
        if dosed and task.device not in (None, dosed.device):
            yield (
                f"the dose that {dosed.place} records for {dosed.device} is stored for "
                f"{task.device} too, as if they were irradiated together. If not, give each device "
                "a run of its own"
            )
            return
        if isinstance(task.sequence, OperatorStep) and task.sequence.record == "dose":
            dosed = task if task.device else None


def _missing_returns(bench: Bench) -> Iterator[str]:
    wiring = bench.file.tables.wiring
    for terminal, other in (("drain", "source"), ("anode", "cathode")):
        if terminal in wiring and not {other, "bulk"} & wiring.keys():
            yield (
                f"[wiring] has no {other}, so the {terminal}'s current may have no way back. If "
                f'it is grounded, add {other} = "ground"'
            )


def _unenforced_limits(bench: Bench) -> Iterator[str]:
    for terminal, names in bench.file.tables.wiring.items():
        if bench.limits.voltage(terminal) is None and terminal in bench.terminals(Source):
            yield f"the {terminal} has no voltage limit; only the instrument's range holds it"
        if bench.limits.current(terminal) is None:
            continue
        for name in names:
            if name == GROUND or not getattr(bench.rack.port(name), "has_compliance", False):
                yield unenforced_current(terminal, name)


def _pairs_passed_by_a_drop(bench: Bench) -> Iterator[str]:
    """The guard does not know the levels, so one terminal falls to 0 V before the other."""
    driven = bench.terminals(Source)
    for key, limit in bench.file.tables.limits.items():
        pair = key.split("-")
        if limit.voltage is None or len(pair) < 2 or not set(pair) <= set(driven):
            continue
        for terminal in pair:
            if (bench.limits.voltage(terminal) or math.inf) > limit.voltage:
                yield (
                    f"limits.{key} cannot be kept if the run is killed while the {terminal} is "
                    f"past {format_quantity(limit.voltage, 'V')}, since the outputs then go off "
                    f"without a ramp. To rule that out, lower limits.{terminal}.voltage"
                )
