from typing import Annotated

import typer

from semibench.cli import console, options
from semibench.errors import InputError, SemibenchError


def command(
    files: options.Files,
    kind: options.Kind = None,
    methods: options.Methods = None,
    settings: options.Settings = None,
    devices: options.Devices = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, in SI.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print one tidy table, in SI.")] = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Find device parameters, with their uncertainties."""
    from semibench.analysis.extraction import Extraction, Failure, extract
    from semibench.cli.progress import Progress
    from semibench.cli.results import print_problems, print_results

    try:
        if as_json and as_csv:
            raise InputError("--json and --csv both go to standard output. Choose one.")
        with Progress("extracting") as progress:
            extraction = extract(
                files,
                methods=methods,
                kind=kind,
                settings=options.parse_settings(settings),
                devices=devices,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
                keep_data=False,
            )
    except SemibenchError as error:
        if as_json:
            print(Extraction((), (Failure(", ".join(files), str(error)),)).to_json())
        raise
    if as_json:
        print(extraction.to_json())
    elif as_csv:
        console.say(extraction.to_csv().removesuffix("\n"))
    else:
        print_results(extraction, in_full=bool(methods))
    print_problems(extraction, warnings=as_json or as_csv)
    raise typer.Exit(extraction.exit_status)
