from pathlib import Path
from typing import Annotated

import typer

from semibench.cli import console, options


def command(
    files: options.Files,
    out: Annotated[
        str | None,
        typer.Option(metavar="PAGE.html", help="Default: beside a single file, else report.html."),
    ] = None,
    kind: options.Kind = None,
    methods: options.Methods = None,
    settings: options.Settings = None,
    devices: options.Devices = None,
    figures: Annotated[
        str | None, typer.Option(metavar="DIR", help="Also save each figure as SVG and PDF.")
    ] = None,
    max_figures: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="Draw up to N. Default: the most telling."),
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Write one HTML page of results and plots."""
    from semibench.cli.progress import Progress
    from semibench.cli.results import print_problems
    from semibench.report import write_report

    single = len(files) == 1 and Path(files[0]).is_file()
    page = out or (str(Path(files[0]).with_suffix(".html")) if single else "report.html")
    with Progress("extracting") as progress:
        extraction = write_report(
            files,
            page,
            max_figures=max_figures,
            figures=figures,
            methods=methods,
            kind=kind,
            settings=options.parse_settings(settings),
            devices=devices,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    print_problems(extraction)
    console.say(page)
    raise typer.Exit(1 if extraction.errors else 0)
