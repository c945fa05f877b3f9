"""The plan file: steps, groups and loops, unrolled into the tasks that the runner takes in turn."""

import copy
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import Field

from semibench.config.fields import Model
from semibench.config.toml_file import assign, located, parse_toml, read_text, validate
from semibench.errors import InputError, suggest
from semibench.sequences.loops import check_step_count, combinations, tag
from semibench.sequences.registry import SEQUENCES
from semibench.sequences.sequence import Sequence

_STEP_KEYS = ("name", "sequence", "loop")
_LOOP_KEYS = ("device", "temperature")


class Group(Model):
    """The plan itself, or a step that holds steps."""

    name: str = ""
    """For the reader of the plan."""
    loop: dict[str, Any] | list[dict[str, Any]] = Field(default_factory=dict)
    """Repeats the steps for each device, temperature, or value of one of their keys."""
    step: list[dict[str, Any]] = Field(min_length=1)
    """The steps, in order."""


class PlanTables(Group):
    hold_on_crash: bool = Field(default=False, strict=True)
    """Leave the bias on if the runner is killed, rather than have the guard turn it off."""


@dataclass(frozen=True)
class Task:
    name: str
    place: str
    """Where its step stands in the plan, for messages."""
    sequence: Sequence
    device: str | None = None
    temperature: float | None = None
    simulation: tuple[tuple[str, Any], ...] = ()
    """Parameters of the modelled device that a loop sets."""


@dataclass(frozen=True)
class Plan:
    source: str
    text: str
    tables: PlanTables

    def tasks(self, devices: list[str]) -> list[Task]:
        tasks: list[Task] = []
        seen: Counter[str] = Counter()
        with located(self.source):
            for task in _unroll_group(self.tables, "", {}, devices):
                seen[task.name] += 1
                again = f"-{seen[task.name]}" if seen[task.name] > 1 else ""
                tasks.append(replace(task, name=task.name + again))
                check_step_count(len(tasks))
        return tasks


def load_plan(path: str | Path) -> Plan:
    text = read_text(Path(path))
    return plan_from(parse_toml(text, str(path)), str(path), text)


def plan_from(data: Mapping[str, Any], source: str, text: str) -> Plan:
    with located(source):
        if not data:
            raise InputError("the plan is empty. Add a [[step]] with its sequence.")
        if "instruments" in data:
            raise InputError("this is a bench file. Name the plan, and the bench with --bench.")
        if "sequence" in data or isinstance(data.get("step"), Mapping):
            raise InputError("begin each step with a line [[step]], in double brackets.")
        return Plan(source, text, validate(PlanTables, data))


def sequence_from(step: Mapping[str, Any]) -> Sequence:
    """The sequence that a table names under ``sequence``, with the rest as its keys."""
    sequence = _sequence_class(step)
    return validate(sequence, {key: value for key, value in step.items() if key != "sequence"})


def _sequence_class(step: Mapping[str, Any]) -> type[Sequence]:
    if "sequence" not in step:
        misspelt = [key for key in step if "Did you mean" in suggest(key, ["sequence"])]
        found = f", not '{misspelt[0]}'" if misspelt else ""
        raise InputError(
            f"a step needs the key 'sequence'{found}. {suggest('', SEQUENCES.names())}"
        )
    return SEQUENCES[str(step["sequence"]).strip().lower()]


def _unroll_group(
    group: Group, number: str, outer: dict[str, Any], devices: list[str]
) -> Iterator[Task]:
    steps = {f"{number}.{index}".lstrip("."): step for index, step in enumerate(group.step, 1)}
    return _looped(group.loop, f"step {number}: loop" if number else "loop", steps, outer, devices)


def _looped(
    loop: object, place: str, steps: dict[str, Any], outer: dict[str, Any], devices: list[str]
) -> Iterator[Task]:
    with located(place):
        rounds = list(combinations(loop, devices))
    known: set[str] = set()
    for values in rounds:
        for number, step in steps.items():
            for task in _unroll_step(step, number, {**outer, **values}, devices):
                known.update(type(task.sequence).model_fields)
                yield task
        for key in values:
            is_own = key in _LOOP_KEYS or key.startswith("simulation.")
            if not is_own and key.partition(".")[0] not in known:
                advice = suggest(key, [*_LOOP_KEYS, "simulation.KEY", *sorted(known)])
                raise InputError(f"{place}: no step has the key '{key}'. {advice}")


def _unroll_step(
    step: dict[str, Any], number: str, outer: dict[str, Any], devices: list[str]
) -> Iterator[Task]:
    place = f"step {number}" + (f" ({step['name']})" if "name" in step else "")
    if "step" in step:
        with located(place):
            group = validate(Group, step)
        yield from _unroll_group(group, number, outer, devices)
    elif "loop" in step:
        alone = {key: value for key, value in step.items() if key != "loop"}
        yield from _looped(step["loop"], f"{place}: loop", {number: alone}, outer, devices)
    else:
        with located(place):
            yield _task(step, place, outer)


def _task(step: dict[str, Any], place: str, values: dict[str, Any]) -> Task:
    fields = _sequence_class(step).model_fields
    for key in step.keys() - {*fields, *_STEP_KEYS}:
        if key in _LOOP_KEYS:
            raise InputError(f"a step's {key} goes in its loop: write loop = {{ {key} = ... }}.")
        if key in PlanTables.model_fields:
            raise InputError(f"{key} holds for the whole plan. Put it above the first [[step]].")
        raise InputError(f"unknown key '{key}'. {suggest(key, [*fields, *_STEP_KEYS])}")
    keys = copy.deepcopy({key: value for key, value in step.items() if key != "name"})
    own = {key: value for key, value in values.items() if key.partition(".")[0] in fields}
    for key, value in own.items():
        assign(keys, key, value)
    simulation = {key: value for key, value in values.items() if key.startswith("simulation.")}
    shown = {"device", "temperature", *own, *simulation}
    tags = ", ".join(tag(key, value) for key, value in values.items() if key in shown)
    name = str(step.get("name", "")).strip() or step["sequence"]
    return Task(
        f"{name} ({tags})" if tags else name,
        place,
        sequence_from(keys),
        str(values["device"]) if "device" in values else None,
        values.get("temperature"),
        tuple(simulation.items()),
    )
