"""An example from its files to its report, on the simulated bench."""

import itertools
from pathlib import Path

from semibench.analysis.extraction import Extraction, extract
from semibench.api.benches import open_bench
from semibench.errors import InputError
from semibench.examples import copy_example
from semibench.report import write_report
from semibench.sequences.plan import load_plan
from semibench.sequences.progress import ProgressCallback
from semibench.sequences.runner import run_plan


def run_demo(
    name: str, folder: Path | None, on_progress: ProgressCallback | None = None
) -> tuple[Path, Extraction]:
    if folder is None:
        numbered = (Path(f"semibench-demo-{name}{f'-{n}' * (n > 1)}") for n in itertools.count(1))
        folder = next(path for path in numbered if not path.exists())
    run, results, report = (folder / file for file in ("run.h5", "results.json", "report.html"))
    for path in (run, results, report):
        if path.exists():
            raise InputError(f"{path} already exists, and is kept. Choose another folder.")
    bench, plan = copy_example(name, folder)
    run_plan(load_plan(plan), open_bench(bench, simulate=True), run, on_progress=on_progress)
    extraction = extract(run)
    results.write_text(extraction.to_json() + "\n", encoding="utf-8")
    write_report(extraction, report)
    return folder, extraction
