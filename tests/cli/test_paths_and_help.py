"""What a newcomer types."""

import os
from pathlib import Path

import pytest

import semibench
from semibench.cli import app, main
from semibench.examples import example_names
from tests.report.made import write_transfer


@pytest.fixture(autouse=True)
def in_a_folder_with_a_curve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_transfer(Path("a.csv"))


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("export a.csv --to csv --out folder/", "does not name a file"),
        ("export a.csv --to csv --out -", "does not name a file"),
        ("export a.csv --to csv --out b.xlsx", "End the name in .csv"),
        ("export a.csv --to hdf5 --out b.csv", "End the name in .h5"),
        ("export a.csv --out a.csv/b.csv", "a.csv is not a folder"),
        ("report a.csv --out b.PDF", "End the name in .html"),
        ("report a.csv --out folder/", "does not name a file"),
        ("new tft a.csv", "a.csv is not a folder"),
    ],
)
def test_a_name_that_would_mislead_is_refused(words, advice, capsys):
    assert main(words.split()) == 2
    assert advice in capsys.readouterr().err
    assert list(Path().iterdir()) == [Path("a.csv")]


def test_a_report_leaves_another_programs_page_alone():
    page = "<!DOCTYPE html><title>Lab notebook</title>"
    Path("a.html").write_text(page, encoding="utf-8")
    assert main(["report", "a.csv"]) == 2
    assert Path("a.html").read_text(encoding="utf-8") == page


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    home = tmp_path / "home"
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    semibench.copy_example("tft", "~/lab")
    assert main(["export", "a.csv", "--out=~/b.csv"]) == main(["show", "~/b.csv"]) == 0
    assert sorted(path.name for path in home.iterdir()) == ["b.csv", "lab"]
    assert not Path("~").exists()


def test_export_does_not_take_the_table_of_devices_for_data():
    Path("sizes.csv").write_text("file,length (um)\na,5\n", encoding="utf-8")
    assert main(["export", ".", "--devices", "sizes.csv", "--out", "b.csv"]) == 0
    assert semibench.read("b.csv")[0].device["length"] == pytest.approx(5e-6)


def test_a_subfolder_that_cannot_be_read_is_an_error(monkeypatch):
    write_transfer(Path("lot/shut/b.csv"))
    write_transfer(Path("lot/c.csv"))
    scandir = os.scandir

    def refuse(path):
        if Path(path).name == "shut":
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refuse)
        extraction = semibench.extract("lot", methods="hj")
    (error,) = extraction.errors
    assert len(extraction) == 1 and "shut: this folder cannot be read" in str(error)


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_a_link_that_leads_nowhere_is_an_error():
    Path("b.csv").symlink_to("unmounted/b.csv")
    assert [error.source for error in semibench.extract(".", methods="hj").errors] == ["b.csv"]


def test_help_is_whole_and_plain(capsys):
    assert main(["--help"]) == 0
    assert "...\n" not in capsys.readouterr().out.partition("Commands:")[2]
    for name in app.COMMANDS:
        assert main([name, "--help"]) == 0
    out = capsys.readouterr().out
    assert "extract [OPTIONS] FILE...\n" in out and "demo [OPTIONS] [NAME]\n" in out
    assert "<str>" not in out and "None" not in out
    assert all(name in "".join(out.split()) for name in example_names())


def test_results_are_selected_by_quantities_and_a_misspelt_key_is_refused():
    extraction = semibench.extract("a.csv", methods="hj", settings={"length": "5 um"})
    assert extraction.one(vd="50 mV", length="5um").method == "hj"
    assert extraction.select(vd="1 V") == extraction.select(dose=1) == []
    assert repr(extraction) == "<Extraction: results=1 (hj)>"
    with pytest.raises(semibench.InputError, match="Did you mean 'measurement'"):
        extraction.select(measurment="a")


@pytest.mark.parametrize(
    ("sources", "options", "advice"),
    [
        ({"vg": [1], "id": [1]}, {}, "Measurement"),
        (None, {}, "Measurement"),
        ([[1, 2]], {}, "Measurement"),
        ("a.csv", {"settings": ["length=2um"]}, "as a dict"),
        ("a.csv", {"devices": {"a": "2 um"}}, "each name its settings"),
        ("a.csv", {"max_figures": -1}, "0 or more"),
    ],
)
def test_a_wrong_argument_in_python_says_what_to_give(sources, options, advice):
    with pytest.raises(semibench.InputError, match=advice):
        semibench.write_report(sources, "a.html", **options)


@pytest.mark.parametrize("name", ["a", "A3"])
def test_a_bare_size_in_a_row_of_devices_is_warned_of(name):
    extraction = semibench.extract(
        "a.csv", methods="hj", settings={"name": "A3"}, devices={name: {"length": 20}}
    )
    assert "length = 20 has no unit" in extraction.one().warnings[0]
