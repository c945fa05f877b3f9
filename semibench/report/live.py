"""What the live page shows: progress, the next readout, the drift so far and the latest curves."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from semibench.analysis.extraction import extract
from semibench.errors import SemibenchError
from semibench.report.figures import Figure
from semibench.report.grouping import grouped
from semibench.report.page import title_of
from semibench.report.raw import raw_panels
from semibench.report.tables import Cell, cell_of
from semibench.report.templating import render
from semibench.report.trends import trend_figures
from semibench.storage.kinds import MODEL_VALUES
from semibench.storage.measurement import Measurement, Run
from semibench.storage.runfile import read_checkpoints, read_run
from semibench.units import format_duration

_SHORTEST_REST = 0.5
_REST_PER_WORK = 4  # The PC is the one that measures: take a fifth of a core at most.
_MOST_GROUPS = 4
_MOST_DEVICES = 8


@dataclass
class _Part:
    """Figures and numbers, kept until the readings behind them change."""

    size: object
    figures: list[Figure] = field(default_factory=list)
    tiles: dict[str, Cell] = field(default_factory=dict)


class LiveView:
    """Reads the run only while somebody looks, and keeps no file open in between."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._parts: dict[str, _Part] = {}
        self._problem = ""
        self._due = 0.0
        self._run = read_run(path)
        self._progress: Mapping[str, Any] = {}

    def page(self) -> str:
        return render("watch.html", **self._values())

    def fragment(self) -> str:
        return render("live.html", **self._values())

    def _values(self) -> dict[str, Any]:
        with self._lock:
            if (start := time.monotonic()) >= self._due:
                self._refresh()
                end = time.monotonic()
                self._due = end + max(_SHORTEST_REST, _REST_PER_WORK * (end - start))
            run, parts = self._run, list(self._parts.values())
            share, tiles = progress_tiles(self._progress, run.status, datetime.now(UTC))
            if run.simulated:
                timed = tiles.keys() - {"step"}
                tiles |= {key: replace(tiles[key], label="on the simulated clock") for key in timed}
            return {
                "title": title_of([run]),
                "run": run,
                "points": sum(map(len, run)),
                "problem": self._problem,
                "share": share,
                "tiles": tiles | {key: cell for part in parts for key, cell in part.tiles.items()},
                "figures": [figure for part in parts for figure in part.figures],
            }

    def _refresh(self) -> None:
        try:
            self._run = read_run(self._path)
            self._progress = read_checkpoints(self._path).get("progress") or {}
        except SemibenchError as error:
            self._problem = str(error)
            return
        self._problem = ""
        filled = [m for m in self._run if len(m) and m.kind != MODEL_VALUES]
        groups = grouped(reversed(filled), lambda m: (m.kind, m.attributes.get("role")))
        readouts = [m for m in filled if m.attributes.get("role") == "readout"]
        size: object = sum(len(m) for m in readouts if m.complete or m.kind == "stress")
        parts = {"drift": self._kept("drift", size) or _drift(size, self._run, bool(readouts))}
        # In the order of their first appearance, so that figures keep their places.
        latest = list(groups)[:_MOST_GROUPS]
        for key in sorted(latest, key=lambda key: filled.index(groups[key][-1])):
            size = sum(map(len, groups[key]))
            parts[str(key)] = self._kept(str(key), size) or _curves(size, groups[key][::-1])
        self._parts = parts

    def _kept(self, key: str, size: object) -> _Part | None:
        part = self._parts.get(key)
        return part if part and part.size == size else None


def progress_tiles(
    progress: Mapping[str, Any], status: str, now: datetime
) -> tuple[float | None, dict[str, Cell]]:
    """The share done, and what to say of it. The runner's times are counted on from its stamp."""
    if status == "complete":
        return 1.0, {}
    if not progress.get("total"):
        return None, {}
    running = status == "running"
    stamp = datetime.fromisoformat(progress["at"]).astimezone()
    age = max((now - stamp).total_seconds(), 0.0) if running else 0.0
    upcoming = progress.get("next_readout")
    # Without word from the runner, nothing is taken to have gone on past the next readout.
    done = min(progress["done"] + min(age, upcoming or 0.0), progress["total"])
    share = done / progress["total"]
    tiles = {"step": Cell(str(progress["step"]), label=f"{share:.0%} of the plan is done")}
    if running:
        tiles["time left"] = _countdown(progress["total"] - done, now)
    if running and upcoming is not None:
        tiles["next readout"] = _countdown(upcoming - age, now)
    return share, tiles


def _countdown(seconds: float, now: datetime) -> Cell:
    if seconds < 1:
        return Cell("due now")
    when = (now + timedelta(seconds=seconds)).astimezone()
    return Cell(format_duration(round(seconds)), label=f"at about {when:%H:%M on %A}")


def _drift(size: object, run: Run, has_readouts: bool) -> _Part:
    part = _Part(size)
    if not has_readouts:
        return part
    drift = extract(run, methods="drift").results
    histories = grouped(drift, lambda result: result.device)
    for device, results in list(histories.items())[-_MOST_DEVICES:]:
        last, named = results[-1], f"{device}: " * (len(histories) > 1)
        label = f"after {format_duration(last.conditions['t'])}"
        part.tiles[f"{named}threshold shift"] = cell_of(last, "delta_vt", label)
    part.figures = [f for f in trend_figures(drift) if f.panel.x.unit == "s"][:3]
    for figure in part.figures:
        figure.draw()
    return part


def _curves(size: object, measurements: list[Measurement]) -> _Part:
    caption = measurements[-1].name
    if len(measurements) > 1:
        caption = f"{len(measurements):,} measurements, up to '{caption}'"
    part = _Part(size, [Figure(panel, caption) for panel in raw_panels(measurements)[:2]])
    for figure in part.figures:
        figure.draw()
    return part
