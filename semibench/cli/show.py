from typing import TYPE_CHECKING, Annotated, Any

import typer

from semibench.cli import console, options

if TYPE_CHECKING:
    from semibench.storage.measurement import Measurement

_MOST_IN_FULL = 24


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A run, or any vendor's file.")],
    kind: options.Kind = None,
    settings: options.Settings = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say what a file holds, and how it was read."""
    from semibench.analysis.contents import describe_run
    from semibench.analysis.output import strict_json
    from semibench.storage.reading import read

    run = read(file, options.parse_settings(settings), kind)
    contents = describe_run(run)
    if as_json:
        print(strict_json(contents, indent=2))
    else:
        marks = [run.format, run.status, *(["simulated"] if run.simulated else [])]
        console.say(f"{run.source}: {', '.join(marks)}")
        facts = {key: run.metadata.get(key) for key in ("start_time", "message")}
        console.table([[k, str(v)] for k, v in {**facts, **run.instruments}.items() if v])
        pairs = list(zip(run, contents["measurements"], strict=True))
        for measurement, entry in pairs[:_MOST_IN_FULL]:
            _print_measurement(measurement, entry)
        if len(pairs) > _MOST_IN_FULL:
            console.say()
            console.table([[_headline(entry)] for _, entry in pairs[_MOST_IN_FULL:]], indent=0)
    for text in dict.fromkeys([*run.warnings, *(text for m in run for text in m.warnings)]):
        console.warn(text)


def _headline(entry: dict[str, Any]) -> str:
    curves = f" in {entry['curves']} curves" if entry["curves"] > 1 else ""
    points = f"{entry['points']} point{'s' * (entry['points'] != 1)}"
    flagged = "".join(f", {count} flagged as {name}" for name, count in entry["flagged"].items())
    return (
        f"{entry['name']}: {entry['kind'] or 'a table of unknown kind'}, "
        f"{points}{curves}{flagged}{'' if entry['complete'] else ', unfinished'}"
    )


def _print_measurement(measurement: "Measurement", entry: dict[str, Any]) -> None:
    from semibench.analysis.display import describe_conditions, describe_range

    console.say()
    console.say(_headline(entry))
    known = describe_conditions({**measurement.device, **measurement.conditions})
    if known:
        console.say(f"  {known}")
    origins = {name: f"from {origin}" for name, origin in measurement.origins.items()}
    console.table(
        [
            [name, describe_range(measurement[name], unit), origins.get(name, "")]
            for name, unit in measurement.units.items()
        ]
    )
