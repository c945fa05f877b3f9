from pathlib import Path
from typing import Annotated

import typer

from semibench.cli import console, options


def command(
    bench: Annotated[Path, typer.Argument(metavar="[BENCH]", help="The bench file.")] = Path(
        "bench.toml"
    ),
    overrides: options.BenchOverrides = None,
) -> None:
    """Turn every output off. A run that is using the instruments ramps down and stops."""
    from semibench.api.benches import turn_off

    for label in turn_off(bench, options.parse_settings(overrides)):
        console.say(f"{label}: off")
