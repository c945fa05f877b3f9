from contextlib import suppress
from typing import Annotated

import typer

from semibench.cli import console


def command(
    run: Annotated[str, typer.Argument(metavar="RUN.h5", help="A run, finished or not.")],
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="Default: any free port.")
    ] = 0,
    browser: Annotated[bool, typer.Option("--open", help="Open the page in the browser.")] = False,
) -> None:
    """Follow a run on a live page, on this PC only."""
    from semibench.report.server import WatchServer

    with WatchServer(run, port) as server, suppress(KeyboardInterrupt):
        console.say(server.url)
        console.note(f"Watching {run}. Ctrl-C stops this page, not the run.")
        if browser:
            import webbrowser

            webbrowser.open(server.url)
        server.serve_forever()
