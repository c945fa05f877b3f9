from pathlib import Path
from typing import Annotated

import typer

from semibench.cli import console, options


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help=options.EXAMPLES)],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")],
) -> None:
    """Copy an example's commented bench.toml and plan.toml."""
    from semibench.examples import copy_example

    bench, plan = copy_example(name, folder)
    console.say(f"{bench}\n{plan}")
    console.note(f'Rehearse it with: semibench run "{plan}" --simulate')
