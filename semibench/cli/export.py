from typing import Annotated

import typer

from semibench.cli import console, options


def command(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="One file; for spice, all those of one device."),
    ],
    out: Annotated[str, typer.Option(metavar="PATH", help="The file to write.")],
    to: Annotated[
        str | None, typer.Option(metavar="csv|hdf5|spice", help="Default: by the name of PATH.")
    ] = None,
    kind: options.Kind = None,
    settings: options.Settings = None,
    devices: options.Devices = None,
) -> None:
    """Convert data, or fit a SPICE model to it."""
    from semibench.report.exporting import export, remarks_on

    pairs = options.parse_settings(settings)
    for run in export(files, out, to, kind=kind, settings=pairs, devices=devices):
        unfinished = [] if run.status == "complete" else [f"the run is {run.status}"]
        for text in dict.fromkeys(
            [*unfinished, *run.warnings, *(t for m in run for t in m.warnings)]
        ):
            console.warn(f"{run.source}: {text}")
    for text in remarks_on(out, to):
        console.note(text)
    console.say(out)
