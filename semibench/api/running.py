"""Runs a plan file, or one sequence, and gives back what it stored."""

import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from semibench.api.benches import open_bench
from semibench.config.toml_file import parse_toml
from semibench.drivers.bench import Bench
from semibench.errors import InputError
from semibench.sequences import runner
from semibench.sequences.plan import load_plan, plan_from
from semibench.storage.destination import check_name
from semibench.storage.measurement import Run
from semibench.storage.runfile import read_run


def run_plan(
    plan: str | Path,
    bench: Bench | str | Path | None = None,
    *,
    out: str | Path | None = None,
    simulate: bool = False,
    resume: bool = False,
) -> Run:
    """Check a plan file, run it into an HDF5 file, and return the run.

    ``bench`` is one from `open_bench`, or a bench file; without it, ``bench.toml`` beside the plan.
    """
    loaded = load_plan(plan)
    if not isinstance(bench, Bench):
        bench = open_bench(bench or bench_beside(plan), simulate=simulate)
    elif simulate and not bench.simulated:
        raise InputError("this bench is real. Give simulate=True to open_bench instead.")
    path = output_path(out, bench, Path(plan).parent, resume)
    runner.run_plan(loaded, bench, path, resume=resume)
    return read_run(path)


def run_sequence(bench: Bench, sequence: str, *, out: str | Path | None = None, **keys: Any) -> Run:
    """Run one step, given with the keys that it has in a plan file, and return the run."""
    if not isinstance(bench, Bench):
        raise InputError(f"run_sequence takes a bench from open_bench, not {bench!r}.")
    text = tomli_w.dumps({"step": [_plain({"sequence": sequence, **keys})]})
    plan = plan_from(parse_toml(text, sequence), "run_sequence", text)
    path = output_path(out, bench, Path(), resume=False)
    runner.run_plan(plan, bench, path)
    return read_run(path)


def bench_beside(plan: str | Path) -> Path:
    return Path(plan).parent / "bench.toml"


def output_path(out: str | Path | None, bench: Bench, folder: Path, resume: bool) -> Path:
    """Without ``out``, a new name made of the device's and the time."""
    if out is not None:
        if not resume:
            check_name(out, "hdf5")
        return Path(out)
    if resume:
        raise InputError("say which run to resume, with --out.")
    name = re.sub(r"[^\w-]+", "_", bench.routing.device).strip("_")[:40]
    if len(bench.file.devices) > 1 or not name:
        name = "run"
    stem = f"{name}{'-simulated' * bench.simulated}-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (folder / f"{stem}{f'-{count}' * (count > 1)}.h5" for count in range(1, 10_000))
    return next(path for path in paths if not path.exists())


def _plain(value: object) -> object:
    """So that a run made from Python holds a plan that can be run again."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, str | int | float):
        return value
    raise InputError(f"{value!r} cannot be part of a step. Use numbers, text, lists and dicts.")
