from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from semibench.cli import console, options


def command(
    bench: Annotated[Path, typer.Argument(metavar="BENCH", help="The bench file.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The bench file to write. Without it, NAME-served.toml."),
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="Run at X times real time.")] = 1.0,
    port: Annotated[
        int, typer.Option(metavar="N", help="Of the Prologix adapter. Without it, a free one.")
    ] = 0,
    overrides: options.BenchOverrides = None,
) -> None:
    """Serve the simulated bench on 127.0.0.1, and write a bench file with its resource names."""
    from semibench.api.serving import serving
    from semibench.drivers.interrupts import catching_signals

    out = out or bench.with_name(f"{bench.stem}-served.toml")
    settings = options.parse_settings(overrides)
    with (
        suppress(KeyboardInterrupt),
        catching_signals(),
        serving(bench, out, speed=speed, port=port, overrides=settings) as server,
    ):
        tables = server.file.tables
        if tables.visa.prologix:
            console.note(f"Prologix adapter: {tables.visa.prologix}")
        for name, entry in tables.instruments.items():
            if entry.resource:
                console.note(f"{name}: {entry.resource}")
        console.note(f'Use it with: semibench run PLAN --bench "{out}". Ctrl-C stops serving.')
        print(out, flush=True)
        server.run()
