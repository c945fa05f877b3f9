from collections.abc import Iterable
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semibench.cli import console, options

if TYPE_CHECKING:
    from semibench.api.doctor import Finding


def command(
    bench: Annotated[Path | None, typer.Argument(metavar="[BENCH]", help="A bench file.")] = None,
    exercise: Annotated[
        list[str] | None,
        typer.Option(
            metavar="open|TERMINAL=OHMS",
            help="Take the device out first! Exercise each driver with up to 1 V, on an open "
            "fixture or a resistor, and record it. Repeatable.",
        ),
    ] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to record. Without it, a new file.")
    ] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="On the simulated bench.")] = False,
    overrides: options.BenchOverrides = None,
) -> None:
    """Check VISA and, with a bench file, that each instrument answers and is what it says."""
    from semibench.api import doctor
    from semibench.api.benches import open_bench

    if bench is None:
        if exercise or record or simulate or overrides:
            raise typer.BadParameter("these options need a bench file.")
        _print(doctor.visa_findings())
        return
    settings = options.parse_settings(overrides)
    table = open_bench(
        bench, simulate=simulate, overrides=settings, record=None if exercise else record
    )
    resistances = doctor.parse_fixture(exercise or (), table)
    _print(doctor.visa_findings())
    failed = _print(doctor.instrument_findings(table))
    if exercise and not failed:
        record = record or Path(f"semibench-exercise-{datetime.now():%Y%m%d-%H%M%S}.txt")
        table = open_bench(bench, simulate=simulate, overrides=settings, record=record)
        with closing(doctor.exercise_findings(table, resistances)) as findings:
            failed = _print(findings)
        console.note(f"Every exchange is in {record}. Please send it to us, with the bench file.")
    raise typer.Exit(int(failed))


def _print(findings: "Iterable[Finding]") -> bool:
    """Whether any has failed."""
    verdicts = set()
    for verdict, text in findings:
        console.say(f"{verdict:8}{text}")
        verdicts.add(verdict)
    return "failed" in verdicts
