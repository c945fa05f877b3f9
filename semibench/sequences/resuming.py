"""What a run that broke off left behind, and whether it may be taken up again."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from semibench.config.bench_file import BenchFile, parse_bench
from semibench.config.toml_file import parse_toml
from semibench.errors import InputError
from semibench.sequences.plan import Plan
from semibench.storage.measurement import Measurement, Run

_MOST_DIFFERENCES = 6
_FREE_TO_CHANGE = ("simulation.faults", "visa.", "served.")
_ORDERED = re.compile(r"^devices$|(^|\.)loop\b")
"""The tables whose order decides that of the steps."""


@dataclass
class Place:
    """Where the runner is in its plan. Stored whole, so it is never half old and half new."""

    next_task: int = 0
    skipped: list[int] = field(default_factory=list)
    """Tasks that a failed device left undone."""
    steps: dict[str, Any] = field(default_factory=dict)
    """The last checkpoint of each unfinished task, by its number."""
    standing: dict[str, float] = field(default_factory=dict)
    sensed: float | None = None
    """The standing temperature, if it is what an idle controller read."""
    device: str | None = None
    ports: dict[str, str] = field(default_factory=dict)
    """The instrument that has each terminal."""
    gains: dict[str, float] = field(default_factory=dict)
    """Of the amplifiers, since a knob stays where the operator turned it."""
    scene: Any = None

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))


def refuse_changes(run: Run, plan: Plan, bench: BenchFile) -> None:
    """Comments and layout may change; no value may."""
    overrides = json.loads(str(run.metadata.get("overrides", "{}")))
    old_bench = parse_bench(str(run.metadata["bench"]), run.source, overrides)
    old_plan, new_plan = (parse_toml(str(t), run.source) for t in (run.metadata["plan"], plan.text))
    changes = [
        *(f"{plan.source}: {change}" for change in _differences(old_plan, new_plan)),
        *(
            f"{bench.source}: {change}"
            for change in _differences(old_bench.tables.model_dump(), bench.tables.model_dump())
            if not change.startswith(_FREE_TO_CHANGE)
        ),
    ]
    if changes:
        more = len(changes) - _MOST_DIFFERENCES
        raise InputError(
            f"{run.source} cannot be resumed, because its plan or bench has changed. "
            f"{'; '.join(changes[:_MOST_DIFFERENCES])}{f'; and {more} more' * (more > 0)}. "
            "Put that back, with any --set that the run began with, or start a new run."
        )


def gap_of(run: Run, progress: Mapping[str, Any] | None) -> tuple[float, float]:
    """The run's own time at its last sign of life, and the seconds since then."""
    progress = progress or {"elapsed": 0.0, "at": run.metadata["start_time"]}
    since = (datetime.now(UTC) - datetime.fromisoformat(progress["at"])).total_seconds()
    # In a stress campaign, t leaves the readouts out, and t_run is the run's own time.
    ends = (float(m[name][-1]) for m in run for name in ("t", "t_run") if name in m and len(m))
    last = max([progress["elapsed"], *ends])
    if not run.simulated:
        since -= last - progress["elapsed"]
    return last, max(since, 0.0)


def measurements_by_task(run: Run) -> Mapping[int, list[Measurement]]:
    by_task = defaultdict(list)
    for measurement in run:
        by_task[int(str(measurement.attributes["task"]).partition(":")[0])].append(measurement)
    return by_task


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        is_moved = old.keys() == new.keys() and list(old) != list(new)
        if is_moved and _ORDERED.search(key) and not old.keys() >= {"start", "stop"}:
            yield f"{key} had the order {', '.join(old)}"
        for name in {**old, **new}:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True), 1):
            yield from _differences(pair[0], pair[1], f"{key}[{index}]")
    elif isinstance(old, list) and isinstance(new, list):
        yield f"{key} had {len(old)} entries and now has {len(new)}"
    elif old != new:
        before, after = ("absent" if value is None else f"{value!r:.60}" for value in (old, new))
        yield f"{key} was {before} and is now {after}"
