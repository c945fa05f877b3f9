"""Options that several commands share."""

from collections.abc import Iterable
from typing import Annotated

import typer

from semibench.errors import InputError
from semibench.examples import example_names

EXAMPLES = f"One of: {', '.join(example_names())}."
Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Measurement files, folders or wildcards.")
]
Kind = Annotated[
    str | None,
    typer.Option("--as", metavar="KIND", help="What the data is, such as transfer or mos-cv."),
]
Methods = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="M", help="Run this method, not all that suit. Repeatable."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Give what a file lacks, or override it: length=20um, column.vg=V2. Repeatable.",
    ),
]
Devices = Annotated[
    str | None,
    typer.Option("--devices", metavar="TABLE", help="A table with the geometry of each device."),
]
Jobs = Annotated[int, typer.Option("--jobs", metavar="N", help="Work on N files at the same time.")]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at ADDRESS."),
]
BenchOverrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a bench key. Repeatable."),
]


def parse_settings(pairs: Iterable[str] | None) -> dict[str, str]:
    """The keys and values of ``--set KEY=VALUE``, still as text. The last of a key holds."""
    settings = {}
    for pair in pairs or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value):
            raise InputError(
                f"--set {pair}: write KEY=VALUE, such as --set length=20um. "
                "Put quotes round a value that has a space in it."
            )
        settings[key] = value
    return settings
