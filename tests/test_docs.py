"""The docs' examples run, their links lead somewhere, and the reference is up to date."""

import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import jsonschema
import pytest

from semibench.cli import main
from semibench.config.bench_file import parse_bench
from semibench.examples import example_names
from semibench.sequences.plan import plan_from
from tests.support import example_text

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


def pages_with(*languages):
    pages = [p for p in PAGES if any(kind in languages for kind, _ in BLOCK.findall(text_of(p)))]
    return pytest.mark.parametrize("page", pages, ids=lambda p: p.relative_to(ROOT).as_posix())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pages_with("python", "console")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "console":
            for line in re.findall(r"^(?:\$ )?semibench (.*)", code, re.MULTILINE):
                assert main(shlex.split(line, comments=True)) == 0, line


def test_every_whole_plan_and_bench_in_the_docs_is_valid():
    checked = 0
    for page in PAGES:
        for code in (code for kind, code in BLOCK.findall(text_of(page)) if kind == "toml"):
            data = tomllib.loads(code)
            if "step" in data and data.keys() <= {"step", "loop", "hold_on_crash"}:
                checked += bool(plan_from(data, page.name, code).tasks(["A", "B"]))
            elif {"instruments", "wiring", "limits"} <= data.keys():
                checked += bool(parse_bench(code, page.name))
    assert checked >= 10


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", text_of(page))):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_reference_is_what_the_models_say():
    generator = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    for name, make in generator["PAGES"].items():
        assert text_of(ROOT / "docs" / "reference" / name) == make(), "run docs/make_reference.py"


@pytest.mark.parametrize(("file", "key"), [("bench", "resource"), ("plan", "drain")])
def test_the_schema_takes_every_example_and_refuses_a_misspelt_key(file, key):
    schema = json.loads(text_of(ROOT / "docs" / "reference" / f"{file}.schema.json"))
    validator = jsonschema.Draft202012Validator(schema)
    for name in example_names():
        validator.validate(tomllib.loads(example_text(name, f"{file}.toml")))
    misspelt = example_text("tft", f"{file}.toml").replace(f"{key} =", f"{key}e =")
    assert not validator.is_valid(tomllib.loads(misspelt))
