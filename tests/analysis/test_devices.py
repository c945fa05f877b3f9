from pathlib import Path

import pytest

from semibench import InputError, Run, extract
from tests.report.made import transfer, write_transfer


@pytest.fixture(autouse=True)
def in_a_folder_of_two_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("A1", "A2"):
        write_transfer(Path(f"lot/{name}.csv"))


def with_table(text, encoding="utf-8"):
    Path("lot/devices.csv").write_text(text, encoding=encoding)
    return extract("lot", methods="hj", devices="lot/devices.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("file,width (um),length (um)\nA1.csv,100,2.5\nA2,100,5\n", "utf-8"),
        ("File;W [µm];L [µm];Notes\nlot\\a1.csv;100;2,5;scratched\nA2;100;5;\n", "cp1252"),
        ("# lot 7\ndevice\twidth\tlength\nA1\t100 um\t2.5um\nA2\t1e-4\t5e-6\n", "utf-16"),
    ],
)
def test_a_table_gives_each_file_its_geometry_and_is_no_data_itself(text, encoding):
    extraction = with_table(text, encoding)
    assert extraction.errors == []
    assert [result.geometry["length"] for result in extraction] == pytest.approx([2.5e-6, 5e-6])


def test_a_file_without_a_row_is_warned_of():
    first, second = with_table("file,length (um)\nA1,2\n")
    assert first.warnings == () and "no row" in second.warnings[0]


def test_rows_also_name_the_devices_of_one_run():
    run = Run("run", [transfer(name=f"m{name}", device={"name": name}) for name in "AB"])
    extraction = extract(run, methods="hj", devices={"A": {"length": 1e-6}, "B": {"length": "2um"}})
    assert [result.geometry for result in extraction] == [{"length": 1e-6}, {"length": 2e-6}]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("file,length\nA1,10\n", "has no unit"),
        ("file,length (um)\nA1,2\na1,3\n", "two rows"),
        ("file,length (um)\nA1,2,5\n", "more cells"),
        ("file,lenght (um)\nA1,2\n", "length"),
        ("length (um)\n2\n", "needs a header"),
        ("", "needs a header"),
    ],
)
def test_a_bad_table_stops_the_batch_before_it_starts(text, advice):
    with pytest.raises(InputError, match=rf"devices\.csv: .*{advice}"):
        with_table(text)
