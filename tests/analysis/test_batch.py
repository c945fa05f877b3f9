import ctypes
import os
import socket
from pathlib import Path

import pytest

from semibench import InputError, Run, extract
from semibench.analysis import batch, cluster
from semibench.analysis.sources import expand_sources
from semibench.cli import main
from semibench.storage.runfile import RunWriter
from tests.report.made import transfer, write_transfer


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touch(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("1,2\n", encoding="utf-8")


def found(*sources):
    return [Path(name).as_posix() for name in expand_sources(sources)]


def write_lot(count=6):
    for number in range(count):
        write_transfer(Path(f"lot/D{number}.csv"), 1 + number / 2, number)
    Path("lot/D3.csv").write_bytes(bytes(range(256)))


def test_a_folder_gives_its_data_in_natural_order():
    touch("a/D10.csv", "a/D2.csv", "a/b/D1", "a/~$D2.xlsx", "a/x.png", "a/.git/x", "a/r.h5.journal")
    touch("a/r.h5.draft")
    assert found("a") == ["a/b/D1", "a/D2.csv", "a/D10.csv"]


def test_wildcards_are_expanded_here_since_windows_shells_do_not():
    touch("a/D1.csv", "a/D2.txt", "a/b/D3.csv", "IV [(1) ; 2].csv", "IV [(2) ; 2].csv")
    assert found("a/*.csv", "a/D?.*") == ["a/D1.csv", "a/D2.txt"]
    assert found("a/**/*.csv") == ["a/b/D3.csv", "a/D1.csv"]
    assert found("a/D[12].csv", "./a/D1.csv") == ["a/D1.csv"]
    assert found("IV [(?) ; 2].csv") == ["IV [(1) ; 2].csv", "IV [(2) ; 2].csv"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_earlier_results_in_the_folder_are_not_taken_for_data(encoding):
    write_transfer(Path("lot/a.csv"))
    extraction = extract("lot", methods="hj")
    Path("lot/results.csv").write_text(extraction.to_csv(), encoding=encoding)
    Path("lot/results.json").write_text(extraction.to_json(), encoding=encoding)
    assert found("lot") == ["lot/a.csv"]


def test_an_empty_folder_is_bad_input():
    Path("lot").mkdir()
    extraction = extract("lot")
    assert extraction.exit_status == 2 and "no measurement file" in extraction.errors[0].message


def test_results_are_chosen_by_label_or_condition():
    curves = [transfer(vt, name=f"m{vt}", conditions={"temperature": 100 * vt}) for vt in (2, 3)]
    extraction = extract(Run("memory", curves), methods=["hj", "elr"])
    assert extraction.one("hj", temperature=300.1)["vt"].value == pytest.approx(3, abs=0.1)
    assert [result.method for result in extraction.select(measurement="m2")] == ["elr", "hj"]
    with pytest.raises(InputError, match="2 results match"):
        extraction.one("hj")
    with pytest.raises(InputError, match="no result matches"):
        extraction.one("hj", vd=1)


class Fatal(Run):
    """Ends the process that works on it, as a crash inside a library does."""

    def __iter__(self):
        os._exit(1)


def test_processes_give_the_same_results_in_order_and_outlive_a_crash():
    write_lot()
    done = []
    alone = extract("lot", methods="hj")
    shared = extract(
        [Fatal("fatal", []), "lot"], methods="hj", jobs=2, progress=lambda *p: done.append(p)
    )
    assert shared.to_dict()["results"] == alone.to_dict()["results"] and len(alone) == 5
    assert [Path(error.source).name for error in shared.errors] == ["fatal", "D3.csv"]
    assert "died" in shared.errors[0].message and shared[0].panels
    assert done == sorted(done) and done[-1] == (7, 7)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_a_cluster_whose_workers_see_none_of_the_files(tmp_path, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    for folder in ("theirs", "ours"):
        (tmp_path / folder).mkdir()
    monkeypatch.chdir(tmp_path / "theirs")
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, scheduler_kwargs={"dashboard": False}, **where
    ) as local:
        monkeypatch.chdir(tmp_path / "ours")
        write_lot()
        with local.get_client() as client:
            assert list(client.run(os.path.exists, "lot").values()) == [False]
        writer = RunWriter.create("lot/live.h5", simulated=True, metadata={}, instruments={})
        table = writer.begin("linear", "transfer", {"vg": "V", "id": "A"}, conditions={"vd": 0.05})
        table.extend(list(transfer().columns.values()))
        words = ["extract", "lot", "missing.csv", "--method=hj", "--json"]
        assert main([*words, "--scheduler", local.scheduler_address]) == 1
        there = capsys.readouterr().out
        assert main(words) == 1
        writer.close("complete")
    assert there == capsys.readouterr().out and there.count('"hj"') == 6


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_PATIENCE", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            extract(transfer(), scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")


def test_a_worker_gives_up_its_share_once_the_batch_has_ended(monkeypatch):
    monkeypatch.setattr(batch, "_ended", ended := ctypes.c_byte())

    def analyse(file, request):
        ended.value = file == "b"
        return file

    monkeypatch.setattr(batch, "analyse", analyse)
    assert batch._analyse_share(["a", "b", "c"], None) == ["a", "b"]
