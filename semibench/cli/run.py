from pathlib import Path
from typing import Annotated

import typer

from semibench.cli import console, options
from semibench.errors import InputError


def command(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="The plan file.")],
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Without it, bench.toml beside the plan.")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="RUN.h5", help="Without it, a new file beside the plan.")
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Use simulated instruments and a modelled device.")
    ] = False,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Pace a simulation at X times real time.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Check the plan and say how long it takes; no more.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue the run in --out where it broke off.")
    ] = False,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every exchange to this new file.")
    ] = None,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run against a recording, with no bench.")
    ] = None,
    overrides: options.BenchOverrides = None,
) -> None:
    """Run a plan on the bench, into an HDF5 file."""
    from semibench.api.benches import open_bench
    from semibench.api.running import bench_beside, output_path
    from semibench.cli.running import print_preview, showing_progress
    from semibench.sequences.plan import load_plan
    from semibench.sequences.preview import preview
    from semibench.sequences.runner import check_resumable, run_plan
    from semibench.storage.runfile import check_free

    if record is not None and out is not None and record.absolute() == Path(out).absolute():
        raise InputError("--record and --out name the same file. Give each its own.")
    loaded = load_plan(plan)
    table = open_bench(
        bench or bench_beside(plan),
        simulate=simulate,
        speed=speed,
        overrides=options.parse_settings(overrides),
        record=record,
        replay=replay,
    )
    if check:
        if resume:
            console.say(check_resumable(loaded, table, output_path(out, table, plan.parent, True)))
        elif out is not None:
            check_free(output_path(out, table, plan.parent, False))
        print_preview(preview(loaded, table))
        return
    path = output_path(out, table, plan.parent, resume)
    served = table.file.tables.served
    pace = speed if simulate or replay else served.speed if served else 1.0
    with showing_progress(pace) as progress:
        run_plan(loaded, table, path, resume=resume, on_progress=progress)
    console.say(str(path))
