"""What programs may rely on. A line of public_surface.txt is never taken out.

``python -m tests.test_public_surface`` adds what is new.
"""

import inspect
from importlib import import_module
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

import semibench
from semibench.analysis.registry import all_methods
from semibench.cli import app
from semibench.config.bench_file import BenchTables
from semibench.drivers.registry import DRIVERS
from semibench.examples import example_names
from semibench.properties import PROPERTY_UNITS, TEXT_PROPERTIES
from semibench.sequences.plan import PlanTables
from semibench.sequences.registry import SEQUENCES
from semibench.sim_instruments.registry import DEVICES, RESPONDERS
from semibench.sim_instruments.settings import SimulationSettings
from semibench.testing import plugin

PINNED = Path(__file__).with_name("public_surface.txt")
MEMBERS = {
    "Bench": "apply measure wait select off open close",
    "Extraction": "select one to_dict to_json to_csv",
    "Measurement": "to_pandas to_xarray",
    "Result": "plot to_dict",
}


def signature(name, function):
    """Each argument apart, so that adding an optional one takes no line out."""
    words = []
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        where = "" if p.kind is p.KEYWORD_ONLY else f"{place}:"
        words.append(f"{where}{p.name}{'' if p.default is p.empty else '?'}")
    return {f"python {name}": words}


def python_names():
    packages = [f"semibench.analysis.{path.parent.name}" for path in family_files()]
    found = {}
    for package in ("semibench", "semibench.extend", "semibench.testing.conformance", *packages):
        module = import_module(package)
        found[f"python {package}"] = list(module.__all__)
        for name in module.__all__:
            if inspect.isfunction(member := getattr(module, name)):
                found |= signature(f"{package}.{name}", member)
    for owner, names in MEMBERS.items():
        for name in names.split():
            found |= signature(f"{owner}.{name}", getattr(getattr(semibench, owner), name))
    return found


def family_files():
    return sorted(Path(semibench.__file__).parent.glob("analysis/*/methods.py"))


def keys(model, prefix=""):
    for name, field in model.model_fields.items():
        yield prefix + (field.alias or name)
        kinds = [field.annotation]
        while kinds:
            kind = kinds.pop()
            kinds += get_args(kind)
            if inspect.isclass(kind) and issubclass(kind, BaseModel) and kind is not model:
                yield from keys(kind, f"{prefix}{field.alias or name}.")


def is_fixture(member):
    """Pytest marks one by its type from 8.4 on, and by an attribute before."""
    return "Fixture" in type(member).__name__ or hasattr(member, "_pytestfixturefunction")


def surface():
    commands = typer.main.get_command(app._application([])).commands
    fixtures = [n for n, f in vars(plugin).items() if is_fixture(f)]
    return {
        **python_names(),
        **{f"command {n}": [o for p in c.params for o in p.opts] for n, c in commands.items()},
        "fixtures": [name for name in fixtures if not name.startswith("_")],
        "examples": example_names(),
        "methods": sorted({method.name for method in all_methods()}),
        "bench": list(keys(BenchTables)),
        "bench device": [*TEXT_PROPERTIES, *PROPERTY_UNITS],
        "bench simulation": list(keys(SimulationSettings)),
        **{f"model {name}": list(keys(DRIVERS[name].Options)) for name in DRIVERS.names()},
        **{f"simulated model {n}": list(keys(RESPONDERS[n].Options)) for n in RESPONDERS.names()},
        **{f"simulated device {n}": list(keys(DEVICES[n].Parameters)) for n in DEVICES.names()},
        "plan": list(keys(PlanTables)),
        **{f"sequence {name}": list(keys(SEQUENCES[name])) for name in SEQUENCES.names()},
    }


def pinned():
    lines = PINNED.read_text(encoding="utf-8").splitlines()
    return {key: words.split() for key, _, words in (line.partition(" =") for line in lines)}


def missing(wanted, given):
    return {
        key: lost
        for key, words in wanted.items()
        if (
            lost := [
                word for word in (key, *words) if key not in given or word not in (key, *given[key])
            ]
        )
    }


def test_nothing_that_was_released_has_gone():
    assert missing(pinned(), surface()) == {}


def test_nothing_has_become_public_unnoticed():
    assert missing(surface(), pinned()) == {}, "run python -m tests.test_public_surface"


if __name__ == "__main__":
    old, new = pinned(), surface()
    merged = {key: dict.fromkeys([*old.get(key, ()), *new.get(key, ())]) for key in old | new}
    text = "".join(f"{key} = {' '.join(words)}".rstrip() + "\n" for key, words in merged.items())
    PINNED.write_text(text, encoding="utf-8", newline="\n")
