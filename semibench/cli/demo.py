from pathlib import Path
from typing import Annotated

import typer

from semibench.cli import console, options


def command(
    name: Annotated[str, typer.Argument(metavar="[NAME]", help=options.EXAMPLES)] = "tft",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Without it, a new folder here.")
    ] = None,
) -> None:
    """Simulate an example, extract its parameters and write its report."""
    from semibench.api.demo import run_demo
    from semibench.cli.results import print_problems, print_results
    from semibench.cli.running import showing_progress

    with showing_progress() as progress:
        folder, extraction = run_demo(name, out, progress)
    print_results(extraction)
    print_problems(extraction)
    console.say(f"Open {folder / 'report.html'}; the run, its files and its results are beside it.")
    raise typer.Exit(extraction.exit_status)
